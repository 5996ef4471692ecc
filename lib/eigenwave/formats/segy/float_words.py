"""Header words that hold IBM or IEEE floats, where the standard has integers."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.formats.segy.midpoints import LARGEST_COORDINATE
from eigenwave.formats.segy.samples import FORMATS, IBM, IEEE, read_as
from eigenwave.formats.segy.words import COORDINATE_WORDS
from eigenwave.geometry.scalars import scale_of, valid_scalars
from eigenwave.notes import log

_ENDS = ("sx", "sy", "gx", "gy")
_HEIGHTS = ("selev", "gelev", "sdepth")
# Without its sign, the word of any float above 0.001 is a larger integer than this.
_LEAST_FLOAT = 0x3A000000
# Eastings on a map grid are above this, in metres.
_LEAST_EASTING = 1e5
# A float whose top byte, without the sign, reaches this is above 1e8 in either format.
_TOO_LARGE_EXPONENT = 0x4D


def as_floats(headers: dict[str, Array], trusted: Array, guess: bool) -> dict[str, Array]:
    """The true values of those position words that prove to be floats.

    The proof is that the coordinates, read as floats, agree with the offset word. With `guess`, it
    is also enough that they would lie on no map as integers.
    """
    suspects = [
        name
        for name in (*COORDINATE_WORDS, *_HEIGHTS, "offset")
        if name in headers and _may_be_floats(headers[name][trusted])
    ]
    if set(suspects) <= set(_HEIGHTS):
        return {}
    stated = headers["scalco"][trusted]
    scale = scale_of(valid_scalars(stated))
    readings = {code: {n: _values(headers[n], code) for n in suspects} for code in (IEEE, IBM)}
    for code, values in readings.items():
        if _fit_offsets(headers | values, trusted, scale):
            return _reported(values, code, "as the offsets show")
    places = [name for name in COORDINATE_WORDS if name in headers and headers[name][trusted].any()]
    off_the_map = all(
        name in suspects and np.abs(headers[name][trusted] * scale).max() > LARGEST_COORDINATE
        for name in places
    )
    if not (guess and places and off_the_map):
        return {}
    # Large IEEE numbers are impossible as IBM ones, and IBM map coordinates are small as IEEE ones.
    sizes = np.abs([readings[IBM][name][trusted] for name in places]).max(axis=1)
    code = IBM if sizes.min() > 0 and sizes.max() > _LEAST_EASTING else IEEE
    if not all(readings[code][name][trusted].any() for name in places):
        return {}
    return _reported(
        readings[code], code, "since as integers they lie on no map; check the positions"
    )


def _may_be_floats(words: Array) -> bool:
    if words.dtype.kind != "i" or not words.any():
        return False
    words = words[words != 0].astype(np.int64)
    # A small negative integer has all its leading bits set, which no float of a length has.
    return bool(
        np.all((words & 0x7FFFFFFF >= _LEAST_FLOAT) & (words >> 24 & 0x7F < _TOO_LARGE_EXPONENT))
    )


def _values(words: Array, code: int) -> Array:
    values = read_as(words.astype(np.int32).view(np.uint32), code).astype(float)
    return np.where(np.abs(values) < LARGEST_COORDINATE, values, 0)


def _fit_offsets(words: dict[str, Array], trusted: Array, scale: Array) -> bool:
    """Whether the coordinates, with or without their `scale`, give the offset word to within 5% on
    four traces in five."""
    sx, sy, gx, gy, offset = (words[name][trusted].astype(float) for name in (*_ENDS, "offset"))
    distance, offset = np.hypot(gx - sx, gy - sy), np.abs(offset)
    return any(np.mean(np.abs(distance * s - offset) < 0.05 * offset) >= 0.8 for s in (1, scale))


def _reported(values: dict[str, Array], code: int, reason: str) -> dict[str, Array]:
    log.warning(
        "the words %s are %s floats, where the standard has integers, %s",
        ", ".join(values),
        FORMATS[code].name.upper(),
        reason,
    )
    return values
