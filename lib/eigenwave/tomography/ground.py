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

# The picks reach down to this quantile of their depths. Those below it may be wild.
_DEEPEST = 0.97
# The rays' grid has at least this many cells down to there, or about six between the finest knots.
# A sea floor, or a given model, also needs cells no larger than this share of a wavelength.
_CELLS, _SHARP, _MOST_CELLS = 100, 0.3, 300
# The grid reaches this much below the end of the record, since the model may yet grow faster.
_SPARE = 1.25
# Picks that differ from the linear trend by much more than this share count little in its fit.
_TREND_ERROR = 0.05


class Water(NamedTuple):
    floor: Curve
    """Its depth, along the line."""
    velocity: float


@dataclass(frozen=True)
class Ground:
    x: Array
    z: Array
    velocity: Array
    surface: Array
    floor: Array
    """The depth above which the velocity is known. It lies above the grid if there is no water."""
    water: float
    reach: float
    """How far below the surface the picks go."""

    @property
    def cell(self) -> float:
        return float(self.z[1] - self.z[0])

    def changed(self, change: Array) -> Array:
        """The velocity, times exp(change) below the floor."""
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
        """Of a two-way time."""
        return np.asarray(self.top * time / 2 * exprel(self.gradient * time / 2))


def starting_ground(
    picks: EventPicks, setup: Setup, spread: float, start: Model | None, water: Water | None
) -> Ground:
    """It reaches half the `spread` beyond the ends of the line, as its stations do."""
    v0, at = float(np.median(setup.v0)), picks.moveouts.x
    speed = water.velocity if water else v0
    deep = water.floor(at) - np.interp(at, setup.x, setup.datum) if water else np.zeros(len(at))
    if deep.max() < 0:
        raise InputError("the sea floor of water= lies above the line; give depths, not elevations")
    in_water = 2 * np.maximum(deep, 0) / speed
    trend = _fitted_trend(picks, in_water, speed, v0)
    below = np.maximum(picks.apex[0] - in_water, 0)
    in_rock = max(float(np.quantile(trend.depth(below), _DEEPEST)), v0 * setup.period)
    reach = max(float(np.quantile(np.maximum(deep, 0) + trend.depth(below), _DEEPEST)), in_rock)

    cell = reach / _CELLS
    if start or water:
        cell = max(min(cell, _SHARP * v0 * setup.period), reach / _MOST_CELLS)
    cell = round_step(cell)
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
        # Beds do not follow every hill, so depths count from the surface's broad shape.
        top = gaussian_filter1d(floor if water else surface, reach / 8 / cell, mode="nearest")
        depth = z - top[:, None]
        # Below the picks the trend levels off, and above the surface it must stay positive.
        depth = np.minimum(depth, in_rock) + in_rock / 2 * np.tanh(
            np.maximum(2 * depth / in_rock - 2, 0)
        )
        velocity = np.maximum(trend.top + trend.gradient * depth, trend.top / 2)
        log.info("starting from %.4g m/s and a gradient of %.3g/s", *trend)
    return Ground(x, z, velocity, surface, floor, speed, reach)


def _axis(low: float, high: float, cell: float) -> Array:
    """With the two cells beyond each end that a cubic spline needs."""
    return cell * np.arange(math.floor(low / cell) - 2, math.ceil(high / cell) + 3.0)


def _fitted_trend(picks: EventPicks, in_water: Array, water: float, v0: float) -> _Gradient:
    """In a linear gradient g, v_rms² t is v_top² t (exp(g t) − 1) / (g t)."""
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
    bounds = [-np.inf, 0], [np.inf, 3]
    found = least_squares(misfit, [first, 0.1], bounds=bounds, loss="cauchy", f_scale=_TREND_ERROR)
    return _Gradient(v0 * math.exp(found.x[0]), found.x[1] / scale)
