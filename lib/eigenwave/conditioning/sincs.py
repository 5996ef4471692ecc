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
