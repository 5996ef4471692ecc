"""Apertures: which traces count at an output sample, and with what weights."""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, routine
from eigenwave.backends.lanes import (
    LANES,
    aligned,
    if_above,
    load,
    sqrt,
    store,
    store_index,
    total,
    zeros,
)
from eigenwave.coherence.buffer import TraceBuffer
from eigenwave.coherence.gathers import Gathers
from eigenwave.data.arrays import Array

# The taper reaches zero at this radius, just outside the ellipse, so that a trace on the ellipse
# still has some weight.
_RIM = 1.05
# A trace is inside if its squared radius is at most this, which allows for rounding.
_ON_THE_EDGE = 1 + 1e-6
# When near or far offsets are favoured, those at the other end keep this share of their weight.
_UNFAVOURED = 0.02

ALL_TRACES = 2**31
"""As a limit on an aperture's traces, this means no limit: no buffer can hold so many."""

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
    ],
    align=True,
)
"""A record of the ellipse that was selected last: its position, semi-axes and centre, and the
number, total weight and effective fold (Σw)² / Σw² of its traces."""


class Ellipse(NamedTuple):
    """The shape of the apertures, which are ellipses in midpoint and half-offset.

    The two semi-axes have a value for each time, or for each sample of a batch.
    """

    half_width: Array
    half_offset: Array
    taper: float
    """The outer share of the radius, over which weights fall."""
    most: int
    """Larger apertures are thinned evenly to this many traces."""
    favoured: int
    """`NEAR` or `FAR` if weights also fall or grow with offset, and otherwise zero."""


def make_ellipse(aperture: Array, max_offset: Array, taper: float, growth: float = 1.04) -> Ellipse:
    """The ellipses for sizes given on time, or on (position, time).

    Sizes are rounded down in steps of the factor `growth`, so that traces need not be selected anew
    at every sample. By default a semi-axis thus loses up to 4%.
    """
    sizes = (_in_steps(size, growth) for size in np.broadcast_arrays(aperture, max_offset / 2))
    return Ellipse(next(sizes), next(sizes), float(taper), ALL_TRACES, 0)


def _in_steps(size: Array, growth: float) -> Array:
    size = np.maximum(size, 1e-6)
    largest = size.max(axis=-1, keepdims=True)
    steps = np.ceil(np.log(largest / size) / np.log(growth) - 1e-9)
    return np.asarray(largest / growth**steps).ravel()


class Candidates(NamedTuple):
    """The entries of some gathers, laid out so that whole vectors of them can be copied."""

    edges: Array
    geometry: Array
    """On (row, entry). Each position's entries are sorted by the first row, the midpoint."""
    distance: Array
    half_offset: Array
    """`geometry`, `distance` and `half_offset` are in double precision, since a trace may lie
    exactly on the ellipse."""
    table: Array
    """In single precision: the geometry's rows, then the distance, the half-offset, and each
    trace's first and last live time."""
    start: Array
    """Where each trace starts in the buffer."""

    @classmethod
    def of(cls, gathers: Gathers, buffer: TraceBuffer) -> "Candidates":
        count, place = len(gathers.trace), (gathers.distance, gathers.half_offset)
        rows = (*gathers.geometry, *place, buffer.first[gathers.trace], buffer.last[gathers.trace])
        table, start = aligned(len(rows), count + LANES), aligned(count + LANES, dtype=np.int32)
        for row, values in zip(table, rows, strict=True):
            row[:count] = values
        start[:count] = gathers.trace * buffer.stride
        return cls(gathers.edges, gathers.geometry, *place, table, start)

    def most(self) -> int:
        """The largest number of entries that any position has."""
        return int(np.diff(self.edges).max())


class Aperture(NamedTuple):
    """The traces inside the current ellipse. After the last, weights are zero to a vector's end."""

    extent: Array
    entry: Array
    """Each trace's index among the candidates."""
    start: Array
    """Where each trace starts in the buffer."""
    weight: Array
    layout: Array
    """The traces' columns of `Candidates.table`. The next four fields are views of its last
    rows."""
    distance: Array
    half_offset: Array
    first: Array
    last: Array


def empty_aperture(candidates: Candidates) -> Aperture:
    capacity = candidates.most() + LANES
    layout = aligned(len(candidates.table), capacity)
    start, weight = aligned(capacity, dtype=np.int32), aligned(capacity)
    return Aperture(
        np.zeros(1, EXTENT), np.zeros(capacity, int), start, weight, layout, *layout[-4:]
    )


@inlined
def select(
    aperture: Aperture, candidates: Candidates, ellipse: Ellipse, position: int, size: int
) -> None:
    """Fill `aperture` with a position's traces that lie in the ellipse, unless it holds them
    already. `size` is an index into the ellipse's arrays of semi-axes."""
    extent = aperture.extent[0]
    half_width, half_offset = ellipse.half_width[size], ellipse.half_offset[size]
    same_size = extent.half_width == half_width and extent.half_offset == half_offset
    if not (same_size and extent.position == position):
        extent.position, extent.half_width, extent.half_offset = position, half_width, half_offset
        fill_aperture(aperture, candidates, ellipse)


