import os
import subprocess

import pytest

from lines import SMALL, TOML
from projects import BIN


class Search:
    """A q-scan of seven blocks in a folder of its own, and the bytes that it should give."""

    def __init__(self, folder, made):
        self.folder, self.expected = folder, (made / "cmp.h5").read_bytes()
        self.out = folder / "cmp.h5"
        (folder / "line.h5").write_bytes((made / "line.h5").read_bytes())

    def start(self, *words, environment=None, v0=1500):
        return subprocess.Popen(
            [BIN / "ew-q-scan", "line.h5", f"v0={v0}", "out=cmp.h5", *words],
            cwd=self.folder,
            env=os.environ | (environment or {}),
            stderr=subprocess.PIPE,
            text=True,
        )

    def finish(self, process, status=0):
        """What it said."""
        said = process.communicate(timeout=240)[1]
        assert process.returncode == status, said
        assert "Traceback" not in said, said
        return said

    def is_right_and_tidy(self):
        left = {path.name for path in self.folder.iterdir()}
        return left == {"line.h5", "cmp.h5"} and self.out.read_bytes() == self.expected


@pytest.fixture(scope="session")
def searched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("searched")
    (folder / "model.toml").write_text(TOML)
    for command in (
        f"synth model=model.toml {SMALL} out=clean.h5",
        "noise clean.h5 ratio=10 out=line.h5",
        "q-scan line.h5 v0=1500 out=cmp.h5",
    ):
        subprocess.run([BIN / "ew", *command.split()], cwd=folder, check=True)
    return folder


@pytest.fixture
def search(project, searched):
    return Search(project.folder, searched)
