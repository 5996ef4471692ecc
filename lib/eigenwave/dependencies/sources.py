"""Whose code a file is, and digests of the code that a kernel or a block is computed by."""

import hashlib
import importlib.util
import os
import platform
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Literal

LIBRARY = Path(__file__).resolve().parents[1]
PYTHON = f"{platform.python_implementation()} {sys.version_info[0]}.{sys.version_info[1]}"
ARITHMETIC = ("numpy", "scipy", "numba")
"""The packages whose versions may change a result."""

Owner = Literal["eigenwave", "python", "installed", "user"]

_INSTALLED = {"site-packages", "dist-packages"}
_STANDARD = Path(os.__file__).resolve().parent
# The programs lie elsewhere in a checkout than when they are installed.
_PROGRAMS = getattr(importlib.util.find_spec("eigenwave_programs"), "origin", None)
_OURS = (LIBRARY, Path(_PROGRAMS).resolve().parent) if _PROGRAMS else (LIBRARY,)
# The pattern is not anchored to the start of a line, since one that starts with plain text is found
# ten times as fast.
_FROM = re.compile(r"from eigenwave\.([\w.]+) import (\([^)]*\)|.*)")


@cache
def owner_of(file: str) -> Owner:
    """Whose code a file is. `file` is a path, or the name that a code object gives for its
    source."""
    if file.startswith("<"):
        return "python" if file.startswith("<frozen") else "user"
    path = _real(Path(file).parent)
    if any(path.is_relative_to(folder) for folder in _OURS):
        return "eigenwave"
    if _INSTALLED & set(path.parts):
        return "installed"
    return "python" if path.is_relative_to(_STANDARD) else "user"


@cache
def _real(folder: Path) -> Path:
    return folder.resolve()


@cache
def digest_with_imports(file: Path) -> str:
    """A digest of a library file, and of all the library's files that it imports, directly or not.

    The library imports its own modules in one way only, `from eigenwave.x import y`, so they can be
    read off the text. A kernel is then found in the cache without importing its compiler.
    """
    files = {start := str(_real(file.parent) / file.name)}
    pending = [start]
    while pending:
        found = _read(pending.pop())[1] - files
        pending.extend(found)
        files.update(found)
    return hashlib.sha256(b"".join(sorted(_read(each)[0] for each in files))).hexdigest()


@cache
def code_version() -> str:
    """A text that identifies all the code that computes a block: Python, our library and programs,
    and the packages in `ARITHMETIC`."""
    digest = hashlib.sha256(" ".join(map(_installed_version, ARITHMETIC)).encode())
    for file in (file for top in _OURS for file in _walk(top)):
        digest.update(_content(file))
    return f"{PYTHON} of {digest.hexdigest()}"


def _installed_version(package: str) -> str:
    """A package's version, read from the name of its `.dist-info` folder. Importing the package, or
    even `importlib.metadata`, would slow the start of every search."""
    spec = importlib.util.find_spec(package)
    if spec and spec.origin:
        names = os.listdir(Path(spec.origin).parents[1])  # noqa: PTH208
        found = [n for n in names if n.startswith(f"{package}-") and n.endswith(".dist-info")]
        if len(found) == 1:
            return found[0].removeprefix(f"{package}-").removesuffix(".dist-info")
    from importlib.metadata import version

    return version(package)


@cache
def _read(file: str) -> tuple[bytes, frozenset[str]]:
    """A file's digest, and the library's files that it imports."""
    content = _content(file)
    return hashlib.sha256(content).digest(), frozenset(_imported(content.decode()))


def _imported(text: str) -> Iterator[str]:
    for module, names in _FROM.findall(text):
        place = f"{LIBRARY}/{module.replace('.', '/')}"
        inside = (f"{place}/{name}.py" for name in re.findall(r"\w+", names))
        yield from _files().intersection([f"{place}.py", *inside])


@cache
def _files() -> frozenset[str]:
    return frozenset(_walk(LIBRARY))


def _walk(top: Path) -> list[str]:
    """The Python files below `top`. Every search starts by listing them, and `pathlib` would take
    three times as long."""
    found = []
    with os.scandir(top) as entries:
        for entry in entries:
            if entry.name.endswith(".py") and entry.is_file():
                found.append(entry.path)
            elif entry.is_dir() and entry.name != "__pycache__":
                found += _walk(Path(entry))
    return sorted(found)


def _content(file: str) -> bytes:
    with open(file, "rb", buffering=0) as stream:  # noqa: PTH123
        return stream.read()
