"""The Kirchhoff sum over traces of any offset, and its adjoint, Kirchhoff modelling.

A trace adds its half-derivative at the time T = T_S + T_G to each image point, with the weight

    Δx √((cos²θ_S u_S / r_S + cos²θ_G u_G / r_G) / 2π).

Here Δx is the stretch of midpoints that the trace stands for, and r, θ and u = T / r are each leg's
length, angle and mean slowness. By stationary phase, a plane then keeps its wavelet and amplitude.

Times and weights are computed only at *nodes*, a few image columns apart, and are interpolated
between them. The image is cut into *tiles* of one vector in depth, so that a tile's row, and the
stretch of the trace that it reads, stay in the processor's nearest cache.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.lane_arithmetic import larger, smaller
from eigenwave.backends.lanes import (
    LANES,
    Vector,
    floor,
    fused,
    if_above,
    load,
    sqrt,
    store,
    store_index,
    total,
)
from eigenwave.data.arrays import Array
from eigenwave.migration.antialias import LEVELS, fill_copies, merge_copies

MOST_STRIDE = 2
"""Far below the stations, curves are so smooth that only one node in this many is used."""
MARGIN = 2 * MOST_STRIDE
"""The nodes beyond a trace's reach that the interpolation and the differences read."""
TAPER = 0.15
"""Weights fall to zero over this share of the aperture and of each limit on an angle."""

X, Z, LIFT, SURFACE_SLOWNESS, TABLE, SHARE = range(6)
"""The columns of a *station*, which is a trace's source or receiver. Its mean slowness is
interpolated a `SHARE` of the way from `TABLE` to the next table. It lies deeper by `LIFT` than the
points for which those tables were computed."""
# The rows of `SumBuffers.at_nodes`. `_COPY` is the index at which the anti-aliased copy starts.
_SOURCE_TIME, _RECEIVER_TIME, _WEIGHT, _COPY = range(4)
# This vector is one in its last lane, and zero in the others.
_IS_LAST = (np.arange(LANES) == LANES - 1).astype(np.float32)


class ImageNodes(NamedTuple):
    """The image points at the nodes, the first of which lies at x = 0."""

    depth: Array
    velocity: Array
    """`depth` and `velocity` are on (tile, node, lane)."""
    datum: Array
    """The depth of each node's datum, from which a station's `LIFT` counts."""
    reach: Array
    """For each tile, how far from a trace's source and receiver its dips can be imaged."""
    stride: Array
    """For each tile, the step between the nodes that it uses."""
    spacing: float
    """The distance between nodes, in metres."""
    columns: int
    """The number of image columns from one node to the next."""
    cubic: Array
    """For each image column of the longest stride, the weights of four nodes."""


class MeanSlowness(NamedTuple):
    """Traveltime tables, stored as the time divided by the straight distance."""

    values: Array
    """The mean slownesses, on (table, tile, node, lane)."""
    first: Array
    """Each table's first node."""
    spacing: float
    """The distance between the surface points that the tables belong to."""


class Cutoffs(NamedTuple):
    """What the sum leaves out. Each pair holds the cosines at which a taper is zero and one."""

    opening: tuple[float, float]
    """The taper on the angle between the source's ray and the receiver's."""
    dip: tuple[float, float]
    """The taper on twice the reflector's dip."""
    aperture: float
    start: float
    """The time of a trace's first sample."""
    rate: float
    """The number of fine samples in a second."""
    steepest: float
    """The slope ∂T/∂x at which the Nyquist frequency starts to alias."""


class SumBuffers(NamedTuple):
    """Working arrays for one trace and one tile at a time."""

    copies: Array
    """The low-pass filtered copies of the trace, on (level, fine sample)."""
    at_nodes: Array
    sample: Array
    """For each image point, the index that it reads in the flattened `copies`."""
    weight: Array
    values: Array
    no_shift: Array
    """Zeros, for the offsets that `store_index` adds."""

    @classmethod
    def of(cls, nodes: ImageNodes, levels: int, samples: int) -> "SumBuffers":
        count = nodes.depth.shape[1] * LANES
        columns = count * nodes.columns
        return cls(
            np.zeros((levels, samples * LANES), np.float32),
            np.zeros((4, count), np.float32),
            np.zeros(columns, np.int32),
            np.zeros(columns, np.float32),
            np.zeros(columns, np.float32),
            np.zeros(LANES, np.int32),
        )


