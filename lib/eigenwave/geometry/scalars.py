"""The powers of ten by which SEG-Y scales the coordinates, elevations and times in its headers."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.errors import InputError

SCALARS = (0, *(sign * 10**power for power in range(5) for sign in (1, -1)))
"""The valid values of a scalar word. Any other value is junk."""


def scale_of(scalar: Array) -> Array:
    """The factor that a scalar stands for. A positive scalar multiplies, a negative one divides,
    and zero means one."""
    size = np.maximum(np.abs(scalar.astype(float)), 1)
    return np.asarray(np.where(scalar < 0, 1 / size, size))


def scaled(words: Array, scalar: Array) -> Array:
    """The words with their scalar applied. Dividing rounds correctly, whereas multiplying by
    `scale_of` may be off in the last bit."""
    size = np.maximum(np.abs(scalar.astype(float)), 1)
    return np.asarray(np.where(scalar < 0, words / size, words * size))


def valid_scalars(stated: Array) -> Array:
    """The scalars, with 1 in place of any that is junk."""
    return np.where(np.isin(stated, SCALARS), stated, 1)


def time_scalars(sctrh: Array | None, count: int) -> Array:
    """The scalar of the times in bytes 95 to 114, for `count` traces. SU has none, and before
    revision 1 its bytes may hold anything."""
    if sctrh is None:
        return np.ones(count, int)
    return valid_scalars(sctrh).astype(int)


def fitted_words(scalar: str, lengths: dict[str, Array]) -> dict[str, Array]:
    """`lengths` as whole header words, together with their common scalar under the name `scalar`.

    The scalar is the smallest divisor that keeps all lengths exact, or else the largest with which
    they fit 32 bits.
    """
    values = np.array(list(lengths.values()))
    divisors = [10**n for n in range(5) if np.abs(values).max() * 10**n < 2**31 - 1]
    if not divisors:
        raise InputError(f"a coordinate of {np.abs(values).max():g} fits no header word; check it")
    exact = (d for d in divisors if np.abs(values * d - np.rint(values * d)).max() < 1e-4)
    divisor = next(exact, divisors[-1])
    words = {name: np.rint(length * divisor) for name, length in lengths.items()}
    return words | {scalar: np.full(values.shape[1], -divisor if divisor > 1 else 1)}
