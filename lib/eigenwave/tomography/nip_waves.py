"""What a model predicts for each pick, and how that changes with the model.

This is Duveneck's NIP-wave tomography, with two changes. First, normal rays are traced back from a
pick's own zero-offset times, which places its reflector. Only the moveout is then left to be
fitted. Second, the moveout is predicted at the offsets where it was measured. The wave that a point
of the reflector sends out is followed along a pair of rays, at the angles ±θ to its normal ray.
Dynamic ray tracing aims the pair at its offset, and the point slides until the pair's midpoint is
the pick's. For short offsets that gives the curvature K_NIP itself. For long ones it has the same
bias as the measurement, and feels the ground that the far rays crossed.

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
from eigenwave.moveout.zero_offset import cosine2
from eigenwave.traveltimes.smooth_rays import (
    PATH_TIME,
    PATH_X,
    PATH_Z,
    RayPoint,
    SplineGrid,
    cell_of,
    cubic_weights,
    surface_at,
    trace_for,
    trace_to_surface,
    velocity_at,
)

Point = tuple[float, float, float]
"""x and z of a reflection point, and the angle of the normal ray there."""

INCIDENCE, SHIFT = range(2)
"""The two numbers that aim a pair of rays: the angle of incidence θ, and how far from the pick the
normal ray emerges."""

# A pair is aimed until its offset and its midpoint are right within `_AIMED` of the half-offset. It
# is given up after `_MOST_AIMS` tries.
_AIMED, _MOST_AIMS = 2e-3, 12
# A pair's midpoint moves about as far as its normal ray does. The secant method ignores an estimate
# of that ratio below this, since dividing by it would make the next step leap.
_LEAST_GAIN = 0.2
# No ray leaves the surface, and none meets a reflector, at a sine above this: 76°.
_STEEPEST = 0.97


class PickedOperators(NamedTuple):
    """Picks as the kernels read them: hyperbolic CRS operators, and where they hold."""

    x: Array
    t0: Array
    a: Array
    b: Array
    c: Array
    v0: Array
    half_offset: Array
    """A near and a far half-offset, on (pick, pair), at which the operator has the event's time."""

    def taken(self, rows: Array | range) -> "PickedOperators":
        return PickedOperators(*(np.ascontiguousarray(values[rows]) for values in self))


class Prediction(NamedTuple):
    """The arrays that `predict` fills."""

    point: Array
    """Each pick's own `Point`, on (pick, 3)."""
    aim: Array
    """The aim on (pick, pair, `INCIDENCE` or `SHIFT`). Its values on entry are the first guess."""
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
    grid: SplineGrid,
    picks: PickedOperators,
    knots: Knots,
    paths: Array,
    found: Prediction,
    jacobian: Array,
) -> None:
    """Trace each pick's normal ray and its two pairs of rays, and fill `found`.

    `jacobian` is on (pick, knot in x, knot in z), and receives the derivatives of the far pair's
    lateness less the near one's. `paths` has room for three rays.
    """
    for k in range(len(picks.x)):
        point, traced = _normal_ray(grid, picks, k, picks.x[k], paths[0])
        found.point[k, 0], found.point[k, 1], found.point[k, 2] = point
        found.lateness[k] = np.nan
        if not traced:
            continue
        for pair in range(2):
            aim = found.aim[k, pair]
            found.lateness[k, pair], steps, down, up = _centred_pair(
                grid, picks, k, pair, paths, aim
            )
            if steps:
                # The near pair, number 0, counts negatively.
                sign, cosine = 2.0 * pair - 1, math.cos(aim[INCIDENCE])
                _add_path(grid, knots, paths[0, :steps], 2 * cosine * sign, jacobian[k])
                _add_path(grid, knots, paths[1, :down], -sign, jacobian[k])
                _add_path(grid, knots, paths[2, :up], -sign, jacobian[k])


@kernel
def count_rays(
    grid: SplineGrid, picks: PickedOperators, weights: Array, path: Array, sums: Array
) -> None:
    """Add each pick's weight to the cells in which its normal ray takes a step."""
    for k in range(len(picks.x)):
        for step in path[: _normal_ray(grid, picks, k, picks.x[k], path)[1]]:
            i = round((step[PATH_X] - grid.first_x) / grid.cell)
            j = round((step[PATH_Z] - grid.first_z) / grid.cell)
            if 0 <= i < sums.shape[0] and 0 <= j < sums.shape[1]:
                sums[i, j] += weights[k]


