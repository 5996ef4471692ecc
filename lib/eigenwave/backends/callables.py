"""The three things that a kernel can call. From Python, each runs as it is written.

numba asks for `_numba_type_` when it meets one of them, so only a run that compiles imports numba.
"""

import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from eigenwave.backends import python_lanes


class Routine:
    """A function that is compiled with the kernels that call it, and into them if `inline`."""

    def __init__(self, function: Callable[..., Any], inline: bool = False) -> None:
        functools.update_wrapper(self, function)
        self.function, self.inline = function, inline

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __reduce__(self) -> Any:
        name = self.function.__qualname__
        if "<" in name or getattr(sys.modules.get(self.__module__), name, None) is not self:
            return type(self), (self.function, self.inline)
        return name

    @property
    def _numba_type_(self) -> Any:
        from eigenwave.backends import translation

        return translation.routine_type(self.function, self.inline)


@dataclass(frozen=True)
class Primitive:
    """A vector operation, which each back end defines under this name."""

    name: str

    def __post_init__(self) -> None:
        # So `help` shows what this operation does.
        object.__setattr__(self, "__doc__", getattr(python_lanes, self.name).__doc__)

    def __call__(self, *arguments: Any) -> Any:
        return getattr(python_lanes, self.name)(*arguments)

    @property
    def _numba_type_(self) -> Any:
        from eigenwave.backends import translation

        return translation.intrinsic_type(self.name)


class Pointer:
    """A function that kernels take as an argument and `invoke`, without being compiled anew for it.

    It returns nothing. `examples` are values of the types that it takes.
    """

    def __init__(self, function: Callable[..., None], *examples: Any) -> None:
        self.function, self.examples = function, examples

    def __call__(self, *arguments: Any) -> None:
        self.function(*arguments)

    @property
    def _numba_type_(self) -> Any:
        from eigenwave.backends import translation

        return translation.pointer_type(self.examples)
