"""Kirchhoff migration of traces of any offset, cut into blocks, and its adjoint.

Each block sums a run of traces into the stretch of the image that they reach. Those stretches are
added up, always in the same order, when the image's rows are read.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenwave.backend_choice import on_gpu
from eigenwave.backends.lanes import LANES
from eigenwave.data.arrays import Array, Rows
from eigenwave.migration.antialias import LEVELS, Shaping, low_passes
from eigenwave.migration.common_offsets import CommonOffsets
from eigenwave.migration.media import ImageColumns, Medium, tiled
from eigenwave.migration.post_stack import tangent_of
from eigenwave.migration.summation import (
    MOST_STRIDE,
    TAPER,
    Cutoffs,
    ImageNodes,
    SumBuffers,
    spread_image,
    sum_traces,
)
from eigenwave.runtime.blocks import collect

# A line is cut into about this many blocks, which keeps many cores busy.
_BLOCKS = 48
# The size aimed at is at least this many traces, so that a block is worth the image that it writes.
_LEAST_TRACES = 128
# A block's midpoints span at most this many image columns, which bounds its memory.
_MOST_COLUMNS = 1024
# Traces are read, and their tables fetched, this many at a time.
_CHUNK = 64
# Nodes are skipped from this many strides below the stations. On the faulted basin that changes the
# image by 0.5% rms.
_DEEP = 4


@dataclass(frozen=True)
class SumLimits:
    max_angle: float
    """The steepest dip, in degrees."""
    stretch: float
    """The most that the wavelet may be stretched, as a share: 1 / cos θ − 1 for the angle θ of
    incidence."""
    aperture: float
    spacing: float
    """The midpoint interval, which decides what aliases."""

    @property
    def incidence(self) -> float:
        """The largest angle of incidence that the stretch allows, in radians."""
        return math.acos(1 / (1 + self.stretch))


@dataclass(frozen=True, eq=False)
class OffsetKirchhoff:
    """The Kirchhoff sum from the traces of a line to an image, in time or in depth as `medium`
    says."""

    classes: CommonOffsets
    stations: tuple[Array, Array]
    """x and z on (trace, end), in the order of `classes`."""
    shaping: Shaping
    medium: Medium
    limits: SumLimits

    @property
    def columns(self) -> ImageColumns:
        return self.medium.columns

    def migrated(self, data: Array | Rows, apart: bool = False) -> Rows:
        """The image on (x, class, sample). Unless the classes of offset are kept `apart`, the
        second axis has only their sum."""
        blocks, kernel = self._blocks(apart), _summing_kernel()

        def work(block: Array) -> dict[str, Array]:
            nodes = self._nodes(block)
            image = self._blank(nodes)
            for part, apply in self._chunks(block, nodes):
                apply(kernel, self.shaping.forward(data[self.classes.trace[part]]), image)
            by_column = image.reshape(len(image), -1, LANES).swapaxes(0, 1)
            rows = by_column.reshape(len(by_column), -1)[:, : self.medium.samples]
            return {"data": rows[self._inside(nodes)[0]]}

        parts = collect(work, blocks, "migrating")["data"]
        spans = [self._inside(self._nodes(block))[1] for block in blocks]
        groups = [int(self.classes.member[block[0]]) if apart else 0 for block in blocks]
        return _added(
            parts, spans, groups, (self.columns.count, max(groups) + 1, self.medium.samples)
        )

    def modelled(self, image: Array) -> Array:
        """The traces that an image on (x, sample) gives, in the order of `classes`. This is the
        adjoint of the sum over all classes."""
        traces = np.zeros((len(self.classes.trace), self.shaping.axis.count), np.float32)
        for block in self._blocks(apart=False):
            nodes = self._nodes(block)
            tiles = len(self._blank(nodes))
            rows = np.zeros((len(nodes) * self.columns.per_node, tiles * LANES))
            inside, span = self._inside(nodes)
            rows[inside, : self.medium.samples] = image[span]
            for part, apply in self._chunks(block, nodes):
                shaped = self.shaping.forward(traces[part])
                apply(spread_image, shaped, tiled(rows).reshape(tiles, -1))
                traces[part] = self.shaping.adjoint(shaped)
        return traces

    def _blocks(self, apart: bool) -> list[Array]:
        """The traces of each block, as indices into `classes`, sorted by class and midpoint. With
        `apart`, no block mixes classes."""
        midpoint, member = self.stations[0].mean(axis=1), self.classes.member
        size = max(len(member) // _BLOCKS, _LEAST_TRACES)
        stretch = (midpoint - midpoint.min()) // (_MOST_COLUMNS * self.columns.step)
        order = np.lexsort((midpoint, member, stretch))
        changes = (np.diff(stretch[order]) != 0) | (apart & (np.diff(member[order]) != 0))
        runs = np.split(order, np.flatnonzero(changes) + 1)
        return [part for run in runs for part in np.array_split(run, math.ceil(len(run) / size))]

    def _nodes(self, block: Array) -> range:
        midpoint = self.stations[0][block].mean(axis=1)
        low, high = midpoint.min() - self.limits.aperture, midpoint.max() + self.limits.aperture
        return self.columns.nodes_over(low, high)

    def _inside(self, nodes: range) -> tuple[slice, slice]:
        """The columns that these nodes share with the image: as a slice of the nodes' own columns,
        and as a slice of the image's."""
        start, stop = nodes.start * self.columns.per_node, nodes.stop * self.columns.per_node
        low, high = max(start, 0), min(stop, self.columns.count)
        return slice(low - start, high - start), slice(low, high)

    def _blank(self, nodes: range) -> Array:
        tiles = math.ceil(self.medium.samples / LANES)
        return np.zeros((tiles, len(nodes) * self.columns.per_node * LANES), np.float32)

    def _chunks(self, block: Array, nodes: range) -> Iterator[tuple[Array, Callable[..., None]]]:
        """Yield a block's traces in chunks. Each comes with a function `apply(kernel, traces,
        image)`, which runs the sum or its adjoint with that chunk's geometry."""
        (x, z), cutoffs = self.stations, self._cutoffs
        depth, velocity, datum = self.medium.points(nodes)
        depth = tiled(depth)
        reach = np.maximum(depth.max(axis=(1, 2)) - z[block].min(), 0) * tangent_of(
            self.limits.max_angle
        )
        columns = self.columns
        deep = depth.min(axis=(1, 2)) - z[block].max() > _DEEP * MOST_STRIDE * columns.spacing
        stride = np.where(deep & columns.may_skip, MOST_STRIDE, 1)
        grid = columns.spacing, columns.per_node, _cubic(MOST_STRIDE * columns.per_node)
        points = ImageNodes(depth, tiled(velocity), datum, reach, stride, *grid)
        # No curve is steeper than that of two horizontal rays in the slowest ground.
        needed = round(LEVELS * max(1 - cutoffs.steepest * self.medium.slowest / 2, 0)) + 1
        filters = low_passes(min(needed, LEVELS))
        work = SumBuffers.of(points, len(filters), self.shaping.count)
        for part in np.array_split(block, math.ceil(len(block) / _CHUNK)):
            stations, tables = self.medium.legs(x[part], z[part], nodes)
            given = stations, self.classes.width[part], filters, points, tables, cutoffs, work

            def apply(
                kernel: Callable[..., None],
                traces: Array,
                image: Array,
                given: tuple[object, ...] = given,
            ) -> None:
                kernel(traces, *given, work.copies.reshape(-1), image)

            yield part, apply

    @cached_property
    def _cutoffs(self) -> Cutoffs:
        def cosines(angle: float) -> tuple[float, float]:
            return math.cos(2 * angle), math.cos(2 * angle * (1 - TAPER))

        interval = self.shaping.interval
        return Cutoffs(
            cosines(self.limits.incidence),
            cosines(math.radians(self.limits.max_angle)),
            self.limits.aperture,
            self.shaping.axis.origin,
            LANES / interval,
            interval / self.limits.spacing,
        )


