"""The band of the data, which sets the scale of every filter and window in SRME."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from eigenwave.conditioning.spectra import dominant_period, power_spectrum
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces

# The band is flat up to the frequency above which this share of the power lies. It then fades out
# over a further quarter of that frequency.
_BEYOND, _FADING = 1e-3, 0.25
# This water level, a share of the spectrum's peak, limits the gain of the wavelet's inverse to 30
# dB, so that the inverse stays short.
_WATER_LEVEL = 0.03


@dataclass(frozen=True)
class DataBand:
    period: float
    """The dominant period, in samples."""
    stride: int
    """The largest decimation that does not alias the band. Filter taps are this far apart."""
    frequency: Array
    """The frequencies from zero to the band's end, in hertz."""
    inverse: Array
    """The gain at each frequency that undoes the amplitude spectrum of one wavelet."""

    @classmethod
    def of(cls, traces: Traces) -> Self:
        seconds, interval = dominant_period(traces), traces.axis.interval
        frequency, power = power_spectrum(traces)
        top = frequency[np.searchsorted(np.cumsum(power), (1 - _BEYOND) * power.sum())]
        highest = min((1 + _FADING) * top, frequency[-1])
        # Smoothing over a tenth of the dominant frequency leaves the wavelet, and not the geology.
        size = np.sqrt(gaussian_filter1d(power, 0.1 / seconds / frequency[1], mode="mirror"))
        ramp = np.clip((1 - frequency / highest) * (1 + 1 / _FADING), 0, 1)
        inverse = np.sin(np.pi / 2 * ramp) ** 2 / (size / size.max() + _WATER_LEVEL)
        inside, stride = frequency <= highest, max(int(0.5 / (highest * interval)), 1)
        return cls(seconds / interval, stride, frequency[inside], inverse[inside])

    def lagged(self, samples: Array, earlier: int, later: int) -> Array:
        """A view on (trace, time, lag): each sample with its neighbours, from `earlier` strides
        before it to `later` strides after it."""
        padded = np.pad(samples, ((0, 0), (earlier * self.stride, later * self.stride)))
        width = (earlier + later) * self.stride + 1
        return sliding_window_view(padded, width, axis=1)[..., :: self.stride]

    def energy(self, samples: Array) -> Array:
        """The running mean square over one and a half periods, about a wavelet's length."""
        return np.asarray(abs(uniform_filter1d(samples**2, 2 * round(0.75 * self.period) + 1)))
