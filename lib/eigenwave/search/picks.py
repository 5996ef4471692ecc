"""The coefficients that a search holds at some samples of a batch, and their bounds."""

from typing import NamedTuple

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.search.noise import Hurdle, NoiseTest


class Bounds(NamedTuple):
    """The limits of a search, on (sample, coefficient)."""

    lower: Array
    upper: Array

    def holding(self, p: Array, *coefficients: int) -> "Bounds":
        """A copy in which these coefficients are fixed at their values in `p`."""
        held = Bounds(self.lower.copy(), self.upper.copy())
        for k in coefficients:
            held.lower[:, k] = held.upper[:, k] = p[:, k]
        return held


class Picks(NamedTuple):
    """The best coefficients at some samples of a batch."""

    samples: Array
    p: Array
    semblance: Array
    fold: Array
    """The aperture's effective fold: noise alone has a semblance of about 1 / fold."""
    step: Array
    """The spacing of the trials that found them, in seconds at the aperture's edge."""
    evaluations: Array
    """The number of evaluations of semblance so far, apart from those of scans."""

    @classmethod
    def of(cls, samples: Array, p: Array) -> "Picks":
        return cls(samples, p, *np.zeros((4, len(samples))))

    def where(self, chosen: Array) -> "Picks":
        """The `chosen` picks: a copy, for a mask or an array of indices. `put` writes them back."""
        return Picks(*(values[chosen] for values in self))

    def put(self, chosen: Array, part: "Picks") -> None:
        for values, new in zip(self[1:], part[1:], strict=True):
            values[chosen] = new

    def strength(self) -> Array:
        """How many of the aperture's traces are coherent, in effect."""
        return np.asarray(self.semblance * self.fold)

    def above_noise(self, test: NoiseTest, hurdle: Hurdle) -> Array:
        return test.passes(self.samples, self.semblance, self.fold, hurdle)


def picks_at(samples: Array, p: Array) -> Picks:
    return Picks.of(samples, p[samples])


def flanking(node: Array, samples: Array) -> tuple[Array, Array]:
    """For each sample, the places in `node` of the nodes at or before it, and at or after it."""
    return np.searchsorted(node, samples, "right") - 1, np.searchsorted(node, samples)
