"""The inner loops: time windows read from traces into vector registers, and summed.

Windows are interpolated linearly. A trace with no time, or a time off its record, gives zeros.
"""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, routine
from eigenwave.backends.lanes import (
    LANES,
    Vector,
    advance,
    aligned,
    floor,
    fused,
    if_above,
    load,
    store,
    store_index,
    total,
    zeros,
)
from eigenwave.coherence.buffer import TraceBuffer
from eigenwave.data.arrays import Array

# No window starts before this sample of a trace's leading zeros. That leaves room for the taps of
# the stack's sinc, which reach back beyond a short window.
_EARLIEST = 4.0
# A vector yields this many samples of a window. Interpolation also needs each lane's next sample,
# which the last lane lacks.
USED = LANES - 1
USED_LANES = (np.arange(LANES) < USED).astype(np.float32)

Sums = tuple[Vector, Vector, Vector, Vector]
"""Σ w u and Σ w u² of the even traces, and then of the odd ones. Two sums side by side hide the
latency of the additions."""


class Windows(NamedTuple):
    """Where each trace's window lies in the buffer, and what the windows sum to."""

    times: Array
    start: Array
    fraction: Array
    stack: Array
    """Σ w u at each sample of the window, then zeros."""
    energy: Array
    """Σ w u² at each sample of the window."""
    inside: Array
    """A mask: one at each sample of the window, then zeros."""
    padded: Array
    """The same mask after a window's length of zeros, from which a delayed mask can be loaded."""


def empty_windows(capacity: int, width: int) -> Windows:
    capacity += LANES
    inside, padded = aligned(2, 3 * width + LANES)
    inside[:width] = padded[width : 2 * width] = 1
    stack, energy = aligned(2, width + LANES)
    index = aligned(capacity, dtype=np.int32)
    return Windows(aligned(capacity), index, aligned(capacity), stack, energy, inside, padded)


@inlined
def locate(buffer: TraceBuffer, windows: Windows, start: Array, count: int, bias: float) -> None:
    """Turn `windows.times` into places in the buffer, `bias` samples later. Any time, even NaN,
    gives a place that is safe to read."""
    for i in range(0, count, LANES):
        place = (load(windows.times, i) - buffer.origin) * buffer.rate + bias
        place = if_above(place, _EARLIEST, place, _EARLIEST)
        place = if_above(place, buffer.stride, buffer.stride, place)
        whole = floor(place)
        store_index(windows.start, i, whole, start)
        store(windows.fraction, i, place - whole)


@inlined
def sum_windows(
    buffer: TraceBuffer, windows: Windows, weight: Array, count: int
) -> tuple[float, float]:
    """Σ_t (Σ w u)² and Σ_t Σ w u² of the located windows."""
    coherent = energy = zeros(LANES)
    for lane in range(0, buffer.width, USED):
        sums = add_interpolated(no_sums(), buffer, windows, weight, count, lane)
        coherent, energy = end_interpolated(coherent, energy, sums, windows, lane)
    return total(coherent), total(energy)


@inlined
def no_sums() -> Sums:
    return zeros(LANES), zeros(LANES), zeros(LANES), zeros(LANES)


@inlined
def add_interpolated(
    sums: Sums, buffer: TraceBuffer, windows: Windows, weight: Array, count: int, lane: int
) -> Sums:
    """Add the part of each located window that starts at its sample `lane`."""
    stack, squares, other_stack, other_squares = sums
    for i in range(0, count, 2):
        stack, squares = _add_trace(stack, squares, buffer, windows, weight, i, lane)
        other_stack, other_squares = _add_trace(
            other_stack, other_squares, buffer, windows, weight, i + 1, lane
        )
    return stack, squares, other_stack, other_squares


