"""The identity of the code that a step runs.

Our own files and the user's count by their content, through all their imports. Installed packages
count by their version. A function of the flow's script counts by its instructions and by all that
it refers to, so that edits elsewhere in the script do not rerun it.
"""

import dis
import hashlib
import importlib.machinery
import importlib.util
import os
import pickle
import re
import sys
import types
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from eigenwave import _HOMES
from eigenwave.command.registry import find_program, program_names
from eigenwave.execution.sources import LIBRARY, code_of, imported_by

_RUNNER = LIBRARY / "command" / "execute.py"
_INSTALLED = ("site-packages", "dist-packages")
# They decide when and where a step runs, not what it gives.
_CARRIERS = ("SCons", "distributed", "rich")
_IMPORTS_PUBLIC = re.compile(r"^\s*(import\s.*\beigenwave\b|from\s+eigenwave\s+import)", re.M)
_BY_VALUE = (type(None), bool, int, float, complex, str, bytes, type(...))


@dataclass(frozen=True)
class Fingerprint:
    digest: str
    packages: Mapping[str, str]
    """The version of each installed package that it imports."""
    files: Mapping[Path, int]
    """When each source file had last changed, as it was read."""

    def is_current(self) -> bool:
        return all(_changed(file) == then for file, then in self.files.items())

    def drop_stale_bytecode(self) -> None:
        """Python trusts cached bytecode if the source has kept its size and its second."""
        for file, changed in self.files.items():
            cached = Path(importlib.util.cache_from_source(str(file)))
            if 0 < _changed(cached) <= changed and os.access(cached.parent, os.W_OK):
                cached.unlink(missing_ok=True)


def of_file(file: Path) -> Fingerprint:
    return _combined([file], [], "")


def of_function(function: Callable[..., Any], folder: Path) -> Fingerprint:
    walk = _Walk()
    text = "\n".join(walk.describe(function))
    files, packages = imported_by(walk.modules, folder)
    public = _homes(walk.names) if "eigenwave" in walk.modules else []
    return _combined([*files, *walk.files, *public], packages, text)


def _homes(names: set[str]) -> list[Path]:
    """The files of the public names, which `eigenwave` imports only as they are used."""
    homes = [LIBRARY / f"{_HOMES[name].replace('.', '/')}.py" for name in names if name in _HOMES]
    return homes + [find_program(name).file for name in (program_names() if "run" in names else ())]


@cache
def _public_files(file: Path) -> list[Path]:
    text = "" if file.is_relative_to(LIBRARY) else file.read_text("utf-8", "replace")
    return _homes(set(re.findall(r"\w+", text))) if _IMPORTS_PUBLIC.search(text) else []


def _combined(roots: Iterable[Path], names: Iterable[str], text: str) -> Fingerprint:
    codes, versions = {}, {}
    pending: list[Path | str] = [_RUNNER, *roots, *names]
    while pending:
        item = pending.pop()
        if isinstance(item, Path) and item not in codes:
            codes[item] = code_of(item)
            pending += codes[item].packages
            pending += [home for file in codes[item].files for home in _public_files(file)]
        elif isinstance(item, str) and (found := _package(item)):
            if isinstance(found, str):
                versions[item] = found
            else:
                pending += found
    parts = [text, *sorted(code.digest() for code in codes.values())]
    files = {file: _first_seen(file) for code in codes.values() for file in code.files}
    digest = hashlib.sha256("\n".join(parts).encode(errors="backslashreplace")).hexdigest()
    return Fingerprint(digest, dict(sorted(versions.items())), files)


def _changed(file: Path) -> int:
    try:
        return file.stat().st_ctime_ns
    except OSError:
        return 0


_first_seen = cache(_changed)


