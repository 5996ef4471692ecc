"""Numbers and arrays that behave in Python as they do in compiled code.

There, a float32 that meets any other type becomes a double, a division by zero gives infinity, and
a record's fields are attributes. Python and NumPy each differ in some of this.
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from eigenwave.backends.python_lanes import Lanes


def as_compiled(value: Any) -> Any:
    """A number or an array as kernels see it. Anything else is returned as it is."""
    kind = type(value)
    if kind is np.float32:
        return Single(value)
    if kind is float:
        return np.float64(value)
    if isinstance(value, np.integer | np.bool_):
        return value.item()
    if isinstance(value, np.ndarray):
        return value.view(KernelArray)
    return Fields(value) if isinstance(value, np.void) else value


def _arithmetic(operation: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    """The methods for a `Single` on the left and on the right of an operator."""

    def forward(left: Any, right: Any) -> Any:
        if isinstance(left, Lanes) or isinstance(right, Lanes):
            return NotImplemented
        if isinstance(left, Single | bool) and isinstance(right, Single | bool):
            return Single(operation(np.float64(left), np.float64(right)))
        return operation(np.float64(left), np.float64(right))

    return forward, lambda right, left: forward(left, right)


class Single(np.float32):
    """A float32. Rounding the double result of + − × ÷ gives the same as working in float32."""

    __add__, __radd__ = _arithmetic(operator.add)
    __sub__, __rsub__ = _arithmetic(operator.sub)
    __mul__, __rmul__ = _arithmetic(operator.mul)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv)

    def __pow__(self, power: Any) -> Any:  # type: ignore[override]
        result = np.float64(self) ** power
        return Single(result) if isinstance(power, Single | int) else result

    def __neg__(self) -> "Single":
        return Single(-float(self))

    def __abs__(self) -> "Single":
        return Single(abs(float(self)))


class KernelArray(np.ndarray[Any, Any]):
    """A view of an array, whose elements come out as kernels see them."""

    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return item if type(item) is KernelArray else as_compiled(item)

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))


class Fields:
    """One element of a record array, which it writes through to."""

    def __init__(self, record: np.void) -> None:
        vars(self)["_record"] = record

    def __getattr__(self, name: str) -> Any:
        if name not in self._record.dtype.names:
            raise AttributeError(f"the record has no field {name}")
        return as_compiled(self._record[name])

    def __setattr__(self, name: str, value: Any) -> None:
        self._record[name] = value

    __getitem__, __setitem__ = __getattr__, __setattr__