@kernel
def sum_traces(
    traces: Array,
    stations: Array,
    widths: Array,
    filters: Array,
    nodes: ImageNodes,
    tables: MeanSlowness,
    cutoffs: Cutoffs,
    work: SumBuffers,
    fine: Array,
    image: Array,
) -> None:
    """Add traces to an image on (tile, column × lane). `stations` is on (trace, end, column), and
    `fine` is a flat view of `work.copies`."""
    for k in range(len(traces)):
        fill_copies(traces[k], filters, work.copies)
        for tile in range(len(image)):
            start, stop = fill_curve(stations[k], widths[k], tile, nodes, tables, cutoffs, work)
            row, sample, values = image[tile], work.sample, work.values
            for i in range(np.uintp(start), np.uintp(stop)):
                values[i] = fine[np.uint32(sample[i])]
            for at in range(start, stop, LANES):
                store(row, at, fused(load(work.weight, at), load(values, at), load(row, at)))


@kernel
def spread_image(
    traces: Array,
    stations: Array,
    widths: Array,
    filters: Array,
    nodes: ImageNodes,
    tables: MeanSlowness,
    cutoffs: Cutoffs,
    work: SumBuffers,
    fine: Array,
    image: Array,
) -> None:
    """The adjoint of `sum_traces`, which adds to the traces."""
    for k in range(len(traces)):
        for i in range(len(fine)):
            fine[i] = 0
        for tile in range(len(image)):
            start, stop = fill_curve(stations[k], widths[k], tile, nodes, tables, cutoffs, work)
            for i in range(start, stop):
                fine[work.sample[i]] += work.weight[i] * image[tile, i]
        merge_copies(work.copies, filters, traces[k])


