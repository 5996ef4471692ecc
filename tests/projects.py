"""Flows in temporary folders, built by the real SCons."""

import os
import re
import subprocess
import sys
import textwrap
import time
from pathlib import Path

BIN = Path(sys.executable).parent

HEAD = "from eigenwave.flow import *\n"
TEXT_STEPS = """
def scale(file, *, by=1) -> str:
    return " ".join(str(by * int(word)) for word in open(file).read().split())

def sign(file) -> str:
    return " ".join(str(int(int(word) > 0)) for word in open(file).read().split())

def join(*files) -> str:
    return " ".join(open(file).read().strip() for file in files)
"""


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.environment = {}
        folder.mkdir(parents=True)

    def __truediv__(self, name):
        return self.folder / name

    def write(self, name, text):
        (self / name).write_text(textwrap.dedent(text), "utf-8")

    def read(self, name):
        return (self / name).read_text("utf-8").strip()

    def flow(self, text, steps=TEXT_STEPS):
        """The flow's own lines are the file's last."""
        self.write("SConstruct", HEAD + textwrap.dedent(steps) + textwrap.dedent(text))

    def start(self, *words, **options):
        return subprocess.Popen(
            [BIN / "scons", "-Q", *words],
            cwd=self.folder,
            env=os.environ | self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            **options,
        )

    def run(self, *words, **options):
        process = self.start(*words, **options)
        self.output = process.communicate(timeout=600)[0]
        return process.returncode

    def build(self, *words):
        """Each target that was made, with the reason given."""
        assert self.run(*words) == 0, self.output
        return dict(re.findall(r"^(.+?): .*  \[(.*)\]$", self.output, re.M))

    def fails(self, *words, **options):
        assert self.run(*words, **options) != 0, self.output
        return self.output

    def wait_for(self, name):
        wait_until((self / name).exists, f"{name} never appeared")

    def strays(self):
        return list(self.folder.rglob("*.partial"))


_TRAP = """
import os, sys, time

def hook(event, arguments):
    if event == "os.rename" and os.path.basename(arguments[1]).startswith("1-"):
        if sum(name.startswith("1-") for name in os.listdir(os.path.dirname(arguments[1]))) < 4:
            return
        here = os.path.dirname(__file__)
        try:
            os.rename(f"{here}/armed", f"{here}/sprung")
        except FileNotFoundError:
            return
        os.symlink(str(os.getpid()), f"{here}/caught")
        time.sleep(300)

sys.addaudithook(hook)
"""


class Trap:
    """Holds the process that is about to store a search's fifth block, so that a test can stop it
    midway on a machine of any speed. It works in processes that have its `environment`."""

    def __init__(self, folder):
        self.folder, self.environment = folder, {"PYTHONPATH": str(folder)}
        folder.mkdir()
        (folder / "sitecustomize.py").write_text(_TRAP)

    def arm(self):
        (self.folder / "caught").unlink(missing_ok=True)
        (self.folder / "armed").touch()

    def caught(self):
        """The number of the process."""
        wait_until((self.folder / "caught").is_symlink, "no search reached its fifth block")
        return int((self.folder / "caught").readlink().name)


def wait_until(holds, complaint):
    deadline = time.monotonic() + 240
    while not holds():
        assert time.monotonic() < deadline, complaint
        time.sleep(0.02)
