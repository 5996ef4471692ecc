import os
import shlex
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import eigenwave
from eigenwave.command.main import main
from eigenwave.command.registry import find_program
from projects import Project

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Programs:
    """Runs programs through their command lines, in this process and in the current folder."""

    def __init__(self, capsys):
        self.capsys = capsys
        self.out = self.err = ""

    def status(self, command):
        name, *words = shlex.split(command)
        handler = signal.getsignal(signal.SIGTERM)
        self.capsys.readouterr()
        status = main(find_program(name), words)
        signal.signal(signal.SIGTERM, handler)
        self.out, self.err = self.capsys.readouterr()
        return status

    def __call__(self, command):
        """The dataset that it writes, or else what it prints."""
        assert self.status(command) == 0, self.err
        out = [word[4:] for word in shlex.split(command) if word.startswith("out=")]
        return eigenwave.load(out[0]) if out and out[0].endswith(".h5") else self.out

    def refuses(self, command):
        """The message with which it refuses."""
        assert self.status(command) == 2, self.err
        return self.err.splitlines()[-1]


@pytest.fixture
def ew(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Programs(capsys)


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "flow")


@pytest.fixture(scope="session")
def public():
    folder = Path(os.environ.get("EIGENWAVE_DATA", "nowhere"))
    if not (folder / "east-texas.su").is_file():
        pytest.skip("needs the public data: set EIGENWAVE_DATA, as docs/data.md describes")
    return folder.absolute()
