"""What a model predicts for each pick, and how that changes with the model.

This is Duveneck's NIP-wave tomography, with two changes. First, the normal ray is traced back from
a pick's own position, dip and time, which places its reflection point. Only the moveout is then
left to be fitted. Second, the moveout is predicted at the offsets where it was measured. The wave
that the point sends out is followed along pairs of rays, at the angles ±θ to the normal ray, and
dynamic ray tracing aims each pair at its offset. For short offsets that is the curvature K_NIP
itself. For long ones it has the same bias as the measurement, and feels the ground that the far
rays crossed.

Let the model change by δm = δv / v. By Fermat's principle a pair's time then changes by

    −∫ δm dt − ∫ δm dt + 2 cos θ ∫ δm dt,

along its two rays and along the normal ray. The last term is the reflector's move, which keeps the
zero-offset time as it is.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, kernel, routine
from eigenwave.data.arrays import Array
from eigenwave.traveltimes.smooth_rays import (
    PATH_TIME,
    PATH_X,
    PATH_Z,
    SplineGrid,
    cell_of,
    cubic_weights,
    surface_at,
    trace_for,
    trace_to_surface,
    velocity_at,
)

# A pair is aimed until its offset is right within this share, and at most so many times.
_AIMED, _MOST_AIMS = 2e-3, 12
# No ray leaves the surface, and none meets a reflector, at a sine above this: 76°.
_STEEPEST = 0.97


class Moveouts(NamedTuple):
    """Picks as the kernels read them: hyperbolic CRS operators, and where they hold."""

    x: Array
    t0: Array
    a: Array
    b: Array
    c: Array
    half_offset: Array
    """On (pick, pair): a near and a far one, at which the operator's time is the event's."""

    def taken(self, rows: Array | range) -> "Moveouts":
        return Moveouts(*(np.ascontiguousarray(values[rows]) for values in self))


class Prediction(NamedTuple):
    point: Array
    """On (pick, 3): x and z of the reflection point, and the normal ray's angle there."""
    incidence: Array
    """On (pick, pair). What it holds at the start is the first aim."""
    lateness: Array
    """On (pick, pair): the model's time less the measured one, or NaN if no rays were found."""


class Knots(NamedTuple):
    """The cubic B-splines by which the model may change, below a `floor` on the rays' grid."""

    first_x: float
    first_z: float
    dx: float
    dz: float
    floor: Array


@kernel
def predict(
    grid: SplineGrid, picks: Moveouts, knots: Knots, paths: Array, found: Prediction, slopes: Array
) -> None:
    """`slopes` is on (pick, knot in x, knot in z), and receives the derivatives of the far pair's
    lateness less the near one's. It may be empty. `paths` has room for three rays."""
    for k in range(len(picks.x)):
        found.lateness[k] = np.nan
        steps = _normal_ray(grid, picks, k, paths[0], found.point[k])
        for pair in range(2 if steps else 0):
            down, up = _aimed_pair(grid, picks, k, pair, paths, found)
            if down and len(slopes):
                sign, cosine = 2.0 * pair - 1, math.cos(found.incidence[k, pair])
                _add_path(grid, knots, paths[0, :steps], 2 * cosine * sign, slopes[k])
                _add_path(grid, knots, paths[1, :down], -sign, slopes[k])
                _add_path(grid, knots, paths[2, :up], -sign, slopes[k])


@kernel
def count_rays(grid: SplineGrid, picks: Moveouts, weights: Array, path: Array, sums: Array) -> None:
    """Add each pick's weight to the cells in which its normal ray takes a step."""
    for k in range(len(picks.x)):
        for step in path[: _normal_ray(grid, picks, k, path, path[-1])]:
            i = round((step[PATH_X] - grid.first_x) / grid.cell)
            j = round((step[PATH_Z] - grid.first_z) / grid.cell)
            if 0 <= i < sums.shape[0] and 0 <= j < sums.shape[1]:
                sums[i, j] += weights[k]


@inlined
def _normal_ray(grid: SplineGrid, picks: Moveouts, k: int, path: Array, point: Array) -> int:
    """Trace it back, and say in how many steps; none if there is no such ray."""
    x, z = picks.x[k], surface_at(grid, picks.x[k])[0]
    sine = picks.a[k] / 2 * velocity_at(grid, x, z, 0.0)[0]
    point[:] = np.nan
    if abs(sine) > _STEEPEST:
        return 0
    ray, steps = trace_for(grid, (x, z, -math.asin(sine)), picks.t0[k] / 2, path)
    if not steps or abs(ray[2]) > math.asin(_STEEPEST):
        return 0
    point[0], point[1], point[2] = ray[0], ray[1], ray[2]
    return steps


