"""Digests of files, remembered for as long as nothing shows that a file was written to."""

import contextlib
import json
import threading
import time
from pathlib import Path
from typing import Any

from eigenwave.data.files import Stamp, sha256, stamp
from eigenwave.data.staging import staged

# One tick of a file system's clock, in seconds: the usual one, and that of systems that keep whole
# seconds. A second write within the same tick would leave the file's stamp as it was.
_TICK, _COARSE_TICK = 0.02, 2.0


def read_json(path: Path) -> dict[str, Any]:
    """A JSON file's object, or an empty one if the file is missing or damaged. All that is stored
    this way can be made again."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def write_json(path: Path, content: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with staged(path) as temporary:
        temporary.write_text(json.dumps(content))


def _is_current(known: Any, now: Stamp | None) -> bool:
    """Whether a stored entry, which is a stamp followed by a digest, has the stamp `now`."""
    return isinstance(known, list) and now is not None and known[:-1] == list(now)


class Digests:
    """A cache of the SHA-256 digests of files, which `save` keeps in the JSON `file`."""

    def __init__(self, file: Path) -> None:
        self._file, self._known = file, read_json(file)
        self._lock, self._unsaved = threading.Lock(), False

    def __call__(self, path: Path) -> str | None:
        """The file's digest, or None if there is no such file."""
        if (before := stamp(path)) is None:
            return None
        known = self._known.get(str(path))
        if known and _is_current(known, before):
            return str(known[-1])
        if not path.is_file():
            return None
        # A digest can be remembered only once the tick of the file's last change has ended. A short
        # rest of that tick is waited out. After a longer one, the digest is not kept.
        coarse = before.changed % 10**9 == 0
        rest_of_tick = (_COARSE_TICK if coarse else _TICK) - (time.time() - before.changed / 1e9)
        if 0 < rest_of_tick <= _TICK:
            time.sleep(rest_of_tick)
        digest = sha256(path)
        if stamp(path) == before and not (coarse and rest_of_tick > _TICK):
            with self._lock:
                self._known[str(path)], self._unsaved = [*before, digest], True
        return digest

    def catch_up(self) -> None:
        """Take in what another process has saved meanwhile."""
        with self._lock:
            saved = read_json(self._file).items()
            self._known |= {n: each for n, each in saved if _is_current(each, stamp(n))}

    def save(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            if self._unsaved:
                write_json(self._file, self._known)
                self._unsaved = False
