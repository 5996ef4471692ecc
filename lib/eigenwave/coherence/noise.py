"""The semblance that a search finds in noise alone.

Along one operator, −(N − 1) ν ln(1 − S) is close to χ² with ν degrees of freedom, for an effective
fold N and a window that holds ν independent values. A search keeps the best of M such trials.
"""

import numpy as np

from eigenwave.coherence.pool import window_samples
from eigenwave.conditioning.spectra import power_spectrum
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Seismic

_CHANCE = 0.0005


def window_freedom(data: Seismic, window: float) -> float:
    """ν, by Satterthwaite's rule from the traces' autocorrelation."""
    width = min(window_samples(window, data.axis), data.axis.count)
    correlation = np.fft.irfft(power_spectrum(data)[1], data.axis.count)
    lag = np.abs(np.arange(1 - width, width))
    return float(width**2 / np.sum((width - lag) * (correlation[lag] / correlation[0]) ** 2))


def noise_semblance(fold: Array, freedom: float, trials: Array | float) -> Array:
    """What noise passes at about one sample in two thousand."""
    tail = -np.log(_CHANCE / trials)
    # The normal quantile of that tail, then Wilson and Hilferty's cube for χ² / ν.
    normal = np.sqrt(2 * tail - np.log(4 * np.pi * tail))
    spread = 2 / (9 * freedom)
    level = (1 - spread + normal * np.sqrt(spread)) ** 3
    return np.asarray(1 - np.exp(-level / np.maximum(fold - 1, 1e-3)), np.float32)