@inlined
def end_interpolated(
    coherent: Vector, energy: Vector, sums: Sums, windows: Windows, lane: int
) -> tuple[Vector, Vector]:
    """Keep a finished part of the window, and add it to the two sums of semblance."""
    inside = load(windows.inside, lane) * load(USED_LANES, 0)
    stack, squares = (sums[0] + sums[2]) * inside, sums[1] + sums[3]
    store(windows.stack, lane, stack)
    store(windows.energy, lane, squares)
    return coherent + stack * stack, energy + squares * inside


@inlined
def nearest_ratios(
    buffer: TraceBuffer, windows: Windows, weight: Array, count: int, lag: int, silence: float
) -> tuple[float, float]:
    """Σ_t (Σ w u)² / Σ_t Σ w u² without interpolation: of the windows, and `lag` samples later."""
    totals = no_sums()
    for lane in range(0, buffer.width + lag, LANES):
        sums = add_nearest(no_sums(), buffer, windows, weight, count, lane)
        totals = end_nearest(totals, sums, buffer, windows, lane, lag)
    return ratios_of(totals, silence)


@inlined
def add_nearest(
    sums: Sums, buffer: TraceBuffer, windows: Windows, weight: Array, count: int, lane: int
) -> Sums:
    """As `add_interpolated`, but without interpolation."""
    stack, squares, other_stack, other_squares = sums
    for i in range(0, count, 2):
        j, k = np.uintp(i), np.uintp(i + 1)
        one = load(buffer.samples, windows.start[j] + lane)
        other = load(buffer.samples, windows.start[k] + lane)
        first, second = weight[j] * one, weight[k] * other
        stack, squares = stack + first, fused(first, one, squares)
        other_stack, other_squares = other_stack + second, fused(second, other, other_squares)
    return stack, squares, other_stack, other_squares


@inlined
def end_nearest(
    totals: Sums, sums: Sums, buffer: TraceBuffer, windows: Windows, lane: int, lag: int
) -> Sums:
    """Add a finished part of the window to `totals`. These are the two sums of semblance for the
    window, and then for the one `lag` samples later."""
    power, squares = (sums[0] + sums[2]) * (sums[0] + sums[2]), sums[1] + sums[3]
    now, later = load(windows.inside, lane), load(windows.padded, lane + buffer.width - lag)
    coherent, energy = totals[0] + power * now, totals[1] + squares * now
    return coherent, energy, totals[2] + power * later, totals[3] + squares * later


@inlined
def ratios_of(totals: Sums, silence: float) -> tuple[float, float]:
    first = total(totals[0]) / (total(totals[1]) + silence)
    return first, total(totals[2]) / (total(totals[3]) + silence)


@inlined
def _add_trace(
    stack: Vector,
    squares: Vector,
    buffer: TraceBuffer,
    windows: Windows,
    weight: Array,
    i: int,
    lane: int,
) -> tuple[Vector, Vector]:
    k = np.uintp(i)
    at = windows.start[k] + lane
    early = load(buffer.samples, at)
    return add_window(stack, squares, early, advance(early), windows.fraction[k], weight[k])


@inlined
def add_window(
    stack: Vector, squares: Vector, early: Vector, late: Vector, fraction: Vector, weight: Vector
) -> tuple[Vector, Vector]:
    value = fused(fraction, late - early, early)
    weighted = weight * value
    return stack + weighted, fused(weighted, value, squares)


@routine
def project_slopes(
    buffer: TraceBuffer, windows: Windows, count: int, balance: float, out: Array
) -> None:
    """Σ_t u′ (stack − balance · u) for each trace, with u′ its change per sample."""
    for i in range(count + LANES):
        out[i] = 0
    for lane in range(0, buffer.width, USED):
        used = load(USED_LANES, 0)
        stack = load(windows.stack, lane) * used
        share = -balance * load(windows.inside, lane) * used
        for i in range(count):
            k = np.uintp(i)
            early = load(buffer.samples, windows.start[k] + lane)
            slope = advance(early) - early
            out[k] += total(slope * fused(share, fused(windows.fraction[k], slope, early), stack))
