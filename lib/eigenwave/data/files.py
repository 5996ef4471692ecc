"""Input files, and how to tell that one has changed."""

import errno
import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from eigenwave.errors import InputError

STATE = ".eigenwave"
"""The folder, beside the outputs, for our records and for finished blocks."""
SCRATCH_PREFIX = ".ew-"
"""Starts the names of files that are still being written."""
# A thread that hashes must win back the GIL twice for each piece, which can take milliseconds. With
# pieces of this size it still spends most of its time on hashing.
_HASHED_AT_ONCE = 1 << 23


@dataclass(frozen=True)
class File:
    """An input that a program reads for itself, such as a SEG-Y file or a table, not a dataset.

    `path` is where it lies. A `File` can be passed to `open` or `Path`, and prints as the name that
    a message should give it.
    """

    path: Path
    piped: bool = False
    """Whether `path` is only a copy of what came down a pipe."""
    history: tuple[Mapping[str, Any], ...] = field(default=(), repr=False, compare=False)
    """In a flow's chain of programs, the steps that made the piped file, if its format cannot hold
    a history."""

    @classmethod
    def of(cls, file: "Self | Path | str") -> "File":
        """A `File` for a path. One that is a `File` already is returned as it is."""
        return file if isinstance(file, File) else cls(Path(file))

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return "standard input" if self.piped else str(self.path)


class Stamp(NamedTuple):
    """The facts about a file that change when it is written to. Times are in nanoseconds. A program
    can set `modified`, but not `changed`."""

    size: int
    modified: int
    changed: int
    inode: int


def stamp(path: Path | str) -> Stamp | None:
    """The file's stamp, or None if there is no such file."""
    try:
        status = os.stat(path)  # noqa: PTH116, since this is called for every module
    except OSError:
        return None
    return Stamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)


@dataclass(frozen=True)
class Original:
    """A file's stamp from before it was first read. Samples may be read from the file for hours
    after that, and `check` tells whether it has stayed the same."""

    path: Path
    then: Stamp | None
    host: str

    @classmethod
    def of(cls, path: Path) -> Self:
        return cls(path.absolute(), stamp(path), os.uname().nodename)

    def check(self) -> None:
        """Raise if the file has changed; call this after reading. New permissions or a new link do
        not count as a change."""
        then, now = self.then, stamp(self.path)
        if then == now:
            return
        if then and now and (now.size, now.modified) == (then.size, then.modified):
            # Machines that share a folder need not number its files alike.
            if now.inode == then.inode or os.uname().nodename != self.host:
                return
        elif now is None and os.uname().nodename != self.host:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(self.path))
        raise InputError(
            f"{self.path} was {'changed' if now else 'removed'} while it was being read, so the "
            "result would mix old and new; run this again"
        )

    @contextmanager
    def reading(self) -> Iterator[Path]:
        """Give the path to read, and `check` afterwards. If reading fails and the file has changed,
        the change is reported, since it may make the file look damaged."""
        try:
            yield self.path
        except Exception:
            self.check()
            raise
        self.check()


def sha256(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb", buffering=0) as stream:
        while piece := stream.read(_HASHED_AT_ONCE):
            digest.update(piece)
    return digest.hexdigest()


def cache_folder() -> Path:
    """Where downloads and digests are kept between runs."""
    import platformdirs

    return Path(os.environ.get("EIGENWAVE_CACHE") or platformdirs.user_cache_dir("eigenwave"))


def natural_key(path: Path) -> tuple[list[str | int], str]:
    """Sorts names as a person would, with 2.dat before 10.dat."""
    parts = re.split(r"([0-9]+)", str(path).casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], str(path)


def normal(folder: Path, name: str | Path) -> Path:
    """The absolute path without `.` and `..`, as SCons spells it. Links are not followed."""
    return Path(os.path.normpath(folder / name))
