"""How SEG-2 and SEG-D store their samples."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.formats.segy.samples import decode, format_code


class Coding(NamedTuple):
    name: str
    bits: int
    decode: Callable[[Array], Array]
    """A function that turns rows of bytes into rows of samples."""

    def bytes_for(self, samples: int) -> int:
        """The bytes that hold so many samples. Those of 20 bits come four to a group of ten bytes,
        and the last group is padded."""
        return -(-samples // 4) * 10 if self.bits == 20 else samples * self.bits // 8


def _as_in_segy(name: str, bits: int, endian: str) -> Coding:
    return Coding(name, bits, partial(decode, code=format_code(name) or 0, endian=endian))


def _twenty_bits(raw: Array, endian: str, places: tuple[int, ...], bias: int) -> Array:
    """Decode groups of four samples. A group has one word of four 4-bit binary exponents, which lie
    `places` bits from its low end, and then four 16-bit numbers in one's complement."""
    words = raw.view(endian + "i2").reshape(len(raw), -1, 5).astype(np.int32)
    exponent, number = words[..., :1] >> np.array(places, np.int32) & 15, words[..., 1:]
    # A negative number in one's complement is one more than its two's complement reading.
    values = np.ldexp((number + (number < 0)).astype(np.float32), exponent - bias)
    return np.asarray(values.reshape(len(raw), -1))


def _gain_ranged(raw: Array, bits: int, base: int) -> Array:
    """Decode samples made of a sign bit, an exponent of the `base`, and a fraction. With base 4, a
    negative fraction is in one's complement; with base 16, it is a plain magnitude."""
    words = raw.view(f">u{bits // 8}").astype(np.int32)
    exponent_bits = 3 if base == 4 else 2
    fraction_bits = bits - 1 - exponent_bits
    full = (1 << fraction_bits) - 1
    fraction = words & full
    exponent = (words >> fraction_bits) & ((1 << exponent_bits) - 1)
    signed = np.where(words >> (bits - 1), fraction - full if base == 4 else -fraction, fraction)
    return np.asarray(signed * float(base) ** exponent / (full + 1))


SEG2_CODINGS = {
    endian: {
        1: _as_in_segy("int16", 16, endian),
        2: _as_in_segy("int32", 32, endian),
        # Unlike SEG-D, SEG-2 has the first exponent in the lowest bits, and whole numbers.
        3: Coding("20-bit", 20, partial(_twenty_bits, endian=endian, places=(0, 4, 8, 12), bias=0)),
        4: _as_in_segy("ieee", 32, endian),
        5: _as_in_segy("float64", 64, endian),
    }
    for endian in "<>"
}

# The keys are format codes. Files store one decimal digit in each half byte, so 8015 is 0x8015.
SEGD_CODINGS = {
    0x8015: Coding("20-bit", 20, partial(_twenty_bits, endian=">", places=(12, 8, 4, 0), bias=15)),
    0x8022: Coding("8-bit quaternary", 8, partial(_gain_ranged, bits=8, base=4)),
    0x8024: Coding("16-bit quaternary", 16, partial(_gain_ranged, bits=16, base=4)),
    0x8042: Coding("8-bit hexadecimal", 8, partial(_gain_ranged, bits=8, base=16)),
    0x8044: Coding("16-bit hexadecimal", 16, partial(_gain_ranged, bits=16, base=16)),
    0x8048: _as_in_segy("ibm", 32, ">"),
    **{
        first + last: _as_in_segy(name, bits, endian)
        for first, endian in ((0x8000, ">"), (0x9000, "<"))
        for last, name, bits in (
            (0x36, "int24", 24),
            (0x38, "int32", 32),
            (0x58, "ieee", 32),
            (0x80, "float64", 64),
        )
    },
}
