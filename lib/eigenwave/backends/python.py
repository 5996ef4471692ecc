"""The `python` back end: kernels run uncompiled, with every index checked.

Their arithmetic is made to follow the compiler's, so the results agree to rounding, and mostly to
the last bit.
"""

import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from eigenwave.backends import python_lanes
from eigenwave.backends.callables import Pointer
from eigenwave.backends.python_values import Single, as_compiled
from eigenwave.backends.rebinding import Rebinder

# What an x86 processor makes of a NaN or an infinity that is converted to an integer.
_NO_INTEGER = -(2**63)
_IN_NUMPY = {"acos": "arccos", "asin": "arcsin", "pow": "power"}


def run(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    with np.errstate(all="ignore"):
        result = _UNCOMPILED.function(function)(*_UNCOMPILED.value(arguments))
    return result.item() if isinstance(result, np.generic) else result


def _integer(value: Any) -> int:
    return int(value) if math.isfinite(value) else _NO_INTEGER


def _widening(choose: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap `min` or `max` to return the widest type among its arguments, as compiled code does."""

    def chosen(*values: Any) -> Any:
        whole = all(isinstance(value, int | np.integer | np.bool_) for value in values)
        if whole or len(set(map(type, values))) == 1:
            return choose(*values)
        return choose(*map(np.float64, values))

    return chosen


_BUILTINS = {"int": _integer, "float": np.float64, "min": _widening(min), "max": _widening(max)}


def _of_math(name: str) -> Callable[..., Any]:
    """Wrap a function of `math` to act as compiled code does, which gives NaN or infinity outside
    the domain, where Python raises."""

    def function(*values: Any) -> Any:
        try:
            result = getattr(math, name)(*values)
        except (ValueError, OverflowError):
            if name in ("floor", "ceil", "trunc"):
                return _NO_INTEGER
            result = getattr(np, _IN_NUMPY.get(name, name))(*values)
        single = isinstance(result, float) and all(isinstance(value, Single) for value in values)
        return Single(result) if single else as_compiled(result)

    return function


def _of_numpy(name: str) -> Callable[..., Any]:
    function = getattr(np, name)
    if isinstance(function, type) and issubclass(function, np.integer):
        # A cast wraps around, where NumPy would refuse a Python integer that does not fit.
        return lambda value: np.array(value).astype(function).item()
    return lambda *values: as_compiled(function(*values))


class _Library:
    """Stands for `math` or `numpy`."""

    def __init__(self, module: types.ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._module, name)
        adapted = _of_math if self._module is math else _of_numpy
        vars(self)[name] = adapted(name) if callable(value) else as_compiled(value)
        return vars(self)[name]


class Uncompiled(Rebinder):
    def finished(self, copy: types.FunctionType, inline: bool) -> Any:
        code = copy.__code__
        copy.__code__ = code.replace(co_consts=self.value(code.co_consts))
        copy.__globals__.update(_BUILTINS)
        return copy

    def primitive(self, name: str) -> Any:
        function = getattr(python_lanes, name)
        if name.startswith("private"):
            return lambda count, dtype: as_compiled(function(count, dtype))
        return (lambda vector: Single(function(vector))) if name == "total" else function

    def pointer(self, pointer: Pointer) -> Any:
        function = self.function(pointer.function)

        def call(*arguments: Any) -> None:
            pairs = zip(arguments, pointer.examples, strict=True)
            function(*(np.float64(v) if isinstance(like, float) else v for v, like in pairs))

        return call

    def other(self, value: Any) -> Any:
        return _Library(value) if isinstance(value, types.ModuleType) else as_compiled(value)


_UNCOMPILED = Uncompiled()
