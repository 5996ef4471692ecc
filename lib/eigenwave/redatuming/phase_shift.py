"""One step of nonstationary phase shift, equation 5 of Smith et al.:

    (U ψ)(x) = Σ_k φ(k) exp(−i Δz √(ω² s(x)² − k²)) exp(i k x),

in which evanescent waves decay whatever the sign of Δz. The vertical delay, ω s(x) Δz, is applied
exactly. What remains varies slowly with the slowness s, and is interpolated between reference
slownesses, each of which costs one FFT.

Arrays are on (position or wavenumber, frequency).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
import scipy.fft

from eigenwave.data.arrays import Array

MOST_DECAY = 18
"""Decays exp(−x) stop at this x, where they are 1.5e-8 and negligible in single precision. Smaller
factors would make products denormal numbers, which are slow."""


@dataclass(frozen=True)
class FrequencyGrid:
    """A band of evenly spaced frequencies, on a grid of `count` positions that lie `dx` apart."""

    frequencies: range
    fundamental: float
    """The step in angular frequency. The band's ω are `frequencies` times this."""
    count: int
    dx: float
    only: int | None = None
    """If it is set, the index of the one frequency to work at. The operator is still the one that
    is designed for the whole band."""

    @property
    def omega(self) -> Array:
        every = self.fundamental * np.array(self.frequencies)
        return np.asarray(every if self.only is None else every[[self.only]])

    @property
    def highest(self) -> float:
        return self.fundamental * self.frequencies[-1]

    @property
    def wavenumber(self) -> Array:
        return np.asarray(2 * np.pi * scipy.fft.fftfreq(self.count, self.dx)[:, None])


def to_space(spectrum: Array, spare: bool = False) -> Array:
    """The inverse FFT along the first axis. With `spare`, the input may be overwritten."""
    return np.ascontiguousarray(scipy.fft.ifft(spectrum, axis=0, norm="ortho", overwrite_x=spare))


def to_wavenumbers(field: Array) -> Array:
    return np.asarray(scipy.fft.fft(field, axis=0, norm="ortho"))


def delay(omega: Array, time: Array) -> Array:
    """exp(−i ω t), on (time, frequency)."""
    phase = np.multiply.outer(time, omega).astype(np.float32)
    return np.asarray(np.cos(phase) - np.complex64(1j) * np.sin(phase))


def references(slowness: Array, omega: float, dz: float, distance: float, error: float) -> Array:
    """Few slownesses between which interpolation errs by at most `error`, in the rms along the
    line, over the whole `distance` and for waves up to 45° from the vertical.

    Between references a and b a step errs by (s − a)(b − s)(φ′² + |φ″|) / 2, with
    φ′ = ω Δz (√2 − 1) and |φ″| = √2 ω Δz / s.
    """
    if not np.ptp(slowness):
        return slowness[:1]
    values, counts = np.unique(slowness, return_counts=True)
    growth = omega * distance * ((2**0.5 - 1) ** 2 * omega * abs(dz) + 2**0.5 / values) / 2
    chosen = [0, len(values) - 1]
    while error:
        above = np.searchsorted(chosen, np.arange(len(values))).clip(1, None)
        ends = values[chosen]
        squares = counts * ((values - ends[above - 1]) * (ends[above] - values) * growth) ** 2
        if squares.sum() <= error**2 * len(slowness):
            return np.unique(ends)
        worst = int(np.bincount(above, squares).argmax())
        inside = above == worst
        middle = np.average(values[inside], weights=squares[inside])
        chosen.insert(worst, int(np.abs(values - middle).argmin()))
    return values


def oblique(vertical: Array, wavenumber: Array, dz: Array | float) -> Array:
    """The phase shift less the vertical delay, where ω s is `vertical`."""
    square = (vertical**2 - wavenumber**2).astype(np.float32)
    root, step = np.sqrt(np.abs(square)), np.asarray(dz, np.float32)
    phase = step * (vertical.astype(np.float32) - root * (square > 0))
    size = np.exp(-np.minimum(np.abs(step) * root * (square < 0), MOST_DECAY))
    shift = np.empty(square.shape, np.complex64)
    shift.real, shift.imag = size * np.cos(phase), size * np.sin(phase)
    return shift


@lru_cache(maxsize=32)
def _obliques(band: FrequencyGrid, slownesses: tuple[float, ...], dz: float) -> Array:
    """`oblique` on (wavenumber, slowness, frequency). It is cached, since gathers share their
    steps."""
    return oblique(np.outer(slownesses, band.omega), band.wavenumber[..., None], dz)


@dataclass(frozen=True)
class DepthStep:
    """One step of the extrapolation in depth."""

    shifts: Array
    """The phase shift of each reference slowness, less the vertical delay. If the slowness does not
    vary, it is the whole phase shift."""
    shares: Array | None
    """The weight of each reference, on (position, reference), or None if the slowness does not
    vary."""
    screen: Array
    """The vertical delay at each position, as a phase factor."""

    @classmethod
    def of(cls, band: FrequencyGrid, slowness: Array, dz: float, chosen: Array) -> Self:
        """The step upward by `dz` through `slowness`, with the `chosen` reference slownesses."""
        if np.ptp(slowness) <= 1e-6 * slowness[0]:
            screen = delay(band.omega, dz * slowness[:1])
            return cls(_obliques(band, (slowness[0],), dz)[:, 0] * screen, None, screen)
        number = np.arange(len(chosen))
        shares = np.maximum(1 - np.abs(np.interp(slowness, chosen, number)[:, None] - number), 0)
        screen = delay(band.omega, dz * slowness)
        return cls(_obliques(band, tuple(chosen), dz), shares.astype(np.float32), screen)

    def forward(self, spectrum: Array) -> Array:
        """Extrapolate a spectrum in wavenumber, and return the field at the grid's positions."""
        if self.shares is None:
            return to_space(spectrum * self.shifts, spare=True)
        fields = to_space(spectrum[:, None] * self.shifts, spare=True).view(np.float32)
        return np.asarray((self.shares[:, None] @ fields)[:, 0].view(np.complex64) * self.screen)

    def adjoint(self, field: Array) -> Array:
        if self.shares is None:
            return np.asarray(to_wavenumbers(field) * self.shifts.conj())
        # Conjugating the field twice is cheaper than conjugating every shift.
        field = np.ascontiguousarray(field.conj() * self.screen).view(np.float32)
        parts = np.einsum("xr,xf->xrf", self.shares, field).view(np.complex64)
        spectra = to_space(parts, spare=True)
        spectra *= self.shifts
        summed = np.ones(self.shares.shape[1], np.float32) @ spectra.view(np.float32)
        return np.asarray(summed.view(np.complex64).conj())
