"""Copies of a kernel and of all that it calls, in which each name means what a back end needs.

A copy keeps the instructions and the line numbers, so tracebacks and breakpoints show the source.
"""

import threading
import types
from collections.abc import Callable, Mapping
from typing import Any

from eigenwave.backends.callables import Pointer, Primitive, Routine
from eigenwave.dependencies.fingerprints import closed_over, globals_used, nested_code


class Rebinder:
    """Copies functions, and rebinds the names in them. A back end overrides the first four methods,
    to say what stands for a routine, a primitive, a pointer and any other value."""

    def finished(self, copy: types.FunctionType, inline: bool) -> Any:
        """What stands for a routine, given its copy, whose names are not yet bound."""
        raise NotImplementedError

    def primitive(self, name: str) -> Any:
        raise NotImplementedError

    def pointer(self, pointer: Pointer) -> Any:
        raise NotImplementedError

    def other(self, value: Any) -> Any:
        return value

    def __init__(self, replaced: Mapping[Any, Any] | None = None) -> None:
        """Each routine that is a key of `replaced` gives way to its value."""
        self._replaced = replaced or {}
        self._copies: dict[tuple[Callable[..., Any], bool], Any] = {}
        self._lock = threading.RLock()

    def function(self, function: Any, inline: bool = False) -> Any:
        """The back end's copy of a function, which is made only once."""
        with self._lock:
            if (function, inline) not in self._copies:
                self._copy(function, inline)
            return self._copies[function, inline]

    def value(self, value: Any, attributes: frozenset[str] = frozenset()) -> Any:
        """What stands for `value` in a copy. If it is a module, only the names in `attributes` are
        carried over."""
        if isinstance(value, Routine):
            value = self._replaced.get(value, value)
            return self.function(value.function, value.inline)
        if isinstance(value, Primitive):
            return self.primitive(value.name)
        if isinstance(value, Pointer):
            return self.pointer(value)
        if isinstance(value, tuple):
            items = [self.value(item, attributes) for item in value]
            return getattr(type(value), "_make", tuple)(items)
        if isinstance(value, types.ModuleType) and value.__name__ not in ("math", "numpy"):
            module = types.ModuleType(value.__name__)
            for name in attributes & {*dir(value)}:
                setattr(module, name, self.value(getattr(value, name), attributes - {name}))
            return module
        return self.other(value)

    def _copy(self, function: types.FunctionType, inline: bool) -> None:
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        names = {"__name__": function.__module__}
        copy = types.FunctionType(function.__code__, names, closure=cells or None)
        copy.__defaults__ = self.value(function.__defaults__)
        # It is noted before its names are bound, since one of them may be the function itself.
        self._copies[function, inline] = self.finished(copy, inline)
        used = frozenset(name for code in nested_code(function.__code__) for name in code.co_names)
        for name, value in globals_used(function).items():
            names[name] = self.value(value, used)
        for cell, value in zip(cells, closed_over(function), strict=True):
            cell.cell_contents = self.value(value, used)
