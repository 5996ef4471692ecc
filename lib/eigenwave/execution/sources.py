"""Which code a module runs: the files that it imports, directly or not, and their digest.

Caches of compiled code and the records of flows are keyed on this, so neither outlives an edit.
Imports are read from the text, including those inside functions, and nothing is imported.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

LIBRARY = Path(__file__).resolve().parents[1]

_FROM = re.compile(r"^[ \t]*from[ \t]+([\w.]+)[ \t]+import[ \t]+(\([^)]*\)|[^\n#]*)", re.M)
_IMPORT = re.compile(r"^[ \t]*import[ \t]+([^\n#]*)", re.M)


@dataclass(frozen=True)
class Code:
    files: tuple[Path, ...]
    packages: tuple[str, ...]
    """Top-level names of the imports that lead outside the library and the module's own tree."""

    def digest(self) -> str:
        return hashlib.sha256(b"".join(sorted(_read(file)[0] for file in self.files))).hexdigest()


@cache
def code_of(file: Path) -> Code:
    file = file.resolve()
    root = file.parent
    while (root / "__init__.py").is_file():
        root = root.parent
    files, packages, pending = {file}, set(), [file]
    while pending:
        importer = pending.pop()
        for name in _read(importer)[1]:
            found = _locate(name, importer.parent, root)
            if not found and not name.startswith("."):
                packages.add(name.partition(".")[0])
            pending.extend(set(found) - files)
            files.update(found)
    return Code(tuple(sorted(files)), tuple(sorted(packages)))


def imported_by(names: Iterable[str], folder: Path) -> tuple[set[Path], set[str]]:
    """The files that a script in `folder` runs for these imports, and the other packages."""
    found = {name: _locate(name, folder, folder) for name in names}
    files = {file for files in found.values() for file in files}
    return files, {name.partition(".")[0] for name, files in found.items() if not files}


@cache
def _read(file: Path) -> tuple[bytes, frozenset[str]]:
    content = file.read_bytes()
    return hashlib.sha256(content).digest(), frozenset(_imports(content.decode(errors="replace")))


def _imports(text: str) -> Iterator[str]:
    for module, names in _FROM.findall(text):
        yield module
        # Each imported name may be a submodule.
        yield from (f"{module.removesuffix('.')}.{name}" for name in _first_words(names))
    for names in _IMPORT.findall(text):
        yield from _first_words(names)


def _first_words(names: str) -> list[str]:
    return re.findall(r"(?:^|[,(])\s*([\w.]+)", re.sub(r"#.*", "", names))


@cache
def _locate(name: str, folder: Path, root: Path) -> tuple[Path, ...]:
    """The files that importing `name` from `folder` runs: the module and its packages."""
    parts = name.lstrip(".").split(".")
    if level := len(name) - len(name.lstrip(".")):
        base = (folder, *folder.parents)[level - 1]
    else:
        base = LIBRARY.parent if parts[0] == LIBRARY.name else root
    found = []
    for part in filter(None, parts):
        base = base / part
        found += [f for f in (base / "__init__.py", base.with_suffix(".py")) if f.is_file()]
    return tuple(found)
