"""The double square root, which is exact for a diffractor in a constant velocity:

    T = Σ √(t0² + 2 a t0 d + m d²) / 2,   over d = Δx ∓ h.

Here m = a² + c = 4 / v_mig² takes the place of c, since it is the same all along a diffraction.
The coefficient b plays no part.
"""

from eigenwave.backends.compiling import inlined
from eigenwave.backends.lanes import Vector, sqrt
from eigenwave.moveout.zero_offset import Moveout


@inlined
def _leg(d: Vector, t0: float, a: float, m: float) -> Vector:
    return sqrt(t0 * t0 + d * (2 * a * t0 + m * d))


@inlined
def time(dx: Vector, h: Vector, t0: float, v0: float, a: float, b: float, m: float) -> Vector:
    return 0.5 * (_leg(dx - h, t0, a, m) + _leg(dx + h, t0, a, m))


@inlined
def derivatives(
    dx: Vector, h: Vector, t0: float, v0: float, a: float, b: float, m: float
) -> tuple[Vector, ...]:
    source, receiver = (dx - h) / _leg(dx - h, t0, a, m), (dx + h) / _leg(dx + h, t0, a, m)
    by_m = 0.25 * (source * (dx - h) + receiver * (dx + h))
    return 0.5 * t0 * (source + receiver), 0 * dx, by_m


DIFFRACTION = Moveout(time, derivatives)
