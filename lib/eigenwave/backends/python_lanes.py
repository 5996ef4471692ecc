"""The vector operations in NumPy. This is their definition, which `intrinsics` must match.

`sqrt`, `floor` and `if_above` also take numbers and arrays of any shape, in their own precision, so
that an operator can be called and plotted as it is.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from eigenwave.data.arrays import Array

# Sixteen float32 fill one AVX-512 register, and one cache line of 64 bytes.
LANES = 16
# The widest read that one thread of a GPU can make.
FETCHED_BYTES = 16

# A double keeps 29 more bits than a single. This pattern of them lies halfway between two singles.
_EXTRA_BITS, _HALFWAY = 2**29 - 1, 2**28


def _arithmetic(operation: np.ufunc) -> tuple[Any, Any]:
    """The methods for a vector on the left and on the right of an operator."""
    return (
        lambda self, other: Lanes(operation(self.values, _single(other))),
        lambda self, other: Lanes(operation(_single(other), self.values)),
    )


class Lanes:
    """A vector of float32. A scalar is rounded to float32 before it takes part."""

    __slots__ = ("values",)
    # This makes NumPy's scalars leave the arithmetic to us.
    __array_ufunc__ = None

    def __init__(self, values: Array) -> None:
        self.values = values

    def __repr__(self) -> str:
        return f"Lanes({self.values})"

    __add__, __radd__ = _arithmetic(np.add)
    __sub__, __rsub__ = _arithmetic(np.subtract)
    __mul__, __rmul__ = _arithmetic(np.multiply)
    __truediv__, __rtruediv__ = _arithmetic(np.divide)


def _single(value: Any) -> Any:
    return value.values if isinstance(value, Lanes) else np.float32(value)


def _lanewise(function: Callable[..., Any], *values: Any) -> Any:
    with np.errstate(invalid="ignore"):
        if any(isinstance(value, Lanes) for value in values):
            return Lanes(function(*map(_single, values)))
        return function(*values)[()]


def _stretch(array: Array, start: int, count: int, dtype: type) -> Array:
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise TypeError(f"vectors need a contiguous array of {dtype.__name__}")
    if not 0 <= (start := int(start)) <= array.size - count:
        raise IndexError(
            f"a vector of {count} at index {start} is out of bounds for an array of {array.size}"
        )
    return np.asarray(array).reshape(-1)[start : start + count]


def zeros(count: int) -> Lanes:
    """A vector of `count` zeros; `count` is a constant."""
    return Lanes(np.zeros(count, np.float32))


def load(array: Array, start: int) -> Lanes:
    """`array[start : start + LANES]`."""
    return Lanes(_stretch(array, start, LANES, np.float32).copy())


def store(array: Array, start: int, vector: Lanes) -> None:
    """Write a vector to `array[start:]`."""
    _stretch(array, start, len(vector.values), np.float32)[:] = vector.values


def store_index(array: Array, start: int, vector: Lanes, base: Array) -> None:
    """Write whole numbers plus `base[start:]` to `array[start:]`. Both arrays are int32."""
    target, origin = (_stretch(each, start, len(vector.values), np.int32) for each in (array, base))
    target[:] = origin + vector.values.astype(np.int32)


def total(vector: Lanes) -> Any:
    """The sum of the lanes. The upper half is added to the lower until one lane is left."""
    values = vector.values
    while half := len(values) // 2:
        values = values[:half] + values[half : 2 * half]
    return values[0]


def fused(one: Any, other: Any, added: Lanes) -> Lanes:
    """`one * other + added`, rounded once. `added` is a vector."""
    # The product of two singles is exact as a double, but the sum is rounded. That matters only
    # where it lands halfway between two singles, so there it is moved towards the true sum.
    product = np.multiply(_single(one), _single(other), dtype=float)
    result = product + added.values
    if (tied := result.view(np.int64) & _EXTRA_BITS == _HALFWAY).any():
        share = result - product
        lost = (product - (result - share)) + (added.values - share)
        moved = np.nextafter(result, np.copysign(np.inf, lost))
        result = np.where(tied & (lost != 0), moved, result)
    return Lanes(result.astype(np.float32))


def sqrt(vector: Any) -> Any:
    """The square root, for use in an operator's formula. It takes a kernel's vector, or in Python
    any number or array, and gives NaN where that is negative."""
    return _lanewise(np.sqrt, vector)


def floor(vector: Any) -> Any:
    return _lanewise(np.floor, vector)


def if_above(vector: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    """Choose, element by element, `then` where `vector > limit`, and `otherwise` where it is not or
    is NaN.

    An operator's formula uses this in place of `if`, since it works on many values at once. In
    Python it also takes numbers and arrays.
    """
    return _lanewise(lambda x, y, p, q: np.where(x > y, p, q), vector, limit, then, otherwise)


def advance(vector: Lanes) -> Lanes:
    """Each lane takes the next one's value. The last keeps its own."""
    return Lanes(np.concatenate([vector.values[1:], vector.values[-1:]]))


def leading(vector: Lanes, count: int) -> Lanes:
    """The first `count` lanes, and then zeros. `count` is a constant, so a GPU's compiler drops all
    the work that only the other lanes would need."""
    return Lanes(np.where(np.arange(LANES) < count, vector.values, np.float32(0)))


def fetch(target: Array, source: Array, start: int) -> None:
    """Copy `source[start : start + LANES]` to the beginning of `target`. That stretch must start on
    a multiple of sixteen bytes, which lets a GPU read four of its elements at once."""
    stretch = _stretch(source, start, LANES, target.dtype.type)
    if stretch.ctypes.data % FETCHED_BYTES:
        raise ValueError(f"a fetched vector must start on a multiple of {FETCHED_BYTES} bytes")
    _stretch(target, 0, LANES, target.dtype.type)[:] = stretch


def never_inline() -> None:
    """Have the compiler keep one copy of the routine that calls this, for all its callers."""


def private(count: int, dtype: np.dtype[Any]) -> Array:
    """A scratch array that one thread has to itself: on a GPU, in its registers if they suffice.

    `count` is a constant. The array is not initialised, and lasts until the function that made it
    returns.
    """
    # These bits are NaN as a float32 and a huge index as an int32, so a read before a write shows.
    return np.full(count, 2**31 - 1, np.int32).view(dtype)


def private_rows(count: int, dtype: np.dtype[Any]) -> Array:
    """A `private` array of `count` rows, each of which holds one vector."""
    return private(count * LANES, dtype).reshape(count, LANES)


def invoke(pointer: Callable[..., None], arguments: tuple[Any, ...]) -> None:
    """Call a `Pointer` with a tuple of arguments."""
    pointer(*arguments)
