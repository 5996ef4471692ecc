"""Groups the offset classes into a few rings, and measures the noise of their local f-k spectra.

A *ring* is a range of neighbouring offset classes. `coherence/patches.py` defines strips, patches,
cuts and cells.
"""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, kernel, routine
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
    Strips,
    cell_at,
    cut_strip,
    over_frequency,
    sizes,
    smooth_cells,
    strip_at,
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
    """On (ring, patch). A ring's noise power is `noise` over this, which grows with its fold."""
    noise: Array
    """The power of one trace's noise in each cell."""
    held: Array
    """For each patch, from zero to one: how firmly it keeps all its offsets, against multiples."""


class TileRings(NamedTuple):
    """The rings of all the strips of a tile."""

    counts: Array
    """The number of rings in each strip."""
    joined: Rings
    """The strips lie end to end along the last axis of each array."""


class _Sums(NamedTuple):
    """The sums that one pass over a strip's classes gives."""

    stacks: Array
    folds: Array
    """For each ring, these are cuts of the sum and of the number of traces, from the nearest offset
    out to the ring's outer edge."""
    differences: Array
    """The summed power of the differences between classes, in each cell."""
    pairs: Array
    """A cut of the number of those differences."""


class _RingMemory(NamedTuple):
    """Scratch arrays for one strip."""

    cuts: tuple[Array, ...]
    halfway: Array
    spectra: Array
    cells: tuple[Array, ...]


def make_rings(
    strips: Strips, mean: Array, fold: Array, offsets: Array, filler: Array, leftover: Leftover
) -> TileRings:
    """The rings of every strip, from the classes' `mean` and `fold` on (class, bin, time).

    `offsets` are the classes' half-offsets, and `filler` is used where no class has a trace. A ring
    may lack traces in any bin. So it is taken as the difference of two stacks, one out to each of
    its edges, of which the inner one falls back on the outer where it is empty.
    """
    firsts, stops, counts = _ring_classes(strips, fold, offsets)
    most, patches, cells = counts.max(), strips.patches[-1], strips.cells[-1]
    joined = Rings(blank(most, 2 * cells), blank(most, patches), blank(cells), blank(patches))
    rings = TileRings(counts, joined)
    # `_make_rings` uses eleven rows as scratch, and two more for each ring's stack and fold.
    rows, spectra = strips.rows(11 + 2 * most), strips.rows(1, 2)[0]
    _make_rings(strips, mean, fold, firsts, stops, filler, leftover, rows, spectra, rings)
    return rings


@inlined
def rings_at(strips: Strips, rings: TileRings, number: int) -> Rings:
    first, stop = strips.cells[number], strips.cells[number + 1]
    left, right = strips.patches[number], strips.patches[number + 1]
    count, joined = rings.counts[number], rings.joined
    spectra = joined.spectra[:count, 2 * first : 2 * stop]
    weight = joined.weight[:count, left:right]
    return Rings(spectra, weight, joined.noise[first:stop], joined.held[left:right])


def _ring_classes(strips: Strips, fold: Array, offsets: Array) -> tuple[Array, Array, Array]:
    """For each strip: its first live class; the class before which each ring stops, from the
    furthest inward; and the number of rings, since some may coincide."""
    samples = strips.starts[:, None] + np.arange(strips.length)
    live = fold.max(axis=1).take(samples, axis=1, mode="clip").any(axis=2)
    first = live.argmax(axis=0)
    last = np.where(live.any(axis=0), len(live) - 1 - live[::-1].argmax(axis=0), 0)
    spans = np.outer(offsets[last] - offsets[first], [1, *policy.RING_EDGES])
    stops = np.searchsorted(offsets, (offsets[first, None] + spans) * (1 + 1e-9), "right")
    stops[:, 1:][np.diff(stops) == 0] = 0
    return first, -np.sort(-stops), np.count_nonzero(stops, axis=1)


