"""Compiled functions: numba compiles them once, and later runs load the machine code without it.

Importing numba takes longer than many a search. Its own cache also serves stale code when a callee
changes in another file, whereas ours is keyed on all the files that a kernel's module imports,
and on all the values that a user's function has captured.
"""

import ctypes
import functools
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from eigenwave.backends import machine_code
from eigenwave.backends.calling import Argument, flatten
from eigenwave.backends.machine_code import Loaded

Function = TypeVar("Function", bound=Callable[..., Any])

_compiling = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL, and cannot allocate.

    It takes arrays, numbers, pointers and tuples of them, and returns at most one number.
    """
    return cast(Function, _Kernel(function))


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _Routine(function))


def inlined(function: Function) -> Function:
    """A routine that is compiled into its callers."""
    return cast(Function, _Routine(function, inline=True))


class _Routine:
    def __init__(self, function: Callable[..., Any], inline: bool = False) -> None:
        functools.update_wrapper(self, function)
        self.function, self.inline = function, inline

    def __call__(self, *arguments: Any) -> Any:
        """From Python, a routine runs as it is written."""
        return self.function(*arguments)

    def __reduce__(self) -> Any:
        name = self.function.__qualname__
        if "<" in name or getattr(sys.modules.get(self.__module__), name, None) is not self:
            return type(self), (self.function, self.inline)
        return name

    @property
    def _numba_type_(self) -> Any:
        """numba asks for this when it meets the routine in a kernel."""
        from eigenwave.backends import translation

        return translation.routine_type(self.function, self.inline)


class _Kernel(_Routine):
    def __call__(self, *arguments: Any) -> Any:
        values: list[Any] = []
        loaded = _load(self.function, arguments, values)
        result, exception = loaded.result(), ctypes.c_void_p()
        if loaded.call(ctypes.byref(result), ctypes.byref(exception), *values) > 0:
            raise RuntimeError(f"the kernel {self.function.__qualname__} raised an exception")
        return None if loaded.result is ctypes.c_void_p else result.value


class Pointer(Argument):
    """A function that kernels take as an argument and `invoke`, without being compiled anew for it.

    It returns nothing. `examples` are values of the types that it takes.
    """

    def __init__(self, function: Callable[..., None], *examples: Any) -> None:
        self.function, self.examples = function, examples
        self.description = flatten(examples, [])

    def address(self) -> int:
        return _load(self.function, self.examples, []).address

    @property
    def _numba_type_(self) -> Any:
        from eigenwave.backends import translation

        return translation.pointer_type(self.examples)


_loaded: dict[tuple[Any, ...], Loaded] = {}


def _load(function: Callable[..., Any], arguments: tuple[Any, ...], values: list[Any]) -> Loaded:
    key = function, flatten(arguments, values)
    if key not in _loaded:
        with _compiling:
            if key not in _loaded:
                _loaded[key] = machine_code.obtain(function, arguments, key[1])
    return _loaded[key]
