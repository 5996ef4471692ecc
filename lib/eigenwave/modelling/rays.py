"""One ray through constant-velocity layers, with its paraxial neighbours.

Interface 0 is the surface, and layer i lies between interfaces i and i + 1. The paraxial quantities
Q and P are those of dynamic ray tracing: a wavefront's curvature is v P / Q.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import routine
from eigenwave.data.arrays import Array
from eigenwave.modelling.layers import Layers

RAY = np.dtype(
    [
        ("x", "f8"),
        ("z", "f8"),
        ("sine", "f8"),  # of the direction: its x part
        ("cosine", "f8"),  # its z part, positive down
        ("time", "f8"),
        ("path", "f8"),  # ∫ v ds, which is Q of a point source where interfaces do not focus
        ("q_point", "f8"),  # Q and P of the wave from a point source at the ray's start
        ("p_point", "f8"),
        ("q_normal", "f8"),  # Q and P of a wave that starts plane, or shaped as the reflector
        ("p_normal", "f8"),
        ("caustics", "i8"),  # how often `q_point` has changed its sign
        ("leg", "i8"),  # DOWN or UP, which may have different velocities
        ("take_off", "f8"),  # radians from the vertical
    ]
)
Ray = np.recarray
DOWN, UP = 0, 1

# A ray has reached an interface when its next step is shorter than this, in metres.
_CLOSE = 1e-8
# A ray is given up after this many metres in one layer, or this many steps. Steps are short only
# where it grazes an interface.
_FARTHEST, _MOST_STEPS = 1e7, 2000


class RayModel(NamedTuple):
    """A layered model as the arrays that compiled code can read."""

    velocity: Array
    """The velocities on (leg, layer)."""
    first_piece: Array
    """Interface i consists of the cubic pieces from `first_piece[i]` to `first_piece[i + 1]`."""
    knot: Array
    """The x at which each piece starts."""
    cubic: Array
    """Each piece's four coefficients in x − knot, the highest power first."""
    bend: Array
    """The largest |z″| of each interface."""


def make_medium(model: Layers, converted: bool = False) -> RayModel:
    """Prepare a model for ray tracing. A `converted` wave goes down as P and comes up as S."""
    curves = [floor.curve() for floor in (model.surface, *model.floors)]
    shear = model.shear or np.divide(model.velocities, math.sqrt(3))
    return RayModel(
        np.array([model.velocities, shear if converted else model.velocities], float),
        np.cumsum([0, *(curve.c.shape[1] for curve in curves)]),
        np.concatenate([curve.x[:-1] for curve in curves]),
        np.ascontiguousarray(np.concatenate([curve.c.T for curve in curves])),
        np.array([np.abs(curve(curve.x, 2)).max() for curve in curves]),
    )


@routine
def interface_at(medium: RayModel, interface: int, x: float) -> tuple[float, float, float]:
    """The depth z of an interface at `x`, with its derivatives z′ and z″."""
    low, high = medium.first_piece[interface], medium.first_piece[interface + 1]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if medium.knot[middle] <= x else (low, middle)
    u, c = x - medium.knot[low], medium.cubic[low]
    depth = ((c[0] * u + c[1]) * u + c[2]) * u + c[3]
    return depth, (3 * c[0] * u + 2 * c[1]) * u + c[2], 6 * c[0] * u + 2 * c[1]


@routine
def launch(ray: Ray, x: float, z: float, sine: float, cosine: float, leg: int) -> None:
    """Start a ray at (x, z), in the direction whose x and z parts are `sine` and `cosine`."""
    ray.x, ray.z, ray.sine, ray.cosine = x, z, sine, cosine
    ray.time = ray.path = ray.q_point = ray.p_normal = 0.0
    ray.p_point = ray.q_normal = 1.0
    ray.caustics, ray.leg, ray.take_off = 0, leg, math.atan2(sine, abs(cosine))


@routine
def _clearance(medium: RayModel, ray: Ray, s: float, interface: int, side: float) -> float:
    """How much further than `s` the ray is sure to stay clear of an interface; side is +1 below it.

    This is the root of a parabola that bounds the gap from below. Steps of that length never jump
    a fold of the interface, and converge on the crossing as fast as Newton's.
    """
    depth, slope, _ = interface_at(medium, interface, ray.x + s * ray.sine)
    gap = max(side * (ray.z + s * ray.cosine - depth), 0.0)
    opening = side * (ray.cosine - slope * ray.sine)
    bend = medium.bend[interface] * ray.sine**2
    root = math.sqrt(opening**2 + 2 * bend * gap)
    if opening < 0:
        return float(2 * gap / (root - opening))
    return (opening + root) / bend if bend > 0 else math.inf


@routine
def cross(medium: RayModel, ray: Ray, layer: int, down: np.bool_) -> bool:
    """Carry the ray to its layer's floor if `down`, or else to its top. Return False if it meets
    the other one first, or neither."""
    s = 0.0
    for _ in range(_MOST_STEPS):
        to_top = _clearance(medium, ray, s, layer, 1.0)
        to_floor = math.inf
        if layer + 1 < medium.velocity.shape[1]:
            to_floor = _clearance(medium, ray, s, layer + 1, -1.0)
        step = min(to_top, to_floor)
        s += step
        if not s < _FARTHEST:
            return False
        if step < _CLOSE:
            velocity = medium.velocity[ray.leg, layer]
            ray.x, ray.z = ray.x + s * ray.sine, ray.z + s * ray.cosine
            ray.time, ray.path = ray.time + s / velocity, ray.path + s * velocity
            before = ray.q_point
            ray.q_point += velocity * s * ray.p_point
            ray.q_normal += velocity * s * ray.p_normal
            ray.caustics += before * ray.q_point < 0
            return bool((to_floor < to_top) == down)
    return False


@routine
def deflect(medium: RayModel, ray: Ray, interface: int, before: int, after: int) -> bool:
    """Snell's law from one layer into another, or into the same for a reflection.

    False beyond the critical angle.
    """
    _, slope, second = interface_at(medium, interface, ray.x)
    norm = math.sqrt(1 + slope * slope)
    v_in = medium.velocity[ray.leg, before]
    ray.leg = UP if before == after else ray.leg
    v_out = medium.velocity[ray.leg, after]
    # Components along the interface, and along its downward normal.
    along = (ray.sine + slope * ray.cosine) / norm * v_out / v_in
    across_in = (ray.cosine - slope * ray.sine) / norm
    if abs(along) >= 1 or across_in == 0:
        return False
    across = math.copysign(
        math.sqrt(1 - along * along), -across_in if before == after else across_in
    )
    ray.sine, ray.cosine = (along - slope * across) / norm, (across + slope * along) / norm

    # Both wavefronts give the same second derivative of time along the interface.
    widening = abs(across / across_in)
    focusing = second / norm**3 * (across_in / v_in - across / v_out) / abs(across * across_in)
    ray.p_point = ray.p_point / widening + focusing * ray.q_point
    ray.p_normal = ray.p_normal / widening + focusing * ray.q_normal
    ray.q_point, ray.q_normal = ray.q_point * widening, ray.q_normal * widening
    return True


@routine
def rise(medium: RayModel, ray: Ray, layer: int) -> bool:
    """Carry the ray from a layer up to the surface. Return False if it does not get there."""
    while cross(medium, ray, layer, np.bool_(False)):
        if layer == 0:
            return True
        if not deflect(medium, ray, layer, layer, layer - 1):
            break
        layer -= 1
    return False
