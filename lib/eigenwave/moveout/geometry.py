"""The geometry that an operator reads: where each trace lies, as rows of numbers in metres.

The rows are the midpoint's coordinates, then as many components of the half-offset, then the mean
depth of source and receiver, and half the amount by which the receiver is the deeper. An operator
gets the midpoint and the depth relative to those of its output position.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces

DX, H, DZ, HZ = range(4)
"""The rows for a 2-D line: midpoint, half-offset, mean depth, and half the difference in depth."""
DEPTH, RISE = -2, -1
"""The mean depth and half the difference in depth, which are the last two rows of any geometry."""


class Places(NamedTuple):
    """Some of a dataset's traces, and their geometry on (row, trace)."""

    trace: Array
    geometry: Array


@dataclass(frozen=True)
class Geometry:
    """How to read an operator's rows from the traces' headers."""

    dimensions: int
    """The number of coordinates of a position: one along a line, and two over an area."""
    read: Callable[[Traces], Array]
    """Gives the rows, on (row, trace)."""

    def places(self, traces: Traces, max_offset: float, elevations: bool) -> Places:
        """The live traces within an offset, ordered by midpoint and then by offset, so that no
        result depends on a file's order. Without `elevations`, the surface is taken to be flat."""
        rows = np.array(self.read(traces), float)
        if not elevations:
            rows[DEPTH:] = 0
        order = np.lexsort(rows[:DEPTH][::-1])
        usable = traces.live & (2 * self.half_offset(rows) <= max_offset + 1e-6)
        order = order[usable[order]]
        return Places(order, rows[:, order])

    def half_offset(self, rows: Array) -> Array:
        """The length of each trace's half-offset."""
        return _length(rows[self.dimensions : DEPTH])

    def distance(self, rows: Array) -> Array:
        """The distance from the output position to each midpoint. Along a line it has a sign."""
        return np.asarray(rows[0]) if self.dimensions == 1 else _length(rows[: self.dimensions])


def _length(components: Array) -> Array:
    if len(components) == 1:
        return np.asarray(np.abs(components[0]))
    return np.asarray(np.linalg.norm(components, axis=0))


def line_rows(midpoint: Array, half_offset: Array, source_z: Array, receiver_z: Array) -> Array:
    return np.array(
        [midpoint, half_offset, (source_z + receiver_z) / 2, (receiver_z - source_z) / 2]
    )


def _from_zero_offset(traces: Traces) -> Array:
    return line_rows(traces.midpoint, traces.offset / 2, traces["source_z"], traces["receiver_z"])


ZERO_OFFSET = Geometry(1, _from_zero_offset)
