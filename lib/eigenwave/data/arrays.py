"""Array types, and rows that are produced on demand so that a line need not fit in memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_BATCH_SAMPLES = 1 << 20


@dataclass(frozen=True)
class Rows:
    """A float32 matrix whose rows are read or computed when they are indexed."""

    shape: tuple[int, int]
    fetch: Callable[[Array], Array]
    dtype: ClassVar[np.dtype[np.float32]] = np.dtype(np.float32)
    ndim: ClassVar[int] = 2

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: Array) -> Array:
        return np.asarray(self.fetch(rows), self.dtype)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        whole = np.empty(self.shape, dtype or self.dtype)
        for rows in batches(self.shape):
            whole[rows] = self[rows]
        return whole


def batches(shape: tuple[int, ...]) -> list[Array]:
    """Row numbers in runs of a few megabytes. They depend on the shape alone."""
    size = max(1, _BATCH_SAMPLES // max(1, shape[1]))
    return [np.arange(start, min(start + size, shape[0])) for start in range(0, shape[0], size)]


def runs(rows: Array) -> Iterator[tuple[slice, int]]:
    """Each stretch of `rows` that counts up by one, and the row at which it starts."""
    edges = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1).tolist(), len(rows)]
    for start, stop in pairwise(edges):
        if stop > start:
            yield slice(start, stop), int(rows[start])
