"""Weights that let the faint and the loud parts of a gather count alike in a fit."""

import numpy as np

from eigenwave.conditioning.gain import running_sum
from eigenwave.data.arrays import Array

# The half-lengths of the running means, in samples of the Radon grid, which has about 6.5 to a
# period. The short one smooths each trace's power, twice. The long one smooths the gather's.
_SHORT, _LONG = 8, 40
# The gather's power at a time is this quantile over its traces. It is above the median, since many
# traces are quiet before their first breaks and in mutes.
_QUANTILE = 0.75
# A sample is weighted down only if its power is over this many times the gather's, as that of
# ground roll and spikes is. With 1 here the fit converges more slowly, and shallow-water multiples
# fall by 2 dB less.
_LOUD = 4
# No time counts as quieter than this share of the loudest one's power, which bounds the weights.
_QUIETEST = 1e-6


def running_mean(rows: Array, half: int) -> Array:
    """The mean over 2 · half + 1 values along the last axis, with zeros beyond the ends."""
    return np.reshape(running_sum(np.atleast_2d(rows), half) / (2 * half + 1), rows.shape)


def evening_weights(samples: Array, recorded: Array) -> Array:
    """Weights on (trace, time) for a gather's misfit. They are zero where nothing is `recorded`,
    and give the other samples a mean square of one.

    They weight the misfit and not the data, so unlike a gain they leave the amplitudes along an
    event as they are.
    """
    squares = np.square(samples, dtype=float)
    power = running_mean(running_mean(squares, _SHORT), _SHORT)
    rank = int(_QUANTILE * len(samples))
    level = running_mean(np.sort(power, axis=0)[rank], _LONG)
    # The quiet before the first arrivals holds nothing to fit, so no time outweighs a later one.
    level = np.maximum.accumulate(level[::-1])[::-1]
    floor = _LOUD * (level + _QUIETEST * (level[0] or power.max() or 1))
    weight = recorded / (power + floor)
    mean = float(np.sum(weight * squares)) / max(int(recorded.sum()), 1)
    return np.asarray(np.sqrt(weight / (mean or 1)), np.float32)
