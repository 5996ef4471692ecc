"""Kinematic and dynamic ray tracing in a velocity that is a cubic B-spline on a square grid.

With the time as its parameter, and the angle φ from straight down towards increasing x, a ray obeys

    dx/dt = v sin φ,   dz/dt = v cos φ,   dφ/dt = −∂v/∂n,

where n = (cos φ, −sin φ) points across it. Its neighbours from the same point source obey

    dQ/dt = v² P,   dP/dt = −Q ∂²v/∂n² / v,

as in Červený's "Seismic Ray Theory". From Q = 0 and P = 1 / v, Q is how far the ray moves across
itself for each radian at the source, and v P / Q is the curvature of the wavefront.
"""

import math
from typing import NamedTuple

from eigenwave.backends.compiling import inlined, routine
from eigenwave.data.arrays import Array

RayPoint = tuple[float, float, float, float, float]
"""x, z, φ, Q and P."""

PATH_X, PATH_Z, PATH_TIME = range(3)
"""The columns of a path: the middle of each step, and the time that the step took."""

# A ray has reached the surface once it is within this share of a cell of it.
_ARRIVED = 1e-7


class SplineGrid(NamedTuple):
    coefficients: Array
    """The B-spline's coefficients, on (x, z). Beyond the grid the velocity keeps its edge value."""
    surface: Array
    """The depth at each x at which rays start and end."""
    first_x: float
    first_z: float
    cell: float


@inlined
def cubic_weights(share: float) -> tuple[float, float, float, float]:
    """The B-spline weights of four neighbouring coefficients, for a point this `share` of the way
    from the second to the third."""
    rest, square = 1 - share, share * share
    return (
        rest * rest * rest / 6,
        (4 + square * (3 * share - 6)) / 6,
        (4 + rest * rest * (3 * rest - 6)) / 6,
        square * share / 6,
    )


@inlined
def _weight_slopes(share: float) -> tuple[float, float, float, float]:
    rest = 1 - share
    return -rest * rest / 2, share * (1.5 * share - 2), rest * (2 - 1.5 * rest), share * share / 2


@inlined
def _weight_curvatures(share: float) -> tuple[float, float, float, float]:
    return 1 - share, 3 * share - 2, 1 - 3 * share, share


@inlined
def cell_of(place: float, count: int) -> tuple[int, float]:
    """For the fractional index `place`: the index of the first of the four coefficients around it,
    and its share of the way between the middle two. Places beyond the ends, and NaN, go to an
    end."""
    place = min(place, count - 2 - 1e-9) if place > 1 else 1.0
    return int(place) - 1, place - int(place)


@inlined
def _dot(values: Array, i: int, j: int, weights: tuple[float, float, float, float]) -> float:
    one = values[i, j] * weights[0] + values[i, j + 1] * weights[1]
    return float(one + values[i, j + 2] * weights[2] + values[i, j + 3] * weights[3])


@routine
def velocity_at(grid: SplineGrid, x: float, z: float, angle: float) -> tuple[float, float, float]:
    """v, and its first and second derivative across a ray at this angle."""
    values = grid.coefficients
    i, along = cell_of((x - grid.first_x) / grid.cell, values.shape[0])
    j, down = cell_of((z - grid.first_z) / grid.cell, values.shape[1])
    wx, sx, bx = cubic_weights(along), _weight_slopes(along), _weight_curvatures(along)
    wz, sz, bz = cubic_weights(down), _weight_slopes(down), _weight_curvatures(down)
    v = vx = vz = vxx = vxz = vzz = 0.0
    for k in range(4):
        plain, sloped = _dot(values, i + k, j, wz), _dot(values, i + k, j, sz)
        v, vx, vxx = v + wx[k] * plain, vx + sx[k] * plain, vxx + bx[k] * plain
        vz, vxz = vz + wx[k] * sloped, vxz + sx[k] * sloped
        vzz += wx[k] * _dot(values, i + k, j, bz)
    nx, nz = math.cos(angle) / grid.cell, -math.sin(angle) / grid.cell
    return v, vx * nx + vz * nz, vxx * nx * nx + 2 * vxz * nx * nz + vzz * nz * nz


