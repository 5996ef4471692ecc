"""Fills the gaps of each offset class before dip moveout, which would smear each gap's edge.

A gap is filled from the neighbouring bins of its own class, because classes that were filled from
each other would share their noise. Far from any live sample, the filling fades to the guess.
"""

from functools import cache

import numpy as np

from eigenwave.backends.compiling import inlined, kernel, routine
from eigenwave.backends.lane_arithmetic import add_to, blank
from eigenwave.backends.lanes import LANES, fused, if_above, load, store, total, zeros
from eigenwave.conditioning.convolution import gaussian
from eigenwave.crs import adaptive_policy as policy
from eigenwave.data.arrays import Array


def fill_gaps(means: Array, folds: Array, guess: Array) -> None:
    """Fill `means` in place wherever `folds` is zero.

    Both are on (class, bin, time), and `guess` is on (bin, time). Rows are padded to whole vectors.
    """
    _fill_all(means, folds, guess, _gaussians(), blank(3, len(guess) * LANES))


@cache
def _gaussians() -> tuple[Array, ...]:
    return tuple(gaussian(width, 3) for width in policy.FILL_WIDTHS)


@kernel
def _fill_all(
    means: Array, folds: Array, guess: Array, gaussians: tuple[Array, ...], scratch: Array
) -> None:
    for number in range(len(means)):
        _fill(means[number], folds[number], guess, gaussians, scratch)


@inlined
def _fill(
    section: Array, fold: Array, guess: Array, gaussians: tuple[Array, ...], scratch: Array
) -> None:
    live, filled, rest = scratch[0], scratch[1], scratch[2]
    for first in range(0, section.shape[1], LANES):
        count = zeros(LANES)
        for bin in range(len(section)):
            own = fold[bin, first:]
            for lane in range(LANES):
                live[np.uintp(bin * LANES + lane)] = min(own[lane], 1)
            count = count + load(live, bin * LANES)
        if total(count) == len(live):
            continue
        for bin in range(len(section)):
            store(filled, bin * LANES, load(guess[bin], first))
        if total(count) > 0:
            for taps in gaussians:
                for bin in range(len(section)):
                    lacking = load(section[bin], first) - load(filled, bin * LANES)
                    store(rest, bin * LANES, lacking * load(live, bin * LANES))
                _add_local_mean(rest, live, taps, filled)
        for bin in range(len(section)):
            known, i = load(section[bin], first), bin * LANES
            store(section[bin], first, if_above(load(live, i), 0.0, known, load(filled, i)))


@routine
def _add_local_mean(rest: Array, live: Array, taps: Array, filled: Array) -> None:
    """Add to `filled` the mean of `rest` over the live bins nearby, weighted by `taps`.

    `rest`, `live` and `filled` each hold one vector of samples for each bin.
    """
    bins, half = len(live) // LANES, len(taps) // 2
    for bin in range(bins):
        summed, support = zeros(LANES), zeros(LANES) + policy.FILL_SUPPORT
        for other in range(max(bin - half, 0), min(bin + half + 1, bins)):
            tap = taps[np.uintp(other - bin + half)]
            summed = fused(tap, load(rest, other * LANES), summed)
            support = fused(tap, load(live, other * LANES), support)
        add_to(filled, bin * LANES, summed / support)
