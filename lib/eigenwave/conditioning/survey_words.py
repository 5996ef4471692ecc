"""Elevations, depths, statics and station numbers from navigation, as SEG-Y header words."""

from collections.abc import Mapping

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.geometry.scalars import scale_of, scaled, valid_scalars
from eigenwave.notes import log

# One scalar governs all of these, so all are written again when one of them is.
_HEIGHTS = ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep")
_OF_SOURCE = {"elevation": "selev", "depth": "sdepth", "datum": "sdel", "water_depth": "swdep"}
_OF_RECEIVER = {"datum": "gdel", "water_depth": "gwdep"}
# No height or depth on Earth exceeds this, in metres or in feet.
_HIGHEST = 40_000.0


def survey_words(
    traces: Traces,
    source: Mapping[str, Array],
    receiver: Mapping[str, Array],
    others: Mapping[str, Array],
) -> dict[str, Array]:
    """The header arrays for the `source` and `receiver` columns, and for the `others`, which are
    16-bit words by name. NaN leaves a word as it was."""
    heights = {word: source[name] for name, word in _OF_SOURCE.items() if name in source}
    heights |= {word: receiver[name] for name, word in _OF_RECEIVER.items() if name in receiver}
    if "elevation" in receiver:
        heights["gelev"] = receiver["elevation"] - receiver.get("depth", 0)
    words = _height_words(traces, heights) if heights else {}
    scalar = _word_or_zeros(traces, "sctrh")
    millisecond = scale_of(valid_scalars(scalar)) / 1000
    short = dict(others)
    for letter, end in (("s", source), ("g", receiver)):
        times = {f"{letter}ut": end.get("uphole"), f"{letter}stat": end.get("static")}
        short |= {word: time / millisecond for word, time in times.items() if time is not None}
    for word, values in short.items():
        words |= _whole(traces, word, values, np.int16)
    if "station" in source:
        words |= _whole(traces, "ep", np.floor(source["station"] + 1e-6), np.int32)
        # Only the shotpoint word has a scalar, and so can hold a station between two pegs.
        if np.any(np.nan_to_num(source["station"]) % 1):
            words |= _whole(traces, "sp", 100 * np.nan_to_num(source["station"]), np.int32)
            words["scalsp"] = np.full(len(scalar), -100, np.int16)
    return {f"headers/{word}": values for word, values in words.items()}


def _word_or_zeros(traces: Traces, word: str) -> Array:
    name = f"headers/{word}"
    return traces[name] if name in traces else np.zeros(len(traces.data), int)


def _whole(traces: Traces, word: str, values: Array, kind: type[np.integer]) -> dict[str, Array]:
    """The values as an integer header word, or nothing, with a warning, if they do not fit it."""
    values = np.rint(np.where(np.isfinite(values), values, _word_or_zeros(traces, word)))
    if np.abs(values).max() > np.iinfo(kind).max:
        log.warning("the header word %s cannot hold %.0f, and is not set", word, abs(values).max())
        return {}
    return {word: values.astype(kind)}


def _height_words(traces: Traces, heights: Mapping[str, Array]) -> dict[str, Array]:
    """All the words of `_HEIGHTS`, with these `heights` in metres put in, under the coarsest scalar
    that holds them exactly, or else under 1 / 10,000."""
    scalar, unit = _word_or_zeros(traces, "scalel"), traces.settings.get("header_unit", 1.0)
    scalar = valid_scalars(scalar)
    values = np.array(
        [scaled(_word_or_zeros(traces, word).astype(float), scalar) for word in _HEIGHTS]
    )
    for row, word in zip(values, _HEIGHTS, strict=True):
        if word in heights:
            row[:] = np.where(np.isfinite(heights[word]), heights[word] / unit, row)
    values[np.abs(values) > _HIGHEST] = 0
    exact = (d for d in (1, 10, 100, 1000) if np.allclose(values * d, np.rint(values * d), 0, 1e-4))
    divisor = next(exact, 10_000)
    words = dict(zip(_HEIGHTS, np.rint(values * divisor).astype(np.int32), strict=True))
    return words | {"scalel": np.full(len(scalar), -divisor if divisor > 1 else 1, np.int16)}
