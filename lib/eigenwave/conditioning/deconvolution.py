"""Wiener's prediction-error filter, trace by trace."""

import numpy as np
import scipy.fft
from scipy.linalg import solve_toeplitz

from eigenwave.conditioning.mutes import finite, unmuted
from eigenwave.conditioning.spectra import samples_in
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import AnySeismic
from eigenwave.data.functions import Range, rounded
from eigenwave.errors import InputError
from eigenwave.notes import chose

# A filter of four periods spans a wavelet and its short reverberations: the customary 160 ms at
# 25 Hz. An autocorrelation is poorly known at lags beyond half of its window.
_PERIODS, _MOST_OF_WINDOW = 4.0, 0.5


def deconvolve(
    dataset: AnySeismic,
    length: float | None = None,
    gap: float | None = None,
    white: float = 0.001,
    design: Range | None = None,
) -> AnySeismic:
    """Apply predictive deconvolution to each trace, and return the filtered dataset.

    A filter of `length` seconds predicts each sample from those that lie at least `gap` seconds
    before it, and the prediction is subtracted. The default length is four dominant periods. The
    default gap, one sample, gives spiking deconvolution.

    The autocorrelation is taken within the times `design`, by default over the whole trace. `white`
    is the prewhitening, as a share of the zero lag. Muted samples stay muted.
    """
    axis = dataset.axis
    lag = max(round((gap or 0) / axis.interval), 1)
    used = np.ones(axis.count, bool) if design is None else design.contains(dataset.time)
    if length is None:
        usual, most = samples_in(_PERIODS, dataset), max(int(_MOST_OF_WINDOW * used.sum()), 1)
        length = rounded(min(usual, most) * axis.interval, 9)
        chose("length", length, "four dominant periods" if usual <= most else "half of the window")
    taps = round(length / axis.interval)
    if taps < 1 or taps + lag >= used.sum():
        raise InputError(
            f"length={length:g} must be at least a sample, and with the gap shorter than the "
            f"{used.sum() * axis.interval:g} s on which it is designed; both are in seconds"
        )
    padded = scipy.fft.next_fast_len(axis.count + taps + lag, real=True)

    def deconvolved(samples: Array, rows: Array) -> Array:
        samples = finite(samples).astype(float)
        power = np.abs(scipy.fft.rfft(samples * used, padded)) ** 2
        filters = np.zeros((len(samples), taps + lag))
        filters[:, 0] = 1
        for own, r in zip(filters, scipy.fft.irfft(power, padded), strict=True):
            if r[0] > 0:
                r[0] *= 1 + white
                own[lag:] = -solve_toeplitz(r[:taps], r[lag : lag + taps], check_finite=False)
        spectrum = scipy.fft.rfft(samples, padded) * scipy.fft.rfft(filters, padded)
        return np.where(unmuted(samples), scipy.fft.irfft(spectrum, padded)[:, : axis.count], 0)

    return dataset.map_rows(deconvolved)
