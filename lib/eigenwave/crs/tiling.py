"""How the adaptive stack cuts a section into blocks of bins, and into tiles of bins and time.

The edges depend on the data and the parameters alone. Each piece is worked out with a margin, of
which nothing is kept.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from eigenwave.coherence.patches import Strips
from eigenwave.crs import adaptive_policy as policy
from eigenwave.crs.offset_classes import OffsetClasses
from eigenwave.data.arrays import Array, Rows

# A sample takes 6 bytes for each class (a float32 mean and a uint16 fold), and about 140 for a
# tile's rings and sections.
_CLASS_BYTES, _RING_BYTES = 6, 140


class Tile(NamedTuple):
    rows: Array
    """The indices of the section's traces that the tile produces."""
    bins: range
    """The bins that it reads, margins included."""
    window: int
    """Its index in `Tiling.windows`."""


@dataclass(frozen=True)
class Tiling:
    number: Array
    """The bin of each of the section's traces. A section may skip bins."""
    line: range
    """The bins that hold input or output."""
    classes: int
    period: float
    """The dominant period, in samples."""
    reach: Array
    """At each sample, the half-width in bins that a patch may have."""

    @classmethod
    def of(cls, classes: OffsetClasses, period: float) -> Self:
        setup, held = classes.setup, classes.bin_number
        number = classes.bins.number(setup.x).astype(int)
        line = range(min(held[0], number.min()), max(held[-1], number.max()) + 1)
        reach = np.minimum(setup.aperture / classes.bins.size, policy.WIDEST_PATCH / 2)
        return cls(number, line, len(classes.half_offsets), period, reach)

    @cached_property
    def widths(self) -> Array:
        """At each sample, the width in bins of the patches that are centred on it."""
        return np.asarray(np.maximum(2 * (self.reach + 1e-6).astype(int), 1))

    @cached_property
    def _step(self) -> int:
        """The samples from one strip to the next, which is half of a strip's length."""
        return max(round(policy.PATCH_PERIODS * self.period / 2), policy.SHORTEST_PATCH // 2)

    @cached_property
    def _length(self) -> int:
        """The number of samples that a tile produces, without its margins."""
        steps = math.ceil(len(self.reach) / self._step)
        return self._step * math.ceil(steps / math.ceil(steps / policy.TILE_STRIPS))

    @cached_property
    def windows(self) -> list[range]:
        """The samples of each row of tiles, with their margins."""
        count, margin = len(self.reach), policy.MARGIN_DOWN * self._step
        starts = range(0, count, self._length)
        return [range(max(k - margin, 0), min(k + self._length + margin, count)) for k in starts]

    @cached_property
    def _margins(self) -> list[int]:
        """For each window, the margin to either side of its tiles, in bins."""
        return [math.ceil(policy.MARGIN_ACROSS * self.reach[w].max()) for w in self.windows]

    @cached_property
    def _columns(self) -> list[Array]:
        """The section's traces in each column of tiles."""
        size = max(map(len, self.windows)) * (_CLASS_BYTES * self.classes + _RING_BYTES)
        widest = _affordable(size, max(self._margins), policy.TILE_BINS)
        order, count = np.argsort(self.number, kind="stable"), self.number.max() + 1
        column = self.number[order] * math.ceil(count / widest) // count
        return np.split(order, np.flatnonzero(np.diff(column)) + 1)

    @cached_property
    def _stored(self) -> Array:
        """The bins that some tile needs."""
        needed = np.zeros(len(self.line), bool)
        for rows in self._columns:
            span = self._around(rows, max(self._margins))
            needed[span.start - self.line.start : span.stop - self.line.start] = True
        return np.flatnonzero(needed) + self.line.start

    def _around(self, rows: Array, margin: int) -> range:
        return self.widened(range(self.number[rows[0]], self.number[rows[-1]] + 1), margin)

    def widened(self, bins: range, margin: int) -> range:
        first, stop = bins.start - margin, bins.stop + margin
        return range(max(first, self.line.start), min(stop, self.line.stop))

    def blocks(self, margin: int) -> list[range]:
        """Runs of the bins that tiles need, each of which will be read with this margin."""
        size = len(self.reach) * _CLASS_BYTES * self.classes
        widest, blocks = _affordable(size, margin, policy.CLASS_BLOCK_BINS), []
        for run in np.split(self._stored, np.flatnonzero(np.diff(self._stored) > 1) + 1):
            count = math.ceil(len(run) / widest)
            # An even number keeps two threads busy to the end.
            parts = np.array_split(run, min(count + count % 2, len(run)) if count > 1 else 1)
            blocks += [range(part[0], part[-1] + 1) for part in parts]
        return blocks

    def rows_in(self, bins: range) -> Array:
        """The section's traces that lie in these bins."""
        return np.flatnonzero((self.number >= bins.start) & (self.number < bins.stop))

    def stored_rows(self, bins: range) -> Array:
        """The rows at which the first pass stored these bins, with its blocks laid end to end."""
        return np.searchsorted(self._stored, bins.start) + np.arange(len(bins))

    def tiles(self) -> list[Tile]:
        return [
            Tile(rows, self._around(rows, margin), window)
            for window, margin in enumerate(self._margins)
            for rows in self._columns
        ]

    def strips(self, tile: Tile) -> Strips:
        """The strips that lie within the tile, or hang over an end of the record."""
        window, step, count = self.windows[tile.window], self._step, len(self.reach)
        first = window.start if window.start else -step
        stop = window.stop - step if window.stop < count else count
        starts = np.arange(first, stop, step)
        widths = self.widths.take(starts + step, mode="clip")
        return Strips.of(starts - window.start, 2 * step, widths, tile.bins)

    def wanted(self, tile: Tile) -> slice:
        """The tile's samples without its margins."""
        first = tile.window * self._length - self.windows[tile.window].start
        return slice(first, min(first + self._length, len(self.windows[tile.window])))

    def piece(self, tile: Tile, values: Array) -> Array:
        """The tile's output traces, from an array on its bins and wanted samples. Zeros make the
        pieces of the last window as long as the others."""
        own = values[self.number[tile.rows] - tile.bins.start]
        return np.pad(own, ((0, 0), (0, self._length - own.shape[1])))

    def joined(self, pieces: Array | Rows) -> Array | Rows:
        """The section's array, from the pieces of all the tiles. It stays on disk if they are
        there."""
        place, count = np.argsort(np.concatenate(self._columns)), len(self.reach)
        starts = len(place) * np.arange(len(self.windows))

        def fetch(rows: Array) -> Array:
            return np.hstack([pieces[start + place[rows]] for start in starts])[:, :count]

        whole = Rows((len(place), count), fetch)
        return whole if isinstance(pieces, Rows) else np.asarray(whole)


def _affordable(size: int, margin: int, most: int) -> int:
    """How many bins of `size` bytes a piece may have between its margins."""
    return min(max(policy.BLOCK_BYTES // size - 2 * margin, 2 * margin, 1), most)