@routine
def _aimed_pair(
    grid: SplineGrid, picks: Moveouts, k: int, pair: int, paths: Array, found: Prediction
) -> tuple[int, int]:
    """By Newton's method, within a bracket. Gives the steps of the two rays, or zeros."""
    x, z, normal = found.point[k, 0], found.point[k, 1], found.point[k, 2] + math.pi
    wanted, angle = picks.half_offset[k, pair], found.incidence[k, pair]
    low, high = 0.0, math.asin(_STEEPEST)
    for _ in range(_MOST_AIMS):
        angle = angle if low < angle < high else (low + high) / 2
        left, early, down = trace_to_surface(grid, (x, z, normal + angle), paths[1])
        right, late, up = trace_to_surface(grid, (x, z, normal - angle), paths[2])
        half = (right[0] - left[0]) / 2
        # Beyond a caustic, where Q has changed its sign, the wave is no longer a single one.
        if not (down and up and left[3] > 0 and right[3] > 0):
            high = angle
        elif abs(half - wanted) < _AIMED * wanted:
            slope = math.sin(left[2]) / velocity_at(grid, left[0], left[1], 0.0)[0]
            slope += math.sin(right[2]) / velocity_at(grid, right[0], right[1], 0.0)[0]
            ends = (left[0], left[1], right[0], right[1])
            found.lateness[k, pair] = _lateness(grid, picks, k, ends, early + late, slope)
            found.incidence[k, pair] = angle
            return down, up
        else:
            low, high = (angle, high) if half < wanted else (low, angle)
            rate = (_along_surface(grid, left) + _along_surface(grid, right)) / 2
            angle += (wanted - half) / rate
    return 0, 0


@inlined
def _along_surface(grid: SplineGrid, ray: tuple[float, float, float, float, float]) -> float:
    """How far along x the end of a ray moves for each radian at its start."""
    return ray[3] / abs(math.cos(ray[2]) - surface_at(grid, ray[0])[1] * math.sin(ray[2]))


@inlined
def _lateness(
    grid: SplineGrid,
    picks: Moveouts,
    k: int,
    ends: tuple[float, float, float, float],
    time: float,
    slope: float,
) -> float:
    """On a dipping reflector, a pair's midpoint lies beside the pick, where the operator is less
    exact. So the difference between model and operator is carried back along its own slope."""
    x, t0, a = picks.x[k], picks.t0[k], picks.a[k]
    datum = surface_at(grid, x)[0]
    v0 = velocity_at(grid, x, datum, 0.0)[0]
    cosine = math.sqrt(1 - (a * v0 / 2) ** 2)
    dx, dz = (ends[0] + ends[2]) / 2 - x, (ends[1] + ends[3]) / 2 - datum
    # This is the operator under relief, as in `moveout/zero_offset.py`.
    along = dx + dz * a * v0 / 2 / cosine
    half = (ends[2] - ends[0] + (ends[3] - ends[1]) * a * v0 / 2 / cosine) / 2
    tangent = t0 + a * dx - 2 * dz * cosine / v0
    square = tangent * tangent + picks.b[k] * along * along + picks.c[k] * half * half
    operator = math.sqrt(square)
    mismatch = slope - (tangent * a + picks.b[k] * along) / operator
    return float(time - operator - dx * mismatch)


@routine
def _add_path(grid: SplineGrid, knots: Knots, path: Array, factor: float, row: Array) -> None:
    """Add the integral over time of each B-spline along a ray."""
    for step in path:
        x, z = step[PATH_X], step[PATH_Z]
        column = min(max(round((x - grid.first_x) / grid.cell), 0), len(knots.floor) - 1)
        below = min(max((z - knots.floor[column]) / grid.cell + 0.5, 0.0), 1.0)
        i, along = cell_of((x - knots.first_x) / knots.dx, row.shape[0])
        j, down = cell_of((z - knots.first_z) / knots.dz, row.shape[1])
        wx, wz = cubic_weights(along), cubic_weights(down)
        for m in range(4):
            for n in range(4):
                row[i + m, j + n] += factor * below * step[PATH_TIME] * wx[m] * wz[n]