@routine
def _operator(
    grid: SplineGrid, picks: PickedOperators, k: int, source: float, receiver: float
) -> tuple[float, float]:
    """The measured time between two points of the surface. Where they coincide, the second number
    is its slope as both move along the surface.

    This is the hyperbolic operator under relief, as in `moveout/zero_offset.py`.
    """
    x, a, b, v0 = picks.x[k], picks.a[k], picks.b[k], picks.v0[k]
    cosine = math.sqrt(cosine2(a, v0))
    tangent = a * v0 / 2 / cosine
    (source_z, slope), receiver_z = surface_at(grid, source), surface_at(grid, receiver)[0]
    dx, dz = (source + receiver) / 2 - x, (source_z + receiver_z) / 2 - surface_at(grid, x)[0]
    along, half = dx + dz * tangent, (receiver - source + (receiver_z - source_z) * tangent) / 2
    plane = picks.t0[k] + a * dx - 2 * dz * cosine / v0
    square = plane * plane + b * along * along + picks.c[k] * half * half
    if not (square > 0 and plane > 0):
        return math.nan, math.nan
    rate = plane * (a - 2 * slope * cosine / v0) + b * along * (1 + slope * tangent)
    return math.sqrt(square), rate / math.sqrt(square)


@routine
def _normal_ray(
    grid: SplineGrid, picks: PickedOperators, k: int, x: float, path: Array
) -> tuple[Point, int]:
    """Trace the normal ray down from the position `x` near pick `k`, for half the zero-offset time.
    Returns its end and its number of steps, which is zero if there is no such ray."""
    (z, slope), (time, rate) = surface_at(grid, x), _operator(grid, picks, k, x, x)
    sine = rate / 2 * velocity_at(grid, x, z, 0.0)[0] / math.hypot(1, slope)
    if abs(sine) < _STEEPEST:
        ray, steps = trace_for(grid, (x, z, -math.asin(sine) - math.atan(slope)), time / 2, path)
        if steps and abs(ray[2]) < math.asin(_STEEPEST):
            return (ray[0], ray[1], ray[2]), steps
    return (math.nan, math.nan, math.nan), 0


@inlined
def _centred_pair(
    grid: SplineGrid, picks: PickedOperators, k: int, pair: int, paths: Array, aim: Array
) -> tuple[float, int, int, int]:
    """Find the pair of rays whose midpoint is the pick's, by the secant method. Returns its
    lateness and the numbers of steps in its normal ray and its two rays, or NaN and zeros if there
    is none."""
    half, angle, shift = picks.half_offset[k, pair], aim[INCIDENCE], aim[SHIFT]
    last_shift, last_miss, gain = math.nan, math.nan, 1.0
    for _ in range(_MOST_AIMS):
        point, steps = _normal_ray(grid, picks, k, picks.x[k] + shift, paths[0])
        if not steps:
            break
        angle, (source, receiver, time), down, up = _aimed_pair(grid, point, half, angle, paths)
        if not down:
            break
        miss = (source + receiver) / 2 - picks.x[k]
        if abs(miss) < _AIMED * half:
            aim[INCIDENCE], aim[SHIFT] = angle, shift
            return time - _operator(grid, picks, k, source, receiver)[0], steps, down, up
        if (miss - last_miss) / (shift - last_shift) > _LEAST_GAIN:
            gain = (miss - last_miss) / (shift - last_shift)
        last_shift, last_miss, shift = shift, miss, shift - miss / gain
    return math.nan, 0, 0, 0


@routine
def _aimed_pair(
    grid: SplineGrid, point: Point, wanted: float, angle: float, paths: Array
) -> tuple[float, tuple[float, float, float], int, int]:
    """Find the angle of incidence that gives the `wanted` half-offset, by Newton's method within a
    bracket. Returns the angle, the pair's (source, receiver, time), and the numbers of steps in its
    two rays, which are zero on failure."""
    x, z, normal = point[0], point[1], point[2] + math.pi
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
            return angle, (left[0], right[0], early + late), down, up
        else:
            low, high = (angle, high) if half < wanted else (low, angle)
            rate = (_along_surface(grid, left) + _along_surface(grid, right)) / 2
            angle += (wanted - half) / rate
    return angle, (0.0, 0.0, 0.0), 0, 0


@inlined
def _along_surface(grid: SplineGrid, ray: RayPoint) -> float:
    """How far along x the end of a ray moves for each radian at its start."""
    return ray[3] / abs(math.cos(ray[2]) - surface_at(grid, ray[0])[1] * math.sin(ray[2]))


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
