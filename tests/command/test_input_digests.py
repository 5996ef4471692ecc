import hashlib
import os
from pathlib import Path

import numpy as np
import pytest

import eigenwave
from eigenwave.data import digests


@pytest.mark.parametrize("threads", [1, 2])
def test_a_large_input_is_hashed_once_and_again_after_any_change(ew, monkeypatch, threads):
    monkeypatch.setenv("EIGENWAVE_CACHE", "cache")
    hashed, sha256 = [], digests.sha256
    monkeypatch.setattr(digests, "sha256", lambda path: hashed.append(path) or sha256(path))
    x, file = np.arange(1100.0), Path("line.h5")
    eigenwave.save(eigenwave.Traces.along_x(np.ones((1100, 4000)), np.arange(4000), x, x), file)

    def check():
        part = ew(f"window line.h5 x=5 threads={threads} out=part.h5")
        true = hashlib.sha256(file.read_bytes()).hexdigest()
        assert part.history[-1]["inputs"][0]["sha256"] == true

    check()
    check()
    assert len(hashed) == 1
    before = file.stat()
    with file.open("r+b") as stream:
        stream.seek(before.st_size // 2)
        stream.write(bytes(4))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    check()
    (note,) = Path("cache/digests").iterdir()
    note.write_text("damaged")
    check()
    assert len(hashed) == 3