@inlined
def surface_at(grid: SplineGrid, x: float) -> tuple[float, float]:
    """The depth and the slope of the surface at x."""
    place = (x - grid.first_x) / grid.cell
    place = min(place, len(grid.surface) - 1 - 1e-9) if place > 0 else 0.0
    before = int(place)
    step = float(grid.surface[before + 1] - grid.surface[before])
    return float(grid.surface[before]) + (place - before) * step, step / grid.cell


@inlined
def _rates(grid: SplineGrid, ray: RayPoint) -> RayPoint:
    """The time derivatives of x, z, φ, Q and P."""
    x, z, angle, q, p = ray
    v, across, bend = velocity_at(grid, x, z, angle)
    return v * math.sin(angle), v * math.cos(angle), -across, v * v * p, -bend * q / v


@inlined
def _moved(ray: RayPoint, rates: RayPoint, time: float) -> RayPoint:
    return (
        ray[0] + time * rates[0],
        ray[1] + time * rates[1],
        ray[2] + time * rates[2],
        ray[3] + time * rates[3],
        ray[4] + time * rates[4],
    )


@routine
def _step(grid: SplineGrid, ray: RayPoint, first: RayPoint, time: float, path: Array) -> RayPoint:
    """Advance a ray by `time`, with one fourth-order Runge-Kutta step. `first` holds the rates at
    the start, and `path` is the row in which the step is recorded."""
    second = _rates(grid, _moved(ray, first, time / 2))
    middle = _moved(ray, second, time / 2)
    third = _rates(grid, middle)
    fourth = _rates(grid, _moved(ray, third, time))
    path[PATH_X], path[PATH_Z], path[PATH_TIME] = middle[0], middle[1], time
    ray = _moved(_moved(ray, first, time / 6), second, time / 3)
    return _moved(_moved(ray, third, time / 3), fourth, time / 6)


@inlined
def _from_point(grid: SplineGrid, x: float, z: float, angle: float) -> RayPoint:
    return x, z, angle, 0.0, 1 / velocity_at(grid, x, z, angle)[0]


@routine
def trace_for(
    grid: SplineGrid, start: tuple[float, float, float], time: float, path: Array
) -> tuple[RayPoint, int]:
    """Trace a ray from `start`, which is (x, z, φ), for a given time, in steps of one cell.

    Returns its end, and the number of steps recorded in `path`, which is zero if they do not fit.
    """
    ray = _from_point(grid, start[0], start[1], start[2])
    for k in range(len(path)):
        rates = _rates(grid, ray)
        step = grid.cell / math.hypot(rates[0], rates[1])
        ray = _step(grid, ray, rates, min(step, time), path[k])
        if time <= step:
            return ray, k + 1
        time -= step
    return ray, 0


@routine
def trace_to_surface(
    grid: SplineGrid, start: tuple[float, float, float], path: Array
) -> tuple[RayPoint, float, int]:
    """Trace a ray from `start`, which is (x, z, φ), up to the surface.

    Returns its end, its time, and the number of steps recorded in `path`. That number is zero if
    the ray turns downwards, or if the steps do not fit.
    """
    ray, time = _from_point(grid, start[0], start[1], start[2]), 0.0
    for k in range(len(path)):
        depth, slope = surface_at(grid, ray[0])
        if abs(ray[1] - depth) < _ARRIVED * grid.cell:
            return ray, time, k
        rates = _rates(grid, ray)
        rise = slope * rates[0] - rates[1]
        if not rates[1] < 0:
            break
        step = grid.cell / math.hypot(rates[0], rates[1])
        if rise > 0:
            # The last few steps are those of Newton's method, and may go backwards.
            step = max(min((ray[1] - depth) / rise, step), -step)
        ray, time = _step(grid, ray, rates, step, path[k]), time + step
    return ray, time, 0
