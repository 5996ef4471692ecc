import os
import shlex
import signal
from pathlib import Path

import numpy as np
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
# A background job ignores Ctrl-C, and so would the programs that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

KERNELS = {"backends", "coherence", "moveout", "optimisers", "search", "traveltimes"}
# These drive a browser, or read whole raw lines. Other slow tests are marked where they stand.
SLOW = {"explorer", "survey"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Slow tests run if they are asked for: by --slow, or by naming their files."""
    for item in items:
        if item.path.parent.name in KERNELS:
            item.add_marker("kernels")
        if item.path.parent.name in SLOW:
            item.add_marker("slow")
    if not config.getoption("slow") and config.args_source != config.ArgsSource.ARGS:
        for item in items:
            if item.get_closest_marker("slow"):
                item.add_marker(pytest.mark.skip(reason="slow: give --slow to run it, as CI does"))


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the slow tests")
    parser.addoption("--figures", action="store_true", help="print what the tests measured")


def pytest_terminal_summary(terminalreporter, config):
    reports = terminalreporter.getreports("passed") + terminalreporter.getreports("failed")
    for report in sorted(reports, key=lambda r: r.nodeid) if config.getoption("figures") else ():
        for name, value in report.user_properties:
            terminalreporter.line(f"{report.head_line}: {name}: {value}")


@pytest.fixture
def measured(record_property):
    """Hands a value back, and keeps it for --figures."""

    def record(name, value):
        record_property(
            name, " ".join(np.array2string(np.asarray(value, float), precision=3).split())
        )
        return value

    return record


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
        pytest.skip("needs the public data: set EIGENWAVE_DATA, as docs/results.md describes")
    return folder.absolute()