@kernel
def _make_rings(
    strips: Strips,
    means: Array,
    folds: Array,
    firsts: Array,
    stops: Array,
    filler: Array,
    leftover: Leftover,
    rows: Array,
    spectra: Array,
    rings: TileRings,
) -> None:
    """All strips work in the same `rows` and `spectra`, cut down to the size of each."""
    for number in range(len(firsts)):
        strip, count = strip_at(strips, number), rings.counts[number]
        cut, halfway, cells = sizes(strip)
        cuts = rows[0, :cut], rows[1, :cut], rows[2, :cut], rows[3, :cut], rows[4, :cut]
        spare = rows[5, :cells], rows[6, :cells], rows[7, :cells]
        memory = _RingMemory(cuts, rows[8, :halfway], spectra[: 2 * cells], spare)
        stacks, traces = rows[11 : 11 + count, :cut], rows[11 + count : 11 + 2 * count, :cut]
        sums = _Sums(stacks, traces, rows[9, :cells], rows[10, :cut])
        _sum_classes(strip, means, folds, firsts[number], stops[number, :count], memory, sums)
        own, classes = rings_at(strips, rings, number), stops[number, 0] - firsts[number]
        _form_rings(strip, sums, classes, filler, memory, own)
        _find_held(strip, leftover, cuts[0], cuts[1], own.held)


@routine
def _sum_classes(
    strip: Strip,
    means: Array,
    folds: Array,
    first: int,
    stops: Array,
    memory: _RingMemory,
    sums: _Sums,
) -> None:
    """Fill `sums` from the classes `first` up to `stops[0]`.

    Noise is measured from the difference between each class and the last live one before it. Unlike
    a stack with random signs, this keeps the dips of ground roll and of multiples, which therefore
    count as noise in their own cells.
    """
    own, own_fold, earlier, earlier_fold, difference = memory.cuts
    ring = len(stops) - 1
    for summed in (earlier, earlier_fold, sums.differences, sums.pairs):
        clear(summed)
    clear(sums.stacks[ring])
    clear(sums.folds[ring])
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


@routine
def _form_rings(
    strip: Strip, sums: _Sums, classes: int, filler: Array, memory: _RingMemory, rings: Rings
) -> None:
    """Fill the rings' spectra, weights and noise from the `sums`."""
    stack, variance = memory.cuts[0], memory.cuts[1]
    cut_strip(strip, filler, stack)
    clear(variance)
    for ring in range(len(rings.spectra)):
        for i in range(0, len(stack), LANES):
            fold = load(sums.folds[ring], i)
            share = 1.0 / larger(fold, 1.0)
            store(stack, i, if_above(fold, 0.0, load(sums.stacks[ring], i) * share, load(stack, i)))
            store(variance, i, if_above(fold, 0.0, share, load(variance, i)))
        to_spectra(strip, stack, memory.halfway, memory.spectra)
        for i in range(0, len(memory.spectra), LANES):
            store(rings.spectra[ring], i, load(memory.spectra, i))
        for patch in range(0, strip.patches, LANES):
            noise = white_power(strip, variance, patch) + 1e-6 * strip.energy / classes
            store(rings.weight[ring], patch, 1.0 / noise)
    _measure_noise(strip, sums, memory, rings)
    _unnest(strip, rings)


@routine
def _find_held(strip: Strip, leftover: Leftover, whole: Array, slow: Array, held: Array) -> None:
    """Set `held` from the share of each patch's leftover energy that is slow."""
    cut_strip(strip, leftover.whole, whole)
    cut_strip(strip, leftover.slow, slow)
    low, high = policy.SLOW_SHARE
    for patch in range(0, strip.patches, LANES):
        share = white_power(strip, slow, patch) / (white_power(strip, whole, patch) + policy.TINY)
        store(held, patch, smaller(larger((share - low) / (high - low), 0.0), 1.0))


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
    """Set `rings.noise`, the noise of one trace: the mean power of the differences, or a fallback
    where they are few. This must run before `_unnest`, while the first ring is the whole stack."""
    counted, lowest = memory.cuts[0], memory.cuts[1]
    fallback, noise = memory.cells[0], memory.cells[1]
    for patch in range(0, strip.patches, LANES):
        store(counted, patch, white_power(strip, sums.pairs, patch))
    if strip.width >= policy.NARROWEST_SPREAD:
        _median_over_wavenumbers(strip, rings, memory.cells[1], memory.cells[2], lowest, fallback)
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
def _median_over_wavenumbers(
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
