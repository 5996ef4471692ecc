"""Which arrivals of a gather are multiples: those that lag behind the primaries at far offsets."""

import numpy as np

from eigenwave.backends.compiling import kernel
from eigenwave.data.arrays import Array
from eigenwave.multiples.hyperbolic_transform import Arrivals
from eigenwave.multiples.radon_grid import PERIOD, RadonGrid
from eigenwave.multiples.sparse_fit import SparseFit
from eigenwave.multiples.supergathers import Supergather

LEAST_LAG = 0.5 * PERIOD
"""The default threshold, in samples: halfway between a primary and a multiple a period behind."""
# A multiple must also be slower than the guide by this share. At early times on a long spread, half
# a period of lag is a smaller error in velocity than any guide can avoid.
_MARGIN = 0.015
# In a gather whose midpoints drift with offset, a dipping primary lags too. The lag that a dip of
# this sine (5 degrees) would cause is allowed for.
_DIP = 0.085
# Arrivals with a t0 below this many samples belong to the direct wave.
_DIRECT = 2 * PERIOD
# The first reflection is the earliest other arrival with this share of the strongest one's energy.
_FIRST_ENERGY = 0.004
# Nothing within this many samples after it counts as a multiple, whatever the guide says.
_FIRST_LENGTH = 3 * PERIOD
# A strong primary leaks into slower arrivals. So a late arrival counts as a multiple only by the
# multiples' share of the energy around it, within these distances in t0 and in lag.
_SPILL_TIME, _SPILL_LAG = 1.5 * PERIOD, 1.25 * PERIOD
# In that share, the primaries' energy has this weight. The sharing cuts the harm to a line with no
# multiples from 2% to 0.3%, and costs 1 dB on dense reflections.
_PRIMARIES_CLAIM = 0.5


def multiple_shares(
    fit: SparseFit, gather: Supergather, grid: RadonGrid, guide: Array, least_lag: float
) -> Array:
    """The share of each arrival, from 0 to 1, that counts as a multiple.

    `guide` is the primaries' velocity in m/s at each sample of the grid from time zero. `least_lag`
    is in samples.
    """
    arrivals, energy = fit.arrivals, fit.energy()
    near, far = gather.distance[[0, -1]] / grid.far
    t0 = np.maximum(arrivals.t0 + fit.shifts(), 0)
    speed = np.interp(t0, np.arange(len(guide)), guide)
    primary, slower = (
        Arrivals(t0, grid.moveout(v), 0 * t0) for v in (speed, speed * (1 - _MARGIN))
    )
    delay, usual, most = (
        each.times(far) - each.times(near) for each in (arrivals, primary, slower)
    )
    lag, first = delay - usual, arrivals.times(near)
    lag -= 2 * _DIP * gather.drift / speed / grid.axis.interval
    reflected = arrivals.t0 > _DIRECT
    strong = reflected & (energy > _FIRST_ENERGY * energy[reflected].max(initial=0))
    # Far from the source, multiples follow the first reflection more closely.
    length = _FIRST_LENGTH * np.clip(t0 / np.maximum(first, 1), 0.5, 1)
    late = reflected & (first > first[strong].min(initial=np.inf) + length)
    late &= (lag > least_lag) & (delay > most)
    shares = late.astype(np.float32)
    _share_out(arrivals.t0, lag, np.where(late, energy, -_PRIMARIES_CLAIM * energy), shares)
    return np.asarray(shares)


@kernel
def _share_out(t0: Array, lag: Array, claims: Array, shares: Array) -> None:
    """Replace each positive share by the multiples' part of the `claims` near that arrival.

    Claims are energies, negative for primaries. The arrivals are in order of time.
    """
    start = 0
    for a in range(len(t0)):
        while t0[start] < t0[a] - _SPILL_TIME:
            start += 1
        if shares[a] > 0:
            multiples, both, b = 0.0, 1e-300, start
            while b < len(t0) and t0[b] <= t0[a] + _SPILL_TIME:
                apart = (lag[b] - lag[a]) / _SPILL_LAG
                nearness = max(1 - apart * apart, 0.0)
                claim = claims[b] * nearness * nearness * nearness
                multiples, both, b = multiples + max(claim, 0.0), both + abs(claim), b + 1
            shares[a] = multiples / both
