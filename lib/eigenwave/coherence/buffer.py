"""A block's traces, scaled and laid end to end for the semblance kernels."""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.lanes import LANES, Vector, if_above, load, store
from eigenwave.conditioning.mutes import SILENT, finite, live_ends
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.dataset import TimeAxis
from eigenwave.errors import InputError

# Samples are clipped at this multiple of the usual peak, and zeroed below its inverse, so that
# their squares stay within single precision.
_RANGE = 1e9
# The usual peak is the median of the peaks of about this many traces.
_SAMPLED = 15
# A scale suits a trace if it is within this factor of the trace's peak, which leaves most of
# `_RANGE` to spare.
_SUITABLE = 1e3
# Traces are read about this many samples at a time, so that they are still in the processor's cache
# when they are copied.
_READ = 1_000_000


class TraceBuffer(NamedTuple):
    """Traces end to end, with zeros between them for the windows that fall off a record."""

    samples: Array
    stride: int
    """Trace i and its leading zeros start at `samples[i * stride]`."""
    origin: float
    """The centre time of a window that starts on the first of a trace's leading zeros."""
    rate: float
    """Samples per second."""
    width: int
    """Samples in a window: an odd number."""
    scale: float
    """The factor that turns these samples back into amplitudes."""
    first: Array
    last: Array
    """Times between which each trace is not muted."""

    def widened(self, margin: int) -> "TraceBuffer":
        """The same buffer, with windows that are longer by `margin` samples at each end. The zeros
        between the traces leave room for a margin of up to a quarter of the window."""
        return self._replace(origin=self.origin + margin / self.rate, width=self.width + 2 * margin)


def window_samples(window: float, axis: TimeAxis) -> int:
    """The odd number of samples in a window of this length in seconds."""
    return 2 * int(window / axis.interval / 2 + 1e-6) + 1


def fill_buffer(
    samples: Array | Rows,
    axis: TimeAxis,
    window: float,
    rows: Array | None = None,
    scale: float = 0.0,
) -> TraceBuffer:
    """A buffer of all the traces in `samples`, or of the given `rows`.

    Giving the whole line's `scale` spares reading some traces twice. A scale that does not suit
    these traces is replaced by their own.
    """
    every = np.arange(len(samples)) if rows is None else rows
    width, count = window_samples(window, axis), len(every)
    lead = width + width // 2 + 2 * LANES
    # An odd number of cache lines spreads the traces' windows over the whole cache.
    stride = ((lead + axis.count) // LANES + 1 | 1) * LANES
    # Kernels index the buffer with 32-bit integers.
    if (count + 1) * stride >= 2**31:
        raise InputError(f"{count} traces fall in one aperture; narrow aperture or bin")
    padded, spans = np.zeros((count + 1) * stride, np.float32), np.zeros((3, count), int)
    scale = scale or usual_scale(samples, every) or _scale(samples[every]) or 1.0
    # Reading in the order of the file gives the longest contiguous reads.
    order, together = np.argsort(every, kind="stable"), _READ // axis.count + 1
    for first in range(0, count, together):
        places = order[first : first + together]
        read = np.ascontiguousarray(samples[every[places]], np.float32)
        if not first and not _suits(scale, read):
            scale = usual_scale(samples, every) or scale
        _copy_scaled(read, places, 1 / scale, padded, stride, lead, spans)
    ends = np.array(live_ends(spans[0], spans[1], spans[2], axis.count))
    first_time, last_time = axis.origin + (ends + np.array([[-0.5], [0.5]])) * axis.interval
    return TraceBuffer(
        padded,
        stride,
        axis.origin - (lead - width // 2) * axis.interval,
        1 / axis.interval,
        width,
        float(scale),
        first_time.astype(np.float32),
        last_time.astype(np.float32),
    )


def usual_scale(samples: Array | Rows, rows: Array) -> float:
    """What to divide these rows by, judging from a few of them. It is zero if those are silent."""
    return _scale(samples[rows[:: len(rows) // _SAMPLED + 1]])


def _suits(scale: float, samples: Array) -> bool:
    """Whether `scale` suits the middle one of these traces. It may not, since parts of a line that
    were recorded apart can differ in amplitude by any factor."""
    return bool(scale / _SUITABLE <= np.abs(samples[len(samples) // 2]).max() <= scale * _SUITABLE)


def _scale(samples: Array) -> float:
    """The power of two just above the traces' median peak, or zero if all are silent.

    Dividing by a power of two rounds nothing, and leaves squares that neither overflow nor become
    denormal.
    """
    peaks = np.abs(finite(samples)).max(axis=1)
    if not peaks.any():
        return 0.0
    median = np.sort(peaks[peaks > 0])[np.count_nonzero(peaks) // 2]
    # The scale and its inverse must both fit in single precision, whose exponents end near ±127.
    exponent = np.frexp(median)[1].clip(-120, 120)
    return float(2.0**exponent)


@kernel
def _copy_scaled(
    read: Array, places: Array, factor: float, samples: Array, stride: int, lead: int, spans: Array
) -> None:
    """Scale the traces `read`, and copy them to their `places` in the buffer. Each trace's column
    of `spans` gets its `_span`, for `live_ends`."""
    count = read.shape[1]
    whole = count - count % LANES
    for i, place in enumerate(places):
        trace = samples[place * stride + lead :]
        for k in range(0, whole, LANES):
            store(trace, k, _scaled(load(read[i], k), factor))
        for k in range(whole, count):
            trace[k] = read[i, k]
        # The rest of this last vector is the next trace's leading zeros, which stay as they are.
        store(trace, whole, _scaled(load(trace, whole), factor))
        spans[0, place], spans[1, place], spans[2, place] = _span(trace[:count])


@inlined
def _scaled(value: Vector, factor: float) -> Vector:
    """The samples times `factor`. Huge ones are clipped, and tiny or non-finite ones become
    zero."""
    value = if_above(value - value, -1.0, value * factor, 0.0)
    value = if_above(value, _RANGE, _RANGE, if_above(value, -_RANGE, value, -_RANGE))
    return if_above(value, 1 / _RANGE, value, if_above(value, -1 / _RANGE, 0.0, value))


@inlined
def _span(trace: Array) -> tuple[int, int, int]:
    """The first and the last sample that is not zero, and the number that are not silent."""
    first, last = 0, len(trace) - 1
    while first <= last and trace[first] == 0:
        first += 1
    while last > first and trace[last] == 0:
        last -= 1
    if first == 0 and last == len(trace) - 1:
        return first, last, len(trace)
    peak, loud = np.float32(0), 0
    for value in trace:
        peak = max(peak, abs(value))
    for value in trace:
        loud += abs(value) > np.float32(SILENT) * peak
    return first, last, loud
