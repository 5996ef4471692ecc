"""Regular layouts of sources and receivers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.sizes import MOST_OFFSETS, MOST_TRACES, check_count, check_result

Geometry = Literal["cmp", "end-on", "split"]


@dataclass(frozen=True)
class Acquisition:
    """Where the source and the receiver of each trace stand along a straight line.

    `source_x` and `receiver_x` are in metres, and have one value for each trace. `regular` makes
    the usual layouts.
    """

    source_x: Array
    receiver_x: Array

    def extent(self) -> tuple[float, float]:
        """The least and the greatest position of any source or receiver, in metres."""
        ends = np.concatenate([self.source_x, self.receiver_x])
        return float(ends.min()), float(ends.max())

    def check_size(self, samples: int) -> None:
        """Raise `InputError` if these traces, with `samples` samples each, are too large to
        model."""
        cure = "widen the steps, or shorten the traces"
        check_result(len(self.source_x), samples, "x=, offset= and nt=", cure)

    def midpoints(self) -> Array:
        """The distinct midpoints in increasing order, in metres."""
        return distinct((self.source_x + self.receiver_x) / 2)[0]

    def headers(self) -> dict[str, Array]:
        """Each trace's shot, channel and CMP number, counted from one along the line.

        The keys are `headers/fldr`, `headers/tracf` and `headers/cdp`.
        """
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
    """The `Acquisition` that has one trace for each `offset` at each position `x`.

    Both arrays are in metres, and an offset is the receiver's position minus the source's. If
    `geometry` is "cmp", `x` holds the midpoints. If it is "end-on" or "split", `x` holds the shots,
    and a split spread has each offset on both sides of its shot.
    """
    if geometry == "split":
        offset = distinct(np.concatenate([-offset, offset]))[0]
    check_count(len(offset), MOST_OFFSETS, "traces in a gather", "offset=", "widen its step")
    check_count(len(x) * len(offset), MOST_TRACES, "traces", "x= and offset=", "widen their steps")
    x, offset = np.repeat(x, len(offset)), np.tile(offset, len(x))
    source_x = x - offset / 2 if geometry == "cmp" else x
    return Acquisition(source_x, source_x + offset)