@inlined
def fill_curve(
    ends: Array,
    width: float,
    tile: int,
    nodes: ImageNodes,
    tables: MeanSlowness,
    cutoffs: Cutoffs,
    work: SumBuffers,
) -> tuple[int, int]:
    """Fill `work.sample` and `work.weight` for one trace and tile, and return the start and the
    stop of the range that was filled. `ends` are the trace's two stations."""
    midpoint = (ends[0, X] + ends[1, X]) / 2
    reach = min(nodes.reach[tile] + abs(ends[1, X] - ends[0, X]) / 2, cutoffs.aperture)
    stride = nodes.stride[tile]
    first = stride * max(math.floor((midpoint - reach) / nodes.spacing / stride), 1)
    last = math.ceil((midpoint + reach) / nodes.spacing / stride)
    last = stride * min(last, (len(nodes.datum) - 1) // stride - 1)
    if first >= last:
        return 0, 0
    for node in range(first - stride, last + stride + 1, stride):
        _at_node(ends, tile, node, nodes, tables, cutoffs, work)
    low, high = last, first
    for node in range(first, last + 1, stride):
        edge = (cutoffs.aperture - abs(node * nodes.spacing - midpoint)) / TAPER / cutoffs.aperture
        weight = _tapered(tile, node, nodes, cutoffs, work) * (width * min(max(edge, 0.0), 1.0))
        store(work.at_nodes[_WEIGHT], node * LANES, weight)
        if total(weight) > 0:
            low, high = min(low, max(node - stride, first)), min(node + stride, last)
    for node in range(low, high, stride):
        _between(node, stride, nodes, cutoffs, work)
    return low * nodes.columns * LANES, high * nodes.columns * LANES


@inlined
def _leg(
    station: Array, tile: int, node: int, nodes: ImageNodes, tables: MeanSlowness
) -> tuple[Vector, Vector, Vector]:
    """The time from a station to a node, and its first and second derivative by the station's x."""
    tiles, width = tables.values.shape[1], tables.values.shape[2]
    table = int(station[TABLE])
    after = min(table + 1, len(tables.first) - 1)
    own = min(max(node - tables.first[table], 0), width - 1)
    other = min(max(node - tables.first[after], 0), width - 1)
    left = load(tables.values, ((table * tiles + tile) * width + own) * LANES)
    change = load(tables.values, ((after * tiles + tile) * width + other) * LANES) - left
    slowness = fused(change, station[SHARE], left)

    across = node * nodes.spacing - station[X]
    down = load(nodes.depth[tile], node * LANES) - station[Z]
    distance = sqrt(down * down + (across * across + 1e-6 * nodes.spacing**2))
    inverse = 1.0 / distance
    cosine = down * inverse
    # The part of the path that a deeper station saves lay in the slowness of the surface.
    saved = (station[SURFACE_SLOWNESS] - slowness) * cosine * (station[LIFT] - nodes.datum[node])
    slope = distance * change * (1 / tables.spacing) - slowness * inverse * across
    curvature = if_above(down, 0.0, cosine * cosine * slowness * inverse, 0.0)
    return distance * slowness - saved, slope, curvature


@inlined
def _at_node(
    ends: Array,
    tile: int,
    node: int,
    nodes: ImageNodes,
    tables: MeanSlowness,
    cutoffs: Cutoffs,
    work: SumBuffers,
) -> None:
    """Store at a node the two legs' times, the sum of their curvatures, from which `_tapered` makes
    the weight, and the copy of the trace that the curve's slope does not alias."""
    down, down_slope, down_curvature = _leg(ends[0], tile, node, nodes, tables)
    up, up_slope, up_curvature = _leg(ends[1], tile, node, nodes, tables)
    slope = larger(larger(down_slope + up_slope, 0.0 - down_slope - up_slope), cutoffs.steepest)
    level = floor((1.0 - cutoffs.steepest / slope) * LEVELS + 0.5)
    store(work.at_nodes[_SOURCE_TIME], node * LANES, down)
    store(work.at_nodes[_RECEIVER_TIME], node * LANES, up)
    store(work.at_nodes[_WEIGHT], node * LANES, down_curvature + up_curvature)
    copy = smaller(level, len(work.copies) - 1) * work.copies.shape[1]
    store(work.at_nodes[_COPY], node * LANES, copy)


@inlined
def _ramp(value: Vector, ends: tuple[float, float]) -> Vector:
    """A smooth step from zero at `ends[0]` to one at `ends[1]`."""
    share = smaller(larger((value - ends[0]) * (1 / (ends[1] - ends[0])), 0.0), 1.0)
    return share * share * (3.0 - 2.0 * share)


@inlined
def _sine(times: Array, node: int, stride: int, scale: Vector) -> Vector:
    """The sine of a ray's angle from the vertical, from its times at the nodes on either side."""
    sine = (load(times, (node + stride) * LANES) - load(times, (node - stride) * LANES)) * scale
    return smaller(larger(sine, -1.0), 1.0)


@inlined
def _downwards(times: Array, at: int) -> Vector:
    """How much a leg's time grows from each point of a node to the one below."""
    here = load(times, at)
    return if_above(load(_IS_LAST, 0), 0.0, here - load(times, at - 1), load(times, at + 1) - here)


@inlined
def _tapered(tile: int, node: int, nodes: ImageNodes, cutoffs: Cutoffs, work: SumBuffers) -> Vector:
    """A node's weight, tapered by the limits on the angle between the rays and on the dip. It is
    zero where the time lies beyond the record."""
    stride, velocity = nodes.stride[tile], load(nodes.velocity[tile], node * LANES)
    scale = velocity * (0.5 / nodes.spacing / stride)
    downs, ups, at = work.at_nodes[_SOURCE_TIME], work.at_nodes[_RECEIVER_TIME], node * LANES
    down, up = _sine(downs, node, stride, scale), _sine(ups, node, stride, scale)
    sines, cosines = down * up, sqrt((1.0 - down * down) * (1.0 - up * up))
    taper = _ramp(cosines + sines, cutoffs.opening) * _ramp(cosines - sines, cutoffs.dip)
    # A first arrival that comes from below is a head wave, which would paint the slow layer above a
    # fast one with noise of low frequency.
    rising = 0.0 - smaller(_downwards(downs, at), _downwards(ups, at))
    taper = if_above(rising, 0.0, 0.0, taper)
    end = cutoffs.start + work.copies.shape[1] / cutoffs.rate
    weight = sqrt(load(work.at_nodes[_WEIGHT], at) * (1 / math.tau)) * taper
    return if_above(load(downs, at) + load(ups, at), end, 0.0, weight)


@inlined
def _place(node: int, cutoffs: Cutoffs, work: SumBuffers) -> Vector:
    """A node's time in fine samples, plus a half, so that truncation gives the nearest sample."""
    at = node * LANES
    time = load(work.at_nodes[_SOURCE_TIME], at) + load(work.at_nodes[_RECEIVER_TIME], at)
    return (time - cutoffs.start) * cutoffs.rate + 0.5


@inlined
def _between(node: int, stride: int, nodes: ImageNodes, cutoffs: Cutoffs, work: SumBuffers) -> None:
    """The samples and weights of the image columns from this node up to the next that is used."""
    before, here = _place(node - stride, cutoffs, work), _place(node, cutoffs, work)
    after, beyond = _place(node + stride, cutoffs, work), _place(node + 2 * stride, cutoffs, work)
    count, weights = stride * nodes.columns, work.at_nodes[_WEIGHT]
    weight = load(weights, node * LANES)
    step = (load(weights, (node + stride) * LANES) - weight) * (1 / count)
    start = load(work.at_nodes[_COPY], node * LANES)
    end = start + (work.copies.shape[1] - 1)
    for column in range(count):
        cubic = nodes.cubic[np.uintp(column * MOST_STRIDE // stride)]
        inner = fused(here, cubic[1], fused(after, cubic[2], start))
        place = fused(before, cubic[0], fused(beyond, cubic[3], inner))
        # This order also turns a NaN into the first sample, since indices are not checked.
        inside = smaller(if_above(place, start, place, start), end)
        at = (node * nodes.columns + column) * LANES
        store_index(work.sample[at:], 0, inside, work.no_shift)
        store(work.weight, at, weight)
        weight = weight + step
