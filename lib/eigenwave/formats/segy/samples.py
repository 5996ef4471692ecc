"""The sample formats of SEG-Y: decoding them, and telling them apart by their bits."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import segyio

from eigenwave.data.arrays import Array


class Format(NamedTuple):
    name: str
    size: int
    kind: str


IBM, INT32, WITH_GAIN, IEEE = 1, 2, 4, 5
FORMATS = {
    IBM: Format("ibm", 4, "u"),
    INT32: Format("int32", 4, "i"),
    3: Format("int16", 2, "i"),
    WITH_GAIN: Format("gain", 4, "u"),
    IEEE: Format("ieee", 4, "f"),
    6: Format("float64", 8, "f"),
    7: Format("int24", 3, "i"),
    8: Format("int8", 1, "i"),
    9: Format("int64", 8, "i"),
    10: Format("uint32", 4, "u"),
    11: Format("uint16", 2, "u"),
    12: Format("uint64", 8, "u"),
    15: Format("uint24", 3, "u"),
    16: Format("uint8", 1, "u"),
}

# What the top byte of an IBM number, its sign and its power of 16, multiplies the fraction by.
_IBM_SCALE = np.tile(16.0 ** (np.arange(128) - 64) / 2**24, 2) * np.repeat([1, -1], 128)
# IBM numbers with these exponents are ordinary numbers in float32 too.
_LEAST_EXPONENT, _MOST_EXPONENT = 34, 96
# These bits hold the first hexadecimal digit of an IBM fraction, which is not zero if the number is
# normalised.
_FIRST_DIGIT = 0x00F00000
# It takes `_FEW_WORDS` distinct words to judge the byte order or to prove integers. It takes
# `_MANY_WORDS` to prove IBM by the lack of unnormalised words, or to overrule a label of integers.
_FEW_WORDS, _MANY_WORDS = 20, 500

# segyio.tools.native needs segyio's compiled part, which segyio loads only when it is asked to open
# a file. Any name will do.
with suppress(OSError):
    segyio.open("")


def format_code(name: str | None) -> int | None:
    """The code of a format that is given by its name, or by its code as text. None if unknown."""
    return next((code for code, known in FORMATS.items() if name in (known.name, str(code))), None)


def decode(raw: Array, code: int, endian: str) -> Array:
    """Rows of bytes as rows of float32. What float32 cannot hold becomes infinite."""
    _, size, kind = FORMATS[code]
    if code == IBM:
        return _from_ibm(raw.view(endian + "u4"))
    if code == IEEE and endian == ">":
        return np.asarray(segyio.tools.native(raw, IEEE))
    if size == 3:
        widened = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
        widened[..., :3] = raw.reshape(len(raw), raw.shape[1] // 3, 3)[
            ..., :: 1 if endian == ">" else -1
        ]
        words = widened.view(f">{kind}4")[..., 0] >> 8
    else:
        words = raw.view(f"{endian}{kind}{size}")
    with np.errstate(over="ignore", invalid="ignore"):
        if code == WITH_GAIN:
            gain = (words >> 16 & 0xFF).astype(np.int32)
            return np.asarray(np.ldexp(words.astype(np.int16).astype(np.float32), gain))
        return np.asarray(words.astype(np.float32))


def _from_ibm(stored: Array) -> Array:
    """IBM words as float32. segyio is right only for numbers that are normalised and within the
    range of float32: it reads 0x40000000, which is zero, as 0.03. The others are converted here."""
    values = np.asarray(segyio.tools.native(stored.astype(">u4", order="C"), IBM, copy=False))
    words = stored.astype(np.uint32)
    odd = (words & _FIRST_DIGIT) == 0
    exponents = words & 0x7F000000
    # The subtraction is unsigned, so exponents below the range wrap round to above it.
    exponents -= _LEAST_EXPONENT << 24
    odd |= exponents > (_MOST_EXPONENT - _LEAST_EXPONENT) << 24
    odd &= words != 0
    if odd.any():
        words = words[odd]
        with np.errstate(over="ignore"):
            values[odd] = (words & 0xFFFFFF) * _IBM_SCALE.take(words >> 24)
    return values


def in_other_order(words: Array) -> bool:
    """Whether IBM or IEEE words make sense only with their bytes reversed. In the wrong order, the
    fraction's last bits stand for the exponent: they are random, or zero if the samples are whole
    numbers."""
    words = _distinct(words[:: 1 + len(words) // 20_000])
    if len(words) < _FEW_WORDS:
        return False
    own, other = _exponents(words), words & 0x7F
    # In either format, these exponents mean sizes above 1e19 or below 1e-33, which no recording
    # has. A quarter of all random exponents are huge.
    huge, tiny = 0x60, 0x08
    if np.mean(other >= huge) > 0.002:
        return False
    return bool(
        np.mean(own >= huge) > 0.1 or (np.mean(own < tiny) > 0.8 and np.mean(other < tiny) < 0.02)
    )


def proven_format(words: Array, label: int) -> int | None:
    """The code IBM, IEEE or INT32 if the 32-bit words prove it, and otherwise None. `label` is the
    code that the file states.

    The fraction of an IBM number never starts with four zero bits, but about one IEEE number in
    twelve has zeros there.
    """
    words = _distinct(words)
    # Integers below 2²⁴ would be floats too small or too large for any recording.
    small = np.mean(np.isin(words >> 24, (0, 0xFF))) if len(words) else 0
    if small > 0.9 and len(words) >= _FEW_WORDS:
        return INT32
    if label == INT32 and (small > 0 or len(words) < _MANY_WORDS):
        return None
    exponents = np.flatnonzero(np.bincount(_exponents(words)))
    unnormalised = np.mean((words & _FIRST_DIGIT) == 0) if len(words) else 0
    # IBM numbers written with one fixed exponent, and integers, are unnormalised as well.
    ordinary = np.mean(_exponents(words) % 0x7F > 0) > 0.5 if len(words) else False
    if unnormalised > 0.01 and len(exponents) > 1 and ordinary:
        return IEEE
    if unnormalised or not len(words):
        return None
    if len(words) >= _MANY_WORDS and (len(exponents) >= 3 or _crosses_a_power(words)):
        return IBM
    return IBM if _counts_from_one(words) else None


def _exponents(words: Array) -> Array:
    """The seven bits after the sign: an IBM number's exponent, or most of an IEEE number's."""
    return np.asarray(words >> 24 & 0x7F)


def _distinct(words: Array) -> Array:
    """The distinct words, without zeros. Sorting finds them many times faster than np.unique, which
    hashes."""
    words = np.sort(words[(words & 0x7FFFFFFF) != 0])
    return np.asarray(words[np.append(True, words[1:] != words[:-1])[: len(words)]])


def _crosses_a_power(words: Array) -> bool:
    """Whether IBM numbers close in on a power of 16 from both sides. Read as IEEE, they would
    leave out exactly the values that IBM has no words for."""
    exponent, lead = _exponents(words), words >> 16 & 0xFF
    return bool(np.isin(exponent[lead >= 0xFC] + 1, exponent[lead == 0x10]).any())


def _counts_from_one(words: Array) -> bool:
    """Whether the words are whole IBM numbers that include -1 and 1. Read as IEEE, they would jump
    from -9 to 9."""
    values = read_as(words, IBM)
    return len(words) >= 8 and {-1, 1} <= set(values) and bool(np.all(values == np.rint(values)))


def doubt(words: Array, label: int) -> str | None:
    """A warning that gives the samples' range both as IBM and as IEEE, if that range is too narrow
    to prove either format. Otherwise None."""
    words = _distinct(words)
    if label not in (IBM, IEEE) or len(words) < 50:
        return None
    if label == IBM and np.ptp(_exponents(words)):
        return None
    if label == IEEE and not np.all(words & _FIRST_DIGIT):
        return None
    other = IEEE if label == IBM else IBM
    spans = [f"{v.min():.4g} to {v.max():.4g}" for v in (read_as(words, c) for c in (label, other))]
    return (
        f"the samples run from {spans[0]} as {FORMATS[label].name.upper()}, which the format code "
        f"says but their bits do not prove; format={FORMATS[other].name} would give {spans[1]}"
    )


def read_as(words: Array, code: int) -> Array:
    return np.asarray(decode(words.astype(">u4")[None].view(np.uint8), code, ">")[0])
