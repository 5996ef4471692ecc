"""Local f-k spectra: a section cut into tapered patches that overlap by half in both directions.

Within a patch an event is nearly straight, so its energy gathers in a few cells of the spectrum,
while noise spreads over all of them. Events of different dip fall in different cells. The taper is
a sine, applied on the way in and again on the way out, so unchanged spectra give the section back.

Each lane of a vector holds another patch, so the code for one patch does sixteen at once. Patches
are small, and their transforms are products with matrices. All arrays are flat:

- a *cut* holds a strip's samples on (time, trace within a half patch, half patch);
- *cells* lie on (frequency, wavenumber, patch), and *spectra* are complex cells.
"""

import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from eigenwave.backends.compiling import inlined, routine
from eigenwave.backends.lane_arithmetic import blank, clear, larger, smaller
from eigenwave.backends.lanes import LANES, Vector, fused, load, store, zeros
from eigenwave.data.arrays import Array

SMOOTHED_FREEDOM = 8.0
"""The degrees of freedom of noise's power after `smooth_cells`. Nine complex cells would have 18,
but they are weighted unequally, and the taper ties each to its neighbours."""


class PatchTransform(NamedTuple):
    """The tapered Fourier transform along one axis of a patch."""

    forward: Array
    inverse: Array
    weights: Array
    """The square of the taper."""


class Strip(NamedTuple):
    """One row of patches, across all the traces of a block."""

    start: int
    length: int
    """A patch's length in samples, which is even. A strip may hang over either end of the
    record."""
    width: int
    """A patch's width in traces: one, or an even number."""
    step: int
    """The traces from one patch to the next."""
    lead: int
    """The traces by which the first patch starts before the block."""
    patches: int
    """The number of patches, rounded up to whole vectors."""
    frequencies: int
    energy: float
    """The power that noise of unit variance has in each cell."""
    down: PatchTransform
    across: PatchTransform
    """The transforms along time, and across the traces."""


