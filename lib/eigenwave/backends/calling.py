"""Python values as the arguments of compiled code, in numba's calling convention.

That convention is private to numba. `loader_check` confirms that this is still a true copy of it.
"""

import ctypes
import struct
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
"""The ctypes type for each of LLVM's names of a scalar type."""

ARRAY_MEMBERS = ("meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides")
"""What numba calls the values of `array_scalars`."""

Finder = Callable[[Pointer], tuple[int, Hashable]]
"""Gives the address of a pointer's code, and a description of the types that it takes."""

_PYTHON_NUMBERS, _NUMPY_NUMBERS = (int, float), (np.bool_, np.integer, np.floating)


@dataclass(frozen=True)
class Loaded:
    """A compiled function that is linked into this process, and ready to call.

    A search takes hundreds of scalars, which ctypes would convert one by one with the GIL held. So
    they are packed into a frame, at eight bytes each, which a stub of machine code unpacks.
    """

    stub: Any
    frame: struct.Struct
    result: Any
    """The C type of what it returns."""
    address: int
    engine: Any
    """LLVM's execution engine, which is held because it owns the code's memory."""

    def call(self, scalars: list[Any]) -> tuple[bool, Any]:
        """Run the code. Return whether it raised an exception, and its result if it did not."""
        result, exception = self.result(), ctypes.c_void_p()
        frame = self.frame.pack(ctypes.addressof(result), ctypes.addressof(exception), *scalars)
        status = self.stub(self.address, frame)
        return status > 0, None if self.result is ctypes.c_void_p else result.value


def array_scalars(array: Array) -> tuple[int, ...]:
    """The scalars by which numba passes an array, in the order of `ARRAY_MEMBERS`. The first two
    are null, since compiled code does not own the memory and needs no Python object."""
    try:
        # This is three times as quick, but takes only arrays that are contiguous and writeable.
        data = ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        data = array.ctypes.data
    return (0, 0, array.size, array.itemsize, data) + array.shape + array.strides  # noqa: RUF005


def flatten(values: tuple[Any, ...], scalars: list[Any], find: Finder) -> Hashable:
    """Append the scalars that stand for `values`, and return all that decides their compiled type.

    Every call of a kernel passes here with the GIL held, so the commonest cases come first.
    """
    types: list[Any] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            scalars += array_scalars(value)
            flags = value.flags
            layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
            types.append((value.dtype, value.ndim, layout, flags.writeable))
        elif isinstance(value, _PYTHON_NUMBERS):
            scalars.append(value)
            types.append(float if isinstance(value, float) else type(value))
        elif isinstance(value, tuple):
            types.append(flatten(value, scalars, find))
        elif isinstance(value, Pointer):
            address, described = find(value)
            scalars.append(address)
            types.append(described)
        elif isinstance(value, _NUMPY_NUMBERS):
            scalars.append((value.astype(np.int64) if value.dtype.kind == "u" else value).item())
            types.append(int if type(value) is np.int64 else type(value))
        else:
            raise TypeError(f"a kernel cannot take a {type(value).__name__}")
    return tuple(types)
