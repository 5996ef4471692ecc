"""What a Kirchhoff sum knows of the ground: tables of times from a model in depth, or straight rays
at the rms velocity in time. Both give each leg's time as its length times a mean slowness."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from eigenwave.backends.lanes import LANES
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.kinds import Model
from eigenwave.migration.summation import (
    LIFT,
    MARGIN,
    MOST_STRIDE,
    SHARE,
    SURFACE_SLOWNESS,
    TABLE,
    MeanSlowness,
    X,
    Z,
)
from eigenwave.runtime.blocks import collect, in_runs
from eigenwave.traveltimes.eikonal import first_arrivals
from eigenwave.traveltimes.grids import averaged_slowness, between

# These three are in dominant wavelengths: the most between nodes, the side of a cell on which the
# eikonal equation is solved, and the distance between the surface points that have tables. On the
# faulted basin, halving all three changes the image by 5% rms.
_NODES, _CELL, _TABLES = 0.65, 0.33, 1.2
# However fine the image's columns are, nodes lie at most this many of them apart.
_MOST_COLUMNS_PER_NODE = 8
# One block of work computes this many traveltime tables, which share one resampling of the model.
_TABLES_PER_BLOCK = 8
# Sources that lie this many wavelengths above or below the receivers get tables of their own.
_OTHER_LEVEL = 0.25


@dataclass(frozen=True)
class ImageColumns:
    """The image's positions along the line. Every `per_node`-th is a node, at which the sum
    computes times and weights. Nodes go on beyond both ends of the image."""

    first: float
    step: float
    count: int
    per_node: int
    may_skip: bool
    """Whether nodes lie close enough for the sum to skip some."""

    @classmethod
    def of(cls, x: Array, wavelength: float) -> "ImageColumns":
        step = float(x[-1] - x[0]) / (len(x) - 1)
        per_node = min(max(int(_NODES * wavelength / step), 1), _MOST_COLUMNS_PER_NODE)
        return cls(float(x[0]), step, len(x), per_node, step <= _NODES * wavelength)

    @property
    def spacing(self) -> float:
        """The distance between nodes."""
        return self.step * self.per_node

    @property
    def last(self) -> float:
        """Where the last column ends."""
        return self.first + self.step * self.count

    def nodes_over(self, low: float, high: float) -> range:
        """The numbers of the nodes that cover the image from x = `low` to `high`, with the margin
        that the sum reads."""
        last = math.ceil((self.last - self.first) / self.spacing)
        start = min(max(math.floor((low - self.first) / self.spacing), 0), last)
        stop = max(min(math.ceil((high - self.first) / self.spacing), last), start)
        return range(start - start % MOST_STRIDE - MARGIN, stop + MARGIN + 1)

    def positions(self, nodes: range) -> Array:
        return self.first + self.spacing * np.arange(nodes.start, nodes.stop)


class Medium(Protocol):
    """The ground as the sum sees it. A *leg* is the path from a source or receiver to an image
    point."""

    @property
    def columns(self) -> ImageColumns: ...

    @property
    def samples(self) -> int:
        """The number of samples in each column of the image."""

    @property
    def slowest(self) -> float:
        """The lowest velocity."""

    def points(self, nodes: range) -> tuple[Array, Array, Array]:
        """The depth and the velocity on (node, sample), and each node's datum."""

    def legs(self, x: Array, z: Array, nodes: range) -> tuple[Array, MeanSlowness]:
        """The stations and their tables of mean slowness, for sources and receivers at `x` and `z`
        on (trace, end). The stations are on (trace, end, column), with the columns of
        `summation`."""


def tiled(values: Array) -> Array:
    """From (..., node, sample) to (..., tile, node, lane). The last sample fills the last tile."""
    spare = -values.shape[-1] % LANES
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, spare)], "edge")
    tiles = padded.reshape(*values.shape[:-1], -1, LANES)
    return np.ascontiguousarray(tiles.swapaxes(-2, -3), np.float32)


@dataclass(frozen=True)
class DepthMedium:
    """Tables of first arrivals through a model in depth, from points along the surface."""

    columns: ImageColumns
    z: Array
    origins: Array
    """The x of the surface points that have tables."""
    levels: Array
    """The depths of those points, on (level, point). There is one level, or one for the sources and
    one for the receivers."""
    tables: dict[str, Array | Rows]
    velocity: Array
    """The velocity on (node, depth), from the first node of the margin on."""
    slowest: float

    @property
    def samples(self) -> int:
        return len(self.z)

    @classmethod
    def of(
        cls,
        model: Model,
        columns: ImageColumns,
        z: Array,
        stations: tuple[Array, Array],
        reach: float,
        wavelength: float,
    ) -> "DepthMedium":
        """Compute the tables. `stations` are x and z on (trace, end), and no leg spans more than
        `reach` metres along the line."""
        step = _TABLES * wavelength
        origins = stations[0].min() + step * np.arange(int(np.ptp(stations[0]) / step) + 2)
        levels = _levels(*stations, origins, _OTHER_LEVEL * wavelength)
        x, depth = np.tile(origins, len(levels)), levels.ravel()
        runs = in_runs(len(origins), _TABLES_PER_BLOCK)
        firsts = range(0, len(x), len(origins))
        blocks = [range(first + run.start, first + run.stop) for first in firsts for run in runs]

        def work(block: range) -> dict[str, Array]:
            return _traveltime_tables(
                model, columns, z, (x[block], depth[block]), reach + step, wavelength
            )

        tables = collect(work, blocks, "traveltimes")
        nodes = columns.positions(columns.nodes_over(columns.first, columns.last))
        velocity = 1 / averaged_slowness(model, nodes, z).astype(np.float32)
        return cls(columns, z, origins, levels, tables, velocity, float(model["velocity"].min()))

    def points(self, nodes: range) -> tuple[Array, Array, Array]:
        velocity = self.velocity[nodes.start + MARGIN : nodes.stop + MARGIN]
        return np.broadcast_to(self.z, velocity.shape), velocity, np.zeros(len(nodes))

    def legs(self, x: Array, z: Array, nodes: range) -> tuple[Array, MeanSlowness]:
        step = float(self.origins[1] - self.origins[0])
        place = (x - self.origins[0]) / step
        before = np.minimum(place.astype(int), len(self.origins) - 2)
        share = place - before
        table = before + np.array([0, len(self.levels) - 1]) * len(self.origins)
        used = np.union1d(table, table + 1)
        surface = self.tables["surface"][used]
        stations = np.empty((*x.shape, 6))
        stations[..., X], stations[..., Z] = x - self.columns.positions(nodes)[0], z
        stations[..., TABLE], stations[..., SHARE] = np.searchsorted(used, table), share
        stations[..., LIFT] = z - between(self.levels.ravel(), table + share)
        stations[..., SURFACE_SLOWNESS] = between(surface, stations[..., TABLE] + share)
        first = self.tables["first"][used] - nodes.start
        return stations, MeanSlowness(self.tables["slowness"][used], first, step)


