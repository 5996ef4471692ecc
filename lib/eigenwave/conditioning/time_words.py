"""The times in bytes 95 to 114 of a trace header, which all share one scalar, sctrh."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.geometry.scalars import scale_of, scaled, time_scalars

_NAMES = ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute")
_LARGEST = np.iinfo(np.int16).max


def _scalars(traces: Traces) -> Array:
    stated = traces["headers/sctrh"] if "headers/sctrh" in traces else None
    return time_scalars(stated, len(traces.data))


def seconds_in(traces: Traces, word: str) -> Array:
    """A time word of each trace in seconds, or zeros if the traces have no such word."""
    if f"headers/{word}" not in traces:
        return np.zeros(len(traces.data))
    return scaled(traces[f"headers/{word}"].astype(float), _scalars(traces)) / 1000


def as_time_words(traces: Traces, **seconds: Array) -> dict[str, Array]:
    """The header arrays that hold these times. If the traces' scalar is too fine for them, it is
    made coarser, and the other times are written again under it."""
    stated = _scalars(traces)
    scalars, longest = stated, 1000 * np.abs(list(seconds.values())).max()
    while np.any(fine := (scalars < -1) & (longest / scale_of(scalars) > _LARGEST)):
        scalars = np.where(fine, np.where(scalars == -10, 1, scalars // 10), scalars)
    words = {}
    if not np.array_equal(scalars, stated):
        seconds = {n: seconds_in(traces, n) for n in _NAMES if f"headers/{n}" in traces} | seconds
        words["sctrh"] = scalars
    words |= {name: np.rint(1000 * times / scale_of(scalars)) for name, times in seconds.items()}
    return {
        f"headers/{name}": np.clip(values, -_LARGEST - 1, _LARGEST).astype(np.int16)
        for name, values in words.items()
    }
