"""Measures speed and memory: python benchmarks/run.py [SUITE ...] [--folder FOLDER]

What is measured is a wheel of this checkout, installed in a new environment with the test extras.
Peers are taken from PATH, and skipped by name if they are not there. Run it on an idle machine.
"""

import argparse
import contextlib
import importlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

SUITES = (
    *("chain", "scan", "kernel", "start", "everyday"),
    *(
        "methods",
        "depth",
        "redatuming",
        "multiples",
        "sea_lines",
        "flows",
        "files",
        "explorer",
        "scale",
        "gpu",
    ),
)


def install_wheel(folder: Path) -> Path:
    """The new environment's Python. An editable installation would hide costs that users pay."""
    # A copy is built, since an earlier build in the checkout would add files that are long gone.
    checkout = Path(__file__).parents[1]
    unwanted = shutil.ignore_patterns(".*", "build", "results", "*.egg-info", "__pycache__")
    source = shutil.copytree(checkout, folder / "source", ignore=unwanted)
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    python = folder / "venv/bin/python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", f"{source}[test]"], check=True)
    return python


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)}; by default all")
    parser.add_argument("--folder", type=Path, help="keeps the data, 10 GB for all, between runs")
    parser.add_argument("--installed", action="store_true", help="measure what this Python has")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite called {unknown.pop()}")
    if not arguments.installed:
        with tempfile.TemporaryDirectory() as folder:
            python = install_wheel(Path(folder))
            sys.exit(subprocess.run([python, __file__, "--installed", *sys.argv[1:]]).returncode)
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
