"""Whole processes, timed."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import process_time

# A child's peak memory starts from its parent's, so a small process stands between.
_WATCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1], shell=True, stdout=subprocess.DEVNULL)
_, status, used = os.wait4(child.pid, 0)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(bool(status))
"""
_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024


@dataclass(frozen=True)
class Usage:
    wall: float = 0.0
    cpu: float = 0.0
    megabytes: float = 0.0

    def __add__(self, other: "Usage") -> "Usage":
        peak = max(self.megabytes, other.megabytes)
        return Usage(self.wall + other.wall, self.cpu + other.cpu, peak)

    def __str__(self) -> str:
        return f"{self.wall:7.2f} s {self.cpu:7.2f} CPU s {self.megabytes:5.0f} MB"


def measure(command: str, repeats: int = 1, **environment: str) -> Usage:
    """The quickest of some runs. With two or more, compiled code is cached by the last."""
    found = []
    for _ in range(repeats):
        watched = [sys.executable, "-S", "-c", _WATCHER, command]
        done = subprocess.run(watched, env=os.environ | environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{command} failed:\n{done.stderr}")
        wall, cpu, peak = map(float, done.stdout.split())
        found.append(Usage(wall, cpu, peak / _PER_MEGABYTE))
    return min(found, key=lambda usage: usage.wall)


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least that a call in this process takes."""
    found = []
    for _ in range(repeats):
        start = process_time()
        work()
        found.append(process_time() - start)
    return min(found)


def made(file: str, command: str) -> str:
    """A file that a command writes, unless an earlier suite has."""
    if not Path(file).exists():
        measure(f"{command} out={file}")
    return file


def found(program: str) -> bool:
    if not (path := shutil.which(program)):
        report(program, "skipped: it is not on PATH")
    return bool(path)


def report(what: str, *facts: object) -> None:
    print(f"{what:46}", *facts, flush=True)
