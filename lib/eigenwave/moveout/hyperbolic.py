"""The hyperbolic CRS traveltime, equation 2 of Birgin et al.:

    T² = (t0 + a Δx)² + b Δx² + c h²

In the coefficients (a, b, c) it does not depend on v0.
"""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.execution.compiling import inlined
from eigenwave.execution.lanes import LANES, Vector, if_above, load, sqrt, store
from eigenwave.moveout.operator import DX, H, Operator, compile_operator


@inlined
def _time(dx: Vector, h: Vector, t0: float, a: float, b: float, c: float) -> Vector:
    """No time where the radicand is negative, or the tangent has passed zero time."""
    tangent = t0 + a * dx
    return if_above(tangent, -1e-9, sqrt(tangent * tangent + b * dx * dx + c * h * h), np.nan)


def _times(layout: Array, count: int, t0: float, v0: float, p: Array, out: Array) -> None:
    a, b, c, dx, h = p[0], p[1], p[2], layout[DX], layout[H]
    for i in range(0, count, LANES):
        store(out, i, _time(load(dx, i), load(h, i), t0, a, b, c))


def _derivatives(layout: Array, count: int, t0: float, v0: float, p: Array, out: Array) -> None:
    a, b, c = p[0], p[1], p[2]
    for i in range(0, count, LANES):
        dx, h = load(layout[DX], i), load(layout[H], i)
        time = _time(dx, h, t0, a, b, c)
        inverse = if_above(time, 0.0, 1.0 / time, 0.0)
        store(out[0], i, (t0 + a * dx) * dx * inverse)
        store(out[1], i, 0.5 * dx * dx * inverse)
        store(out[2], i, 0.5 * h * h * inverse)


def hyperbolic() -> Operator:
    return compile_operator(_times, _derivatives)
