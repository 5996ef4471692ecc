"""The inner loops: time windows read from traces into vector registers, and summed.

Windows are interpolated linearly. A trace with no time, or a time off its record, gives zeros.
"""

from typing import NamedTuple

import numpy as np

from eigenwave.coherence.pool import Pool
from eigenwave.data.arrays import Array
from eigenwave.execution.compiling import inlined, routine
from eigenwave.execution.lanes import (
    LANES,
    Vector,
    advance,
    advance_halves,
    aligned,
    floor,
    has_wide_registers,
    if_above,
    join_halves,
    load,
    load_like,
    lower_half,
    spread_halves,
    store,
    store_index,
    total,
    upper_half,
    zeros,
)

_PAIRED_WIDTH = 11
# Leaves room for the taps of a sinc before the shortest window.
_EARLIEST = 4.0
# One load gives both ends of the interpolation in all lanes but the last.
USED = LANES - 1
_USED_LANES = (np.arange(LANES) < USED).astype(np.float32)


class Windows(NamedTuple):
    """Where each trace's window lies in the pool, and what the windows sum to."""

    times: Array
    start: Array
    fraction: Array
    stack: Array
    """Σ w u at each sample of the window, then zeros."""
    inside: Array
    """One at each sample of the window, then zeros."""
    padded: Array
    """The same after a window of zeros."""
    paired: bool
    """Whether to sum two traces at a time, which wastes fewer lanes of a narrow register."""


def empty_windows(capacity: int, width: int) -> Windows:
    capacity += LANES
    inside, padded = aligned(2, 3 * width + LANES)
    inside[:width] = padded[width : 2 * width] = 1
    paired = width <= _PAIRED_WIDTH and not has_wide_registers()
    index = aligned(capacity, dtype=np.int32)
    return Windows(
        aligned(capacity), index, aligned(capacity), aligned(width + LANES), inside, padded, paired
    )


@inlined
def locate(pool: Pool, windows: Windows, start: Array, count: int, bias: float) -> None:
    """Turn `windows.times` into places in the pool. Any time, NaN too, gives a safe place."""
    for i in range(0, count, LANES):
        place = (load(windows.times, i) - pool.origin) * pool.rate + bias
        place = if_above(place, _EARLIEST, place, _EARLIEST)
        place = if_above(place, pool.stride, pool.stride, place)
        whole = floor(place)
        store_index(windows.start, i, whole, start)
        store(windows.fraction, i, place - whole)


@inlined
def sum_windows(pool: Pool, windows: Windows, weight: Array, count: int) -> tuple[float, float]:
    """Σ_t (Σ w u)² and Σ_t Σ w u² of the located windows."""
    if windows.paired:
        return _sum_in_pairs(pool.samples, windows, weight, count)
    coherent = energy = zeros(LANES)
    for lane in range(0, pool.width, USED):
        # Two sums side by side hide the latency of the additions.
        stack = squares = other_stack = other_squares = zeros(LANES)
        for i in range(0, count, 2):
            stack, squares = _add_trace(stack, squares, pool, windows, weight, i, lane)
            other_stack, other_squares = _add_trace(
                other_stack, other_squares, pool, windows, weight, i + 1, lane
            )
        inside = load(windows.inside, lane) * load(_USED_LANES, 0)
        stack, squares = (stack + other_stack) * inside, squares + other_squares
        store(windows.stack, lane, stack)
        coherent, energy = coherent + stack * stack, energy + squares * inside
    return total(coherent), total(energy)


