"""A fast Fourier transform for kernels, of one signal in each lane of a vector.

This is Stockham's form, which passes the data between two buffers and so needs no reordering. The
inverse transform is the conjugate of the transform of the conjugate, over the length.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from eigenwave.backends.compiling import inlined, routine
from eigenwave.backends.lane_arithmetic import (
    Complex,
    blank,
    load_complex,
    minus,
    plus,
    scaled,
    store_complex,
    times,
)
from eigenwave.backends.lanes import LANES
from eigenwave.data.arrays import Array

_SINE_60 = math.sqrt(3) / 2


class Fourier(NamedTuple):
    """The tables and the memory for transforms of one length, on one thread."""

    length: int
    roots: Array
    """The real and the imaginary parts of exp(−2πi n / length)."""
    buffers: Array
    """Two arrays of `length` complex vectors. The signals go into the first."""

    @classmethod
    def of(cls, least: int) -> Self:
        length = fast_length(least)
        angle = math.tau / length * np.arange(length)
        roots = np.array([np.cos(angle), -np.sin(angle)], np.float32)
        # One vector more keeps the real and the imaginary parts in different sets of the cache.
        return cls(length, roots, blank(2, 2 * (length + 1) * LANES))


def fast_length(least: int) -> int:
    """The smallest length of at least `least` that has no prime factors but two and three."""
    threes = (3**k for k in range(least.bit_length() + 1))
    return int(min(odd << (math.ceil(least / odd) - 1).bit_length() for odd in threes))


@routine
def transform(fourier: Fourier) -> int:
    """Transform the first buffer, and return the number of the one that holds the spectra."""
    done, current = 1, 0
    while done < fourier.length:
        left = fourier.length // done
        radix = 4 if left % 4 == 0 else 3 if left % 3 == 0 else 2
        source, target = fourier.buffers[current], fourier.buffers[1 - current]
        run, apart = done * LANES, fourier.length // radix * LANES
        for group in range(left // radix):
            turn, shift = group * done, (radix - 1) * group * run
            for i in range(group * run, (group + 1) * run, LANES):
                a, b = load_complex(source, i), load_complex(source, i + apart)
                if radix == 2:
                    first, second = plus(a, b), minus(a, b)
                elif radix == 3:
                    first, second, third = _three(a, b, load_complex(source, i + 2 * apart))
                    _put(target, i + shift + 2 * run, third, fourier.roots, 2 * turn)
                else:
                    c, d = load_complex(source, i + 2 * apart), load_complex(source, i + 3 * apart)
                    first, second, third, fourth = _four(a, b, c, d)
                    _put(target, i + shift + 2 * run, third, fourier.roots, 2 * turn)
                    _put(target, i + shift + 3 * run, fourth, fourier.roots, 3 * turn)
                store_complex(target, i + shift, first)
                _put(target, i + shift + run, second, fourier.roots, turn)
        done, current = done * radix, 1 - current
    return current


@inlined
def _put(target: Array, start: int, z: Complex, roots: Array, turn: int) -> None:
    """Store z times the twiddle factor `roots[:, turn]`."""
    store_complex(target, start, times(z, (roots[0, np.uintp(turn)], roots[1, np.uintp(turn)])))


@inlined
def _three(a: Complex, b: Complex, c: Complex) -> tuple[Complex, Complex, Complex]:
    """The butterfly of radix three."""
    even, odd = plus(b, c), _over_i(scaled(minus(b, c), _SINE_60))
    middle = minus(a, scaled(even, 0.5))
    return plus(a, even), plus(middle, odd), minus(middle, odd)


@inlined
def _four(
    a: Complex, b: Complex, c: Complex, d: Complex
) -> tuple[Complex, Complex, Complex, Complex]:
    """The butterfly of radix four."""
    even, odd, near, far = plus(a, c), plus(b, d), minus(a, c), _over_i(minus(b, d))
    return plus(even, odd), plus(near, far), minus(even, odd), minus(near, far)


@inlined
def _over_i(z: Complex) -> Complex:
    return z[1], 0.0 - z[0]
