"""Measures speed and memory: python benchmarks/run.py [SUITE ...] [--folder FOLDER]

Peers are taken from PATH, and skipped by name if they are not there. Run it on an idle machine.
"""

import argparse
import contextlib
import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

SUITES = ("chain", "kernel", "start", "methods", "redatuming", "flows", "files", "scale")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)}; by default all")
    parser.add_argument("--folder", type=Path, help="keeps the data, 10 GB for all, between runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite called {unknown.pop()}")
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POCL_MAX_PTHREAD_COUNT"):
        os.environ[name] = "1"
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with contextlib.ExitStack() as cleanup:
        folder = arguments.folder or Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        folder.mkdir(parents=True, exist_ok=True)
        cleanup.enter_context(contextlib.chdir(folder))
        for name in arguments.suites or SUITES:
            suite = importlib.import_module(name)
            print(f"\n== {name}: {(suite.__doc__ or '').splitlines()[0]}")
            suite.main()


if __name__ == "__main__":
    main()