def _summing_kernel() -> Callable[..., None]:
    if not on_gpu():
        return sum_traces
    from eigenwave.migration import gpu_summation

    return gpu_summation.sum_traces


def _cubic(count: int) -> Array:
    """Lagrange's weights of four nodes, at `count` places from the second towards the third."""
    s = np.arange(count) / count
    weights = [
        -s * (s - 1) * (s - 2) / 6,
        (s + 1) * (s - 1) * (s - 2) / 2,
        -(s + 1) * s * (s - 2) / 2,
        (s + 1) * s * (s - 1) / 6,
    ]
    return np.ascontiguousarray(np.transpose(weights), np.float32)


def _added(
    parts: Array | Rows, spans: list[slice], groups: list[int], shape: tuple[int, int, int]
) -> Rows:
    """The image, as the sum of the blocks' partial images. Those lie end to end in `parts`, and
    each covers one of the `spans` of columns in one of the `groups`."""
    starts, stops = np.transpose([(span.start, span.stop) for span in spans])
    # Adding this to a column's number gives its row in `parts`.
    places = np.cumsum(stops - starts) - stops

    def fetch(rows: Array) -> Array:
        image = np.zeros((len(rows), *shape[1:]), np.float32)
        for k in np.flatnonzero(
            (starts <= rows.max(initial=0)) & (stops > rows.min(initial=shape[0]))
        ):
            if len(inside := np.flatnonzero((rows >= starts[k]) & (rows < stops[k]))):
                image[inside, groups[k]] += parts[places[k] + rows[inside]]
        return image

    return Rows(shape, fetch)
