"""Traces made ready for a Kirchhoff sum: half-differentiated, finely sampled and low-pass filtered.

A summation curve that steps by Δt from trace to trace aliases every frequency above 1 / (2 Δt). So
each trace is held in several copies with falling cut-offs, as in Gray's method, and the sum reads
the copy that its slope allows. The copies are sampled so finely that the nearest sample serves.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from eigenwave.backends.compiling import inlined
from eigenwave.backends.lanes import LANES, fused, load, store, total, zeros
from eigenwave.conditioning.mutes import finite
from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.conditioning.spectra import dominant_period, power_spectrum
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Seismic, TimeAxis
from eigenwave.data.functions import rounded

LEVELS = 12
"""The cut-offs of the copies fall from the Nyquist frequency in this many equal steps."""

# The filters are sincs under a Kaiser window of this half-length and shape. They fall from one to
# under 1% within 13% of the Nyquist frequency to either side of their cut-off.
_HALF, _KAISER, _PASSED = 10, 4.0, 0.87
# The band ends where the power has fallen to this share of its peak. White noise never falls so
# far, so it also ends at this multiple of the dominant frequency, where a wavelet has long died.
_FAINT, _MOST_HARMONICS = 1e-4, 4.0
# The half-derivative has a long tail, for which a transform needs this much more than the trace.
_PADDING = 1.25


def highest_frequency(data: Seismic) -> float:
    """The top of the band that holds the data's signal."""
    frequency, power = power_spectrum(data)
    top = frequency[np.flatnonzero(power > _FAINT * power.max())[-1]]
    return rounded(min(max(top, frequency[1]), _MOST_HARMONICS / dominant_period(data)), 2)


@dataclass(frozen=True)
class Shaping:
    """The half-derivative of traces, resampled to just hold their band."""

    axis: TimeAxis
    length: int
    """Of the transform of a trace."""
    shortened: int
    """The same after resampling."""

    @classmethod
    def of(cls, axis: TimeAxis, highest: float) -> "Shaping":
        length = 2 * scipy.fft.next_fast_len(math.ceil(_PADDING * axis.count / 2), real=True)
        needed = math.ceil(highest / _PASSED * length * axis.interval)
        return cls(axis, length, min(2 * scipy.fft.next_fast_len(needed, real=True), length))

    @property
    def interval(self) -> float:
        return self.axis.interval * self.length / self.shortened

    @property
    def count(self) -> int:
        """The samples that span the record."""
        return math.ceil(self.axis.count * self.shortened / self.length)

    def forward(self, samples: Array) -> Array:
        """With zeros at both ends, over which the filters may reach."""
        spectrum = scipy.fft.rfft(finite(samples).astype(np.float32), self.length)
        shaped = scipy.fft.irfft(spectrum[:, : self.shortened // 2 + 1] * self._response())
        padded = np.zeros((len(samples), self.count + 2 * _HALF), np.float32)
        padded[:, _HALF:-_HALF] = shaped[:, : self.count] * (self.shortened / self.length)
        return padded

    def adjoint(self, padded: Array) -> Array:
        spectrum = scipy.fft.rfft(padded[:, _HALF:-_HALF], self.shortened)
        traces = scipy.fft.irfft(spectrum * self._response().conj(), self.length)
        return np.asarray(traces[:, : self.axis.count])

    def _response(self) -> Array:
        omega = math.tau * scipy.fft.rfftfreq(self.shortened, self.interval)
        omega[-1] = 0  # a real trace cannot hold a change of phase at the Nyquist frequency
        return np.sqrt(-1j * omega).astype(np.complex64)


def low_passes(levels: int) -> Array:
    """On (level, tap, fine sample). Each both filters a trace and interpolates it `LANES` times."""
    lag = np.arange(LANES) / LANES - np.arange(1 - _HALF, _HALF + 1)[:, None]
    taps = kaiser_sinc(lag, _HALF, _KAISER, LEVELS / (LEVELS - np.arange(levels)[:, None, None]))
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


@inlined
def fill_copies(trace: Array, filters: Array, copies: Array) -> None:
    """From a trace of `Shaping.forward` to `copies`, on (level, fine sample)."""
    for level in range(len(filters)):
        taps, copy = filters[level], copies[level]
        for j in range(len(trace) - 2 * _HALF):
            # Two sums run side by side, since each addition must wait for the one before it.
            even, odd = zeros(LANES), zeros(LANES)
            for m in range(0, 2 * _HALF, 2):
                even = fused(load(taps, m * LANES), trace[np.uintp(j + m + 1)], even)
                odd = fused(load(taps, (m + 1) * LANES), trace[np.uintp(j + m + 2)], odd)
            store(copy, j * LANES, even + odd)


@inlined
def merge_copies(copies: Array, filters: Array, trace: Array) -> None:
    """The adjoint of `fill_copies`, which it adds to `trace`."""
    for level in range(len(filters)):
        for j in range(len(trace) - 2 * _HALF):
            fine = load(copies[level], j * LANES)
            for m in range(2 * _HALF):
                trace[j + m + 1] += total(fine * load(filters[level], m * LANES))
