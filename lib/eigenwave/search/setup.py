"""The output samples of a search or a stack, and the apertures that it takes there."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eigenwave.coherence.aperture import Ellipse, make_ellipse
from eigenwave.data.arrays import Array

# A scan that takes K_N = 0 holds only near the centre.
_PLANE_SHARE = 0.6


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

    @cached_property
    def datum(self) -> Array:
        return np.zeros(len(self.x)) if self.z is None else self.z

    @cached_property
    def spacing(self) -> float:
        return float(np.abs(np.diff(self.x)).min(initial=1e9))

    def ellipse(self, most: int = 2**31, lean: int = 0) -> Ellipse:
        return self._ellipse._replace(most=most, lean=lean)

    @cached_property
    def _ellipse(self) -> Ellipse:
        return make_ellipse(self.aperture, self.max_offset, self.taper)

    def taken(self, numbers: Array) -> "Setup":
        """For some of the output positions."""
        z = None if self.z is None else self.z[numbers]
        return replace(self, x=self.x[numbers], v0=self.v0[numbers], z=z)

    def inner(self) -> "Setup":
        """With the part of the aperture in which a curved event is nearly plane."""
        narrow = np.maximum(_PLANE_SHARE * self.aperture, 3 * self.spacing)
        return replace(self, aperture=np.minimum(self.aperture, narrow))
