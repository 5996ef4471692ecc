"""Blocks in a folder that behaves as NFS does, which is modelled here."""

import time
from pathlib import Path

import numpy as np
import pytest

from eigenwave.runtime import shared_folders
from eigenwave.runtime.blocks import collect, running
from eigenwave.runtime.store import Store, joined, save_block


def test_blocks_are_not_looked_up_early_and_are_waited_for(tmp_path, monkeypatch):
    first_asked, early, real_open = {}, [], Path.open

    def open_late(path, mode="r", **options):
        """Each block shows only a while after it is first asked for."""
        if mode == "rb" and path.parent == tmp_path:
            early.extend([path] * (not path.exists()))
            if time.monotonic() - first_asked.setdefault(path, time.monotonic()) < 0.1:
                raise FileNotFoundError(2, "No such file or directory", str(path))
        return real_open(path, mode, **options)

    monkeypatch.setattr(Path, "open", open_late)
    with running(store=lambda: Store(tmp_path)):
        found = collect(lambda block: {"a": np.array([block])}, range(3), "counting")
    assert np.asarray(found["a"]).tolist() == [0, 1, 2]
    assert not early


def test_a_block_that_is_really_gone_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(shared_folders, "_PATIENCE_SECONDS", 0.1)
    save_block({"a": np.zeros(1)}, tmp_path / "1-0")
    with pytest.raises(OSError, match="has vanished"):
        joined([tmp_path / "1-0", tmp_path / "1-1"])
