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


class Windows(NamedTuple):
    """Where each trace's window lies in the pool, and what the windows sum to."""

    times: Array
    start: Array
    fraction: Array
    stack: Array
    """Σ w u at each sample of the window, then zeros."""
    inside: Array
    """One at each sample of the window, then zeros."""
    paired: bool
    """Whether to sum two traces at a time, which wastes fewer lanes of a narrow register."""


def empty_windows(capacity: int, width: int) -> Windows:
    capacity += LANES
    inside = aligned(width)
    inside[:width] = 1
    paired = width <= _PAIRED_WIDTH and not has_wide_registers()
    index = aligned(capacity, dtype=np.int32)
    return Windows(aligned(capacity), index, aligned(capacity), aligned(width), inside, paired)


@inlined
def locate(pool: Pool, windows: Windows, start: Array, count: int) -> None:
    """Turn `windows.times` into places in the pool. Any time, NaN too, gives a safe place."""
    for i in range(0, count, LANES):
        place = (load(windows.times, i) - pool.origin) * pool.rate
        place = if_above(place, 0.0, place, 0.0)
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
    for lane in range(0, pool.width, LANES):
        stack = squares = zeros(LANES)
        for i in range(count):
            at = windows.start[i] + lane
            early, late = load(pool.samples, at), load(pool.samples, at + 1)
            stack, squares = _add(stack, squares, early, late, windows.fraction[i], weight[i])
        inside = load(windows.inside, lane)
        stack = stack * inside
        store(windows.stack, lane, stack)
        coherent, energy = coherent + stack * stack, energy + squares * inside
    return total(coherent), total(energy)


@inlined
def _add(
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
        stack0, squares0 = _add(stack0, squares0, a, advance_halves(a, b), f, w)
        stack1, squares1 = _add(stack1, squares1, b, advance_halves(b, c), f, w)
        stack2, squares2 = _add(stack2, squares2, c, advance_halves(c, c), f, w)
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
    for lane in range(0, pool.width, LANES):
        stack, share = load(windows.stack, lane), balance * load(windows.inside, lane)
        for i in range(count):
            at = windows.start[i] + lane
            early = load(pool.samples, at)
            slope = load(pool.samples, at + 1) - early
            out[i] += total(slope * (stack - share * (early + windows.fraction[i] * slope)))