@inlined
def nearest_ratios(
    pool: Pool, windows: Windows, weight: Array, count: int, lag: int, silence: float
) -> tuple[float, float]:
    """Σ_t (Σ w u)² / Σ_t Σ w u² without interpolation: of the windows, and `lag` samples later."""
    coherent = energy = later_coherent = later_energy = zeros(LANES)
    for lane in range(0, pool.width + lag, LANES):
        stack = squares = other_stack = other_squares = zeros(LANES)
        for i in range(0, count, 2):
            j, k = np.uintp(i), np.uintp(i + 1)
            one = load(pool.samples, windows.start[j] + lane)
            other = load(pool.samples, windows.start[k] + lane)
            first, second = weight[j] * one, weight[k] * other
            stack, squares = stack + first, squares + first * one
            other_stack, other_squares = other_stack + second, other_squares + second * other
        power, squares = (stack + other_stack) * (stack + other_stack), squares + other_squares
        now, later = load(windows.inside, lane), load(windows.padded, lane + pool.width - lag)
        coherent, energy = coherent + power * now, energy + squares * now
        later_coherent, later_energy = (
            later_coherent + power * later,
            later_energy + squares * later,
        )
    first = total(coherent) / (total(energy) + silence)
    return first, total(later_coherent) / (total(later_energy) + silence)


@inlined
def _add_trace(
    stack: Vector, squares: Vector, pool: Pool, windows: Windows, weight: Array, i: int, lane: int
) -> tuple[Vector, Vector]:
    k = np.uintp(i)
    at = windows.start[k] + lane
    early = load(pool.samples, at)
    return add_window(stack, squares, early, advance(early, early), windows.fraction[k], weight[k])


@inlined
def add_window(
    stack: Vector, squares: Vector, early: Vector, late: Vector, fraction: Vector, weight: Vector
) -> tuple[Vector, Vector]:
    value = early + fraction * (late - early)
    weighted = weight * value
    return stack + weighted, squares + weighted * value


@inlined
def _sum_in_pairs(
    samples: Array, windows: Windows, weight: Array, count: int
) -> tuple[float, float]:
    """Twelve samples of two traces in three vectors of eight, each sample loaded once."""
    two, four = zeros(2), zeros(4)
    stack0 = stack1 = stack2 = squares0 = squares1 = squares2 = zeros(8)
    for i in range(0, count, 2):
        one, other = windows.start[np.uintp(i)], windows.start[np.uintp(i + 1)]
        f = spread_halves(load_like(windows.fraction, i, two), two)
        w = spread_halves(load_like(weight, i, two), two)
        a = join_halves(load_like(samples, one, four), load_like(samples, other, four))
        b = join_halves(load_like(samples, one + 4, four), load_like(samples, other + 4, four))
        c = join_halves(load_like(samples, one + 8, four), load_like(samples, other + 8, four))
        stack0, squares0 = add_window(stack0, squares0, a, advance_halves(a, b), f, w)
        stack1, squares1 = add_window(stack1, squares1, b, advance_halves(b, c), f, w)
        stack2, squares2 = add_window(stack2, squares2, c, advance_halves(c, c), f, w)
    coherent0, energy0 = _fold(windows, 0, stack0, squares0)
    coherent1, energy1 = _fold(windows, 4, stack1, squares1)
    coherent2, energy2 = _fold(windows, 8, stack2, squares2)
    return total(coherent0 + coherent1 + coherent2), total(energy0 + energy1 + energy2)


@inlined
def _fold(windows: Windows, lane: int, stack: Vector, squares: Vector) -> tuple[Vector, Vector]:
    inside = load_like(windows.inside, lane, zeros(4))
    stack = inside * (lower_half(stack, stack) + upper_half(stack, stack))
    store(windows.stack, lane, stack)
    return stack * stack, inside * (lower_half(squares, squares) + upper_half(squares, squares))


@routine
def project_slopes(pool: Pool, windows: Windows, count: int, balance: float, out: Array) -> None:
    """Σ_t u′ (stack − balance · u) for each trace, with u′ its change per sample."""
    for i in range(count + LANES):
        out[i] = 0
    for lane in range(0, pool.width, USED):
        used = load(_USED_LANES, 0)
        stack, share = load(windows.stack, lane) * used, balance * load(windows.inside, lane) * used
        for i in range(count):
            k = np.uintp(i)
            early = load(pool.samples, windows.start[k] + lane)
            slope = advance(early, early) - early
            out[k] += total(slope * (stack - share * (early + windows.fraction[k] * slope)))
