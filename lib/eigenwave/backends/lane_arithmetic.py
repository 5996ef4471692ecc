"""Extremes of vectors, and complex vectors, written with the primitives of `lanes`.

A complex vector is a pair of real ones. An array of them is flat, with all the real parts in its
first half and all the imaginary parts in its second.
"""

import math

from eigenwave.backends.compiling import inlined
from eigenwave.backends.lanes import LANES, Vector, aligned, fused, if_above, load, store, zeros
from eigenwave.data.arrays import Array

Complex = tuple[Vector, Vector]


def blank(*shape: int) -> Array:
    """Zeros of exactly this shape, which start on a cache line."""
    return aligned(math.prod(shape))[: math.prod(shape)].reshape(shape)


@inlined
def clear(array: Array) -> None:
    """Zero a flat array of whole vectors."""
    for i in range(0, len(array), LANES):
        store(array, i, zeros(LANES))


@inlined
def add_to(array: Array, start: int, vector: Vector) -> None:
    store(array, start, load(array, start) + vector)


@inlined
def larger(vector: Vector, other: Vector) -> Vector:
    return if_above(vector, other, vector, other)


@inlined
def smaller(vector: Vector, other: Vector) -> Vector:
    return if_above(vector, other, other, vector)


@inlined
def load_complex(array: Array, start: int) -> Complex:
    return load(array, start), load(array, start + (len(array) >> 1))


@inlined
def store_complex(array: Array, start: int, z: Complex) -> None:
    store(array, start, z[0])
    store(array, start + (len(array) >> 1), z[1])


@inlined
def plus(z: Complex, w: Complex) -> Complex:
    return z[0] + w[0], z[1] + w[1]


@inlined
def minus(z: Complex, w: Complex) -> Complex:
    return z[0] - w[0], z[1] - w[1]


@inlined
def times(z: Complex, w: Complex) -> Complex:
    """The complex product. `w` may also be a pair of numbers."""
    return z[0] * w[0] - z[1] * w[1], fused(z[0], w[1], z[1] * w[0])


@inlined
def scaled(z: Complex, factor: Vector) -> Complex:
    return z[0] * factor, z[1] * factor


@inlined
def conjugate(z: Complex) -> Complex:
    return z[0], 0.0 - z[1]


@inlined
def power(z: Complex) -> Vector:
    """The squared magnitude, |z|²."""
    return fused(z[0], z[0], z[1] * z[1])
