"""Regular layouts of sources and receivers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.errors import InputError

Geometry = Literal["cmp", "end-on", "split"]

_MOST_TRACES = 20_000_000


@dataclass(frozen=True)
class Acquisition:
    source_x: Array
    receiver_x: Array

    def extent(self) -> tuple[float, float]:
        ends = np.concatenate([self.source_x, self.receiver_x])
        return float(ends.min()), float(ends.max())

    def midpoints(self) -> Array:
        return distinct((self.source_x + self.receiver_x) / 2)[0]

    def headers(self) -> dict[str, Array]:
        """Shot, channel and CMP numbers, counted from one along the line."""
        places = {
            "fldr": self.source_x,
            "tracf": self.receiver_x - self.source_x,
            "cdp": (self.source_x + self.receiver_x) / 2,
        }
        return {f"headers/{key}": distinct(x)[1].astype(np.int32) + 1 for key, x in places.items()}


def distinct(x: Array) -> tuple[Array, Array]:
    """The different positions, to a micrometre, and which of them each of `x` is."""
    return np.unique(x.round(6), return_inverse=True)


def regular(geometry: Geometry, x: Array, offset: Array) -> Acquisition:
    """Each signed offset at each CMP or shot. A split spread also mirrors the offsets."""
    if geometry == "split":
        offset = distinct(np.concatenate([-offset, offset]))[0]
    if len(x) * len(offset) > _MOST_TRACES:
        raise InputError(f"x and offset make over {_MOST_TRACES:,} traces; widen their steps")
    x, offset = np.repeat(x, len(offset)), np.tile(offset, len(x))
    source_x = x - offset / 2 if geometry == "cmp" else x
    return Acquisition(source_x, source_x + offset)
