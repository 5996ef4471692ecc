"""From the wavefield at a flat datum to stations at any place and depth, and back.

As in Reshef's method the field marches through levels, and each station takes it at its own depth,
by a last phase shift of its own. That is O(n²), so a very long spread has closer levels instead,
and a station blends the two around it, with the vertical delay to each.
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
"""Of the stations' own phase shifts, in one band."""


@dataclass(frozen=True)
class DatumGeometry:
    medium: Overburden
    grid: Array
    """The positions at the datum."""
    datum: float
    x: Array
    z: Array
    """Of the stations."""
    accuracy: float = 0.03
    """A bound on the rms relative error of waves up to 45°. Zero gives the exact operator."""
    steps: int | None = None
    """From the datum to the nearest station's depth."""


@dataclass(frozen=True)
class _Level:
    step: DepthStep | None
    """What leads here from the level before."""
    stations: Array
    taking: Interpolated | Shifted | None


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
                if level.taking:
                    data[level.stations] += level.taking.forward(field)
        return data

    def adjoint(self, data: Array) -> Array:
        spectra = []
        for march in self.marches:
            spectrum = None
            for level in reversed(march):
                parts = [] if spectrum is None else [to_space(spectrum)]
                parts += [level.taking.adjoint(data[level.stations])] if level.taking else []
                field = sum(parts[1:], parts[0])
                spectrum = level.step.adjoint(field) if level.step else to_wavenumbers(field)
            spectra += [] if spectrum is None else [spectrum]
        return sum(spectra[1:], spectra[0])


def _march(layout: DatumGeometry, band: FrequencyGrid, stations: Array, sign: int) -> list[_Level]:
    """Upward if `sign` is one."""
    distance, medium = sign * (layout.datum - layout.z[stations]), layout.medium
    entries = len(layout.x) * band.count * len(band.frequencies)
    own = bool(np.ptp(distance) > _on_level(band) and entries <= MOST_ENTRIES)
    levels = _distances(layout, band, distance, sign, own)
    depths, place = layout.datum - sign * levels, np.interp(distance, levels, range(len(levels)))
    march = []
    for k, (before, depth) in enumerate(pairwise([depths[0], *depths])):
        near = np.flatnonzero(np.floor(place + 1e-9) == k if own else np.abs(place - k) < 1)
        step: DepthStep | None = None
        if k:
            slowness, dz = medium.between(layout.grid, before, depth), round(before - depth, 6)
            chosen = references(slowness, band.highest, dz, levels[-1], layout.accuracy / 3)
            step = DepthStep.of(band, slowness, float(dz), chosen)
        x, z = layout.x[stations[near]], layout.z[stations[near]]
        taking: Interpolated | Shifted | None = None
        if own and len(near):
            local = medium.up_to(x, depth, z)
            taking = Shifted.of(band, x - layout.grid[0], depth - z, local)
        elif len(near):
            factor = None
            if np.any(z != depth):
                share = (1 - np.abs(place[near] - k)).astype(np.float32)[:, None]
                factor = share * delay(band.omega, (depth - z) * medium.between(x, depth, depth))
            taking = Interpolated.of(band, x - layout.grid[0], factor)
        if step or taking:
            march.append(_Level(step, stations[near], taking))
    return march


def _distances(
    layout: DatumGeometry, band: FrequencyGrid, distance: Array, sign: int, own: bool
) -> Array:
    """From the datum to each level. Without their `own` shifts, stations need close ones."""
    nearest, farthest = float(distance.min()), float(distance.max())
    ends = layout.datum - sign * np.array([0, farthest])
    least, most = layout.medium.limits(layout.grid, ends)
    wavelength = 2 * np.pi / (band.highest * most)
    longest = np.inf if most - least < 1e-6 * most else max(2 * band.dx, wavelength / 2)
    count = layout.steps or max(int(np.ceil(nearest / longest)), 1)
    approach = np.linspace(0, nearest, count + 1) if nearest > _on_level(band) else np.zeros(1)
    if farthest - nearest <= _on_level(band):
        return approach
    # Blending two levels errs by (ω s Δz (1 − cos 45°))² / 8.
    fine = wavelength * np.sqrt(4 * max(layout.accuracy, 1e-3)) / 1.84
    count = max(int(np.ceil((farthest - nearest) / (longest if own else min(fine, longest)))), 1)
    relief = np.linspace(approach[-1], farthest, count + 1)
    return np.concatenate([approach, relief[1 : -1 if own else None]])


def _on_level(band: FrequencyGrid) -> float:
    """Depths this close are one: a millimetre, or less where the stations are close together."""
    return min(1e-3, 1e-4 * band.dx)
