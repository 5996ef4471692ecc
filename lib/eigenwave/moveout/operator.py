"""What a traveltime operator is: its coefficients, the geometry that it reads, and its formula.

A `Formula` is two functions over the traces of an aperture. Searches call them through pointers, so
a new formula needs no change to any search. Both take `(layout, count, t0, v0, p, out)`, where
`layout` holds the geometry's rows for `count` traces, and `p` the coefficients. `times` writes
seconds to `out`, NaN where it gives no time. `derivatives` writes dT/dp[k] to `out[k]`. Arrays are
padded, so both may run past `count` to the end of a vector.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import Pointer, inlined, kernel
from eigenwave.backends.lanes import Vector, aligned, if_above, invoke, store
from eigenwave.data.arrays import Array
from eigenwave.moveout.geometry import HZ, Geometry

INSTANT = 1e-14
"""A time this near zero, in seconds, counts as zero. The value is above the rounding error of a
seismic time axis, and far below the sample interval of any radar."""

# Example arguments, from whose types a formula's functions are compiled.
_ROW, _ROWS = np.zeros(2, np.float32), np.zeros((2, 2), np.float32)
_ARGUMENTS = (_ROWS, 0, 0.0, 0.0, np.zeros(2))


class Coefficient(NamedTuple):
    """The part that a coefficient plays near the output position, where every operator is close to

        T² = (t0 + Σ slope · g)² + Σ curvature · g g′

    for rows g and g′ of the geometry. The curvatures form a symmetric matrix, so a curvature that
    couples two different rows counts twice. From this alone, searches know how finely to try a
    coefficient, and how to carry it along an event.
    """

    name: str
    row: int
    second_row: int | None = None
    """The row g′ of a curvature, or None for a slope."""

    @property
    def is_slope(self) -> bool:
        return self.second_row is None


class Formula(NamedTuple):
    times: Pointer
    derivatives: Pointer

    @classmethod
    def of(cls, times: Callable[..., None], derivatives: Callable[..., None]) -> "Formula":
        return cls(Pointer(times, *_ARGUMENTS, _ROW), Pointer(derivatives, *_ARGUMENTS, _ROWS))


@dataclass(frozen=True)
class Operator:
    coefficients: tuple[Coefficient, ...]
    geometry: Geometry
    formula: Callable[[bool], Formula]
    """Gives the formula for a surface with or without relief, here or on a cluster's worker."""


@inlined
def store_slope(out: Array, start: int, slope: Vector) -> None:
    """Store a vector of derivatives, with zero for those that are NaN or huge, as they are on a
    trace to which the operator gives no time."""
    store(out, start, if_above(1e30 - slope * slope, 0.0, slope, 0.0))


def evaluate(
    formula: Formula, positions: tuple[Array, ...], t0: float, v0: float, p: Array
) -> tuple[Array, Array]:
    """The times at (Δx, h) or (Δx, h, Δz, h_z), and their derivatives along a first axis."""
    rows = np.broadcast_arrays(*positions)
    count, shape = rows[0].size, rows[0].shape
    layout, times, slopes = aligned(HZ + 1, count), aligned(count), aligned(len(p), count)
    layout[: len(rows), :count] = np.reshape(rows, (len(rows), count))
    _evaluate(formula, layout, count, float(t0), float(v0), np.array(p, float), times, slopes)
    return times[:count].reshape(shape), slopes[:, :count].reshape(len(p), *shape)


@kernel
def _evaluate(
    formula: Formula,
    layout: Array,
    count: int,
    t0: float,
    v0: float,
    p: Array,
    times: Array,
    slopes: Array,
) -> None:
    invoke(formula.times, (layout, count, t0, v0, p, times))
    invoke(formula.derivatives, (layout, count, t0, v0, p, slopes))
