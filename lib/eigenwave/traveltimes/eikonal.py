"""Tables of first-arrival times from stations, by the eikonal equation |∇T| = 1 / v.

T has a cone's tip at the station, which no grid resolves. So it is factored as T = r u, for the
distance r and a smooth mean slowness u. The tables hold u, which is exact in a constant velocity
and can be interpolated on a coarse grid. It is found by upwind differences, in sweeps across the
grid in its four diagonal directions until nothing changes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, kernel
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.kinds import Model
from eigenwave.errors import InputError
from eigenwave.runtime.blocks import collect, in_runs

# Tables are computed in blocks of this many stations. The size does not change them.
_STATIONS_PER_BLOCK = 16
# Sweeping ends when no mean slowness changes by more than this share: 10 µs in a second.
_SETTLED = 1e-5
# A change of less than this share is lost in single precision anyway, and is not passed on.
_NEGLIGIBLE = 1e-7
# Each round of four sweeps follows a ray through one more turn. Smooth models need three or four.
_MOST_ROUNDS = 30
# This stands for infinity at the nodes that the wave has not yet reached.
_UNKNOWN = 1e9
# Nodes within this many cells of the station take their time from a straight ray. The first sweep
# starts from the ring around them, out to the second distance.
_STRAIGHT_RADIUS, _FIRST_RING = 1.5, 3


class TimeTable(NamedTuple):
    """The times from one station, on the columns of the model that lie within reach of it."""

    slowness: Array
    """The mean slowness u, on (x, z)."""
    x: float
    z: float
    """The station's position, in cells from the table's first node."""
    first_x: float
    first_z: float
    spacing: float
    """The position of that first node, and the size of a cell, in metres."""


@dataclass(frozen=True)
class Tables:
    """A table for each station. `slowness` is on (station, x, z), in memory or on disk."""

    slowness: Array | Rows
    x: Array
    z: Array
    first_x: Array
    first_z: float
    spacing: float

    def taken(self, stations: Array) -> "Tables":
        """The tables of some stations, read into memory."""
        x, z, first_x = self.x[stations], self.z[stations], self.first_x[stations]
        return Tables(self.slowness[stations], x, z, first_x, self.first_z, self.spacing)

    def table(self, station: int) -> TimeTable:
        first_x, first_z, spacing = float(self.first_x[station]), self.first_z, self.spacing
        x, z = (self.x[station] - first_x) / spacing, (self.z[station] - first_z) / spacing
        slowness = np.ascontiguousarray(self.slowness[station])
        return TimeTable(slowness, float(x), float(z), first_x, first_z, spacing)

    def times(self, station: int, x: Array, z: Array) -> Array:
        """The times from a station to these points. They are infinite beyond its table's reach."""
        times = np.empty(len(x), np.float32)
        _times(
            self.table(station),
            np.ascontiguousarray(x, float),
            np.ascontiguousarray(z, float),
            times,
        )
        return times


