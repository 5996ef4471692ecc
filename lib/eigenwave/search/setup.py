"""The output samples of a search or a stack, and the apertures that it takes there."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eigenwave.coherence.aperture import Ellipse, make_ellipse
from eigenwave.data.arrays import Array
from eigenwave.search import policy


@dataclass(frozen=True)
class Setup:
    x: Array
    time: Array
    v0: Array
    aperture: Array
    max_offset: Array
    window: float
    taper: float
    period: float
    freedom: float
    """The independent values in a window of the data."""
    z: Array | None = None
    """The datum's depth; None if elevations are to be ignored."""
    seed: int = 0
    y: Array | None = None
    """The positions' second coordinate, if they cover an area."""

    @cached_property
    def datum(self) -> Array:
        return np.zeros(len(self.x)) if self.z is None else self.z

    @cached_property
    def spacing(self) -> float:
        return float(np.abs(np.diff(self.x)).min(initial=1e9))

    def ellipse(self, most: int = 2**31, favoured: int = 0) -> Ellipse:
        return self._ellipse._replace(most=most, favoured=favoured)

    @cached_property
    def _ellipse(self) -> Ellipse:
        return make_ellipse(self.aperture, self.max_offset, self.taper)

    def taken(self, numbers: Array) -> "Setup":
        """For some of the output positions."""
        y, z = (None if values is None else values[numbers] for values in (self.y, self.z))
        return replace(self, x=self.x[numbers], y=y, v0=self.v0[numbers], z=z)

    def nodes(self, stride: int | None = None) -> Array:
        """The numbers of times half a window apart, or `stride` apart, and of the last.

        A window sees an event from half its length away, so these nodes miss none.
        """
        count = len(self.time)
        if stride is None:
            stride = max(1, int(self.window / (self.time[1] - self.time[0]) / 2 + 1e-6))
        return np.append(np.arange(0, count - 1, stride), count - 1)

    def inner(self) -> "Setup":
        """With the part of the aperture in which a curved event is nearly plane."""
        narrow = np.maximum(policy.PLANE_SHARE * self.aperture, 3 * self.spacing)
        return replace(self, aperture=np.minimum(self.aperture, narrow))
