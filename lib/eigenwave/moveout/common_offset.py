"""The common-offset CRS traveltime, equation 1 of Garabito et al.:

    T² = (t0 + a Δx + d Δh)² + b Δx² + 2 e Δx Δh + c Δh²

Its coefficients are (a, b, c, d, e), so that the first three mean what they do at zero offset.
Relief enters as a vertical delay, −2 Δz / v0.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined
from eigenwave.backends.lanes import LANES, Vector, if_above, load, sqrt, store
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.moveout import zero_offset
from eigenwave.moveout.geometry import DX, DZ, Geometry, H, line_rows
from eigenwave.moveout.operator import INSTANT, Coefficient, Formula, Operator, store_slope

# sin β is clipped just short of one, so that dividing by cos²β stays finite.
_LARGEST_SINE = 0.9999

D, E = 3, 4
"""The indices of d and e among the coefficients."""
COEFFICIENTS = (*zero_offset.COEFFICIENTS, Coefficient("d", H), Coefficient("e", DX, H))


class OffsetAttributes(NamedTuple):
    beta_s: Array
    beta_g: Array
    """The ray's angles at the source and the receiver, in degrees. Each is positive where the time
    grows as that station moves along x."""
    k1: Array
    k2: Array
    k3: Array
    """The paper's three wavefront curvatures, in 1/m."""


@inlined
def _time(dx: Vector, dh: Vector, t0: float, p: tuple[float, ...]) -> tuple[Vector, Vector]:
    """T, and its linear part t0 + a Δx + d Δh."""
    a, b, c, d, e = p
    tangent = t0 + a * dx + d * dh
    square = tangent * tangent + dx * (b * dx + 2 * e * dh) + c * dh * dh
    return if_above(tangent, -INSTANT, sqrt(square), np.nan), tangent


def _times(layout: Array, count: int, t0: float, v0: float, p: Array, out: Array) -> None:
    values = p[0], p[1], p[2], p[3], p[4]
    for i in range(0, count, LANES):
        time, _ = _time(load(layout[DX], i), load(layout[H], i), t0, values)
        store(out, i, time - (2 / v0) * load(layout[DZ], i))


def _derivatives(layout: Array, count: int, t0: float, v0: float, p: Array, out: Array) -> None:
    values = p[0], p[1], p[2], p[3], p[4]
    for i in range(0, count, LANES):
        dx, dh = load(layout[DX], i), load(layout[H], i)
        time, tangent = _time(dx, dh, t0, values)
        inverse = 1.0 / time
        store_slope(out[0], i, tangent * dx * inverse)
        store_slope(out[1], i, 0.5 * dx * dx * inverse)
        store_slope(out[2], i, 0.5 * dh * dh * inverse)
        store_slope(out[D], i, tangent * dh * inverse)
        store_slope(out[E], i, dx * dh * inverse)


@cache
def _formula(relief: bool) -> Formula:
    return Formula.of(_times, _derivatives)


def common_offset(offset: float, reciprocal: bool, velocity_ratio: float) -> Operator:
    """The operator around a signed `offset`, from which it counts the traces' half-offsets.

    If `reciprocal`, traces of the opposite sign of offset count too. The receivers' depths are
    scaled by the `velocity_ratio`, v_source / v_receiver, so that both ends delay at v0 = v_source.
    """

    def read(traces: Traces) -> Array:
        own = np.copysign(traces.offset, offset) if reciprocal else traces.offset
        ends = traces["source_z"], velocity_ratio * traces["receiver_z"]
        return line_rows(traces.midpoint, (own - offset) / 2, *ends)

    return Operator(COEFFICIENTS, Geometry(1, read), _formula)


def to_offset_attributes(p: Array, t0: Array, v_s: float, v_g: float) -> OffsetAttributes:
    """The attributes of the coefficients `p`, given the near-surface velocities at the source and
    at the receiver."""
    a, b, c, d, e = np.moveaxis(p, -1, 0)
    sine_s = np.clip(v_s * (a - d) / 2, -_LARGEST_SINE, _LARGEST_SINE)
    sine_g = np.clip(v_g * (a + d) / 2, -_LARGEST_SINE, _LARGEST_SINE)
    t0 = np.where(t0 > INSTANT, t0, np.inf)
    source, receiver = t0 * (1 - sine_s**2) / v_s, t0 * (1 - sine_g**2) / v_g
    return OffsetAttributes(
        np.degrees(np.arcsin(sine_s)),
        np.degrees(np.arcsin(sine_g)),
        (b + 2 * e + c) / (4 * receiver),
        (e - c) / (2 * source),
        (e + c) / (2 * receiver),
    )