def first_arrivals(model: Model, x: Array, z: Array, reach: float = math.inf) -> Tables:
    """The tables for stations at (x, z), out to `reach` metres on either side of each. The model
    must have a square grid, and contain the stations."""
    first_x, first_z = float(model["x"][0]), float(model["z"][0])
    spacing = float(model["x"][1]) - first_x
    slowness = np.ascontiguousarray(1 / model["velocity"], float)
    across, down = (x - first_x) / spacing, (z - first_z) / spacing
    for name, cells, count in zip("xz", (across, down), slowness.shape, strict=True):
        if cells.min() < -1e-6 or cells.max() > count - 1 + 1e-6:
            raise InputError(
                f"a source or receiver lies outside the model, which spans {name}="
                f"{model[name][0]:g}:{model[name][-1]:g} m; widen it, or shorten the line"
            )
    width = int(min(2 * reach / spacing + 3, len(slowness)))
    starts = np.clip(np.rint(across).astype(int) - width // 2, 0, len(slowness) - width)

    def work(block: range) -> dict[str, Array]:
        tables = np.empty((len(block), width, slowness.shape[1]))
        for table, k in zip(tables, block, strict=True):
            part = slowness[starts[k] : starts[k] + width]
            _solve(
                part,
                float(across[k] - starts[k]),
                float(down[k]),
                np.empty((3, *part.shape)),
                table,
            )
        return {"slowness": tables.astype(np.float32)}

    found = collect(work, in_runs(len(x), _STATIONS_PER_BLOCK), "traveltimes")
    return Tables(found["slowness"], x, z, first_x + spacing * starts, first_z, spacing)


@inlined
def _bilinear(values: Array, x: float, z: float) -> float:
    i, j = min(int(x), values.shape[0] - 2), min(int(z), values.shape[1] - 2)
    upper = values[i, j] + (x - i) * (values[i + 1, j] - values[i, j])
    lower = values[i, j + 1] + (x - i) * (values[i + 1, j + 1] - values[i, j + 1])
    return float(upper + (z - j) * (lower - upper))


@kernel
def _times(table: TimeTable, x: Array, z: Array, times: Array) -> None:
    columns, rows = table.slowness.shape
    for k in range(len(x)):
        i, j = (x[k] - table.first_x) / table.spacing, (z[k] - table.first_z) / table.spacing
        times[k] = np.inf
        if 0 <= i <= columns - 1 and 0 <= j <= rows - 1:
            distance = math.sqrt((i - table.x) ** 2 + (j - table.z) ** 2) * table.spacing
            times[k] = distance * _bilinear(table.slowness, i, j)


@kernel
def _solve(slowness: Array, x: float, z: float, scratch: Array, u: Array) -> None:
    """Fill `u` for a station at (x, z). Lengths are in cells.

    `scratch` holds each node's distance, its time, and whether it is due for an update.
    """
    (columns, rows), r, time, due = slowness.shape, scratch[0], scratch[1], scratch[2]
    own = _bilinear(slowness, max(x, 0.0), max(z, 0.0))
    for i in range(columns):
        for j in range(rows):
            r[i, j] = math.sqrt((i - x) ** 2 + (j - z) ** 2)
            u[i, j], time[i, j], due[i, j] = _UNKNOWN, _UNKNOWN, r[i, j] < _FIRST_RING
            if r[i, j] < _STRAIGHT_RADIUS:
                u[i, j] = (own + slowness[i, j]) / 2
                time[i, j] = r[i, j] * u[i, j]
    for _ in range(_MOST_ROUNDS):
        settled = True
        for sweep in range(4):
            for m in range(columns):
                i = columns - 1 - m if sweep % 2 else m
                for n in range(rows):
                    j = rows - 1 - n if sweep // 2 else n
                    if due[i, j] and r[i, j] >= _STRAIGHT_RADIUS:
                        due[i, j] = 0
                        new = _update(slowness[i, j], i, j, i - x, j - z, r[i, j], time, u)
                        if new < u[i, j] * (1 - _NEGLIGIBLE):
                            settled = settled and new > u[i, j] * (1 - _SETTLED)
                            u[i, j], time[i, j] = new, new * r[i, j]
                            _wake_neighbours(i, j, due)
        if settled:
            return


@inlined
def _wake_neighbours(i: int, j: int, due: Array) -> None:
    """Only a node beside one that has changed needs another update."""
    due[max(i - 1, 0), j] = due[min(i + 1, len(due) - 1), j] = 1
    due[i, max(j - 1, 0)] = due[i, min(j + 1, due.shape[1] - 1)] = 1


@inlined
def _update(
    s: float, i: int, j: int, dx: float, dz: float, r: float, time: Array, u: Array
) -> float:
    """u at a node of slowness `s`, from the earlier of its two neighbours along each axis.

    The node lies at (dx, dz) from the station. Going away from such a neighbour, T rises in one
    cell by u ∂r + r (u − u_neighbour), which is written a u − b. The eikonal equation is then a
    quadratic in u: (ax u − bx)² + (az u − bz)² = s².
    """
    columns, rows = u.shape
    left = i == columns - 1 or (i > 0 and time[i - 1, j] < time[i + 1, j])
    above = j == rows - 1 or (j > 0 and time[i, j - 1] < time[i, j + 1])
    side, level = (1 if left else -1), (1 if above else -1)
    ax, bx = r + side * dx / r, r * u[i - side, j]
    az, bz = r + level * dz / r, r * u[i, j - level]
    square, middle = ax * ax + az * az, ax * bx + az * bz
    radicand = square * s * s - (ax * bz - az * bx) ** 2
    if radicand >= 0 and max(bx, bz) < _UNKNOWN:
        both = (middle + math.sqrt(radicand)) / square
        if ax * both >= bx and az * both >= bz:
            return float(both)
    # The wave runs along one axis. Within a cell of the station's own row or column, it still
    # crosses the other as a straight ray would.
    along_x = s * math.sqrt(1 - (dz / r) ** 2) if abs(dz) < 1 else s
    along_z = s * math.sqrt(1 - (dx / r) ** 2) if abs(dx) < 1 else s
    return float(min((bx + along_x) / ax, (bz + along_z) / az))
