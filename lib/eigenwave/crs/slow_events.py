"""Where a stack must keep its far offsets, because only they can cancel a multiple.

On near offsets a multiple is as flat as a primary, so a stack that fell back on them would keep it
whole. What the classes hold beside their mean is therefore scanned along parabolas. Where it curves
more than the slowest velocity of the search allows, it is no drift of the signal.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter

from eigenwave.crs.offset_classes import Classes
from eigenwave.data.arrays import Array
from eigenwave.search.noise import FalseAlarm, noise_power

# Each parabola curves this much more than the last, and is followed until it has fallen by so many
# periods. An event between two parabolas is then missed by about a quarter of a period at most.
_GROWTH, _FALL = 1.3, 2.0
# Events that are faster than the background are tried up to this rise, in periods.
_RISE = 1.5
# Energies are summed in cells of this many bins by one period, and then over three by three cells.
_CELL_BINS = 8
_VALUES_PER_PERIOD = 2.5
# Between these ratios of the slow parabolas' energy to the others', an event comes to be slow.
_DOUBT = (0.8, 1.2)


class Leftover(NamedTuple):
    """On (bin, time): the energy that one parabola explains, of what the stack leaves."""

    whole: Array
    slow: Array
    """The part of it that is slower than the search allows."""

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Leftover":
        return cls(*np.zeros((2, *shape), np.float32))


def find_slow_events(classes: Classes, half_offsets: Array, period: float) -> Leftover:
    """`period` is in samples."""
    mean, fold, limit = classes.mean, classes.fold, classes.slowest
    if len(mean) < 3:
        return Leftover.none(limit.shape)
    cell = _CELL_BINS, max(round(period), 1)
    rest = mean - np.sum(mean * fold, axis=0) / np.maximum(fold.sum(axis=0), 1)
    counted = np.maximum(np.count_nonzero(fold, axis=0) - 1, 1)
    chance = _cells(np.sum(fold * rest**2, axis=0) / counted, cell)
    rest *= fold
    squares, coarse_limit = half_offsets**2, limit[:: cell[0], :: cell[1]]
    slow, allowed = np.zeros((2, *chance.shape))
    curvatures = _curvatures(squares, period)
    for curvature in curvatures:
        summed, traces = np.zeros((2, *limit.shape), np.float32)
        for k in np.flatnonzero(abs(curvature) * squares <= _FALL * period):
            _add_shifted(summed, rest[k], round(curvature * squares[k]))
            _add_shifted(traces, fold[k], round(curvature * squares[k]))
        excess = _cells(summed**2 / np.maximum(traces, 1), cell) - chance
        beyond = curvature > np.maximum(coarse_limit, 0)
        slow, allowed = np.maximum(slow, excess * beyond), np.maximum(allowed, excess * ~beyond)
    freedom = 9 * min(_CELL_BINS, len(limit)) * _VALUES_PER_PERIOD
    allowed = np.maximum(
        allowed, chance * (noise_power(freedom, FalseAlarm.RELIABLE, len(curvatures)) - 1)
    )
    share = np.interp(slow / (allowed + 1e-30), _DOUBT, (0, 1))
    whole = np.maximum(slow, allowed)
    rows, columns = np.ix_(
        *(np.arange(n) // size for n, size in zip(limit.shape, cell, strict=True))
    )
    return Leftover(whole[rows, columns], (share * whole)[rows, columns])


def _curvatures(squares: Array, period: float) -> Array:
    """From half a period at the furthest class, to the most that three classes can follow."""
    least, most = period / 2 / squares[-1], _FALL * period / squares[2]
    falling = least * _GROWTH ** np.arange(int(np.log(most / least) / np.log(_GROWTH)) + 1)
    return np.append(-falling[falling * squares[-1] <= _RISE * period], falling)


def _add_shifted(target: Array, values: Array, shift: int) -> None:
    """Add to each sample the value that lies `shift` samples later."""
    count = max(target.shape[1] - abs(shift), 0)
    first, source = max(-shift, 0), max(shift, 0)
    target[:, first : first + count] += values[:, source : source + count]


def _cells(values: Array, cell: tuple[int, int]) -> Array:
    for axis, size in enumerate(cell):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], size), axis=axis)
    return np.asarray(uniform_filter(values.astype(float), 3, mode="constant"))
