"""A block's traces, laid out for the kernel."""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import kernel
from eigenwave.backends.lanes import LANES, if_above, load, store
from eigenwave.conditioning.mutes import finite, live_range
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.dataset import TimeAxis
from eigenwave.errors import InputError

_RANGE = 1e9
_BATCH = 256


class TraceBuffer(NamedTuple):
    """Traces end to end, with zeros between them for the windows that fall off a record."""

    samples: Array
    stride: int
    """Trace i and its leading zeros start at `samples[i * stride]`."""
    origin: float
    """The time of a window that starts there, on the first of those zeros."""
    rate: float
    width: int
    """Samples in a window: an odd number."""
    scale: float
    """What turns these samples back into amplitudes."""
    first: Array
    last: Array
    """Times between which each trace is not muted."""


def window_samples(window: float, axis: TimeAxis) -> int:
    """The samples within half the window's length of its centre."""
    return 2 * int(window / axis.interval / 2 + 1e-6) + 1


def fill_buffer(
    samples: Array | Rows, axis: TimeAxis, window: float, rows: Array | None = None
) -> TraceBuffer:
    """With all the rows of `samples`, or the given ones."""
    every = np.arange(len(samples)) if rows is None else rows
    width, count = window_samples(window, axis), len(every)
    lead = width + width // 2 + 2 * LANES
    # An odd number of cache lines spreads the traces' windows over the whole cache.
    stride = ((lead + axis.count) // LANES + 1 | 1) * LANES
    if (count + 1) * stride >= 2**31:
        raise InputError(f"{count} traces fall in one aperture; narrow aperture or bin")
    padded, ends = np.zeros((count + 1, stride), np.float32), np.zeros((2, count))
    scale = _scale(samples[every[:: count // 32 + 1]]) or _scale(samples[every]) or 1.0
    # A few traces at a time, which stay in the cache from reading to scaling.
    for first in range(0, count, _BATCH):
        run = slice(first, min(first + _BATCH, count))
        body = padded[run, lead : lead + axis.count]
        body[:] = samples[every[run]]
        _scale_and_clean(padded[run].ravel(), 1 / scale)
        ends[:, run] = live_range(body)
    first_time, last_time = axis.origin + (ends + np.array([[-0.5], [0.5]])) * axis.interval
    return TraceBuffer(
        padded.ravel(),
        stride,
        axis.origin - (lead - width // 2) * axis.interval,
        1 / axis.interval,
        width,
        float(scale),
        first_time.astype(np.float32),
        last_time.astype(np.float32),
    )


def _scale(samples: Array) -> float:
    """A power of two changes no digit. Around it, squares neither overflow nor become denormal."""
    peaks = np.abs(finite(samples)).max(axis=1)
    if not peaks.any():
        return 0.0
    return float(
        2.0 ** np.frexp(np.sort(peaks[peaks > 0])[np.count_nonzero(peaks) // 2])[1].clip(-120, 120)
    )


@kernel
def _scale_and_clean(samples: Array, factor: float) -> None:
    """Scale the samples, clip the huge ones, and zero those that are tiny or not finite."""
    for i in range(0, len(samples), LANES):
        value = load(samples, i)
        value = if_above(value - value, -1.0, value * factor, 0.0)
        value = if_above(value, _RANGE, _RANGE, if_above(value, -_RANGE, value, -_RANGE))
        tiny = if_above(value, -1 / _RANGE, 0.0, value)
        store(samples, i, if_above(value, 1 / _RANGE, value, tiny))
