"""The sums over an aperture's traces from which one sample of the stack comes, as vectors.

Semblance takes the windows by linear interpolation. The sample itself is interpolated by a sinc.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined
from eigenwave.backends.lanes import (
    LANES,
    Vector,
    advance,
    aligned,
    floor,
    fused,
    load,
    store,
    store_index,
    zeros,
)
from eigenwave.coherence.windows import USED, Windows, add_window
from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.data.arrays import Array

# The interpolating sinc has this many taps, and is tabulated at this many fractions of a sample.
_TAPS, _PHASES = 8, 128
# The shape of its Kaiser window. A larger value gives less ripple, but a narrower pass band.
_KAISER_BETA = 5

_START, _PHASE = 0, 1
"""The rows of `places`: where each trace's window starts in the buffer, and where its taps start in
the table of the sinc."""
_FRACTION, WEIGHT = 0, 1
"""The rows of `shares`: the fraction of a sample at which each trace is read, and its weight."""

StackSums = tuple[Vector, Vector, Vector]
"""Σ w u and Σ w u² over the window, and the terms of Σ w u at its centre, by the sinc."""


class StackFilters(NamedTuple):
    """The masks and taps for each vector, or part, of a window."""

    lead: int
    """The samples by which the first part starts before the window, to make room for the sinc."""
    inside: Array
    """On (part, lane): one where a lane belongs to the window, and otherwise zero."""
    sinc: Array
    """For each part, a vector of taps for each phase."""


@cache
def filters_for(width: int) -> StackFilters:
    """The filters for a window of `width` samples. They hold a Kaiser-windowed sinc, because linear
    interpolation would dim the stack's high frequencies."""
    lead = max(_TAPS // 2 - 1 - width // 2, 0)
    sample = np.arange(-lead, width + lead + 1, USED)[:, None] + np.arange(LANES)
    sample = sample[sample[:, 0] < max(width, width // 2 + _TAPS // 2 + 1)]
    used = np.arange(LANES) < USED
    lag = sample[:, None] - width // 2 - np.linspace(0, 1, _PHASES + 1)[:, None]
    taps = kaiser_sinc(lag, _TAPS / 2, _KAISER_BETA)
    taps *= used & (np.abs(lag) < _TAPS / 2)
    sinc = aligned(len(sample), taps[0].size)
    sinc[:, : taps[0].size] = (taps / taps.sum(axis=(0, 2), keepdims=True)).reshape(len(sample), -1)
    return StackFilters(lead, (used & (sample >= 0) & (sample < width)).astype(np.float32), sinc)


@inlined
def note_places(windows: Windows, i: int, zero: Array, places: Array, shares: Array) -> None:
    """Record where the vector of traces from `i` on is read, and with which phase of the sinc."""
    fraction = load(windows.fraction, i)
    store(shares[_FRACTION], i, fraction)
    store_index(places[_START], i, zeros(LANES), windows.start)
    store_index(places[_PHASE], i, floor(fraction * _PHASES + 0.5) * LANES, zero)


@inlined
def add_traces(
    pair: tuple[StackSums, StackSums],
    samples: Array,
    filters: StackFilters,
    part: int,
    places: Array,
    shares: Array,
    first: int,
    stop: int,
) -> tuple[StackSums, StackSums]:
    """Add one part of the windows of the traces from `first` to `stop`. The even and the odd traces
    have sums of their own, which hides the additions' latency."""
    (one, other), sinc, lane = pair, filters.sinc[part], part * USED - filters.lead
    for i in range(first, stop, 2):
        one = _add_trace(one, samples, lane, sinc, places, shares, i)
        other = _add_trace(other, samples, lane, sinc, places, shares, i + 1)
    return one, other


@inlined
def _add_trace(
    sums: StackSums, samples: Array, lane: int, sinc: Array, places: Array, shares: Array, i: int
) -> StackSums:
    k = np.uintp(i)
    early, weight = load(samples, places[_START, k] + lane), shares[WEIGHT, k]
    late = advance(early)
    summed, squares = add_window(sums[0], sums[1], early, late, shares[_FRACTION, k], weight)
    return summed, squares, fused(weight * early, load(sinc, places[_PHASE, k]), sums[2])


@inlined
def add_part(window: StackSums, sums: StackSums, inside: Vector) -> StackSums:
    """Add a part of the window to the whole, whose first sum is of (Σ w u)²."""
    coherent, energy, amplitude = window
    return coherent + inside * sums[0] * sums[0], energy + inside * sums[1], amplitude + sums[2]


@inlined
def no_stack() -> StackSums:
    return zeros(LANES), zeros(LANES), zeros(LANES)


@inlined
def joined(pair: tuple[StackSums, StackSums]) -> StackSums:
    one, other = pair
    return one[0] + other[0], one[1] + other[1], one[2] + other[2]


@inlined
def loaded(row: Array) -> StackSums:
    return load(row, 0), load(row, LANES), load(row, 2 * LANES)


@inlined
def store_sums(row: Array, sums: StackSums) -> None:
    store(row, 0, sums[0])
    store(row, LANES, sums[1])
    store(row, 2 * LANES, sums[2])
