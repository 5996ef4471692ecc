"""The filter that interpolates between samples."""

import numpy as np

from eigenwave.data.arrays import Array


def kaiser_sinc(lag: Array, half: float, beta: float, width: Array | float = 1.0) -> Array:
    """sinc(lag / width) · I₀(beta √(1 − (lag / half)²)), for lags within ±half.

    It is not normalised: divide by the taps' sum to keep a constant, or by I₀(beta) to keep a
    sample. A `width` above 1 lowers the cut-off in proportion.
    """
    window = np.i0(beta * np.sqrt(np.maximum(1 - (lag / half) ** 2, 0)))
    return np.asarray(np.sinc(lag / width) * window)


def sinc_taps(fractions: Array, count: int, beta: float) -> Array:
    """Weights on (fraction, tap) that interpolate at these fractions of the way from sample 0 to 1.

    The `count` taps belong to the samples 1 − count / 2 to count / 2, and sum to one.
    """
    lag = np.arange(1 - count // 2, count // 2 + 1) - fractions[:, None]
    taps = kaiser_sinc(lag, count / 2, beta)
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)
