"""Local f-k spectra: a section cut into tapered patches that overlap by half in both directions.

Within a patch an event is nearly straight, so its energy gathers in a few cells of the spectrum,
while noise spreads over all of them. Events of different dip fall in different cells. The taper is
a sine, applied on the way in and again on the way out, so unchanged spectra give the section back.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from eigenwave.data.arrays import Array

# A strip is this many dominant periods long: enough to resolve the wavelet's spectrum, and short
# enough to hold few events. From 3 to 6 periods the scores on modelled basins move by 0.2 dB.
_PERIODS = 4.0
_SHORTEST = 16
# Over more traces than this, few real events are straight, and wider patches gained nothing.
WIDEST = 48

SMOOTHED_FREEDOM = 8.0
"""The degrees of freedom of noise's power after `smoothed`. Nine complex cells would have 18, but
they are weighted unequally, and the taper ties each to its neighbours."""


@dataclass(frozen=True)
class Strip:
    """One row of patches, across all the traces of a block. Spectra lie on (patch, wavenumber,
    frequency), after any leading axes."""

    start: int
    length: int
    """In samples. A strip may hang over either end of the record."""
    width: int
    """Of a patch, in traces: one, or an even number."""
    first_trace: int
    """The block's place on the line, so that patches lie alike in neighbouring blocks."""
    traces: int

    @cached_property
    def taper(self) -> Array:
        across, down = (np.sin(np.pi * (np.arange(n) + 0.5) / n) for n in (self.width, self.length))
        return np.outer(across, down).astype(np.float32)

    @cached_property
    def energy(self) -> float:
        """The power that noise of unit variance has in each cell."""
        return float(np.sum(self.taper**2))

    @property
    def _step(self) -> int:
        return max(self.width // 2, 1)

    @property
    def _lead(self) -> int:
        return self.width - self._step + self.first_trace % self._step

    def cut(self, values: Array) -> Array:
        """The strip's part of an array on (..., trace, time), with zeros beyond the record."""
        first, last = max(self.start, 0), min(self.start + self.length, values.shape[-1])
        part = np.zeros((*values.shape[:-1], self.length), np.float32)
        part[..., first - self.start : last - self.start] = values[..., first:last]
        return part

    def spectra(self, part: Array) -> Array:
        return np.asarray(scipy.fft.rfft2(self._patches(part) * self.taper))

    def power_of(self, variance: Array) -> Array:
        """The power in each patch's cells of white noise that has this variance at each sample."""
        summed = np.einsum("...kl,kl->...", self._patches(variance), self.taper**2)
        return np.asarray(summed[..., None, None])

    def add(self, spectra: Array, section: Array) -> None:
        """Add to a section on (trace, time) the strip's share of what has these spectra."""
        self._overlap(scipy.fft.irfft2(spectra, self.taper.shape) * self.taper, section)

    def add_variance(self, power: Array, section: Array) -> None:
        """Add the strip's share of the variance of noise that has this power in each cell."""
        # All frequencies but the first and the last also stand for their negatives.
        total = 2 * power.sum(axis=(-2, -1)) - power[..., [0, -1]].sum(axis=(-2, -1))
        variance = total / (self.taper.size * self.energy)
        self._overlap(variance[:, None, None] * self.taper**2, section)

    def _patches(self, part: Array) -> Array:
        count = (self._lead + self.traces - 1) // self._step + 1
        rows = (count - 1) * self._step + self.width
        padded = np.zeros((*part.shape[:-2], rows, self.length), np.float32)
        padded[..., self._lead : self._lead + self.traces, :] = part
        windows = sliding_window_view(padded, self.width, axis=-2)[..., :: self._step, :, :]
        return windows.swapaxes(-1, -2)

    def _overlap(self, patches: Array, section: Array) -> None:
        halves = patches.reshape(len(patches), -1, self._step, self.length)
        summed = np.zeros((len(patches) + 1, self._step, self.length), np.float32)
        for half in range(halves.shape[1]):
            summed[half : half + len(patches)] += halves[:, half]
        part = summed.reshape(-1, self.length)[self._lead : self._lead + self.traces]
        first, last = max(self.start, 0), min(self.start + self.length, section.shape[-1])
        section[:, first:last] += part[:, first - self.start : last - self.start]


def make_strips(reach: Array, period: float, first_trace: int, traces: int) -> list[Strip]:
    """Strips that cover a block. `reach` is the half-width in traces that a patch may have at each
    sample, and `period` is in samples."""
    half = scipy.fft.next_fast_len(max(round(_PERIODS * period), _SHORTEST) // 2, real=True)
    strips = []
    for start in range(-half, len(reach), half):
        allowed = reach[min(start + half, len(reach) - 1)]
        width = int(np.clip(2 * int(allowed + 1e-6), 1, WIDEST))
        strips.append(Strip(start, 2 * half, width, first_trace, traces))
    return strips


def power(spectra: Array) -> Array:
    return np.asarray(spectra.real**2 + spectra.imag**2)


def smoothed(power: Array) -> Array:
    """The mean of each cell and its neighbours in wavenumber and frequency, weighted 1, 2, 1."""
    across = np.roll(power, 1, axis=-2) + np.roll(power, -1, axis=-2) + 2 * power
    return over_frequency(across) / 4


def over_frequency(values: Array) -> Array:
    """The mean of each cell and its neighbours in frequency, weighted 1, 2, 1."""
    summed = 2 * values
    summed[..., 1:] += values[..., :-1]
    summed[..., :-1] += values[..., 1:]
    summed[..., 0] += values[..., 1]
    summed[..., -1] += values[..., -2]
    return np.asarray(summed / 4)