@routine
def fill_aperture(aperture: Aperture, candidates: Candidates, ellipse: Ellipse) -> None:
    """Select, thin and weight the traces inside the ellipse that `aperture.extent` describes."""
    inside = _list_inside(aperture, candidates)
    count = min(inside, ellipse.most)
    if count < inside:
        for k in range(count):
            aperture.entry[k] = aperture.entry[k * inside // count + _jitter(k, inside, count)]
    aperture.extent[0].count = count
    _copy_listed(aperture, candidates)
    _weigh(aperture, ellipse)


@inlined
def _list_inside(aperture: Aperture, candidates: Candidates) -> int:
    """List the entries that lie in the ellipse, and return their number."""
    extent, inside = aperture.extent[0], np.uintp(0)
    x, h, reach = extent.centre_dx, extent.centre_h, extent.half_width * _ON_THE_EDGE
    across, along = 1 / extent.half_width, 1 / extent.half_offset
    first, last = candidates.edges[extent.position], candidates.edges[extent.position + 1]
    first = _first_beyond(candidates.geometry[0], first, last, x - reach)
    last = _first_beyond(candidates.geometry[0], first, last, x + reach)
    for i in range(np.uintp(first), np.uintp(last)):
        radius2 = ((candidates.distance[i] - x) * across) ** 2
        radius2 += ((candidates.half_offset[i] - h) * along) ** 2
        aperture.entry[inside] = i
        inside += np.uintp(radius2 <= _ON_THE_EDGE)
    return int(np.intp(inside))


@inlined
def _first_beyond(values: Array, first: int, last: int, limit: float) -> int:
    """The index of the first of the sorted `values[first:last]` that exceeds `limit`."""
    while first < last:
        middle = (first + last) // 2
        if values[middle] > limit:
            last = middle
        else:
            first = middle + 1
    return first


@inlined
def _copy_listed(aperture: Aperture, candidates: Candidates) -> None:
    """Copy the listed entries' geometry from the candidates to the aperture.

    Entries mostly follow each other in runs. A whole vector is copied from the start of each run,
    and the next run overwrites the excess.
    """
    entry, count, k = aperture.entry, aperture.extent[0].count, 0
    while k < count:
        first, run = entry[k], min(LANES, count - k)
        if entry[k + run - 1] - first >= run:
            run = 1
            while entry[k + run] == first + run:
                run += 1
        for row in range(len(aperture.layout)):
            store(aperture.layout[row], k, load(candidates.table[row], first))
        store_index(aperture.start[k:], 0, zeros(LANES), candidates.start[first:])
        k += run


@inlined
def _weigh(aperture: Aperture, ellipse: Ellipse) -> None:
    """Set the traces' weights, with a smoothstep taper, and their sum and effective fold."""
    extent, steepness = aperture.extent[0], 1 / (_RIM - 1 + ellipse.taper)
    for i in range(0, extent.count, LANES):
        weight = zeros(LANES) + 1.0
        if ellipse.taper > 0:
            x = (load(aperture.distance, i) - extent.centre_dx) * (1 / extent.half_width)
            h = (load(aperture.half_offset, i) - extent.centre_h) * (1 / extent.half_offset)
            rest = (_RIM - sqrt(x * x + h * h)) * steepness
            rest = if_above(rest, 1.0, 1.0, rest)
            weight = rest * rest * (3 - 2 * rest)
        if ellipse.favoured:
            far = load(aperture.half_offset, i) * (1 / extent.half_offset)
            share = if_above(far, 1.0, 1.0, far)
            if ellipse.favoured == NEAR:
                share = 1 - share
            weight = weight * (_UNFAVOURED + share * share)
        store(aperture.weight, i, weight)
    store(aperture.weight, extent.count, zeros(LANES))

    weights = squares = zeros(LANES)
    for i in range(0, extent.count, LANES):
        weight = load(aperture.weight, i)
        weights, squares = weights + weight, squares + weight * weight
    extent.weight = total(weights)
    extent.fold = extent.weight * extent.weight / total(squares) if extent.count else 0.0


@inlined
def _jitter(k: int, inside: int, count: int) -> int:
    """Which trace to keep of the k-th group, when `inside` traces are thinned to `count`.

    A regular step could match the fold, and keep the same offsets of every CMP. So the choice
    follows the multiples of the golden ratio, whose fractional part is 40503 / 2¹⁶.
    """
    room = (k + 1) * inside // count - k * inside // count
    return (k * 40503 & 0xFFFF) * room >> 16


@inlined
def furthest(aperture: Aperture, candidates: Candidates, row: int) -> float:
    """The largest absolute value in a row of the geometry, among the aperture's traces."""
    largest, values = 0.0, candidates.geometry[row]
    for k in range(np.uintp(aperture.extent[0].count)):
        largest = max(largest, abs(values[np.uintp(aperture.entry[k])]))
    return largest
