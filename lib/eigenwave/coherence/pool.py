"""A block's traces, laid out for the kernel."""

from typing import NamedTuple

import numpy as np

from eigenwave.conditioning.mutes import finite, live_range
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import TimeAxis
from eigenwave.errors import InputError
from eigenwave.execution.lanes import LANES

_RANGE = 1e9


class Pool(NamedTuple):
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


def make_pool(samples: Array, axis: TimeAxis, window: float) -> Pool:
    width = window_samples(window, axis)
    lead = width + 2 * LANES
    stride = lead + axis.count
    if (len(samples) + 1) * stride >= 2**31:
        raise InputError(f"{len(samples)} traces fall in one aperture; narrow aperture or bin")
    samples = finite(samples)
    first, last = live_range(samples)
    peaks = np.maximum(samples.max(axis=1), -samples.min(axis=1))
    # A power of two changes no digit. Around it, squares neither overflow nor become denormal.
    scale = 2.0 ** np.frexp(np.median(peaks[peaks > 0]))[1].clip(-120, 120) if peaks.any() else 1.0
    padded = np.zeros((len(samples) + 1, stride), np.float32)
    body = padded[:-1, lead:]
    np.clip(samples, -min(_RANGE * scale, 3e38), min(_RANGE * scale, 3e38), out=body)
    body *= np.float32(1 / scale)
    body[np.abs(body) < 1 / _RANGE] = 0
    return Pool(
        padded.ravel(),
        stride,
        axis.origin - (lead - width // 2) * axis.interval,
        1 / axis.interval,
        width,
        float(scale),
        (axis.origin + (first - 0.5) * axis.interval).astype(np.float32),
        (axis.origin + (last + 0.5) * axis.interval).astype(np.float32),
    )
