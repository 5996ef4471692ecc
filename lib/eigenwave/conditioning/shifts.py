"""Time shifts of whole traces."""

import numpy as np

from eigenwave.data.arrays import Array

_TAPS = 12


def shifted(samples: Array, shift: Array, count: int) -> Array:
    """Each trace delayed by its `shift`, in samples, on `count` samples. Whole shifts are exact."""
    result = np.zeros((len(samples), count), np.float32)
    lags = np.arange(1 - _TAPS // 2, _TAPS // 2 + 1)
    for row, (trace, delay) in enumerate(zip(samples, shift, strict=True)):
        start = int(np.floor(delay))
        if fraction := delay - start:
            lag = lags - fraction
            taps = np.sinc(lag) * np.i0(6 * np.sqrt(1 - (2 * lag / _TAPS) ** 2))
            trace, start = np.convolve(trace, taps / taps.sum()), start + lags[0]
        first, last = max(start, 0), min(start + len(trace), count)
        if first < last:
            result[row, first:last] = trace[first - start : last - start]
    return result
