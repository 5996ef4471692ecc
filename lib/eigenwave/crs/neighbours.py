"""Attributes carried along events, from the samples where a search found them to those beside."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.moveout.attributes import A, B

_LAGS = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48, 64)


def proposals(x: Array, time: Array, reach: Array, p: Array, strength: Array) -> Array:
    """For each (x, time), the coefficients of the strongest event that runs into it from the left,
    and of that from the right, on (x, 2, time, 3). Where there is none they are `p`'s own.

    Samples with a positive `strength` propose as far as `reach[time]`, more weakly with distance.
    """
    result = np.repeat(p[:, None], 2, axis=1)
    trace, sample = np.nonzero(strength > 0)
    own, t0 = p[trace, sample].astype(float), time[sample]
    between = (time[1:] + time[:-1]) / 2
    for side, sign in enumerate((1, -1)):
        best = np.zeros(strength.shape)
        for lag in _LAGS:
            target = np.clip(trace + sign * lag, 0, len(x) - 1)
            dx = x[target] - x[trace]
            tangent = t0 + own[:, A] * dx
            square = tangent**2 + own[:, B] * dx**2
            near = (dx != 0) & (np.abs(dx) <= reach[sample]) & (tangent > 0) & (square > 0)
            votes = strength[trace, sample] * (1 - 0.5 * np.abs(dx) / reach[sample])
            voters = np.flatnonzero(near)
            arrival = np.sqrt(square[voters])
            place = (target[voters], np.searchsorted(between, arrival))
            np.maximum.at(best, place, votes[voters])
            won = votes[voters] == best[place]
            moved = own[voters]
            moved[:, A] = (moved[:, A] * tangent[voters] + moved[:, B] * dx[voters]) / arrival
            result[place[0][won], side, place[1][won]] = moved[won]
    return result
