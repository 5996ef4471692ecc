"""Files that another machine has just written.

A network file system remembers for a while that a name was missing, and what a folder held.
"""

import contextlib
import io
import os
import time
from pathlib import Path

# By default NFS trusts what it knows of a folder for up to 60 s.
_PATIENCE_SECONDS = 70.0
# A folder that is missing altogether is more likely not shared at all, which should be said soon.
_PATIENCE_WITHOUT_FOLDER = 5.0
# The pause between tries, in seconds, doubles from the first of these up to the second.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0


def open_patiently(file: Path) -> io.BufferedReader:
    """Open a file that is known to exist, waiting until this machine sees it too."""
    start, pause = time.monotonic(), _FIRST_PAUSE
    while True:
        try:
            return file.open("rb")
        except FileNotFoundError:
            patience = _PATIENCE_SECONDS if _refresh(file) else _PATIENCE_WITHOUT_FOLDER
            if time.monotonic() - start > patience:
                raise
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE)


def _refresh(file: Path) -> bool:
    """Open every folder above the file, which makes NFS ask its server about them again. Return
    whether the file's own folder exists."""
    for folder in reversed(file.parents):
        with contextlib.suppress(OSError):
            os.scandir(folder).close()
    return file.parent.is_dir()
