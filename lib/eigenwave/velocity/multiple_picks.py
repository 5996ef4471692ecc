"""Tells which of a column's velocity picks are multiples of earlier ones.

A multiple comes at the sum of two earlier events' times, with the velocity that those two give it.
Among many reflections the times often add up by chance, so a pick counts as a multiple only if it
is also slower than a primary would be.
"""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.speeds import SEA_WATER
from eigenwave.moveout.repeats import repeated

# A multiple's time may miss that sum by this many periods, plus this share of the time. The sum
# counts the wavelet's delay twice, and dip shortens a multiple's path.
_TIMELY, _TIMELY_SHARE = 1.25, 0.015
# Only the usual multiples are considered: those that repeat one primary, and those in which one of
# the two paths belongs to one of this many first primaries.
_FIRST_FEW = 2
# These two are ratios of squared velocities. A multiple is at least 1.5% slower than the primaries,
# which is a pick's error, and at most 6% slower than its paths make it.
_SLOWER, _SLOWEST = 0.97, 0.88


def multiples_among(time: Array, square: Array, period: float) -> Array:
    """True for each pick that is a multiple. The picks are in order of `time`; `square` is v²."""
    found = np.zeros(len(time), bool)
    for k in range(1, len(time)):
        primaries = np.flatnonzero(~found[:k])
        # The other path may be a multiple's, which gives the higher orders.
        a, b = np.meshgrid(primaries, np.arange(k))
        usual = (a <= primaries[:_FIRST_FEW][-1]) | (a == b)
        timely = np.abs(time[a] + time[b] - time[k]) < _TIMELY * period + _TIMELY_SHARE * time[k]
        expected = repeated(time[a], square[a], time[b], square[b])[usual & timely]
        primary = _of_a_primary(time, square, primaries[-1], k)
        # A search in a narrow corridor picks a multiple faster than it is. So the pick need only be
        # nearer to the multiple's expected velocity than to a primary's.
        like = (square[k] > _SLOWEST * expected) & (square[k] < (expected + primary) / 2)
        found[k] = square[k] < _SLOWER * primary and like.any()
    return found


def _of_a_primary(time: Array, square: Array, last: int, k: int) -> float:
    """The squared velocity that a primary would have at pick `k`, after the primary `last`.

    On land it is that of the last primary, since one layer may well hold two reflections. A first
    pick at the speed of sea water marks a marine line. Below its sea floor the ground is faster
    than water, so there the velocity is interpolated towards the next faster pick.
    """
    faster = k + 1 + np.flatnonzero(square[k + 1 :] > square[last] / _SLOWER)
    if not len(faster) or not SEA_WATER[0] <= square[0] ** 0.5 <= SEA_WATER[1]:
        return float(square[last])
    ends = [last, faster[0]]
    return float(np.interp(time[k], time[ends], (square * time)[ends]) / time[k])
