"""The moveout of a multiple that takes the paths of two reflections, one after the other."""

import numpy as np

from eigenwave.data.arrays import Array


def repeated(time: Array, square: Array, other_time: Array, other_square: Array) -> Array:
    """The multiple's squared stacking velocity, from the zero-offset times and the squared stacking
    velocities of the two reflections.

    Times add, and by Dix's equation so does v² t.
    """
    return np.asarray((time * square + other_time * other_square) / (time + other_time))