class Strips(NamedTuple):
    """The strips of a block, in a form that lets one call of a kernel go through them all."""

    starts: Array
    length: int
    widths: Array
    leads: Array
    patches: Array
    cells: Array
    """`patches` and `cells` count those that come before each strip, and end with the totals."""
    down: PatchTransform
    across: PatchTransform
    """The transforms for all widths. The first axis of each array is indexed by half the width."""

    @classmethod
    def of(cls, starts: Array, length: int, widths: Array, traces: range) -> Self:
        """`traces` gives the block's place on the line, so that patches lie alike in all blocks."""
        steps = np.maximum(widths // 2, 1)
        leads = widths - steps + traces.start % steps
        patches = ((leads + len(traces) - 1) // (steps * LANES) + 1) * LANES
        counts = np.array([patches, patches * widths * (length // 2 + 1)])
        first_patches, first_cells = np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0)))
        down, across = _time_transform(length), _trace_transforms(int(widths.max()))
        return cls(starts, length, widths, leads, first_patches, first_cells, down, across)

    def rows(self, count: int, parts: int = 1) -> Array:
        """Work space of `count` rows, each large enough for any strip's cut, cells or transform in
        time. With two `parts`, a row can also hold a strip's spectra."""
        planes = np.maximum(self.widths, 2) * np.diff(self.patches)
        return blank(count, parts * ((self.length // 2 + 1) * int(planes.max()) + LANES))


@inlined
def strip_at(strips: Strips, number: int) -> Strip:
    width, length, tables = strips.widths[number], strips.length, strips.across
    step, patches = max(width // 2, 1), strips.patches[number + 1] - strips.patches[number]
    half = width // 2
    across = PatchTransform(tables.forward[half], tables.inverse[half], tables.weights[half])
    return Strip(
        strips.starts[number],
        length,
        width,
        step,
        strips.leads[number],
        patches,
        length // 2 + 1,
        length / 2 * step,
        strips.down,
        across,
    )


@inlined
def sizes(strip: Strip) -> tuple[int, int, int]:
    """The lengths of three flat arrays: a cut; its transform in time alone, on (frequency, real or
    imaginary part, trace, half patch); and the cells. The first two end with a spare vector, which
    holds the far half of the last patch."""
    plane = strip.step * strip.patches
    cells = strip.frequencies * strip.width * strip.patches
    return strip.length * plane + LANES, 2 * strip.frequencies * plane + LANES, cells


def _taper(count: int) -> Array:
    return np.asarray(np.sin(np.pi * (np.arange(count) + 0.5) / count))


@lru_cache(maxsize=4)
def _time_transform(length: int) -> PatchTransform:
    """The transform along time. `forward` is on (frequency and real or imaginary part, time)."""
    angle = math.tau / length * np.outer(np.arange(length // 2 + 1), np.arange(length))
    forward = np.stack([np.cos(angle), -np.sin(angle)], axis=1) * _taper(length)
    # All frequencies but the first and the last also stand for their negatives.
    inverse = 2 * forward / length
    inverse[[0, -1]] /= 2
    arrays = forward.reshape(-1, length), inverse.reshape(-1, length).T, _taper(length) ** 2
    return PatchTransform(*(np.array(array, np.float32, order="C") for array in arrays))


@lru_cache(maxsize=16)
def _trace_transforms(widest: int) -> PatchTransform:
    """The transforms across traces, for every width up to `widest`.

    `forward` is on (half the width, half of the patch, part of the spectrum, wavenumber, part and
    trace), where a part is real or imaginary. A narrower patch uses a corner of each matrix.
    """
    size = max(widest, 2)
    forward, inverse = np.zeros((2, size // 2 + 1, 2, 2, size, size), np.float32)
    weights = np.zeros((len(forward), size), np.float32)
    for half in range(len(forward)):
        width, halves, columns = max(2 * half, 1), min(half + 1, 2), max(2 * half, 2)
        angle = math.tau / width * np.outer(np.arange(width), np.arange(width))
        cosine, sine = np.array([np.cos(angle), np.sin(angle)]) * _taper(width)
        parts = np.array([[cosine, sine], [-sine, cosine]]).reshape(2, 2, width, halves, -1)
        own = parts.transpose(3, 0, 2, 1, 4).reshape(halves, 2, width, columns)
        forward[half, :halves, :, :width, :columns] = own
        inverse[half, :halves, :, :columns, :width] = own.swapaxes(2, 3) / width
        weights[half, :width] = _taper(width) ** 2
    return PatchTransform(forward, inverse, weights)


@inlined
def cell_at(strip: Strip, frequency: int, wavenumber: int, patch: int) -> int:
    return (frequency * strip.width + wavenumber) * strip.patches + patch


@inlined
def _within(strip: Strip, section: Array, trace: int) -> tuple[int, int]:
    """The start and stop of the half patches whose `trace`-th trace lies in the section."""
    first, end = strip.lead - trace, len(section) + strip.lead - trace
    return (first + strip.step - 1) // strip.step, (end + strip.step - 1) // strip.step


@routine
def cut_strip(strip: Strip, section: Array, cut: Array) -> None:
    """Copy the strip's part of a section on (trace, time) to `cut`, with zeros beyond the
    section."""
    clear(cut)
    for trace in range(strip.step):
        first, stop = _within(strip, section, trace)
        for time in range(max(strip.start, 0), min(strip.start + strip.length, section.shape[1])):
            row = ((time - strip.start) * strip.step + trace) * strip.patches
            for half in range(first, stop):
                number = np.uintp(half * strip.step + trace - strip.lead)
                cut[np.uintp(row + half)] = section[number, np.uintp(time)]


@routine
def add_cut(strip: Strip, cut: Array, section: Array) -> None:
    """Add a cut to its place in the section. This is the adjoint of `cut_strip`."""
    for trace in range(strip.step):
        first, stop = _within(strip, section, trace)
        for time in range(max(strip.start, 0), min(strip.start + strip.length, section.shape[1])):
            row = ((time - strip.start) * strip.step + trace) * strip.patches
            for half in range(first, stop):
                number = np.uintp(half * strip.step + trace - strip.lead)
                section[number, np.uintp(time)] += cut[np.uintp(row + half)]


@routine
def to_spectra(strip: Strip, cut: Array, halfway: Array, spectra: Array) -> None:
    """Fill `spectra` with the f-k spectra of a cut's patches: all real parts, then all imaginary
    ones. `halfway` is work space for the transform in time."""
    plane, shape = strip.step * strip.patches, (strip.width, 2 * strip.step, strip.patches)
    clear(halfway)
    clear(spectra)
    _add_product(strip.down.forward, (2 * strip.frequencies, strip.length, plane), cut, halfway)
    for f in range(strip.frequencies):
        for half in range(min(strip.width, 2)):
            for part in range(2):
                source = halfway[2 * f * plane + half :]
                target = spectra[part * (len(spectra) >> 1) + cell_at(strip, f, 0, 0) :]
                _add_product(strip.across.forward[half, part], shape, source, target)


@routine
def from_spectra(strip: Strip, spectra: Array, halfway: Array, cut: Array) -> None:
    """Fill `cut` with the strip's share of the section that has these spectra."""
    plane, shape = strip.step * strip.patches, (2 * strip.step, strip.width, strip.patches)
    clear(halfway)
    clear(cut)
    for f in range(strip.frequencies):
        for half in range(min(strip.width, 2)):
            for part in range(2):
                source = spectra[part * (len(spectra) >> 1) + cell_at(strip, f, 0, 0) :]
                target = halfway[2 * f * plane + half :]
                _add_product(strip.across.inverse[half, part], shape, source, target)
    _add_product(strip.down.inverse, (strip.length, 2 * strip.frequencies, plane), halfway, cut)


@routine
def _add_product(matrix: Array, shape: tuple[int, int, int], source: Array, target: Array) -> None:
    """target += matrix @ source, for flat arrays. `shape` gives the rows and the columns that are
    used of the matrix, and the columns of the other two.

    Four rows are summed at once. Where the matrix has no four left, its last row is repeated.
    """
    last, terms, columns = shape[0] - 1, shape[1], shape[2]
    for column in range(0, columns, LANES):
        for row in range(0, last + 1, 4):
            rows = row, min(row + 1, last), min(row + 2, last), min(row + 3, last)
            p, q, r, s = matrix[rows[0]], matrix[rows[1]], matrix[rows[2]], matrix[rows[3]]
            i, j = rows[0] * columns + column, rows[1] * columns + column
            m, n = rows[2] * columns + column, rows[3] * columns + column
            a, b, c, d = load(target, i), load(target, j), load(target, m), load(target, n)
            for k in range(terms):
                value = load(source, k * columns + column)
                a, b = fused(p[k], value, a), fused(q[k], value, b)
                c, d = fused(r[k], value, c), fused(s[k], value, d)
            store(target, i, a)
            store(target, j, b)
            store(target, m, c)
            store(target, n, d)


@routine
def white_power(strip: Strip, variance: Array, patch: int) -> Vector:
    """The power that white noise has in each cell, for the vector of patches from `patch` on.
    `variance` is a cut of the noise's variance at each sample."""
    summed = zeros(LANES)
    for trace in range(strip.width):
        start, own = trace % strip.step * strip.patches + trace // strip.step + patch, zeros(LANES)
        for time in range(strip.length):
            value = load(variance, start + time * strip.step * strip.patches)
            own = fused(strip.down.weights[time], value, own)
        summed = fused(strip.across.weights[trace], own, summed)
    return summed


@routine
def to_variance(strip: Strip, cells: Array, cut: Array) -> None:
    """Fill `cut` with the strip's share of the variance of noise whose power is in `cells`."""
    clear(cut)
    for patch in range(0, strip.patches, LANES):
        summed = zeros(LANES)
        for f in range(strip.frequencies):
            count = 2.0 if 0 < f < strip.frequencies - 1 else 1.0
            for k in range(strip.width):
                summed = fused(count, load(cells, cell_at(strip, f, k, patch)), summed)
        variance = summed / (strip.length * strip.width * strip.energy)
        for trace in range(strip.width):
            start = trace % strip.step * strip.patches + trace // strip.step + patch
            own = variance * strip.across.weights[trace]
            for time in range(strip.length):
                i = start + time * strip.step * strip.patches
                store(cut, i, fused(strip.down.weights[time], own, load(cut, i)))


@inlined
def over_frequency(strip: Strip, cells: Array, f: int, k: int, patch: int) -> Vector:
    """The mean of a cell and its neighbours in frequency, weighted 1, 2, 1."""
    below, above = abs(f - 1), f + 1 if f + 1 < strip.frequencies else f - 1
    sides = load(cells, cell_at(strip, below, k, patch))
    sides = sides + load(cells, cell_at(strip, above, k, patch))
    return fused(0.5, load(cells, cell_at(strip, f, k, patch)), 0.25 * sides)


@routine
def smooth_cells(strip: Strip, cells: Array, smoothed: Array) -> None:
    """The mean of each cell and its neighbours in wavenumber and frequency, weighted 1, 2, 1."""
    for f in range(strip.frequencies):
        for patch in range(0, strip.patches, LANES):
            before = over_frequency(strip, cells, f, strip.width - 1, patch)
            own = over_frequency(strip, cells, f, 0, patch)
            for k in range(strip.width):
                after = over_frequency(strip, cells, f, k + 1 if k + 1 < strip.width else 0, patch)
                mean = fused(0.5, own, 0.25 * (before + after))
                store(smoothed, cell_at(strip, f, k, patch), mean)
                before, own = own, after


@routine
def wavenumber_median(strip: Strip, cells: Array, f: int, patch: int, lowest: Array) -> Vector:
    """The median over wavenumber of the cells at frequency `f`, for a vector of patches. The lower
    half of the values is sorted by insertion into the work space `lowest`."""
    kept = strip.width // 2 + 1
    for k in range(strip.width):
        value = load(cells, cell_at(strip, f, k, patch))
        for rank in range(min(k, kept)):
            held = load(lowest, rank * LANES)
            store(lowest, rank * LANES, smaller(held, value))
            value = larger(held, value)
        if k < kept:
            store(lowest, k * LANES, value)
    return 0.5 * (load(lowest, (strip.width - 1) // 2 * LANES) + load(lowest, (kept - 1) * LANES))
