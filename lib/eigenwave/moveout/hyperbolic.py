"""The hyperbolic CRS traveltime, equation 2 of Birgin et al.:

    T² = (t0 + a Δx)² + b Δx² + c h²

In the coefficients (a, b, c) it does not depend on v0.
"""

import numpy as np

from eigenwave.backends.compiling import inlined
from eigenwave.backends.lanes import Vector, if_above, sqrt
from eigenwave.moveout.operator import INSTANT
from eigenwave.moveout.zero_offset import Moveout


@inlined
def time(dx: Vector, h: Vector, t0: float, v0: float, a: float, b: float, c: float) -> Vector:
    """T, or NaN where T² is negative or the linear part t0 + a Δx falls before zero time."""
    tangent = t0 + a * dx
    return if_above(tangent, -INSTANT, sqrt(tangent * tangent + b * dx * dx + c * h * h), np.nan)


@inlined
def derivatives(
    dx: Vector, h: Vector, t0: float, v0: float, a: float, b: float, c: float
) -> tuple[Vector, ...]:
    inverse = 1.0 / time(dx, h, t0, v0, a, b, c)
    return (t0 + a * dx) * dx * inverse, 0.5 * dx * dx * inverse, 0.5 * h * h * inverse


HYPERBOLIC = Moveout(time, derivatives)
