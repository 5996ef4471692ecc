"""The output samples of a search or a stack, and the apertures that it takes there."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eigenwave.coherence.aperture import ALL_TRACES, Ellipse, make_ellipse
from eigenwave.data.arrays import Array
from eigenwave.search import policy


@dataclass(frozen=True)
class Setup:
    """The output grid and the settings of a search, in metres and seconds."""

    x: Array
    time: Array
    v0: Array
    """The near-surface velocity at each position."""
    aperture: Array
    max_offset: Array
    """The aperture's half-width in midpoint, and its largest offset, at each time."""
    window: float
    """The length of the semblance window."""
    taper: float
    """The outer share of the aperture's radius, over which weights fall."""
    period: float
    """The dominant period of the data."""
    freedom: float
    """The number of independent values in a window of the data."""
    z: Array | None = None
    """The datum's depth; None if elevations are to be ignored."""
    seed: int = 0
    y: Array | None = None
    """The positions' second coordinate, if they cover an area."""
    by_fold: bool = False
    """Whether the thresholds between signal and noise come from the fold alone; see `Hurdle`."""

    @cached_property
    def datum(self) -> Array:
        return np.zeros(len(self.x)) if self.z is None else self.z

    @cached_property
    def spacing(self) -> float:
        """The least distance between consecutive positions. It is huge if there is only one."""
        return float(np.abs(np.diff(self.x)).min(initial=1e9))

    def ellipse(self, most: int = ALL_TRACES, favoured: int = 0) -> Ellipse:
        """The apertures, thinned to `most` traces. `favoured` is as in `Ellipse`."""
        return self._ellipse._replace(most=most, favoured=favoured)

    @cached_property
    def _ellipse(self) -> Ellipse:
        return make_ellipse(self.aperture, self.max_offset, self.taper)

    def taken(self, numbers: Array) -> "Setup":
        """The set-up for some of the output positions."""
        y, z = (None if values is None else values[numbers] for values in (self.y, self.z))
        return replace(self, x=self.x[numbers], y=y, v0=self.v0[numbers], z=z)

    def nodes(self, stride: int | None = None) -> Array:
        """The time indices of the nodes: half a window or `stride` apart, and then the last sample.

        A window sees an event from half its length away, so nodes that far apart miss none.
        """
        count = len(self.time)
        if stride is None:
            stride = max(1, int(self.window / (self.time[1] - self.time[0]) / 2 + 1e-6))
        return np.append(np.arange(0, count - 1, stride), count - 1)

    def inner(self) -> "Setup":
        """The set-up with a narrower aperture, in which a curved event is nearly plane. It keeps at
        least three positions on each side, if the whole aperture has them."""
        narrow = np.maximum(policy.PLANE_SHARE * self.aperture, 3 * self.spacing)
        return replace(self, aperture=np.minimum(self.aperture, narrow))