@cache
def _package(name: str) -> str | list[Path]:
    """An installed package's version, or the files of one that its author may be editing."""
    if name in sys.stdlib_module_names or not name.isidentifier() or name in _CARRIERS:
        return []
    try:
        spec = importlib.machinery.PathFinder.find_spec(name) or importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is None or spec.origin is None or not spec.has_location:
        return []
    file = Path(spec.origin)
    home = file.parents[bool(spec.submodule_search_locations)]
    if home.name in _INSTALLED:
        if version := _versions(home).get(name.lower()):
            return version
    elif file.suffix == ".py":
        return sorted(file.parent.rglob("*.py")) if spec.submodule_search_locations else [file]
    return hashlib.sha256(file.read_bytes()).hexdigest()[:12]


@cache
def _versions(folder: Path) -> dict[str, str]:
    """From the names of the metadata folders, which is many times faster than reading them."""
    names = (path.stem.lower().partition("-") for path in folder.glob("*.dist-info"))
    return {name: version for name, _, version in names}


class _Walk:
    """Describes a value in text that holds no address or line number, noting the modules used."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.files: set[Path] = set()
        self.names: set[str] = set()
        self.seen: dict[int, Any] = {}

    def describe(self, value: Any) -> Iterator[str]:
        if isinstance(value, _BY_VALUE):
            yield repr(value)
        elif isinstance(value, types.ModuleType):
            self._use(value.__name__)
            yield f"module {value.__name__}"
        elif isinstance(value, set | frozenset):
            yield str(sorted(" ".join(self.describe(item)) for item in value))
        elif self._is_imported(value):
            self._use(value.__module__)
            yield f"{value.__module__}.{value.__qualname__}"
        elif id(value) in self.seen:
            yield f"the one {len(self.seen) - list(self.seen).index(id(value))} levels up"
        else:
            self.seen[id(value)] = value
            parts = self._parts(value)
            yield f"{type(value).__name__} of {len(parts)}"
            for part in parts:
                yield from self.describe(part)
            del self.seen[id(value)]

    def _use(self, module: str) -> None:
        self.modules.add(module)
        file = Path(getattr(sys.modules.get(module), "__file__", None) or "")
        standard = module.partition(".")[0] in sys.stdlib_module_names
        if file.suffix == ".py" and not standard and not set(_INSTALLED) & set(file.parts):
            self.files.add(file)

    def _is_imported(self, value: Any) -> bool:
        if not (
            hasattr(value, "__qualname__") and isinstance(getattr(value, "__module__", 0), str)
        ):
            return False
        found: Any = sys.modules.get(value.__module__)
        for name in value.__qualname__.split("."):
            found = getattr(found, name, None)
        return (
            found is value
            or value.__module__ == "builtins"
            or getattr(found, "function", 0) is value
        )

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, types.FunctionType):
            names = dict.fromkeys(self._global_names(value.__code__))
            used = {name: value.__globals__[name] for name in names if name in value.__globals__}
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, used, cells]
        if isinstance(value, types.CodeType):
            self.names.update(value.co_names)
            return [
                value.co_code,
                value.co_exceptiontable,
                value.co_consts,
                value.co_names,
                value.co_varnames,
            ]
        if isinstance(value, type):
            members = {
                k: v for k, v in vars(value).items() if k not in ("__firstlineno__", "_abc_impl")
            }
            return [value.__name__, value.__bases__, members]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, Mapping):
            return [part for item in value.items() for part in item]
        if isinstance(value, list | tuple):
            return list(value)
        if inner := getattr(value, "__wrapped__", None) or getattr(value, "py_func", None):
            return [inner]
        try:
            reduced = value.__reduce_ex__(4)
        except (pickle.PicklingError, TypeError):
            return []
        parts = [reduced] if isinstance(reduced, str) else reduced
        return [list(part) if isinstance(part, Iterator) else part for part in parts]

    def _global_names(self, code: types.CodeType) -> Iterator[str]:
        module = ""
        for instruction in dis.get_instructions(code):
            if instruction.opname == "IMPORT_NAME":
                self.modules.add(module := instruction.argval)
            elif instruction.opname == "IMPORT_FROM":
                self.modules.add(f"{module}.{instruction.argval}")
            elif instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                yield instruction.argval
        for constant in code.co_consts:
            if isinstance(constant, types.CodeType):
                yield from self._global_names(constant)
