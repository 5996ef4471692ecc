"""The files that the viewer was given. Nothing else is read, and only tables are written."""

import os
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

from eigenwave.data import hdf5
from eigenwave.data.dataset import Dataset
from eigenwave.data.files import Stamp, natural_key, stamp
from eigenwave.data.hdf5 import Summary
from eigenwave.data.staging import staged
from eigenwave.errors import InputError

Kind = TypeVar("Kind", bound=Dataset)

_FIGURES, _TABLES = (".png", ".svg"), (".csv", ".txt", ".par", ".tsv", ".json")
_SAVED = (".csv", ".txt")
# Files are listed down to this many folders deep, and up to this number. That keeps a home folder
# that was opened by mistake from stalling the viewer.
_DEEPEST, _MOST_FILES = 3, 3000
# A long line's headers take over 100 MB, so only this many datasets stay open.
_OPEN = 4


@dataclass(frozen=True)
class FileEntry:
    path: Path
    stamp: Stamp
    kind: str
    """A dataset's kind, such as "traces"; or else "figure", "table" or "file"."""
    summary: Summary | None = None


class Workspace:
    """The files of one folder, or a list of datasets, by the names that the page shows."""

    def __init__(self, paths: Sequence[Path]) -> None:
        for path in paths:
            if not path.exists():
                raise InputError(f"{path} does not exist; name a flow's folder, or datasets")
            if path.is_dir() and len(paths) > 1:
                raise InputError(f"{path} is a folder; name one folder, or only files")
            if not path.is_dir():
                hdf5.summary(path)  # says why, if it is no dataset
        self.is_folder = paths[0].is_dir()
        self._files = [] if self.is_folder else [path.resolve() for path in paths]
        # Tables go into the folder, or beside the first file.
        self.folder = paths[0].resolve() if self.is_folder else paths[0].absolute().parent.resolve()
        self._given = dict(zip(_distinct_names(paths), self._files, strict=False))
        self.entries: dict[str, FileEntry] = {}
        self._lock = threading.Lock()
        self._loaded = lru_cache(_OPEN)(lambda path, _, name: hdf5.load(path, lazy=True, name=name))
        self.scan()

    def may_read(self, path: Path) -> bool:
        """A link that leads out of the folder does not count as being in it."""
        real = Path(os.path.realpath(path))
        return real.is_relative_to(self.folder) if self.is_folder else real in self._files

    def scan(self) -> dict[str, FileEntry]:
        """Look again at what there is. A file that has not changed keeps its entry."""
        found = {}
        for name, path in self._listed() if self.is_folder else self._given.items():
            if now := stamp(path):
                known = self.entries.get(name)
                found[name] = known if known and known.stamp == now else _entry(path, now)
        self.entries = found
        return found

    def names(self, *kinds: str) -> list[str]:
        return [name for name, entry in self.entries.items() if entry.kind in kinds]

    def entry(self, name: str) -> FileEntry:
        if not ((entry := self.entries.get(name)) and self.may_read(entry.path)):
            raise InputError(f"{name or 'the dataset'} is not among the files; choose another")
        return entry

    def load(self, name: str, kind: type[Kind]) -> Kind:
        """Open a dataset as it is on disk now. Its samples are read only when they are needed."""
        path = self.entry(name).path
        with self._lock:
            dataset = self._loaded(path, stamp(path), name)
        if not isinstance(dataset, kind):
            raise InputError(f"{name} is of kind {dataset.kind}, and cannot be shown here")
        return dataset

    def beside(self, name: str, file: str | None) -> str | None:
        """Of the files with the base name `file`, the one in the folder nearest to `name`'s.

        A history records only base names, so this finds the file that one of its steps read.
        """
        home = self.entry(name).path.parents
        found = (each for each, entry in self.entries.items() if entry.path.name == file)
        return max(
            found, key=lambda n: len({*self.entries[n].path.parents} & {*home}), default=None
        )

    def table_path(self, name: str) -> Path:
        """Where a table of this name is saved."""
        path = self.folder / name
        hidden = any(part.startswith(".") for part in Path(name).parts)
        if "\0" in name or hidden or not Path(os.path.realpath(path)).is_relative_to(self.folder):
            raise InputError(f"{name} does not lie in the folder; give a name such as guide.csv")
        if Path(os.path.realpath(path)).suffix.lower() not in _SAVED:
            raise InputError(f"{name or 'the name'} must end with {' or '.join(_SAVED)}")
        if not path.parent.is_dir() or (path.exists() and not path.is_file()):
            raise InputError(f"{name} is no place for a file; give a name such as guide.csv")
        return path

    def save_table(self, name: str, text: str) -> None:
        with staged(self.table_path(name)) as temporary:
            temporary.write_text(text, "utf-8")

    def _listed(self) -> Iterator[tuple[str, Path]]:
        paths: list[Path] = []
        for folder, folders, files in os.walk(self.folder):
            depth = len(Path(folder).relative_to(self.folder).parts)
            folders[:] = sorted(n for n in folders if depth < _DEEPEST and n[0] not in "._")
            paths += [Path(folder, name) for name in files if not name.startswith(".")]
            if len(paths) > _MOST_FILES:
                break
        for path in sorted(paths[:_MOST_FILES], key=natural_key):
            if path.is_file() and (not path.is_symlink() or self.may_read(path)):
                yield printable(str(path.relative_to(self.folder))), path


def printable(text: str) -> str:
    """Escape the bytes of a file's name that are not valid text, which a browser cannot be sent."""
    return text.encode(errors="backslashreplace").decode()


def _distinct_names(paths: Sequence[Path]) -> list[str]:
    names = [path.name for path in paths]
    return [printable(p.name if names.count(p.name) == 1 else str(p)) for p in paths]


def _entry(path: Path, now: Stamp) -> FileEntry:
    ending = path.suffix.lower()
    if ending in _FIGURES or ending in _TABLES:
        return FileEntry(path, now, "figure" if ending in _FIGURES else "table")
    try:
        summary = hdf5.summary(path)
    except (InputError, OSError):
        return FileEntry(path, now, "file")
    return FileEntry(path, now, summary.kind, summary)
