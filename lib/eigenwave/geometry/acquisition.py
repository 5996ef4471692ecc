"""Regular layouts of sources and receivers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.sizes import MOST_OFFSETS, MOST_TRACES, check_count, check_result

Geometry = Literal["cmp", "end-on", "split"]


@dataclass(frozen=True)
class Acquisition:
    source_x: Array
    receiver_x: Array

    def extent(self) -> tuple[float, float]:
        ends = np.concatenate([self.source_x, self.receiver_x])
        return float(ends.min()), float(ends.max())

    def check_size(self, samples: int) -> None:
        """Before traces of so many samples are modelled."""
        cure = "widen the steps, or shorten the traces"
        check_result(len(self.source_x), samples, "x=, offset= and nt=", cure)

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
    check_count(len(offset), MOST_OFFSETS, "traces in a gather", "offset=", "widen its step")
    check_count(len(x) * len(offset), MOST_TRACES, "traces", "x= and offset=", "widen their steps")
    x, offset = np.repeat(x, len(offset)), np.tile(offset, len(x))
    source_x = x - offset / 2 if geometry == "cmp" else x
    return Acquisition(source_x, source_x + offset)
