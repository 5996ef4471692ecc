"""The nodes that are searched by default: a lattice scaled to the aperture and to the window.

Traces that share most of their aperture also share their attributes and their errors, so searching
every one of them would add little.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.search import policy
from eigenwave.search.batch import Batch
from eigenwave.search.setup import Setup


@dataclass(frozen=True)
class Lattice:
    """At each node's time, evenly spaced points run from one end of the line to the other, and the
    trace nearest to each is searched."""

    stride: int | None
    """The samples between nodes; by default half a window."""
    pitch: Array
    """The distance between those points, at each node's time. Zero means that every trace is
    searched."""
    stretch: Array
    """On (2, position): the two ends of the part of the line to which each trace is the nearest,
    measured from the line's start."""

    @classmethod
    def of(cls, setup: Setup, stride: int | None = None) -> Self:
        """With a `stride`, every trace is searched."""
        order = np.argsort(setup.x, kind="stable")
        x = setup.x[order] - setup.x.min()
        ends = np.concatenate([[-setup.spacing], (x[1:] + x[:-1]) / 2, [x[-1] + setup.spacing]])
        stretch = np.empty((2, len(x)))
        stretch[:, order] = ends[:-1], ends[1:]
        wanted = policy.LATTICE_PITCH * setup.aperture[setup.nodes(stride)]
        if stride or not x[-1]:
            return cls(stride, 0 * wanted, stretch)
        steps = np.ceil(np.log(wanted.max() / wanted) / np.log(policy.PITCH_STEP) - 1e-9)
        wanted = wanted.max() / policy.PITCH_STEP**steps
        return cls(stride, x[-1] / np.ceil(x[-1] / wanted - 1e-9), stretch)

    def reach(self, setup: Setup) -> Array:
        """How far any trace lies from the searched ones on both sides, at each node's time."""
        return np.asarray(self.pitch + setup.spacing / 2)

    def searched(self, batch: Batch) -> Array:
        """A mask of the batch's nodes that lie on the lattice."""
        pitch = np.where(self.pitch > 0, self.pitch, 1.0)
        # A point halfway between two traces goes to the same one, however it was rounded.
        first, last = np.floor(self.stretch[:, batch.numbers, None] / pitch + 1e-6)
        return np.asarray((last > first) | (self.pitch == 0)).ravel()
