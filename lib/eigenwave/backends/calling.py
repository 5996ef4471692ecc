"""Python values as the arguments of compiled code, in numba's calling convention."""

import ctypes
import threading
from collections.abc import Hashable
from typing import Any, cast

import numpy as np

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

_REMEMBERED = 24
_recent = threading.local()


class Argument:
    """A value that is passed as an address."""

    description: Hashable

    def address(self) -> int:
        raise NotImplementedError


def flatten(value: Any, scalars: list[Any]) -> Hashable:
    """Append the scalars that stand for `value`, and return all that decides its compiled type."""
    if isinstance(value, np.ndarray):
        # An array that owns no memory and has no parent, then its sizes and its data.
        scalars += (None, None, value.size, value.itemsize, value.ctypes.data)
        scalars += value.shape + value.strides
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return value.dtype, value.ndim, layout, flags.writeable
    if isinstance(value, tuple):
        # Large tuples are passed again and again. Holding one keeps its id from being reused.
        recent: dict[Any, Any] = _recent.__dict__
        if (known := recent.pop(id(value), None)) is None:
            own: list[Any] = []
            known = value, own, (type(value), *[flatten(item, own) for item in value])
        recent[id(value)] = known
        if len(recent) > _REMEMBERED:
            del recent[next(iter(recent))]
        scalars += known[1]
        return cast(Hashable, known[2])
    if isinstance(value, Argument):
        scalars.append(value.address())
        return "pointer", value.description
    if isinstance(value, np.bool_ | np.integer | np.floating):
        scalars.append(value.item())
        return value.dtype.name
    if isinstance(value, int | float):
        scalars.append(value)
        return (
            "bool" if isinstance(value, bool) else "int64" if isinstance(value, int) else "float64"
        )
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")
