"""Interval velocities from rms ones that are already smooth."""

import numpy as np

from eigenwave.data.arrays import Array

# No layer is taken to be slower than this share of the slowest rms velocity above it. That allows
# for a low-velocity layer, but keeps v_int² positive where the rms velocity falls too fast.
_SLOWEST_LAYER = 0.7


def interval_squares(rms: Array, time: Array) -> tuple[Array, Array]:
    """v_int² on (x, time) by Dix's equation, and a mask that is False where v_int had to be raised
    to its lower bound."""
    square = rms**2 + np.maximum(time, 0) * np.gradient(rms**2, time, axis=1)
    least = (_SLOWEST_LAYER * np.minimum.accumulate(rms, axis=1)) ** 2
    return np.maximum(square, least), square >= least