def _levels(x: Array, z: Array, origins: Array, tolerance: float) -> Array:
    """The stations' depths at the `origins`, on (level, point). Sources and receivers share a level
    unless their median distance in depth exceeds `tolerance`."""

    def surface(along: Array, depth: Array) -> Array:
        places, which = np.unique(along.ravel(), return_inverse=True)
        return np.interp(origins, places, np.bincount(which, depth.ravel()) / np.bincount(which))

    apart = np.array([surface(x[:, end], z[:, end]) for end in range(2)])
    return apart if np.median(np.abs(apart[0] - apart[1])) > tolerance else surface(x, z)[None]


def _traveltime_tables(
    model: Model,
    columns: ImageColumns,
    z: Array,
    origins: tuple[Array, Array],
    reach: float,
    wavelength: float,
) -> dict[str, Array]:
    """The tables of some surface points, at the nodes within reach and at the image's depths."""
    parts = math.ceil(columns.spacing / (_CELL * wavelength))
    cell, (x, depth) = columns.spacing / parts, origins
    half = math.ceil(reach / columns.spacing) + MARGIN + 1
    top = min(z[0], depth.min())
    down = top + cell * np.arange(math.ceil((max(z[-1], depth.max()) - top) / cell) + 2)
    nodes = columns.nodes_over(columns.first, columns.last)
    width = min(2 * half + 1, len(nodes))
    nearest = np.rint((x - columns.first) / columns.spacing).astype(int)
    firsts = np.clip(nearest - half, nodes.start, nodes.stop - width)
    # Each grid must also hold the point itself, which may lie beyond the image's end.
    starts, stops = np.minimum(firsts, nearest - 1), np.maximum(firsts + width - 1, nearest + 1)
    cells = np.arange(starts.min() * parts, stops.max() * parts + 1)
    slowness = averaged_slowness(model, columns.first + cell * cells, down)
    tables, surface = [], []
    for k, first in enumerate(firsts):
        own = slice(starts[k] * parts - cells[0], stops[k] * parts - cells[0] + 1)
        along = columns.first + cell * cells[own]
        grid = Model({"velocity": 1 / slowness[own], "x": along, "z": down})
        mean = first_arrivals(grid, x[k : k + 1], depth[k : k + 1]).slowness[0]
        at_nodes = mean[(first - starts[k]) * parts :: parts][:width]
        tables.append(tiled(between(at_nodes.T, (z - top) / cell).T))
        surface.append(np.interp(depth[k], down, slowness[nearest[k] * parts - cells[0]]))
    return {"slowness": np.array(tables), "first": firsts, "surface": np.array(surface)}


@dataclass(frozen=True)
class TimeMedium:
    """Straight rays at the rms velocity v. A sample at the time τ lies v τ / 2 below its datum,
    which makes a trace's time that of the double-square-root equation."""

    columns: ImageColumns
    time: Array
    velocity: Rows
    """The rms velocity, on the image's (x, time)."""
    datum: Array
    v0: Array
    slowest: float

    @property
    def samples(self) -> int:
        return len(self.time)

    def points(self, nodes: range) -> tuple[Array, Array, Array]:
        rows = self._rows(self.columns.positions(nodes))
        velocity, datum = self.velocity[rows].astype(float), self.datum[rows]
        return datum[:, None] + velocity * self.time / 2, velocity, datum

    def legs(self, x: Array, z: Array, nodes: range) -> tuple[Array, MeanSlowness]:
        stations = np.zeros((*x.shape, 6))
        stations[..., X], stations[..., Z] = x - self.columns.positions(nodes)[0], z
        stations[..., LIFT], stations[..., SURFACE_SLOWNESS] = z, 1 / self.v0[self._rows(x)]
        slowness = tiled(1 / self.points(nodes)[1])[None]
        return stations, MeanSlowness(slowness, np.zeros(1, int), 1.0)

    def _rows(self, x: Array) -> Array:
        column = np.rint((x - self.columns.first) / self.columns.step)
        return np.asarray(column.clip(0, self.columns.count - 1), int)
