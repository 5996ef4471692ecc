"""What a traveltime operator is.

A `Moveout` is a formula on a flat surface. `compiled` turns it into an `Operator`: two functions
over the traces of an aperture, which searches call through pointers, so that a new formula needs no
change to any search.

Both take `(layout, count, t0, v0, p, out)`. `layout` holds each trace's midpoint displacement and
half-offset, and their vertical parts, in metres; `p` the coefficients of `moveout.attributes`.
`times` writes seconds to `out`, NaN where it gives no time. `derivatives` writes dT/dp[k] to
`out[k]`. Arrays are padded, so both may run past `count` to the end of a vector.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import Pointer, inlined, kernel
from eigenwave.backends.lanes import LANES, Vector, aligned, if_above, invoke, load, sqrt, store
from eigenwave.data.arrays import Array

DX, H, DZ, HZ = 0, 1, 2, 3
LAYOUT_ROWS = 4
MOST_COEFFICIENTS = 5
INSTANT = 1e-14
"""Times this near zero, in seconds, are zero. It is above the rounding error of a seismic time
axis, and far below the sample interval of any radar."""

_ROW, _ROWS = np.zeros(2, np.float32), np.zeros((2, 2), np.float32)
_ARGUMENTS = (_ROWS, 0, 0.0, 0.0, np.zeros(2))
# Of finite differences, in units of 1/v0 or 1/v0². It moves a trace by about a millisecond.
_STEP = 0.01
_LEAST_COSINE2 = 1e-3

Time = Callable[[Vector, Vector, float, float, float, float, float], Vector]
Slopes = Callable[[Vector, Vector, float, float, float, float, float], tuple[Vector, ...]]


class Operator(NamedTuple):
    times: Pointer
    derivatives: Pointer

    @classmethod
    def of(cls, times: Callable[..., None], derivatives: Callable[..., None]) -> "Operator":
        return cls(Pointer(times, *_ARGUMENTS, _ROW), Pointer(derivatives, *_ARGUMENTS, _ROWS))


@dataclass(frozen=True)
class Moveout:
    """Compiled functions of (Δx, h, t0, v0, a, b, c), in which Δx and h are vectors of `lanes`."""

    time: Time
    derivatives: Slopes | None = None
    """With respect to a, b and c; by default from finite differences."""

    def compiled(self, relief: bool = False) -> Operator:
        flat = self.time, self.derivatives or _differences(self.time)
        return _with_relief(*flat) if relief else _on_flat(*flat)


@inlined
def cosine2(a: float, v0: float) -> float:
    """cos²β, kept from zero."""
    return max(1 - (a * v0 / 2) ** 2, _LEAST_COSINE2)


@cache
def _differences(time: Time) -> Slopes:
    @inlined
    def slopes(
        dx: Vector, h: Vector, t0: float, v0: float, a: float, b: float, c: float
    ) -> tuple[Vector, ...]:
        d, e = _STEP / v0, _STEP / v0**2
        return (
            (time(dx, h, t0, v0, a + d, b, c) - time(dx, h, t0, v0, a - d, b, c)) * (0.5 / d),
            (time(dx, h, t0, v0, a, b + e, c) - time(dx, h, t0, v0, a, b - e, c)) * (0.5 / e),
            (time(dx, h, t0, v0, a, b, c + e) - time(dx, h, t0, v0, a, b, c - e)) * (0.5 / e),
        )

    return slopes


@inlined
def store_slope(out: Array, start: int, slope: Vector) -> None:
    """A trace without a time has no derivative."""
    store(out, start, if_above(1e30 - slope * slope, 0.0, slope, 0.0))


@cache
def _on_flat(time: Time, slopes: Slopes) -> Operator:
    def times(layout: Array, count: int, t0: float, v0: float, p: Array, out: Array) -> None:
        a, b, c, dx, h = p[0], p[1], p[2], layout[DX], layout[H]
        for i in range(0, count, LANES):
            store(out, i, time(load(dx, i), load(h, i), t0, v0, a, b, c))

    def derivatives(layout: Array, count: int, t0: float, v0: float, p: Array, out: Array) -> None:
        a, b, c, dx, h = p[0], p[1], p[2], layout[DX], layout[H]
        for i in range(0, count, LANES):
            by_a, by_b, by_c = slopes(load(dx, i), load(h, i), t0, v0, a, b, c)
            store_slope(out[0], i, by_a)
            store_slope(out[1], i, by_b)
            store_slope(out[2], i, by_c)

    return Operator.of(times, derivatives)


@inlined
def _projected(layout: Array, i: int, v0: float, a: float) -> tuple[Vector, Vector, Vector]:
    """Δx and h carried to the datum along the normal ray, and the time δ that this saves."""
    secant = 1 / math.sqrt(cosine2(a, v0))
    tangent, dz = a * v0 / 2 * secant, load(layout[DZ], i)
    dx, h = load(layout[DX], i) + dz * tangent, load(layout[H], i) + load(layout[HZ], i) * tangent
    return dx, h, dz * (-2 * secant / v0)


@cache
def _with_relief(time: Time, slopes: Slopes) -> Operator:
    """T² = T_flat² + δ (2 (t0 + a Δx) + δ) at the projected positions. For the hyperbola this is

    T² = (t0 + 2 (Δx sin β − Δz cos β) / v0)²
         + (2 t0 / v0) [K_N (Δx cos β + Δz sin β)² + K_NIP (h cos β + h_z sin β)²].
    """

    @inlined
    def lifted(layout: Array, i: int, t0: float, v0: float, a: float, b: float, c: float) -> Vector:
        dx, h, delay = _projected(layout, i, v0, a)
        flat, tangent = time(dx, h, t0, v0, a, b, c), t0 + a * dx
        square = flat * flat + delay * (2 * tangent + delay)
        return if_above(tangent + delay, -INSTANT, sqrt(square), np.nan)

    def times(layout: Array, count: int, t0: float, v0: float, p: Array, out: Array) -> None:
        a, b, c = p[0], p[1], p[2]
        for i in range(0, count, LANES):
            store(out, i, lifted(layout, i, t0, v0, a, b, c))

    def derivatives(layout: Array, count: int, t0: float, v0: float, p: Array, out: Array) -> None:
        a, b, c, d = p[0], p[1], p[2], _STEP / v0
        for i in range(0, count, LANES):
            early, late = (
                lifted(layout, i, t0, v0, a - d, b, c),
                lifted(layout, i, t0, v0, a + d, b, c),
            )
            dx, h, _ = _projected(layout, i, v0, a)
            _, by_b, by_c = slopes(dx, h, t0, v0, a, b, c)
            share = 2 * time(dx, h, t0, v0, a, b, c) / (early + late)
            store_slope(out[0], i, (late - early) * (0.5 / d))
            store_slope(out[1], i, by_b * share)
            store_slope(out[2], i, by_c * share)

    return Operator.of(times, derivatives)


def evaluate(
    operator: Operator, positions: tuple[Array, ...], t0: float, v0: float, p: Array
) -> tuple[Array, Array]:
    """The times at (Δx, h) or (Δx, h, Δz, h_z), and their derivatives along a first axis."""
    rows = np.broadcast_arrays(*positions)
    count, shape = rows[0].size, rows[0].shape
    layout, times, slopes = aligned(LAYOUT_ROWS, count), aligned(count), aligned(len(p), count)
    layout[: len(rows), :count] = np.reshape(rows, (len(rows), count))
    _evaluate(operator, layout, count, float(t0), float(v0), np.array(p, float), times, slopes)
    return times[:count].reshape(shape), slopes[:, :count].reshape(len(p), *shape)


@kernel
def _evaluate(
    operator: Operator,
    layout: Array,
    count: int,
    t0: float,
    v0: float,
    p: Array,
    times: Array,
    slopes: Array,
) -> None:
    invoke(operator.times, (layout, count, t0, v0, p, times))
    invoke(operator.derivatives, (layout, count, t0, v0, p, slopes))
