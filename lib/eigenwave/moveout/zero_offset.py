"""The zero-offset operators: a `Moveout` is a formula in (a, b, c) on a flat surface, from which
its derivatives and its form under relief follow."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from eigenwave.backends.compiling import inlined
from eigenwave.backends.lanes import LANES, Vector, if_above, load, sqrt, store
from eigenwave.data.arrays import Array
from eigenwave.moveout.geometry import DX, DZ, HZ, ZERO_OFFSET, H
from eigenwave.moveout.operator import INSTANT, Coefficient, Formula, Operator, store_slope

COEFFICIENTS = (Coefficient("a", DX), Coefficient("b", DX, DX), Coefficient("c", H, H))

# The step of the finite differences, in units of 1/v0 for a, and of 1/v0² for b and c. At usual
# apertures it changes a trace's time by about a millisecond, far more than rounding does.
_STEP = 0.01
# cos²β is kept above this, its value at 88°, because formulas divide by it.
_LEAST_COSINE2 = 1e-3

Time = Callable[[Vector, Vector, float, float, float, float, float], Vector]
Slopes = Callable[[Vector, Vector, float, float, float, float, float], tuple[Vector, ...]]


@dataclass(frozen=True)
class Moveout:
    """A zero-offset traveltime formula, which can be given wherever a function takes an `operator`.

    - `time(dx, h, t0, v0, a, b, c)` gives the time in s on a flat surface, or NaN for none. The
      midpoint displacement `dx` and the half-offset `h` are in m, the zero-offset time `t0` in s,
      and the near-surface velocity `v0` in m/s. The coefficients are those of the hyperbola
      T² = (t0 + a dx)² + b dx² + c h².
    - `derivatives` takes the same arguments, and gives the derivatives of the time with respect to
      a, b and c. By default they come from finite differences.

    Wrap both functions in `inlined`. They get `dx` and `h` as vectors, and so may use only
    arithmetic, `sqrt` and `if_above` on them. The form for a surface with relief is derived from
    them.
    """

    time: Time
    derivatives: Slopes | None = None

    def compiled(self, relief: bool = False) -> Formula:
        """The formula as kernels call it: for a flat surface, or for one with `relief`."""
        flat = self.time, self.derivatives or _differences(self.time)
        return _with_relief(*flat) if relief else _on_flat(*flat)

    def operator(self) -> Operator:
        """The formula with its coefficients and its geometry, as a search takes it."""
        return Operator(COEFFICIENTS, ZERO_OFFSET, self.compiled)


@inlined
def cosine2(a: float, v0: float) -> float:
    """cos²β for the slope `a`, but never quite zero."""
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


@cache
def _on_flat(time: Time, slopes: Slopes) -> Formula:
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

    return Formula.of(times, derivatives)


@inlined
def _projected(layout: Array, i: int, v0: float, a: float) -> tuple[Vector, Vector, Vector]:
    """Δx and h projected to the datum along the normal ray, and the delay δ that the stations'
    height above the datum causes."""
    secant = 1 / math.sqrt(cosine2(a, v0))
    tangent, dz = a * v0 / 2 * secant, load(layout[DZ], i)
    dx, h = load(layout[DX], i) + dz * tangent, load(layout[H], i) + load(layout[HZ], i) * tangent
    return dx, h, dz * (-2 * secant / v0)


@cache
def _with_relief(time: Time, slopes: Slopes) -> Formula:
    """T² = T_flat² + δ (2 (t0 + a Δx) + δ) at the projected positions. For the hyperbola this is

    T² = (t0 + 2 (Δx sin β − Δz cos β) / v0)²
         + (2 t0 / v0) [K_N (Δx cos β + Δz sin β)² + K_NIP (h cos β + h_z sin β)²].
    """

    @inlined
    def time_in_relief(
        layout: Array, i: int, t0: float, v0: float, a: float, b: float, c: float
    ) -> Vector:
        dx, h, delay = _projected(layout, i, v0, a)
        flat, tangent = time(dx, h, t0, v0, a, b, c), t0 + a * dx
        square = flat * flat + delay * (2 * tangent + delay)
        return if_above(tangent + delay, -INSTANT, sqrt(square), np.nan)

    def times(layout: Array, count: int, t0: float, v0: float, p: Array, out: Array) -> None:
        a, b, c = p[0], p[1], p[2]
        for i in range(0, count, LANES):
            store(out, i, time_in_relief(layout, i, t0, v0, a, b, c))

    def derivatives(layout: Array, count: int, t0: float, v0: float, p: Array, out: Array) -> None:
        a, b, c, d = p[0], p[1], p[2], _STEP / v0
        for i in range(0, count, LANES):
            # The projection itself depends on a, so that derivative is a finite difference.
            early = time_in_relief(layout, i, t0, v0, a - d, b, c)
            late = time_in_relief(layout, i, t0, v0, a + d, b, c)
            dx, h, _ = _projected(layout, i, v0, a)
            _, by_b, by_c = slopes(dx, h, t0, v0, a, b, c)
            share = 2 * time(dx, h, t0, v0, a, b, c) / (early + late)
            store_slope(out[0], i, (late - early) * (0.5 / d))
            store_slope(out[1], i, by_b * share)
            store_slope(out[2], i, by_c * share)

    return Formula.of(times, derivatives)
