"""The classes of offset of one strip, gathered into a few rings, and the noise of their spectra."""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import kernel, routine
from eigenwave.backends.lane_arithmetic import (
    add_to,
    blank,
    clear,
    larger,
    load_complex,
    minus,
    power,
    scaled,
    smaller,
    store_complex,
)
from eigenwave.backends.lanes import LANES, fused, if_above, load, sqrt, store, total, zeros
from eigenwave.coherence.patches import (
    Strip,
    cell_at,
    cut_strip,
    over_frequency,
    smooth_cells,
    to_spectra,
    wavenumber_median,
    white_power,
)
from eigenwave.crs import adaptive_policy as policy
from eigenwave.crs.slow_events import Leftover
from eigenwave.data.arrays import Array


class Rings(NamedTuple):
    """The spectra of one strip's rings, from the furthest inward."""

    spectra: Array
    weight: Array
    """For each ring and patch, the inverse of its noise's power, over that of one trace."""
    noise: Array
    """The power of one trace's noise in each cell."""
    held: Array
    """For each patch, from zero to one: how firmly it keeps all its offsets, against multiples."""


class _Sums(NamedTuple):
    """What one pass over a strip's classes leaves."""

    stacks: Array
    folds: Array
    """Cuts of the sum and of the number of traces, out to each ring's edge."""
    differences: Array
    """The summed power of the differences between classes, in each cell."""
    pairs: Array
    """A cut of the number of those differences."""


class _RingMemory(NamedTuple):
    cuts: Array
    halfway: Array
    spectra: Array
    cells: Array


def make_rings(
    strip: Strip, mean: Array, fold: Array, offsets: Array, filler: Array, leftover: Leftover
) -> Rings:
    """From classes on (class, bin, time) of these half-offsets, with `filler` where none of them
    has a trace.

    A ring may lack traces in any bin. So it is taken as the difference of two stacks, one out to
    each of its edges, of which the inner one falls back on the outer where it is empty.
    """
    first, last = _first_live(strip, fold, 0, 1), _first_live(strip, fold, len(fold) - 1, -1)
    edges = offsets[first] + (offsets[last] - offsets[first]) * np.array([1, *policy.RING_EDGES])
    stops = np.array(sorted({*np.searchsorted(offsets, edges * (1 + 1e-9), "right")})[::-1])
    count = len(stops)
    sums = _Sums(strip.cuts(count), strip.cuts(count), strip.cells(), strip.cuts())
    memory = _RingMemory(strip.cuts(5), strip.halfway(), strip.spectra(), strip.cells(3))
    rings = Rings(
        strip.spectra(count), blank(count, strip.patches), strip.cells(), blank(strip.patches)
    )
    _sum_classes(strip, mean, fold, first, stops, memory, sums)
    _form_rings(strip, sums, last - first + 1, filler, leftover.whole, leftover.slow, memory, rings)
    return rings


@kernel
def _first_live(strip: Strip, fold: Array, start: int, step: int) -> int:
    """The first class from `start` on, in steps of `step`, that has a trace in the strip."""
    for number in range(start, start + step * len(fold), step):
        for bin in range(fold.shape[1]):
            for count in fold[number, bin, max(strip.start, 0) : strip.start + strip.length]:
                if count > 0:
                    return number
    return 0


@kernel
def _sum_classes(
    strip: Strip,
    means: Array,
    folds: Array,
    first: int,
    stops: Array,
    memory: _RingMemory,
    sums: _Sums,
) -> None:
    """Noise is measured from the difference between each class and the last live one before it.
    Unlike a stack with random signs, this keeps the dips of ground roll and of multiples, which so
    count as noise in their own cells."""
    cuts, ring = memory.cuts, len(stops) - 1
    own, own_fold, earlier, earlier_fold, difference = cuts[0], cuts[1], cuts[2], cuts[3], cuts[4]
    for number in range(first, stops[0]):
        cut_strip(strip, means[number], own)
        cut_strip(strip, folds[number], own_fold)
        if number == stops[ring]:
            ring -= 1
            for i in range(0, len(own), LANES):
                store(sums.stacks[ring], i, load(sums.stacks[ring + 1], i))
                store(sums.folds[ring], i, load(sums.folds[ring + 1], i))
        for i in range(0, len(own), LANES):
            mean, fold = load(own, i), load(own_fold, i)
            other, other_fold = load(earlier, i), load(earlier_fold, i)
            weight = fold * other_fold / larger(fold + other_fold, 1.0)
            store(difference, i, (mean - other) * sqrt(weight))
            add_to(sums.pairs, i, if_above(weight, 0.0, 1.0, 0.0))
            store(earlier, i, if_above(fold, 0.0, mean, other))
            store(earlier_fold, i, if_above(fold, 0.0, fold, other_fold))
            add_to(sums.stacks[ring], i, mean * fold)
            add_to(sums.folds[ring], i, fold)
        if number > first:
            to_spectra(strip, difference, memory.halfway, memory.spectra)
            for i in range(0, len(sums.differences), LANES):
                add_to(sums.differences, i, power(load_complex(memory.spectra, i)))


