"""An input file."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Self


@dataclass(frozen=True)
class File:
    path: Path
    piped: bool = False
    """Whether `path` is only a copy of what came down a pipe."""

    @classmethod
    def of(cls, file: "Self | Path | str") -> "File":
        return file if isinstance(file, File) else cls(Path(file))

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return "standard input" if self.piped else str(self.path)


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
