"""Apertures: which traces count at an output sample, and with what weights."""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, routine
from eigenwave.backends.lanes import LANES, aligned
from eigenwave.coherence.buffer import TraceBuffer
from eigenwave.data.arrays import Array
from eigenwave.moveout.operator import DX, DZ, HZ, LAYOUT_ROWS, H

FIRST, LAST = LAYOUT_ROWS, LAYOUT_ROWS + 1
"""Rows of the layout after the operator's: the times between which each trace is live."""

# Weights reach zero just outside the ellipse, so that a trace on it still counts.
_RIM = 1.05
_LEAST_LEAN = 0.02

EXTENT = np.dtype(
    [
        ("half_width", "f8"),
        ("half_offset", "f8"),
        ("centre_dx", "f8"),
        ("centre_h", "f8"),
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
    lean: int
    """Weights also fall with offset if this is negative, or grow with it if positive."""


def make_ellipse(aperture: Array, max_offset: Array, taper: float, growth: float = 1.04) -> Ellipse:
    """Sizes are rounded down in steps of `growth`, so that traces need not be selected anew at
    every sample."""
    sizes = (_in_steps(aperture, growth), _in_steps(max_offset / 2, growth))
    return Ellipse(*sizes, float(taper), 2**31, 0)


def _in_steps(size: Array, growth: float) -> Array:
    size = np.maximum(size, 1e-6)
    steps = np.ceil(np.log(size.max() / size) / np.log(growth) - 1e-9)
    return np.asarray(size.max() / growth**steps)


class Gather(NamedTuple):
    """The traces that may enter the aperture at one output position."""

    trace: Array
    """Their numbers in the buffer."""
    dx: Array
    h: Array
    dz: Array
    hz: Array
    """The vertical parts of the midpoint's displacement and of the half-offset."""

    def where(self, chosen: Array) -> "Gather":
        return Gather(*(values[chosen] for values in self))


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
        aligned(LAST + 1, capacity),
        aligned(capacity),
    )


@inlined
def select(
    aperture: Aperture, gather: Gather, ellipse: Ellipse, sample: int, buffer: TraceBuffer
) -> None:
    """Fill `aperture` with the traces of `gather` that lie in the ellipse of an output sample."""
    extent = aperture.extent[0]
    half_width, half_offset = ellipse.half_width[sample], ellipse.half_offset[sample]
    if extent.half_width != half_width or extent.half_offset != half_offset:
        extent.half_width, extent.half_offset = half_width, half_offset
        _fill(aperture, gather, ellipse, buffer)


@routine
def _fill(aperture: Aperture, gather: Gather, ellipse: Ellipse, buffer: TraceBuffer) -> None:
    extent = aperture.extent[0]
    inside, x, h = 0, extent.centre_dx, extent.centre_h
    across, along = 1 / extent.half_width, 1 / extent.half_offset
    for i in range(len(gather.trace)):
        radius2 = ((gather.dx[i] - x) * across) ** 2 + ((abs(gather.h[i]) - h) * along) ** 2
        aperture.trace[inside], aperture.weight[inside] = i, radius2
        inside += radius2 <= 1 + 1e-6

    count = min(inside, ellipse.most)
    weights = squares = largest_dx = largest_h = 0.0
    for k in range(count):
        # Steps that vary by the golden ratio do not fall in step with the fold.
        kept = k if count == inside else k * inside // count + _jitter(k, inside, count)
        i = aperture.trace[kept]
        weight = _taper(np.sqrt(aperture.weight[kept]), ellipse.taper)
        if ellipse.lean:
            far = min(abs(gather.h[i]) * along, 1.0)
            weight *= _LEAST_LEAN + (far if ellipse.lean > 0 else 1 - far) ** 2
        trace, layout = gather.trace[i], aperture.layout
        aperture.trace[k], aperture.start[k] = trace, trace * buffer.stride
        layout[DX, k], layout[H, k] = gather.dx[i], gather.h[i]
        layout[DZ, k], layout[HZ, k] = gather.dz[i], gather.hz[i]
        layout[FIRST, k], layout[LAST, k] = buffer.first[trace], buffer.last[trace]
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


@routine
def _jitter(k: int, inside: int, count: int) -> int:
    room = (k + 1) * inside // count - k * inside // count
    return (k * 40503 & 0xFFFF) * room >> 16
