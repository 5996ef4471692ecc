"""From the wavefield at a flat datum to stations at any place and depth, and back.

As in Reshef's method the field marches through levels, and each station takes it at its own depth:
from the levels above and below, with the vertical delay to each, and by a sinc between positions.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from eigenwave.data.arrays import Array
from eigenwave.redatuming.medium import Medium
from eigenwave.redatuming.phase_shift import (
    Band,
    Step,
    delay,
    reference_spacing,
    to_space,
    to_wavenumbers,
)

_TAPS = 16
_ON_LEVEL = 1e-3


@dataclass(frozen=True)
class Layout:
    medium: Medium
    grid: Array
    """The positions at the datum."""
    datum: float
    x: Array
    z: Array
    """Of the stations."""
    accuracy: float = 0.03
    """The largest relative error of waves up to 45°. Zero gives the exact operator."""
    steps: int | None = None
    """From the datum to the nearest station's depth."""


@dataclass(frozen=True)
class _Level:
    step: Step | None
    """What leads here from the level before."""
    stations: Array
    sampling: csr_array
    spreading: csr_array
    factor: Array


class Extrapolator:
    """Takes the datum's spectrum on (wavenumber, frequency) to (station, frequency)."""

    def __init__(self, layout: Layout, band: Band) -> None:
        self.count, self.size = len(layout.x), band.count
        height, sampling = layout.datum - layout.z, _sinc_matrix(layout)
        sides = ((1, height >= 0), (-1, height < 0))
        self.marches = [
            _march(layout, band, sampling, np.flatnonzero(side), sign)
            for sign, side in sides
            if side.any()
        ]

    def forward(self, spectrum: Array) -> Array:
        data = np.zeros((self.count, spectrum.shape[1]), np.complex64)
        for march in self.marches:
            field = None
            for level in march:
                known = spectrum if field is None else to_wavenumbers(field)
                field = level.step.forward(known) if level.step else to_space(known)
                if len(level.stations):
                    data[level.stations] += level.factor * _times(level.sampling, field)
        return data

    def adjoint(self, data: Array) -> Array:
        total = np.zeros((self.size, data.shape[1]), np.complex64)
        for march in self.marches:
            spectrum = None
            for level in reversed(march):
                field = _times(level.spreading, level.factor.conj() * data[level.stations])
                if spectrum is not None:
                    field += to_space(spectrum)
                spectrum = level.step.adjoint(field) if level.step else to_wavenumbers(field)
            total += 0 if spectrum is None else spectrum
        return total


def _times(matrix: csr_array, field: Array) -> Array:
    return np.asarray((matrix @ np.ascontiguousarray(field).view(np.float32)).view(np.complex64))


def _sinc_matrix(layout: Layout) -> csr_array:
    count = len(layout.grid)
    place = ((layout.x - layout.grid[0]) / (layout.grid[1] - layout.grid[0])).round(4)
    columns = np.floor(place).astype(int)[:, None] + np.arange(1 - _TAPS // 2, _TAPS // 2 + 1)
    lag = columns - place[:, None]
    taps = np.sinc(lag) * np.i0(4.5 * np.sqrt(1 - (2 * lag / _TAPS) ** 2)) / np.i0(4.5)
    used = np.abs(taps) > 1e-7
    entries = taps[used].astype(np.float32), (np.nonzero(used)[0], columns[used] % count)
    return csr_array(entries, (len(place), count))


def _march(
    layout: Layout, band: Band, sampling: csr_array, stations: Array, sign: int
) -> list[_Level]:
    """Upward if `sign` is one."""
    distance, medium = sign * (layout.datum - layout.z[stations]), layout.medium
    levels = _distances(layout, band, distance, sign)
    depths, omega = layout.datum - sign * levels, band.omega
    place = np.interp(distance, levels, np.arange(len(levels)))
    march = []
    for k, (before, depth) in enumerate(pairwise([depths[0], *depths])):
        near = np.flatnonzero(np.abs(place - k) < 1)
        if k == 0 and not len(near):
            continue
        slowness, step = medium.between(layout.grid, before, depth), None
        if k:
            dz = float(round(before - depth, 6))
            spacing = reference_spacing(
                band.highest, dz, levels[-1], slowness.min(), layout.accuracy / 2
            )
            step = Step.of(band, slowness, dz, spacing)
        rows = stations[near]
        local = medium.between(layout.x[rows], depth, depth)
        share = (1 - np.abs(place[near] - k)).astype(np.float32)[:, None]
        factor = share * delay(omega, (depth - layout.z[rows]) * local)
        march.append(_Level(step, rows, sampling[rows], csr_array(sampling[rows].T), factor))
    return march


def _distances(layout: Layout, band: Band, distance: Array, sign: int) -> Array:
    """From the datum to each level: long steps up to the nearest station, then short ones."""
    nearest, farthest = float(distance.min()), float(distance.max())
    ends = layout.datum - sign * np.array([0, farthest])
    least, most = layout.medium.limits(layout.grid, ends)
    wavelength = 2 * np.pi / (band.highest * most)
    longest = np.inf if most - least < 1e-6 * most else max(2 * band.dx, wavelength / 2)
    count = layout.steps or max(int(np.ceil(nearest / longest)), 1)
    approach = np.linspace(0, nearest, count + 1) if nearest > _ON_LEVEL else np.zeros(1)
    if farthest - nearest <= _ON_LEVEL:
        return approach
    # Blending two levels errs by (ω s Δz (1 − cos 45°))² / 8.
    fine = min(wavelength * np.sqrt(4 * max(layout.accuracy, 1e-3)) / 1.84, longest)
    relief = np.linspace(approach[-1], farthest, int(np.ceil((farthest - nearest) / fine)) + 1)
    return np.concatenate([approach, relief[1:]])