@kernel
def _form_rings(
    strip: Strip,
    sums: _Sums,
    classes: int,
    filler: Array,
    whole: Array,
    slow: Array,
    memory: _RingMemory,
    rings: Rings,
) -> None:
    stack, variance = memory.cuts[0], memory.cuts[1]
    cut_strip(strip, filler, stack)
    clear(variance)
    for ring in range(len(rings.spectra)):
        for i in range(0, len(stack), LANES):
            fold = load(sums.folds[ring], i)
            share = 1.0 / larger(fold, 1.0)
            store(stack, i, if_above(fold, 0.0, load(sums.stacks[ring], i) * share, load(stack, i)))
            store(variance, i, if_above(fold, 0.0, share, load(variance, i)))
        to_spectra(strip, stack, memory.halfway, rings.spectra[ring])
        for patch in range(0, strip.patches, LANES):
            noise = white_power(strip, variance, patch) + 1e-6 * strip.energy / classes
            store(rings.weight[ring], patch, 1.0 / noise)
    _measure_noise(strip, sums, memory, rings)
    _unnest(strip, rings)

    cut_strip(strip, whole, memory.cuts[0])
    cut_strip(strip, slow, memory.cuts[1])
    low, high = policy.SLOW_SHARE
    for patch in range(0, strip.patches, LANES):
        left = white_power(strip, memory.cuts[0], patch) + policy.TINY
        held = (white_power(strip, memory.cuts[1], patch) / left - low) / (high - low)
        store(rings.held, patch, smaller(larger(held, 0.0), 1.0))


@routine
def _unnest(strip: Strip, rings: Rings) -> None:
    """Take from each stack the next one inside it, which leaves the ring between their edges."""
    for ring in range(len(rings.spectra) - 1):
        for patch in range(0, strip.patches, LANES):
            outer, inner = load(rings.weight[ring], patch), load(rings.weight[ring + 1], patch)
            weight = larger(outer - inner, 1e-4 * inner)
            store(rings.weight[ring], patch, weight)
            share = 1.0 / weight
            for i in range(patch, len(rings.noise), strip.patches):
                whole = scaled(load_complex(rings.spectra[ring], i), outer)
                part = scaled(load_complex(rings.spectra[ring + 1], i), inner)
                store_complex(rings.spectra[ring], i, scaled(minus(whole, part), share))


@routine
def _measure_noise(strip: Strip, sums: _Sums, memory: _RingMemory, rings: Rings) -> None:
    """The noise of one trace: the mean power of the differences, or a fallback where they are few.
    The first of the rings must still be the whole stack."""
    counted, lowest = memory.cuts[0], memory.cuts[1]
    fallback, noise = memory.cells[0], memory.cells[1]
    for patch in range(0, strip.patches, LANES):
        store(counted, patch, white_power(strip, sums.pairs, patch))
    if strip.width >= policy.NARROWEST_SPREAD:
        _spread_over_wavenumbers(strip, rings, memory.cells[1], memory.cells[2], lowest, fallback)
    else:
        _strip_mean(strip, sums.differences, counted, fallback)
    for patch in range(0, strip.patches, LANES):
        count = load(counted, patch)
        lacking = policy.FEW_DIFFERENCES * larger(strip.energy - count, 0.0)
        for f in range(strip.frequencies):
            added = lacking * load(fallback, f * strip.patches + patch)
            for k in range(strip.width):
                i = cell_at(strip, f, k, patch)
                store(noise, i, (load(sums.differences, i) + added) / (count + lacking))
    smooth_cells(strip, noise, rings.noise)
    for patch in range(0, strip.patches, LANES):
        raised = 1.0 + policy.CAUTION / (load(counted, patch) / strip.energy + 0.5)
        for f in range(strip.frequencies):
            # A cell's estimate scatters, and one below the others' would let noise through.
            median = wavenumber_median(strip, rings.noise, f, patch, lowest)
            for k in range(strip.width):
                i = cell_at(strip, f, k, patch)
                level = larger(policy.OWN_CELL * load(rings.noise, i), median)
                store(rings.noise, i, level * raised + policy.TINY)


@routine
def _spread_over_wavenumbers(
    strip: Strip, rings: Rings, stacked: Array, smoothed: Array, lowest: Array, median: Array
) -> None:
    """On (frequency, patch): the median of the whole stack's power, scaled to one trace."""
    for i in range(0, len(stacked), LANES):
        store(stacked, i, power(load_complex(rings.spectra[0], i)))
    for patch in range(0, strip.patches, LANES):
        for f in range(strip.frequencies):
            for k in range(strip.width):
                mean = over_frequency(strip, stacked, f, k, patch)
                store(smoothed, cell_at(strip, f, k, patch), mean)
            found = wavenumber_median(strip, smoothed, f, patch, lowest)
            store(median, f * strip.patches + patch, found * load(rings.weight[0], patch))


@routine
def _strip_mean(strip: Strip, differences: Array, counted: Array, mean: Array) -> None:
    """On (frequency, patch): the differences' mean power over all wavenumbers and patches."""
    count = zeros(LANES)
    for patch in range(0, strip.patches, LANES):
        count = count + load(counted, patch)
    for f in range(strip.frequencies):
        summed = zeros(LANES)
        for i in range(cell_at(strip, f, 0, 0), cell_at(strip, f + 1, 0, 0), LANES):
            summed = fused(1 / strip.width, load(differences, i), summed)
        level = zeros(LANES) + total(summed) / (total(count) + policy.TINY)
        for patch in range(0, strip.patches, LANES):
            store(mean, f * strip.patches + patch, level)
