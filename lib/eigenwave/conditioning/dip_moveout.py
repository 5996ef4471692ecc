"""Dip moveout (DMO), which lets one velocity stack events of every dip.

After NMO at the migration velocity, an event of zero-offset slope a lies too early on a section of
half-offset h, at t² = t0² − a² h². In the logarithm of time the correction is the same at all
times, and so it is a phase shift φ at each wavenumber k and log-frequency Ω. The derivative of φ by
k is how far it moves energy along the line:

    ∂φ/∂k = h r / (1 + √(1 + r²)),   r = 2 k h / Ω.

A phase shift keeps the amplitudes of events, and the spectrum of noise.
"""

import math

import numpy as np
import scipy.fft
from scipy.sparse import csr_array

from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import TimeAxis

# The logarithm has no zero time, so the correction sets in between this share of the record and
# twice that. Earlier, only the nearest offsets are live, and they need none.
_EARLIEST = 1 / 32
# Samples in a dominant period, at the end of the record, where the logarithm is coarsest.
_SAMPLES_PER_PERIOD = 8
# At this r an event moves to 1.4 times its time. Nothing steeper survives the limit on stretch,
# and what moved further would wrap around the record.
_STEEPEST = 3.0
_TAPS = 10


class DipMoveout:
    """The correction for common-offset sections on one time axis and trace spacing.

    `reach` is the furthest, in metres at each time, that it may move energy. Dips that would need
    more are corrected in part.
    """

    def __init__(self, axis: TimeAxis, spacing: float, period: float, reach: Array) -> None:
        time, self.spacing = axis.values(), spacing
        end = max(time[-1], 4 * axis.interval)
        start = max(_EARLIEST * end, axis.interval, time[0] / 2)
        step = max(axis.interval, period / _SAMPLES_PER_PERIOD) / end
        logarithm = np.arange(math.log(start), math.log(end) + step, step)
        onset = np.clip(time / start - 1, 0, 1)
        self.stretch = _interpolator((np.exp(logarithm) - time[0]) / axis.interval, axis.count)
        self.stretch = csr_array(self.stretch * onset.astype(np.float32))
        place = (np.log(np.maximum(time, start / 2)) - logarithm[0]) / step
        self.unstretch = _interpolator(place, len(logarithm))
        # The padding takes what moves past the end of the record.
        self.count = scipy.fft.next_fast_len(len(logarithm) + round(0.3 / step), real=True)
        self.omega = math.tau * np.maximum(scipy.fft.rfftfreq(self.count, step), 1e-9)
        # A wavelet at time t has the log-frequency Ω = 2π t / period.
        self.reach = np.interp(self.omega * period / math.tau, time, reach)
        self.margin = math.ceil(reach.max() / spacing)

    def __call__(self, section: Array, half_offset: float) -> Array:
        """The corrected section, on (trace, time)."""
        stretched = (self.stretch @ section.T).T
        traces, samples = stretched.shape
        count = scipy.fft.next_fast_len(traces + 2 * self.margin)
        # A mirror at each end keeps flat events from ending there, which would make them diffract.
        pads = (self.margin, count - traces - self.margin), (0, 0)
        spectrum = scipy.fft.rfft2(np.pad(stretched, pads, "symmetric"), (count, self.count))
        spectrum *= self._change(count, half_offset)
        change = scipy.fft.irfft2(spectrum, (count, self.count))
        inside = change[self.margin : self.margin + traces, :samples]
        return np.asarray(section + (self.unstretch @ inside.T).T)

    def _change(self, count: int, h: float) -> Array:
        """exp(−iφ) − 1. Adding only the change spares flat events any error of interpolation."""
        step = math.tau / (count * self.spacing)
        r = (2 * h * step * np.arange(count // 2 + 1)[:, None] / self.omega).astype(np.float32)
        moved = np.minimum(h * r / (1 + np.sqrt(1 + r * r)), self.reach) * (r < _STEEPEST)
        phase = (step * (np.cumsum(moved, axis=0) - moved / 2)).astype(np.float32)
        change = np.cos(phase) - 1 - 1j * np.sin(phase)
        return np.asarray(change[np.minimum(np.arange(count), count - np.arange(count))])


def _interpolator(place: Array, count: int) -> csr_array:
    """The matrix that reads `count` samples at these fractional places."""
    columns = np.floor(place).astype(int)[:, None] + np.arange(1 - _TAPS // 2, _TAPS // 2 + 1)
    taps = kaiser_sinc(columns - place[:, None], _TAPS / 2, 5)
    taps /= taps.sum(axis=1, keepdims=True)
    rows, inside = np.indices(columns.shape)[0], (columns >= 0) & (columns < count)
    entries = taps[inside].astype(np.float32), (rows[inside], columns[inside])
    return csr_array(entries, (len(place), count))
