"""The unit of work of every search and stack: all the samples of a block of output positions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from eigenwave.coherence.aperture import Candidates, Ellipse
from eigenwave.coherence.buffer import TraceBuffer
from eigenwave.coherence.gathers import Gathers
from eigenwave.coherence.semblance import Probe, make_probe
from eigenwave.data.arrays import Array
from eigenwave.moveout.geometry import DEPTH
from eigenwave.moveout.operator import Operator
from eigenwave.search.scan import Scanner
from eigenwave.search.setup import Setup

Value = TypeVar("Value")


@dataclass(frozen=True)
class Batch:
    """Neighbouring output positions, and the live input traces within reach of them.

    Its samples are numbered from zero, position after position, and arrays on (sample, ...) follow
    that order. One call of a kernel takes any list of them.
    """

    numbers: Array
    """The indices of the batch's positions in `setup.x`."""
    gathers: Gathers
    buffer: TraceBuffer
    setup: Setup
    operator: Operator
    relief: bool

    def once(self, function: Callable[["Batch"], Value]) -> Value:
        """`function` of this batch, which is worked out only the first time."""
        if function not in self._known:
            self._known[function] = function(self)
        return cast(Value, self._known[function])

    @cached_property
    def _known(self) -> dict[object, object]:
        return {}

    @cached_property
    def samples(self) -> Array:
        return np.arange(len(self.numbers) * len(self.setup.time))

    def nodes(self, stride: int | None = None) -> Array:
        """The samples at the set-up's nodes. Each trace starts and ends with one."""
        return self.rows(self.samples)[:, self.setup.nodes(stride)].ravel()

    @cached_property
    def time(self) -> Array:
        return self.by_time(self.setup.time)

    @cached_property
    def v0(self) -> Array:
        return self.by_position(self.setup.v0[self.numbers])

    def by_time(self, values: Array) -> Array:
        """At each sample, the value for its time."""
        return np.tile(values, len(self.numbers))

    def by_position(self, values: Array) -> Array:
        """At each sample, the value for its position."""
        return np.repeat(values, len(self.setup.time))

    def rows(self, values: Array) -> Array:
        """Reshape an array that has equally many entries for each position, to a row for each."""
        return values.reshape(len(self.numbers), -1, *values.shape[1:])

    @cached_property
    def reach(self) -> Array:
        """On (row, sample): how far the aperture's traces reach in each row of the geometry, apart
        from the vertical ones."""
        setup, gathers = self.setup, self.gathers
        limits = np.repeat(
            [setup.aperture, setup.max_offset / 2], self.operator.geometry.dimensions, axis=0
        )
        furthest = np.array([gathers.largest(np.abs(row)) for row in gathers.geometry[:DEPTH]])
        return np.asarray(np.minimum(limits[:, None], furthest[..., None])).reshape(len(limits), -1)

    def probe(self, ellipse: Ellipse, members: Array | None = None, margin: int = 0) -> Probe:
        """A probe of this batch. `members` is a mask of the gathers' entries that it may use, and
        `margin` lengthens its window by that many samples at each end."""
        if members is None:
            candidates = self._candidates
        else:
            candidates = Candidates.of(self.gathers.where(members), self.buffer)
        time, v0 = self.setup.time, self.setup.v0[self.numbers]
        return make_probe(
            self.buffer.widened(margin), candidates, ellipse, self.operator, self.relief, time, v0
        )

    @cached_property
    def _candidates(self) -> Candidates:
        return Candidates.of(self.gathers, self.buffer)

    def scanner(self, ellipse: Ellipse, members: Array | None = None, margin: int = 0) -> Scanner:
        probe, coefficients = self.probe(ellipse, members, margin), self.operator.coefficients
        return Scanner(probe, coefficients, self.setup.period, lambda: self._random)

    @cached_property
    def _random(self) -> "np.random.Generator":
        return np.random.default_rng([self.setup.seed, self.numbers[0]])
