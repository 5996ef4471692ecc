"""The model that a tomography starts from, on the grid that its rays are traced in."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares
from scipy.special import exprel

from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve
from eigenwave.data.kinds import Model
from eigenwave.errors import InputError
from eigenwave.migration.depth_grid import round_step
from eigenwave.notes import log
from eigenwave.search.setup import Setup
from eigenwave.tomography.picking import EventPicks
from eigenwave.traveltimes import grids
from eigenwave.traveltimes.smooth_rays import SplineGrid

# The depth that the picks reach is this quantile of their depths, since the deepest may be wild.
_DEEPEST = 0.97
# The rays' grid has at least this many cells down to that depth, which puts about six between the
# finest knots in depth.
_CELLS = 100
# A sea floor, or a given model, also needs cells no larger than `_SHARP` wavelengths. To bound the
# cost, that asks for no more than `_MOST_CELLS` down to the picks' depth.
_SHARP, _MOST_CELLS = 0.3, 300
# The grid is this many times as deep as the record reaches in the starting model, since the
# inversion may raise the velocities.
_SPARE = 1.25
# Picks that differ from the linear trend by much more than this share count little in its fit.
_TREND_ERROR = 0.05
# The trend's velocity grows by at most exp(this / 2), or 4.5 times, over the picks' median time.
_MOST_RISE = 3
# Beds do not follow every hill. So the trend's depths count from the surface or sea floor after
# smoothing, with a deviation of this share of the picks' depth.
_SURFACE_SMOOTHING = 1 / 8


class Water(NamedTuple):
    floor: Curve
    """The depth of the sea floor, as a function of x."""
    velocity: float


@dataclass(frozen=True)
class Ground:
    """The starting model: `velocity` on (x, z) in square cells, and the `surface`'s depth at each
    x."""

    x: Array
    z: Array
    velocity: Array
    surface: Array
    floor: Array
    """At each x, the depth above which the velocity is fixed at that of the water. It lies above
    the grid if there is no water."""
    water: float
    """The velocity of the water."""
    reach: float
    """How far below the surface the picks go."""

    @property
    def cell(self) -> float:
        return float(self.z[1] - self.z[0])

    def changed(self, change: Array) -> Array:
        """The starting velocity times exp(change) below the floor, and the water's above it. A cell
        that the floor cuts takes the mean slowness of its two parts."""
        rock = self.velocity * np.exp(change)
        below = np.clip((self.z - self.floor[:, None]) / self.cell + 0.5, 0, 1)
        return np.asarray(np.where(below == 1, rock, 1 / (below / rock + (1 - below) / self.water)))

    def for_rays(self, change: Array) -> SplineGrid:
        velocity = np.ascontiguousarray(self.changed(change))
        return SplineGrid(velocity, self.surface, float(self.x[0]), float(self.z[0]), self.cell)


class _Gradient(NamedTuple):
    """A velocity that grows linearly with depth, from the surface or from the sea floor."""

    top: float
    gradient: float

    def depth(self, time: Array | float) -> Array:
        """The depth below the top that a vertical two-way time reaches."""
        return np.asarray(self.top * time / 2 * exprel(self.gradient * time / 2))


def starting_ground(
    picks: EventPicks, setup: Setup, spread: float, start: Model | None, water: Water | None
) -> Ground:
    """The model `start` on the rays' grid, or else a linear gradient that fits the picks.

    The grid reaches half the `spread`, the largest offset, beyond each end of the section, as the
    sources and receivers do.
    """
    v0 = float(np.median(setup.v0))
    at = picks.moveouts.x
    speed = water.velocity if water else v0
    water_depth = np.zeros(len(at))
    if water:
        water_depth = water.floor(at) - np.interp(at, setup.x, setup.datum)
    if water_depth.max() < 0:
        raise InputError("the sea floor of water= lies above the line; give depths, not elevations")
    in_water = 2 * np.maximum(water_depth, 0) / speed
    trend = _fitted_trend(picks, in_water, speed, v0)
    below = np.maximum(picks.apex[0] - in_water, 0)
    in_rock = max(float(np.quantile(trend.depth(below), _DEEPEST)), v0 * setup.period)
    reach = max(
        float(np.quantile(np.maximum(water_depth, 0) + trend.depth(below), _DEEPEST)), in_rock
    )

    cell = reach / _CELLS
    if start or water:
        cell = max(min(cell, _SHARP * v0 * setup.period), reach / _MOST_CELLS)
    cell = round_step(cell)
    # This is the velocity at which the trend levels off, below.
    fastest = max(trend.top + trend.gradient * 1.5 * in_rock, speed)
    late = max(setup.time[-1] - np.quantile(picks.apex[0], _DEEPEST), 0)
    bottom = setup.datum.max() + _SPARE * (reach + fastest * late / 2)
    x = _axis(setup.x[0] - spread / 2, setup.x[-1] + spread / 2, cell)
    z = _axis(setup.datum.min(), bottom, cell)
    surface = np.interp(x, setup.x, setup.datum)
    floor = np.maximum(water.floor(x), surface) if water else np.full(len(x), z[0] - cell)
    if start:
        velocity = 1 / grids.averaged_slowness(start, x, z)
    else:
        deviation = _SURFACE_SMOOTHING * reach / cell
        top = gaussian_filter1d(floor if water else surface, deviation, mode="nearest")
        depth = z - top[:, None]
        # Below the picks the trend levels off, towards its value at 1.5 times their depth. Above
        # the surface it must stay positive.
        depth = np.minimum(depth, in_rock) + in_rock / 2 * np.tanh(
            np.maximum(2 * depth / in_rock - 2, 0)
        )
        velocity = np.maximum(trend.top + trend.gradient * depth, trend.top / 2)
        log.info("starting from %.4g m/s and a gradient of %.3g/s", *trend)
    return Ground(x, z, velocity, surface, floor, speed, reach)


def _axis(low: float, high: float, cell: float) -> Array:
    """Multiples of `cell` from `low` to `high`, and the two more at each end that a cubic needs."""
    return cell * np.arange(math.floor(low / cell) - 2, math.ceil(high / cell) + 3.0)


def _fitted_trend(picks: EventPicks, in_water: Array, water: float, v0: float) -> _Gradient:
    """The linear gradient that best fits the picks' rms velocities. Each pick spends the two-way
    time `in_water` at the velocity `water`.

    In a linear gradient g, v_rms² t is v_top² t (exp(g t) − 1) / (g t).
    """
    time, rms = picks.apex
    wet, scale = np.minimum(in_water, time), float(np.median(time))
    weight = picks.moveout / picks.error
    weight = np.minimum(weight / np.median(weight), 1)

    def misfit(values: Array) -> Array:
        top, rise = v0 * math.exp(values[0]), values[1] * (time - wet) / scale
        square = (water**2 * wet + top**2 * (time - wet) * exprel(rise)) / time
        # One more equation settles the top where all picks are of one reflector.
        return np.append(weight * np.log(square / rms**2) / 2, values[0])

    first = math.log(float(np.median(rms)) / v0)
    bounds = [-np.inf, 0], [np.inf, _MOST_RISE]
    found = least_squares(misfit, [first, 0.1], bounds=bounds, loss="cauchy", f_scale=_TREND_ERROR)
    return _Gradient(v0 * math.exp(found.x[0]), found.x[1] / scale)
