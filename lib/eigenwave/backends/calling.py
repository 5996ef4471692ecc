"""Python values as the arguments of compiled code, in numba's calling convention.

That convention is private to numba. `loader_check` confirms that this is still a true copy of it.
"""

import ctypes
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenwave.backends.callables import Pointer
from eigenwave.data.arrays import Array

C_TYPES: dict[str, Any] = {
    "ptr": ctypes.c_void_p,
    "i8": ctypes.c_int8,
    "i16": ctypes.c_int16,
    "i32": ctypes.c_int32,
    "i64": ctypes.c_int64,
    "float": ctypes.c_float,
    "double": ctypes.c_double,
}
"""By their names in LLVM."""

ARRAY_MEMBERS = ("meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides")
"""What numba calls the values of `array_scalars`."""


@dataclass(frozen=True)
class Loaded:
    function: Any
    result: Any
    """The C type of what it returns."""
    address: int
    engine: Any
    """Owns the code's memory."""

    def call(self, scalars: list[Any]) -> tuple[bool, Any]:
        """Whether the code raised an exception, and else what it returned."""
        result, exception = self.result(), ctypes.c_void_p()
        status = self.function(ctypes.byref(result), ctypes.byref(exception), *scalars)
        return status > 0, None if self.result is ctypes.c_void_p else result.value


def array_scalars(array: Array) -> tuple[Any, ...]:
    """An array that owns no memory and has no parent."""
    return None, None, array.size, array.itemsize, array.ctypes.data, *array.shape, *array.strides


def flatten(value: Any, scalars: list[Any], address: Callable[[Pointer], int]) -> Hashable:
    """Append the scalars that stand for `value`, and return all that decides its compiled type."""
    if isinstance(value, np.ndarray):
        scalars += array_scalars(value)
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return value.dtype, value.ndim, layout, flags.writeable
    if isinstance(value, tuple):
        return type(value), *[flatten(item, scalars, address) for item in value]
    if isinstance(value, Pointer):
        scalars.append(address(value))
        return "pointer", flatten(value.examples, [], address)
    if isinstance(value, np.bool_ | np.integer | np.floating):
        scalars.append(value.item())
        return value.dtype.name
    if isinstance(value, int | float):
        scalars.append(value)
        return (
            "bool" if isinstance(value, bool) else "int64" if isinstance(value, int) else "float64"
        )
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")
