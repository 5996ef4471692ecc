"""Two-point ray tracing: every ray of a one-parameter fan that ends on given surface positions."""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import kernel, routine
from eigenwave.data.arrays import Array
from eigenwave.modelling.layers import Diffractor, Layers
from eigenwave.modelling.rays import (
    DOWN,
    RAY,
    UP,
    Ray,
    RayModel,
    cross,
    deflect,
    interface_at,
    launch,
    rise,
)

REFLECTED, SCATTERED, NORMAL = 0, 1, 2

# A fan starts with this many rays in 180°. More rays cost time, and fewer could step over a narrow
# branch of a triplication.
_RAYS = 1000
# The interval between two of those rays is halved at most this often.
_HALVINGS = 14
# An interval is halved if its middle ray lands further than this share of its width from midway
# between the outer two. Below 0.5, that catches a middle ray that lands outside them.
_MOST_UNEVEN = 0.2
# A ray has reached its target when it lands within this many metres of it.
_ON_TARGET = 1e-6
# The search for that ray needs only a few steps, unless the rays jump over the target.
_MOST_TRIES = 60


class Fan(NamedTuple):
    """Rays that end at the surface.

    REFLECTED: from the surface at x to the floor of `layer`, by take-off angle.
    SCATTERED: from the point (x, z) in `layer`, by take-off angle.
    NORMAL: at right angles from the floor of `layer`, by the position where they leave it.
    """

    mode: int
    layer: int
    x: float = 0.0
    z: float = 0.0
    leg: int = UP
    """DOWN or UP: the leg whose velocities scattered rays take."""


def scattered(model: Layers, point: Diffractor, leg: int = UP) -> Fan:
    """The fan of rays from a diffractor to the surface."""
    return Fan(SCATTERED, model.layer_at(point.x, point.z), float(point.x), float(point.z), leg)


def by_branch(which: Array, rays: Array, count: int) -> tuple[Array, Array]:
    """Arrange what `arrivals` returns on (branch, target), for `count` targets, with the earliest
    ray first. Return that table, and a mask of the places in it that hold a ray."""
    order = np.lexsort((rays["time"], which))
    which, rays = which[order], rays[order]
    branch = np.arange(len(which)) - np.searchsorted(which, which)
    table = np.zeros((branch.max(initial=0) + 1, count), rays.dtype)
    present = np.zeros(table.shape, bool)
    table[branch, which], present[branch, which] = rays, True
    return table, present


def arrivals(medium: RayModel, fan: Fan, targets: Array) -> tuple[Array, Array]:
    """Find every ray of the fan that reaches one of the increasing positions `targets`. Return the
    index of each ray's target, and the rays as they arrive."""
    if fan.mode == NORMAL:
        # Normal rays can come from far aside, but the detail is needed under the line. So their
        # starting points spread as a sinh, out to ten times `reach` on either side.
        reach = max(np.ptp(targets), 3 * np.abs(medium.cubic[:, 3]).max())
        spread = np.sinh(np.linspace(-3, 3, 20 * _RAYS))
        parameters = (targets[0] + targets[-1]) / 2 + reach * spread
    else:
        # Take-off angles are shifted slightly, since a vertical ray would hit a target exactly.
        half = math.pi / 2 if fan.mode == REFLECTED else math.pi
        parameters = np.linspace(-half, half, round(_RAYS * half / (math.pi / 2))) + 1e-7
    # This is a first guess at the number of arrivals. The search is repeated if it is too small.
    capacity = 4 * len(targets) + 16
    while True:
        which, rays = np.zeros(capacity, np.intp), np.zeros(capacity, RAY)
        count = _search(medium, fan, parameters, targets, which, rays, np.zeros((_HALVINGS + 2, 3)))
        if count < capacity:
            return which[:count], rays[:count]
        capacity *= 4


