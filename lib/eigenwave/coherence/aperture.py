"""Apertures: which traces count at an output sample, and with what weights."""

from typing import NamedTuple

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.execution.compiling import routine
from eigenwave.execution.lanes import LANES, aligned
from eigenwave.moveout.operator import DX, LAYOUT_ROWS, H

# Weights reach zero just outside the ellipse, so that a trace on it still counts.
_RIM = 1.05
_GROWTH = 1.02

EXTENT = np.dtype(
    [
        ("half_width", "f8"),
        ("half_offset", "f8"),
        ("count", "i8"),
        ("weight", "f8"),
        ("fold", "f8"),
        ("largest_dx", "f8"),
        ("largest_h", "f8"),
    ]
)
"""The ellipse selected last, and what it holds. `fold` is the effective one, (Σw)² / Σw²."""


class Ellipse(NamedTuple):
    """The semi-axes in midpoint and half-offset at each output time."""

    half_width: Array
    half_offset: Array
    taper: float
    """The outer share of the radius, over which weights fall."""
    most: int
    """Larger apertures are thinned evenly to this many traces."""


def make_ellipse(aperture: Array, max_offset: Array, taper: float, most: int = 2**31) -> Ellipse:
    return Ellipse(_in_steps(aperture), _in_steps(max_offset / 2), float(taper), most)


def _in_steps(size: Array) -> Array:
    """Rounded down in steps of 2%, so that traces need not be selected anew at every sample."""
    size = np.maximum(size, 1e-6)
    steps = np.ceil(np.log(size.max() / size) / np.log(_GROWTH) - 1e-9)
    return np.asarray(size.max() / _GROWTH**steps)


class Gather(NamedTuple):
    """The traces that may enter the aperture at one output position."""

    trace: Array
    """Their numbers in the pool."""
    dx: Array
    h: Array


class Aperture(NamedTuple):
    """The traces inside the current ellipse. Weights are zero from the last to a vector's end."""

    extent: Array
    trace: Array
    start: Array
    layout: Array
    weight: Array


def empty_aperture(capacity: int) -> Aperture:
    capacity += LANES
    return Aperture(
        np.zeros(1, EXTENT),
        aligned(capacity, dtype=np.int32),
        aligned(capacity, dtype=np.int32),
        aligned(LAYOUT_ROWS, capacity),
        aligned(capacity),
    )


@routine
def select(aperture: Aperture, gather: Gather, ellipse: Ellipse, sample: int, stride: int) -> None:
    """Fill `aperture` with the traces of `gather` that lie in the ellipse of an output sample."""
    extent = aperture.extent[0]
    half_width, half_offset = ellipse.half_width[sample], ellipse.half_offset[sample]
    if extent.half_width == half_width and extent.half_offset == half_offset:
        return
    extent.half_width, extent.half_offset = half_width, half_offset

    inside = 0
    across, along = 1 / half_width, 1 / half_offset
    for i in range(len(gather.trace)):
        radius2 = (gather.dx[i] * across) ** 2 + (gather.h[i] * along) ** 2
        aperture.trace[inside], aperture.weight[inside] = i, radius2
        inside += radius2 <= 1 + 1e-6

    count = min(inside, ellipse.most)
    weights = squares = largest_dx = largest_h = 0.0
    for k in range(count):
        kept = k if count == inside else int((k + 0.5) * inside / count)
        i = aperture.trace[kept]
        weight = _taper(np.sqrt(aperture.weight[kept]), ellipse.taper)
        aperture.trace[k], aperture.start[k] = gather.trace[i], gather.trace[i] * stride
        aperture.layout[DX, k], aperture.layout[H, k] = gather.dx[i], gather.h[i]
        aperture.weight[k] = weight
        weights, squares = weights + weight, squares + weight * weight
        largest_dx, largest_h = max(largest_dx, abs(gather.dx[i])), max(largest_h, abs(gather.h[i]))
    for k in range(count, count + LANES):
        aperture.weight[k] = aperture.layout[DX, k] = aperture.layout[H, k] = 0

    extent.count, extent.weight = count, weights
    extent.fold = weights * weights / squares if count else 0.0
    extent.largest_dx, extent.largest_h = largest_dx, largest_h


@routine
def _taper(radius: float, taper: float) -> float:
    if taper <= 0 or radius <= 1 - taper:
        return 1.0
    rest = (_RIM - radius) / (_RIM - 1 + taper)
    return rest * rest * (3 - 2 * rest)
