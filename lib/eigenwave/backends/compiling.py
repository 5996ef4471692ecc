"""How a function is declared as code for the back ends. `docs/backends.md` describes those."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from eigenwave.backends import choice
from eigenwave.backends.callables import Pointer, Routine

__all__ = ["Pointer", "inlined", "kernel", "routine"]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL, and cannot allocate.

    It takes arrays, numbers, pointers and tuples of them, and returns at most one number.
    """
    return cast(Function, _Kernel(function))


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, Routine(function))


def inlined(function: Function) -> Function:
    """Mark a function as compiled code, which is inlined into the kernels that call it.

    Use it as a decorator, as on the formula of a `Moveout` and the functions that it calls. The
    function that it returns can still be called from Python, where it runs as it is written.
    """
    return cast(Function, Routine(function, inline=True))


class _Kernel(Routine):
    def __call__(self, *arguments: Any) -> Any:
        return choice.run(self.function, arguments)