@routine
def _shoot(medium: RayModel, fan: Fan, parameter: float, ray: Ray) -> float:
    """Where the ray of a fan's parameter meets the surface, or NaN."""
    if fan.mode == NORMAL:
        depth, slope, second = interface_at(medium, fan.layer + 1, parameter)
        norm = math.sqrt(1 + slope * slope)
        launch(ray, parameter, depth, slope / norm, -1 / norm, UP)
        ray.p_normal = second / norm**3 / medium.velocity[UP, fan.layer]
    elif fan.mode == SCATTERED:
        launch(ray, fan.x, fan.z, math.sin(parameter), -math.cos(parameter), fan.leg)
    else:
        depth = interface_at(medium, 0, fan.x)[0]
        launch(ray, fan.x, depth, math.sin(parameter), math.cos(parameter), DOWN)
        for layer in range(fan.layer + 1):
            onward = min(layer + 1, fan.layer)
            if not cross(medium, ray, layer, np.bool_(True)):
                return math.nan
            if not deflect(medium, ray, layer + 1, layer, onward):
                return math.nan
    return float(ray.x) if rise(medium, ray, fan.layer) else math.nan


@kernel
def _search(
    medium: RayModel,
    fan: Fan,
    parameters: Array,
    targets: Array,
    which: Array,
    rays: Array,
    ends: Array,
) -> int:
    """Walk the fan, halving each interval in which rays die or the surface position turns back.

    Each arrival goes into `which` and `rays`, until they are full, and their number is returned.
    `ends` is a stack of the right ends still to reach: parameter, position and halvings so far.
    """
    count = 0
    left = parameters[0]
    x_left = _shoot(medium, fan, left, rays[0])
    for parameter in parameters[1:]:
        top = 0
        ends[0, 0], ends[0, 1], ends[0, 2] = (
            parameter,
            _shoot(medium, fan, parameter, rays[count]),
            0,
        )
        while top >= 0:
            right, x_right = ends[top, 0], ends[top, 1]
            low, high = min(x_left, x_right), max(x_left, x_right)
            dying = math.isnan(x_left) != math.isnan(x_right)
            if ends[top, 2] < _HALVINGS and (dying or not math.isnan(x_left)):
                middle = (left + right) / 2
                x_middle = _shoot(medium, fan, middle, rays[count])
                if dying or not abs(x_middle - (low + high) / 2) <= _MOST_UNEVEN * (high - low):
                    ends[top, 2] += 1
                    top += 1
                    ends[top, 0], ends[top, 1], ends[top, 2] = middle, x_middle, ends[top - 1, 2]
                    continue
            if not (dying or math.isnan(x_left)):
                target = _first_above(targets, low)
                while target < len(targets) and targets[target] <= high:
                    goal = targets[target]
                    if _home_in(medium, fan, left, x_left, right, x_right, goal, rays[count]):
                        which[count] = target
                        count += 1
                        if count == len(rays):
                            return count
                    target += 1
            left, x_left, top = right, x_right, top - 1
    return count


@routine
def _first_above(values: Array, limit: float) -> int:
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if values[middle] > limit else (middle + 1, high)
    return low


@routine
def _home_in(
    medium: RayModel, fan: Fan, a: float, x_a: float, b: float, x_b: float, goal: float, ray: Ray
) -> bool:
    """Find the ray that lands at `goal`, by the Illinois method, between the parameters `a` and
    `b`, whose rays land at `x_a` and `x_b`. Return False if a shadow zone lies between them."""
    miss_a, miss_b = x_a - goal, x_b - goal
    for _ in range(_MOST_TRIES):
        c = b - miss_b * (b - a) / (miss_b - miss_a)
        miss = _shoot(medium, fan, c, ray) - goal
        if not abs(miss) > _ON_TARGET:
            return not math.isnan(miss)
        a, miss_a = (b, miss_b) if miss * miss_b < 0 else (a, miss_a / 2)
        b, miss_b = c, miss
    return False
