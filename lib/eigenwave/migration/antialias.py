"""Traces made ready for a Kirchhoff sum: half-differentiated, finely sampled and low-pass filtered.

A summation curve that steps by Δt from trace to trace aliases every frequency above 1 / (2 Δt). So
each trace is held in several copies with falling cut-offs, as in Gray's method, and the sum reads
the copy that its slope allows. The copies are sampled so finely that the nearest sample serves.
"""

import math
from dataclasses import dataclass

import numpy as np

from eigenwave.backends.compiling import inlined
from eigenwave.backends.lanes import LANES, fused, load, store, total, zeros
from eigenwave.conditioning.fourier import fast_length
from eigenwave.conditioning.mutes import finite
from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.conditioning.spectra import dominant_period, power_spectrum
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Seismic, TimeAxis
from eigenwave.data.functions import rounded

LEVELS = 10
"""The cut-offs of the copies fall from the Nyquist frequency in this many equal steps."""

# The filters are sincs under a Kaiser window of this half-length and shape. They fall from one to
# under 2% within 15% of the Nyquist frequency to either side of their cut-off. So traces are
# resampled to keep their band within `_PASSED` of the Nyquist frequency.
_HALF, _KAISER, _PASSED = 8, 4.0, 0.85
# The band ends where the power has fallen to `_FAINT` of its peak. White noise never falls so far,
# so the band also ends at `_MOST_HARMONICS` times the dominant frequency, where a wavelet has died.
_FAINT, _MOST_HARMONICS = 1e-4, 4.0
# The transform is this many times as long as the trace, for the half-derivative's long tail.
_PADDING = 1.25

TOGETHER = 4
"""This many samples are filtered side by side, since each addition waits for the one before it."""


def highest_frequency(data: Seismic) -> float:
    """The top of the band that holds the data's signal."""
    frequency, power = power_spectrum(data)
    top = frequency[np.flatnonzero(power > _FAINT * power.max())[-1]]
    return rounded(min(max(top, frequency[1]), _MOST_HARMONICS / dominant_period(data)), 2)


@dataclass(frozen=True)
class Shaping:
    """The filter that takes the half-derivative of traces, and resamples them to just hold their
    band."""

    axis: TimeAxis
    length: int
    """The length of a trace's Fourier transform."""
    shortened: int
    """The length of the inverse transform, which resamples the trace if it is shorter."""

    @classmethod
    def of(cls, axis: TimeAxis, highest: float) -> "Shaping":
        length = 2 * fast_length(math.ceil(_PADDING * axis.count / 2) + TOGETHER)
        needed = max(math.ceil(highest / _PASSED * length * axis.interval), 4 * TOGETHER)
        return cls(axis, length, min(2 * fast_length(needed), length))

    @property
    def interval(self) -> float:
        return self.axis.interval * self.length / self.shortened

    @property
    def count(self) -> int:
        """The number of new samples that span the record, rounded up to a multiple of
        `TOGETHER`."""
        return TOGETHER * math.ceil(self.axis.count * self.shortened / self.length / TOGETHER)

    def forward(self, samples: Array) -> Array:
        """The shaped traces, padded with zeros at both ends for the low-pass filters to reach
        into."""
        spectrum = np.fft.rfft(finite(samples).astype(np.float32), self.length)
        shaped = np.fft.irfft(spectrum[:, : self.shortened // 2 + 1] * self._response())
        padded = np.zeros((len(samples), self.count + 2 * _HALF), np.float32)
        padded[:, _HALF:-_HALF] = shaped[:, : self.count] * (self.shortened / self.length)
        return padded

    def adjoint(self, padded: Array) -> Array:
        spectrum = np.fft.rfft(padded[:, _HALF:-_HALF], self.shortened)
        traces = np.fft.irfft(spectrum * self._response().conj(), self.length)
        return np.asarray(traces[:, : self.axis.count])

    def _response(self) -> Array:
        omega = math.tau * np.fft.rfftfreq(self.shortened, self.interval)
        omega[-1] = 0  # a real trace cannot hold a change of phase at the Nyquist frequency
        return np.asarray(np.sqrt(-1j * omega), np.complex64)


def low_passes(levels: int) -> Array:
    """The filters' taps, on (level, tap, fine sample). Each level both low-pass filters a trace and
    samples it `LANES` times as finely."""
    lag = np.arange(LANES) / LANES - np.arange(1 - _HALF, _HALF + 1)[:, None]
    taps = kaiser_sinc(lag, _HALF, _KAISER, LEVELS / (LEVELS - np.arange(levels)[:, None, None]))
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


@inlined
def fill_copies(trace: Array, filters: Array, copies: Array) -> None:
    """Filter a trace from `Shaping.forward` into `copies`, on (level, fine sample). Each copy
    starts and ends with a zero, which is what times off the record read."""
    for level in range(len(filters)):
        taps, copy = filters[level], copies[level]
        for j in range(0, len(trace) - 2 * _HALF, TOGETHER):
            fill_stretch(trace, taps, copy, j)
        copy[0] = copy[-1] = 0


@inlined
def fill_stretch(trace: Array, taps: Array, copy: Array, j: int) -> None:
    """The fine samples of one copy, for `TOGETHER` samples of the trace from `j` on."""
    first = second = third = fourth = zeros(LANES)
    for m in range(2 * _HALF):
        tap, k = load(taps, m * LANES), np.uintp(j + m + 1)
        first = fused(tap, trace[k], first)
        second = fused(tap, trace[k + np.uintp(1)], second)
        third = fused(tap, trace[k + np.uintp(2)], third)
        fourth = fused(tap, trace[k + np.uintp(3)], fourth)
    store(copy, j * LANES, first)
    store(copy, (j + 1) * LANES, second)
    store(copy, (j + 2) * LANES, third)
    store(copy, (j + 3) * LANES, fourth)


@inlined
def merge_copies(copies: Array, filters: Array, trace: Array) -> None:
    """The adjoint of `fill_copies`. The result is added to `trace`."""
    for level in range(len(filters)):
        copies[level, 0] = copies[level, -1] = 0
        for j in range(len(trace) - 2 * _HALF):
            fine = load(copies[level], j * LANES)
            for m in range(2 * _HALF):
                trace[j + m + 1] += total(fine * load(filters[level], m * LANES))
