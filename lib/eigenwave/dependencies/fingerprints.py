"""A digest of a Python value that is the same in every process, wherever its source lies.

A pickle would not serve: it holds line numbers, the order of sets, and which strings are shared.
A function counts by its instructions and by the values that it refers to, unless it can be
imported. Then it counts by its name, and whoever needs more must watch its file.
"""

import dis
import hashlib
import os
import sys
import types
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import PurePath
from typing import Any

# A value of these types is its own fingerprint, as `repr` spells it.
_SPELLED = (type(None), bool, int, float, complex, type(...))
# Python adds these to a class, and they change with its place in a file or with its use.
_CLASS_NOTES = ("__firstlineno__", "_abc_impl", "__slotnames__")


def fingerprint(value: Any) -> str:
    return Fingerprinter()(value)


class Fingerprinter:
    """Computes fingerprints. A subclass overrides `text`, `name` or `parts` to change what
    counts."""

    def __init__(self) -> None:
        # Each value is kept beside its digest, so that no other can take over its id.
        self._known: dict[int, tuple[Any, str]] = {}

    def __call__(self, value: Any) -> str:
        if type(value) in _SPELLED:
            return repr(value)
        if id(value) not in self._known:
            # A value may contain itself. This placeholder stands for it until its digest is known.
            self._known[id(value)] = value, f"itself, as number {len(self._known)}"
            self._known[id(value)] = value, hashlib.sha256(self._content(value)).hexdigest()[:32]
        return self._known[id(value)][1]

    def _content(self, value: Any) -> bytes:
        if isinstance(value, bytes | bytearray):
            return b"bytes " + value
        if type(value) is str or isinstance(value, PurePath):
            text = f"{type(value).__name__} {self.text(str(value))}"
        elif name := self.name(value):
            text = f"import {name}"
        elif isinstance(value, set | frozenset):
            text = f"set {sorted(Fingerprinter()(item) for item in value)}"
        else:
            text = f"{type(value).__name__} {[self(part) for part in self.parts(value)]}"
        return text.encode(errors="backslashreplace")

    def text(self, text: str) -> str:
        """What counts of a string or a path. Here all of it does."""
        return text

    def name(self, value: Any) -> str | None:
        """What another process can import the value as, if anything."""
        return one_per_process(value) or importable_as(value)

    def parts(self, value: Any) -> list[Any]:
        """The values whose fingerprints make up that of a value which cannot be imported."""
        if isinstance(value, types.FunctionType):
            defaults = value.__defaults__, value.__kwdefaults__
            return [value.__code__, defaults, globals_used(value), closed_over(value), vars(value)]
        if isinstance(value, types.CodeType):
            names = value.co_names, value.co_varnames
            return [value.co_code, value.co_exceptiontable, value.co_consts, names]
        if isinstance(value, types.ModuleType):
            return [{name: item for name, item in vars(value).items() if name[:2] != "__"}]
        if isinstance(value, type):
            members = {name: item for name, item in vars(value).items() if name not in _CLASS_NOTES}
            return [value.__name__, value.__bases__, members]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, classmethod):
            return [value.__func__]
        if type(value) in (dict, types.MappingProxyType):
            return [part for item in value.items() for part in item]
        if type(value) in (list, tuple):
            return list(value)
        if callable(value) and (inner := wrapped_by(value)):
            return [inner]
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            # Objects that cannot be copied, such as locks and open files, each refuse in their way.
            return []
        parts = [reduced] if isinstance(reduced, str) else reduced
        return [list(part) if isinstance(part, Iterator) else part for part in parts]


def importable_as(value: Any) -> str | None:
    if isinstance(value, types.ModuleType):
        return value.__name__ if sys.modules.get(value.__name__) is value else None
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not (isinstance(module, str) and isinstance(name, str)):
        return None
    found: Any = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, part, None)
    # A declared program, a class's method and a property each stand under their function's name.
    inner = (getattr(found, part, None) for part in ("function", "__func__", "fget"))
    known = found is value or module == "builtins" or any(each is value for each in inner)
    return f"{module}.{name}" if known else None


def one_per_process(value: Any) -> str | None:
    """A name for the value if each process has its own, so that a copy would not do; else None.
    Such values are the standard streams, the environment, and the methods of an object that a
    module owns, such as `numpy.random.normal`."""
    own = {"sys:stdout": sys.stdout, "sys:stderr": sys.stderr, "os:environ": os.environ}
    if name := next((name for name, each in own.items() if each is value), None):
        return name
    if isinstance(value, types.MethodType | types.BuiltinMethodType):
        home, name = type(value.__self__).__module__, getattr(value, "__name__", "")
        if getattr(sys.modules.get(home), name, None) is value:
            return f"{home}:{name}"
    return None


def wrapped_by(value: Any) -> Any:
    """The function inside one of our routines, one of numba's, or any other decorated function."""
    return getattr(value, "__wrapped__", None) or getattr(value, "py_func", None)


def globals_used(function: types.FunctionType) -> Mapping[str, Any]:
    names = _global_names(function.__code__)
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


def closed_over(function: types.FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    """The code itself, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


@cache
def _global_names(code: types.CodeType) -> list[str]:
    steps = (step for each in nested_code(code) for step in dis.get_instructions(each))
    return sorted({step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
