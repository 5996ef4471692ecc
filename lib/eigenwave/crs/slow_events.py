"""Finds where a stack must keep its far offsets, because only they can cancel a multiple.

On near offsets a multiple is as flat as a primary, so a stack that fell back on them would keep it
whole. The offset classes, less their mean, are therefore scanned along parabolas in offset. Energy
that curves more than the search's slowest velocity allows is a slow event, and not a drift of the
signal.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import kernel, routine
from eigenwave.backends.lane_arithmetic import add_to, blank, clear, larger
from eigenwave.backends.lanes import LANES, fused, if_above, load, store, zeros
from eigenwave.conditioning.convolution import blurred, boxcar
from eigenwave.crs import adaptive_policy as policy
from eigenwave.crs.offset_classes import Classes
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.search.noise import FalseAlarm, noise_power


class Leftover(NamedTuple):
    """On (bin, time): the energy along the best parabola, in the classes less their mean."""

    whole: Array
    slow: Array
    """The part of `whole` that is slower than the search allows."""


class _Parabolas(NamedTuple):
    shifts: Array
    """On (parabola, class): the parabola's delay, in samples."""
    classes: Array
    """For each parabola, the number of classes along which it is followed."""
    furthest: int
    """No shift that is followed is larger."""


def find_slow_events(
    classes: Classes, half_offsets: Array, period: float, scale: float
) -> Leftover:
    """Scan the classes' residuals along parabolas, and tell slow energy from the rest.

    `period` is in samples, and amplitudes are divided by `scale`. There must be at least three
    classes.
    """
    limit, squares = classes.slowest, half_offsets**2
    cell = policy.SLOW_CELL_BINS, max(round(period), 1)
    coarse_limit = limit[:: cell[0], :: cell[1]]
    curvatures = _curvatures(squares, period)
    falls, furthest = np.outer(curvatures, squares), policy.PARABOLA_FALL * period
    followed = np.count_nonzero(np.abs(falls) <= furthest, axis=1)
    parabolas = _Parabolas(np.rint(falls).astype(int), followed, math.ceil(furthest))
    count, _, samples = classes.mean.shape
    padded = blank(2, count, samples + 2 * parabolas.furthest)
    rows = blank(len(curvatures) + 1, samples)
    cells = np.zeros((len(rows), *coarse_limit.shape), np.float32)
    _scan_parabolas(classes.mean, classes.fold, 1 / scale, parabolas, cell[1], padded, rows, cells)

    cells = blurred(cells, boxcar(3), boxcar(3), "zero")
    chance, excess = cells[-1], cells[:-1] - cells[-1]
    beyond = curvatures[:, None, None] > np.maximum(coarse_limit, 0)
    slow, allowed = (np.max(excess * side, axis=0, initial=0) for side in (beyond, ~beyond))
    # The blur above has summed 3 × 3 cells, each one period long.
    freedom = 9 * min(cell[0], len(limit)) * policy.VALUES_PER_PERIOD
    level = float(noise_power(freedom, FalseAlarm.RELIABLE, len(curvatures)))
    allowed = np.maximum(allowed, chance * (level - 1))
    share = np.interp(slow / (allowed + 1e-30), policy.SLOW_RATIO, (0, 1)).astype(np.float32)
    whole = np.maximum(slow, allowed)
    fine = np.array([whole, share * whole]).repeat(cell[1], axis=2).repeat(cell[0], axis=1)
    return Leftover(*fine[:, : len(limit), : limit.shape[1]])


def rejected_at(plain: Section, x: Array) -> Array:
    """On (x, time): whether the search, on the section's nearest trace, rejected a reliable slow
    event in favour of the guide."""
    rows, which = np.unique(np.abs(plain.x - x[:, None]).argmin(axis=1), return_inverse=True)
    return np.asarray(plain.row("rejected", rows) > plain.row("noise_semblance", rows))[which]


def _curvatures(squares: Array, period: float) -> Array:
    """The trial curvatures, in samples per square metre, for classes of these squared half-offsets.

    The least delays the furthest class by half a period, and the largest can still be followed over
    three classes. A few negative ones, for events faster than the background, come first.
    """
    least, most = period / 2 / squares[-1], policy.PARABOLA_FALL * period / squares[2]
    count = int(np.log(most / least) / np.log(policy.PARABOLA_GROWTH)) + 1
    falling = least * policy.PARABOLA_GROWTH ** np.arange(count)
    return np.append(-falling[falling * squares[-1] <= policy.PARABOLA_RISE * period], falling)


@kernel
def _scan_parabolas(
    mean: Array,
    fold: Array,
    gain: float,
    parabolas: _Parabolas,
    cell_length: int,
    padded: Array,
    rows: Array,
    cells: Array,
) -> None:
    """Sum the energy along each parabola into its row of `cells`. The last row gets the energy that
    noise alone would give."""
    rest, traces, lead = padded[0], padded[1], parabolas.furthest
    for cell in range(cells.shape[1]):
        first = cell * policy.SLOW_CELL_BINS
        for bin in range(first, min(first + policy.SLOW_CELL_BINS, mean.shape[1])):
            _remove_mean(mean, fold, bin, gain, lead, rest, traces, rows[-1])
            for number in range(len(parabolas.shifts)):
                shifts, energy = parabolas.shifts[number], rows[number]
                for i in range(0, len(energy), LANES):
                    summed = count = zeros(LANES)
                    for k in range(parabolas.classes[number]):
                        summed = summed + load(rest[k], lead + i + shifts[k])
                        count = count + load(traces[k], lead + i + shifts[k])
                    add_to(energy, i, summed * summed / larger(count, 1.0))
        for number in range(len(rows)):
            for k in range(cells.shape[2]):
                for value in rows[number, k * cell_length : (k + 1) * cell_length]:
                    cells[number, cell, k] += value
            clear(rows[number])


@routine
def _remove_mean(
    mean: Array,
    fold: Array,
    bin: int,
    gain: float,
    lead: int,
    rest: Array,
    traces: Array,
    chance: Array,
) -> None:
    """Subtract from each class of a bin the mean of all its traces.

    From the index `lead` on, `rest` gets each class's residual times its fold, and `traces` gets
    that fold. The variance of one trace is added to `chance`.
    """
    for k in range(len(mean)):
        source, target = fold[k, bin], traces[k, lead:]
        for i in range(len(source)):
            target[i] = source[i]
    for i in range(0, len(chance), LANES):
        summed = count = live = energy = zeros(LANES)
        for k in range(len(mean)):
            own = load(traces[k], lead + i)
            summed, count = fused(own, gain * load(mean[k, bin], i), summed), count + own
            live = live + if_above(own, 0.0, 1.0, 0.0)
        stack = summed / larger(count, 1.0)
        for k in range(len(mean)):
            left = gain * load(mean[k, bin], i) - stack
            weighted = left * load(traces[k], lead + i)
            energy = fused(weighted, left, energy)
            store(rest[k], lead + i, weighted)
        add_to(chance, i, energy / larger(live - 1.0, 1.0))
