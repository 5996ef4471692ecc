"""The `numba` back end: the same code as `cpu`, called through numba's public interface alone.

It is what `cpu` falls back on. Nothing is cached, and a kernel is compiled for each operator.
"""

import types
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.extending import NativeValue, models, overload, register_model, typeof_impl, unbox

from eigenwave.backends import intrinsics
from eigenwave.backends.callables import Pointer
from eigenwave.backends.rebinding import Rebinder

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def run(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    return _JITTED.function(function)(*_JITTED.value(arguments))


class _CalleeType(numba.types.Type):  # type: ignore[misc]
    """The numba type of a `Pointer`. It identifies the function, so the value need hold nothing."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher
        super().__init__(f"callee{id(dispatcher)}")


class _Callee:
    def __init__(self, dispatcher: Any) -> None:
        self.type = _CalleeType(dispatcher)


register_model(_CalleeType)(models.OpaqueModel)
typeof_impl.register(_Callee)(lambda callee, _: callee.type)
unbox(_CalleeType)(lambda _, value, context: NativeValue(value))


def _invoke(callee: Any, arguments: Any) -> None:
    """This only gives the overload below a name."""


@overload(_invoke)  # type: ignore[untyped-decorator]
def _invoke_callee(callee: Any, arguments: Any) -> Any:
    dispatcher = callee.dispatcher

    def call(callee: Any, arguments: Any) -> None:
        dispatcher(*arguments)

    return call


class _Jitted(Rebinder):
    def finished(self, copy: types.FunctionType, inline: bool) -> Any:
        return numba.njit(forceinline=inline, **_OPTIONS)(copy)

    def primitive(self, name: str) -> Any:
        return _invoke if name == "invoke" else getattr(intrinsics, name)

    def pointer(self, pointer: Pointer) -> Any:
        return _callee(pointer.function, tuple(map(numba.typeof, self.value(pointer.examples))))


@cache
def _callee(function: Callable[..., None], signature: tuple[Any, ...]) -> _Callee:
    """Compile a pointer's function for one signature only, so that arguments are cast to it, as
    they are on the `cpu` back end."""
    return _Callee(numba.njit([signature], **_OPTIONS)(_JITTED.function(function).py_func))


_JITTED = _Jitted()
