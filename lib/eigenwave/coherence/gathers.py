"""The traces within reach of each output position of a batch."""

from typing import NamedTuple

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.moveout.geometry import Geometry


class Gathers(NamedTuple):
    """One list of entries, position after position. A trace is listed once for each position."""

    edges: Array
    """The entries of position k run from `edges[k]` to `edges[k + 1]`."""
    position: Array
    trace: Array
    """Each entry's position in the batch, and its trace's number in the buffer."""
    geometry: Array
    """On (row, entry), relative to the entry's position."""
    distance: Array
    half_offset: Array
    """These two place the entry in the aperture's ellipse."""

    @classmethod
    def of(
        cls, positions: int, position: Array, trace: Array, rows: Array, geometry: Geometry
    ) -> "Gathers":
        edges = np.searchsorted(position, np.arange(positions + 1))
        rows = np.ascontiguousarray(rows, float)
        return cls(
            edges, position, trace, rows, geometry.distance(rows), geometry.half_offset(rows)
        )

    def where(self, chosen: Array) -> "Gathers":
        kept = np.flatnonzero(chosen)
        entries = (values.take(kept, axis=-1) for values in self[1:])
        return Gathers(np.searchsorted(kept, self.edges), *entries)

    def largest(self, values: Array, initial: float = 0.0) -> Array:
        """For each position, the largest of `initial` and its entries' values."""
        result = np.full(len(self.edges) - 1, initial)
        held = np.flatnonzero(np.diff(self.edges))
        if len(held):
            result[held] = np.maximum(np.maximum.reduceat(values, self.edges[held]), initial)
        return result

    def tally(self, chosen: Array) -> Array:
        """For each entry, how many of its position's entries are chosen."""
        return np.bincount(self.position[chosen], minlength=len(self.edges) - 1)[self.position]
