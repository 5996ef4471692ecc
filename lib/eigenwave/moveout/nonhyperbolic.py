"""The non-hyperbolic CRS traveltime of Fomel and Kazinnik. With F(d) = (t0 + a d)² + b d²,

    T² = [F(Δx) + (2c + a² − b) h² + √(F(Δx − h) F(Δx + h))] / 2.

In a constant velocity it is exact for a plane and for a diffractor.
"""

import numpy as np

from eigenwave.backends.compiling import inlined
from eigenwave.backends.lanes import Vector, if_above, sqrt
from eigenwave.moveout.operator import INSTANT
from eigenwave.moveout.zero_offset import Moveout

# The product of two F is a time to the fourth power, which underflows single precision for the
# nanoseconds of radar. So it is scaled up by the square of this power of two, which rounds nothing.
_LIFT = 2.0**25


@inlined
def _f(d: Vector, t0: float, a: float, b: float) -> Vector:
    return (t0 + a * d) * (t0 + a * d) + b * d * d


@inlined
def time(dx: Vector, h: Vector, t0: float, v0: float, a: float, b: float, c: float) -> Vector:
    source = _f(dx - h, t0, a, b)
    product = (source * _LIFT**2) * _f(dx + h, t0, a, b)
    root = if_above(source, -(INSTANT**2), sqrt(product) * (1 / _LIFT), np.nan)
    return sqrt(0.5 * (_f(dx, t0, a, b) + (2 * c + a * a - b) * h * h + root))


@inlined
def derivatives(
    dx: Vector, h: Vector, t0: float, v0: float, a: float, b: float, c: float
) -> tuple[Vector, ...]:
    s, g = dx - h, dx + h
    ratio = sqrt(_f(g, t0, a, b) / _f(s, t0, a, b))
    inverse = 0.25 / time(dx, h, t0, v0, a, b, c)
    by_a = (
        2 * ((t0 + a * dx) * dx + a * h * h) + (t0 + a * s) * s * ratio + (t0 + a * g) * g / ratio
    )
    by_b = s * g + 0.5 * (s * s * ratio + g * g / ratio)
    return by_a * inverse, by_b * inverse, 2 * h * h * inverse


NONHYPERBOLIC = Moveout(time, derivatives)
