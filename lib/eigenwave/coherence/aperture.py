"""Apertures: which traces count at an output sample, and with what weights."""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, routine
from eigenwave.backends.lanes import LANES, aligned
from eigenwave.coherence.buffer import TraceBuffer
from eigenwave.coherence.gathers import Gathers
from eigenwave.data.arrays import Array

# Weights reach zero just outside the ellipse, so that a trace on it still counts.
_RIM = 1.05
# When near or far offsets are favoured, the others keep this share of their weight.
_UNFAVOURED = 0.02

NEAR, FAR = -1, 1
"""The offsets that an ellipse may favour."""

EXTENT = np.dtype(
    [
        ("position", "i8"),
        ("half_width", "f8"),
        ("half_offset", "f8"),
        ("centre_dx", "f8"),
        ("centre_h", "f8"),
        ("count", "i8"),
        ("weight", "f8"),
        ("fold", "f8"),
    ]
)
"""The ellipse selected last, and what it holds. `fold` is the effective one, (Σw)² / Σw²."""


class Ellipse(NamedTuple):
    """The semi-axes in midpoint and half-offset: at each time, or at each sample of a batch."""

    half_width: Array
    half_offset: Array
    taper: float
    """The outer share of the radius, over which weights fall."""
    most: int
    """Larger apertures are thinned evenly to this many traces."""
    favoured: int
    """`NEAR` or `FAR` if weights also fall or grow with offset, and otherwise zero."""


def make_ellipse(aperture: Array, max_offset: Array, taper: float, growth: float = 1.04) -> Ellipse:
    """From sizes on time, or on (position, time). They are rounded down in steps of `growth`, so
    that traces need not be selected anew at every sample."""
    sizes = (_in_steps(size, growth) for size in np.broadcast_arrays(aperture, max_offset / 2))
    return Ellipse(next(sizes), next(sizes), float(taper), 2**31, 0)


def _in_steps(size: Array, growth: float) -> Array:
    size = np.maximum(size, 1e-6)
    largest = size.max(axis=-1, keepdims=True)
    steps = np.ceil(np.log(largest / size) / np.log(growth) - 1e-9)
    return np.asarray(largest / growth**steps).ravel()


class Aperture(NamedTuple):
    """The traces inside the current ellipse. Weights are zero from the last to a vector's end."""

    extent: Array
    entry: Array
    """Each trace's place in the gathers."""
    start: Array
    """Its place in the buffer."""
    layout: Array
    """Its geometry, on (row, trace)."""
    first: Array
    last: Array
    """The times between which it is live."""
    weight: Array
    radius2: Array


def empty_aperture(capacity: int, rows: int) -> Aperture:
    capacity += LANES
    return Aperture(
        np.zeros(1, EXTENT),
        np.zeros(capacity, np.uintp),
        aligned(capacity, dtype=np.int32),
        aligned(rows, capacity),
        aligned(capacity),
        aligned(capacity),
        aligned(capacity),
        np.zeros(capacity),
    )


@inlined
def select(
    aperture: Aperture,
    gathers: Gathers,
    ellipse: Ellipse,
    buffer: TraceBuffer,
    position: int,
    size: int,
) -> None:
    """Fill `aperture` with a position's traces that lie in the ellipse of the given `size`, which
    is an index into its semi-axes."""
    extent = aperture.extent[0]
    half_width, half_offset = ellipse.half_width[size], ellipse.half_offset[size]
    same_size = extent.half_width == half_width and extent.half_offset == half_offset
    if not (same_size and extent.position == position):
        extent.position, extent.half_width, extent.half_offset = position, half_width, half_offset
        _fill(aperture, gathers, ellipse, buffer)


@routine
def _fill(aperture: Aperture, gathers: Gathers, ellipse: Ellipse, buffer: TraceBuffer) -> None:
    extent, entry, radius2 = aperture.extent[0], aperture.entry, aperture.radius2
    inside = _find_inside(aperture, gathers)
    count = min(inside, ellipse.most)
    if count < inside:
        for k in range(count):
            kept = k * inside // count + _jitter(k, inside, count)
            entry[k], radius2[k] = entry[kept], radius2[kept]

    weight, taper = aperture.weight, ellipse.taper
    for k in range(np.uintp(count)):
        weight[k] = _taper(np.sqrt(radius2[k]), taper)
    if ellipse.favoured:
        for k in range(np.uintp(count)):
            far = min(gathers.half_offset[entry[k]] / extent.half_offset, 1.0)
            weight[k] *= _UNFAVOURED + (far if ellipse.favoured == FAR else 1 - far) ** 2
    weights = squares = 0.0
    for k in range(np.uintp(count)):
        trace, share = np.uintp(gathers.trace[entry[k]]), float(weight[k])
        aperture.start[k] = trace * np.uintp(buffer.stride)
        aperture.first[k], aperture.last[k] = buffer.first[trace], buffer.last[trace]
        weights, squares = weights + share, squares + share * share
    for row in range(len(aperture.layout)):
        values, layout = gathers.geometry[row], aperture.layout[row]
        for k in range(np.uintp(count)):
            layout[k] = values[entry[k]]
        for k in range(count, count + LANES):
            layout[k] = weight[k] = 0

    extent.count, extent.weight = count, weights
    extent.fold = weights * weights / squares if count else 0.0


@inlined
def _find_inside(aperture: Aperture, gathers: Gathers) -> int:
    """List the entries in the ellipse, with their squared radii, and return their number."""
    extent, inside = aperture.extent[0], np.uintp(0)
    across, along = 1 / extent.half_width, 1 / extent.half_offset
    x, h, edges = extent.centre_dx, extent.centre_h, gathers.edges
    for i in range(np.uintp(edges[extent.position]), np.uintp(edges[extent.position + 1])):
        radius2 = ((gathers.distance[i] - x) * across) ** 2
        radius2 += ((gathers.half_offset[i] - h) * along) ** 2
        aperture.entry[inside], aperture.radius2[inside] = i, radius2
        inside += np.uintp(radius2 <= 1 + 1e-6)
    return int(np.intp(inside))


@inlined
def _taper(radius: float, taper: float) -> float:
    rest = min((_RIM - radius) * (1 / (_RIM - 1 + taper)), 1.0)
    return rest * rest * (3 - 2 * rest) if taper > 0 else 1.0


@inlined
def _jitter(k: int, inside: int, count: int) -> int:
    """Steps that vary by the golden ratio do not fall in step with the fold."""
    room = (k + 1) * inside // count - k * inside // count
    return (k * 40503 & 0xFFFF) * room >> 16


@inlined
def furthest(aperture: Aperture, gathers: Gathers, row: int) -> float:
    """The largest size of a row of the geometry, among the aperture's traces."""
    largest, values = 0.0, gathers.geometry[row]
    for k in range(np.uintp(aperture.extent[0].count)):
        largest = max(largest, abs(values[aperture.entry[k]]))
    return largest
