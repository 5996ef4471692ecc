"""Extrapolation of the wavefield from a flat datum to stations at any depth, and its adjoint.

As in Reshef's method, the field marches through flat levels, and a last, exact phase shift takes it
from a level to each station. That costs O(n²). So a very long spread has closer levels instead, and
each station blends the two around it, with the vertical delay to each.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.redatuming.medium import Overburden
from eigenwave.redatuming.phase_shift import (
    DepthStep,
    FrequencyGrid,
    delay,
    references,
    to_space,
    to_wavenumbers,
)
from eigenwave.redatuming.stations import Interpolated, Shifted

MOST_ENTRIES = 16_000_000
"""The most complex numbers (128 MB) that the stations' exact phase shifts may take in one band of
frequencies. Beyond that, stations blend two levels."""

# The interpolation between reference slownesses may err by one part in this many of the accuracy.
_ERROR_PARTS = 3


@dataclass(frozen=True)
class DatumGeometry:
    """The datum, the stations, and the medium between them."""

    medium: Overburden
    grid: Array
    """The positions at the datum."""
    datum: float
    x: Array
    z: Array
    """`x` and `z` are the stations' positions and depths."""
    accuracy: float = 0.03
    """A bound on the rms relative error of waves up to 45°. Zero gives the exact operator."""
    steps: int | None = None
    """The number of steps from the datum to the nearest station's depth, or None to choose it."""


@dataclass(frozen=True)
class _Level:
    step: DepthStep | None
    """The extrapolation from the previous level to this one. It is None at the datum."""
    stations: Array
    sampler: Interpolated | Shifted | None
    """What takes this level's field to its `stations`, if it has any."""


class Extrapolator:
    """Takes the datum's spectrum on (wavenumber, frequency) to (station, frequency)."""

    def __init__(self, layout: DatumGeometry, band: FrequencyGrid) -> None:
        self.count, self.size = len(layout.x), band.count
        sides = ((1, layout.z <= layout.datum), (-1, layout.z > layout.datum))
        self.marches = [
            _march(layout, band, np.flatnonzero(side), sign) for sign, side in sides if side.any()
        ]

    def forward(self, spectrum: Array) -> Array:
        data = np.zeros((self.count, spectrum.shape[1]), np.complex64)
        for march in self.marches:
            field = None
            for level in march:
                known = spectrum if field is None else to_wavenumbers(field)
                field = level.step.forward(known) if level.step else to_space(known)
                if level.sampler:
                    data[level.stations] += level.sampler.forward(field)
        return data

    def adjoint(self, data: Array) -> Array:
        spectra = []
        for march in self.marches:
            spectrum = None
            for level in reversed(march):
                parts = [] if spectrum is None else [to_space(spectrum)]
                if level.sampler:
                    parts.append(level.sampler.adjoint(data[level.stations]))
                field = sum(parts[1:], parts[0])
                spectrum = level.step.adjoint(field) if level.step else to_wavenumbers(field)
            if spectrum is not None:
                spectra.append(spectrum)
        return sum(spectra[1:], spectra[0])


def _march(layout: DatumGeometry, band: FrequencyGrid, stations: Array, sign: int) -> list[_Level]:
    """The levels from the datum to these stations, which lie above it if `sign` is 1 and below it
    if `sign` is −1."""
    distance, medium = sign * (layout.datum - layout.z[stations]), layout.medium
    entries = len(layout.x) * band.count * len(band.frequencies)
    exact = bool(np.ptp(distance) > _depth_tolerance(band) and entries <= MOST_ENTRIES)
    levels = _distances(layout, band, distance, sign, exact)
    depths = layout.datum - sign * levels
    place = np.interp(distance, levels, range(len(levels)))
    march = []
    for k, (before, depth) in enumerate(pairwise([depths[0], *depths])):
        near = np.flatnonzero(np.floor(place + 1e-9) == k if exact else np.abs(place - k) < 1)
        step: DepthStep | None = None
        if k:
            slowness = medium.between(layout.grid, before, depth)
            # Rounding lets equal steps share their cached phase shifts.
            dz = round(before - depth, 6)
            chosen = references(
                slowness, band.highest, dz, levels[-1], layout.accuracy / _ERROR_PARTS
            )
            step = DepthStep.of(band, slowness, float(dz), chosen)
        x, z = layout.x[stations[near]], layout.z[stations[near]]
        sampler: Interpolated | Shifted | None = None
        if exact and len(near):
            local = medium.up_to(x, depth, z)
            sampler = Shifted.of(band, x - layout.grid[0], depth - z, local)
        elif len(near):
            factor = None
            if np.any(z != depth):
                share = (1 - np.abs(place[near] - k)).astype(np.float32)[:, None]
                factor = share * delay(band.omega, (depth - z) * medium.between(x, depth, depth))
            sampler = Interpolated.of(band, x - layout.grid[0], factor)
        if step or sampler:
            march.append(_Level(step, stations[near], sampler))
    return march


def _distances(
    layout: DatumGeometry, band: FrequencyGrid, distance: Array, sign: int, exact: bool
) -> Array:
    """The distance from the datum to each level. Stations without `exact` shifts need close
    levels."""
    nearest, farthest = float(distance.min()), float(distance.max())
    ends = layout.datum - sign * np.array([0, farthest])
    least, most = layout.medium.limits(layout.grid, ends)
    wavelength = 2 * np.pi / (band.highest * most)
    # One step is exact in a uniform medium. Otherwise a step spans at most half of the shortest
    # wavelength, or two cells of the grid if that is more.
    longest = np.inf if most - least < 1e-6 * most else max(2 * band.dx, wavelength / 2)
    count = layout.steps or max(int(np.ceil(nearest / longest)), 1)
    approach = (
        np.linspace(0, nearest, count + 1) if nearest > _depth_tolerance(band) else np.zeros(1)
    )
    if farthest - nearest <= _depth_tolerance(band):
        return approach
    # Blending two levels errs by (ω s Δz (1 − cos 45°))² / 8, which is (1.84 Δz / wavelength)² / 8.
    # This Δz makes that half of the accuracy.
    fine = wavelength * np.sqrt(4 * max(layout.accuracy, 1e-3)) / 1.84
    count = max(int(np.ceil((farthest - nearest) / (longest if exact else min(fine, longest)))), 1)
    relief = np.linspace(approach[-1], farthest, count + 1)
    return np.concatenate([approach, relief[1 : -1 if exact else None]])


def _depth_tolerance(band: FrequencyGrid) -> float:
    """Depths this close count as equal: a millimetre, or less where stations are close together."""
    return min(1e-3, 1e-4 * band.dx)
