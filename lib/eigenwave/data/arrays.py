"""Array types, and rows that are produced on demand so that a line need not fit in memory."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Large arrays are worked through in batches of about this many samples, which is 4 MB of float32.
# Larger batches take more memory, and smaller ones more calls.
_BATCH_SAMPLES = 1 << 20
# A single row is fetched in a run of `_NEIGHBOURS` rows. That run is cached, with the last
# `_RECENT` that were fetched. Both numbers affect only speed and memory.
_NEIGHBOURS, _RECENT = 16, 8
_SINGLE = np.dtype(np.float32)


@dataclass(frozen=True)
class Rows:
    """An array whose rows are read or computed when they are indexed."""

    shape: tuple[int, ...]
    fetch: Callable[[Array], Array]
    """Returns the rows whose numbers it is given."""
    dtype: np.dtype[Any] = _SINGLE
    _recent: dict[int, Array] = field(default_factory=dict, repr=False, compare=False)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: Array | int) -> Array:
        """Negative numbers count from the end, as in NumPy."""
        if isinstance(rows, np.ndarray):
            return np.asarray(self.fetch(self._from_start(rows)), self.dtype)
        rows = range(len(self))[rows]
        # Single rows are asked for in order, so their neighbours are fetched with them.
        first = rows - rows % _NEIGHBOURS
        if (run := self._recent.get(first)) is None:
            run = self[np.arange(first, min(first + _NEIGHBOURS, len(self)))]
            for old in list(self._recent)[:-_RECENT]:
                self._recent.pop(old, None)
            self._recent[first] = run
        return np.array(run[rows - first])

    def _from_start(self, rows: Array) -> Array:
        if rows.dtype == bool:
            return np.arange(len(self))[rows]
        if not rows.size or 0 <= rows.min() <= rows.max() < len(self):
            return rows
        if not -len(self) <= rows.min() <= rows.max() < len(self):
            raise IndexError(f"rows {rows.min()} to {rows.max()} are not all among {len(self)}")
        return rows % len(self)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        whole = np.empty(self.shape, dtype or self.dtype)
        for rows in batches(self.shape):
            whole[rows] = self[rows]
        return whole


def derived(function: Callable[..., Array], *arrays: Array | Rows) -> Array | Rows:
    """Apply `function` to the same rows of all the arrays. The result has the first one's shape,
    and is computed lazily if any of them is lazy."""
    rows = Rows(arrays[0].shape, lambda rows: function(*(array[rows] for array in arrays)))
    return rows if any(isinstance(array, Rows) for array in arrays) else np.asarray(rows)


def picked(array: Array | Rows, index: Array) -> Array | Rows:
    """The rows that `index` lists. They are read lazily if the array is lazy."""
    if isinstance(array, Rows):
        return Rows((len(index), *array.shape[1:]), lambda rows: array[index[rows]], array.dtype)
    return np.asarray(array[index])


def concatenated(arrays: Sequence[Array | Rows], dtype: np.dtype[Any] = _SINGLE) -> Array | Rows:
    """Join arrays along their first axis, lazily if any of them is lazy."""
    edges, shape = np.cumsum([0, *map(len, arrays)]), arrays[0].shape[1:]

    def fetch(rows: Array) -> Array:
        result = np.empty((len(rows), *shape), dtype)
        which = np.searchsorted(edges, rows, "right") - 1
        for k in np.unique(which):
            result[which == k] = arrays[k][rows[which == k] - edges[k]]
        return result

    whole = Rows((int(edges[-1]), *shape), fetch, dtype)
    return whole if any(isinstance(array, Rows) for array in arrays) else np.asarray(whole)


def texts(array: Array) -> Array:
    """An array of names as `str`, whether it holds strings or the UTF-8 bytes that a file gives."""
    names = [n.decode(errors="replace") if isinstance(n, bytes) else str(n) for n in array.flat]
    return np.array(names, str).reshape(array.shape)


def batches(shape: tuple[int, ...]) -> list[Array]:
    """Row numbers in runs of a few megabytes. They depend on the shape alone."""
    size = max(1, _BATCH_SAMPLES // max(1, math.prod(shape[1:])))
    return [np.arange(start, min(start + size, shape[0])) for start in range(0, shape[0], size)]


def runs(rows: Array) -> Iterator[tuple[slice, int]]:
    """Split `rows` into stretches of consecutive numbers. Yield each stretch as a slice of `rows`,
    with its first row number."""
    if len(rows):
        starts = [0, *((rows[1:] != rows[:-1] + 1).nonzero()[0] + 1).tolist()]
        stretches = map(slice, starts, [*starts[1:], len(rows)])
        yield from zip(stretches, rows[starts].tolist(), strict=True)


def read_rows(descriptor: int, offset: int, rows: Array, into: Array) -> bool:
    """Fill `into` with the given rows of an array that starts at byte `offset` of a file.

    Return False if the file ends too soon. Each stretch of consecutive rows costs one system call,
    for which the GIL is released.
    """
    if not into.size:
        return True
    size, whole = into.nbytes // len(into), into.reshape(-1).view(np.uint8).data
    for stretch, first in runs(rows):
        buffer, place = whole[stretch.start * size : stretch.stop * size], offset + first * size
        # One read gives at most 2 GB.
        while (count := os.preadv(descriptor, [buffer], place)) < len(buffer):
            if not count:
                return False
            buffer, place = buffer[count:], place + count
    return True
