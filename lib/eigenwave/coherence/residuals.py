"""Residual moveout: how much later than its operator an event comes, summed over the aperture.

With the stack s as a pilot, a trace of amplitude A that is late by a small δT is A (s − δT s′). So
its projections on s and s′ give A and A δT. Weighted sums of those, times powers of the midpoint
and of the offset, are all that a least-squares fit of δT by a polynomial needs.
"""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined
from eigenwave.backends.cuda.declaring import PerThread, Written
from eigenwave.backends.lane_arithmetic import add_to, clear
from eigenwave.backends.lanes import (
    LANES,
    advance,
    aligned,
    fused,
    if_above,
    load,
    total,
    zeros,
)
from eigenwave.coherence.sampling import at_each
from eigenwave.coherence.semblance import Probe, aim, follow
from eigenwave.coherence.stacking import weigh_live
from eigenwave.coherence.windows import USED, USED_LANES, sum_windows
from eigenwave.data.arrays import Array

POWERS_X, POWERS_H = 5, 5
"""The sums go up to, but not including, these powers of Δx and of h²."""


class DelayMoments(NamedTuple):
    """On (sample, power of Δx, power of h²), with Δx and h in units of their reach. Each trace
    counts by its weight times (t0 / T)², as it does in a fit of T²."""

    amplitude: Array
    """Sums of A."""
    delay: Array
    """Sums of A δ(T²) / t0²."""
    squares: Array
    """On (sample): the sum of the squares of δ(T²) / t0², as it would be at T = t0."""
    weight: Array
    """On (sample): the sum of the traces' own weights."""


class _Projections(NamedTuple):
    """Work space: each trace's weight, A and A δT; the two windows on which traces are projected;
    and a vector of partial sums for each moment."""

    weight: Array
    amplitude: Array
    delay: Array
    pilot: Array
    slope: Array
    sums: Array


def residual_moments(probe: Probe, samples: Array, p: Array, reach: Array) -> DelayMoments:
    """The moments at some `samples`, along the operators `p[sample]`. `reach` is on (Δx or h,
    sample), and gives the lengths by which those two are divided."""
    shape = len(samples), POWERS_X, POWERS_H
    found = DelayMoments(
        np.zeros(shape), np.zeros(shape), np.zeros(len(samples)), np.ones(len(samples))
    )
    room, width = len(probe.scratch), probe.buffer.width + 2 * LANES
    sums = aligned(2 * POWERS_X * POWERS_H * LANES)
    (weight, amplitude, delay), (pilot, slope) = aligned(3, room), aligned(2, width)
    work = _Projections(weight, amplitude, delay, pilot, slope, sums)
    given = samples, np.ascontiguousarray(p, float), np.ascontiguousarray(reach)
    at_each(_moments, probe, samples, *given, PerThread(work), Written(found), lists=True)
    return found


@inlined
def _moments(
    probe: Probe,
    k: int,
    samples: Array,
    p: Array,
    reach: Array,
    work: _Projections,
    found: DelayMoments,
) -> None:
    sample = samples[k]
    t0 = aim(probe, sample)
    follow(probe, t0, p[sample])
    weights = weigh_live(probe, work.weight)[1]
    if weights > 0 and _make_pilots(probe, weights, work):
        _project(probe, work)
        found.squares[k] = _add_up(probe, t0, reach[0, sample], reach[1, sample], work)
        found.weight[k] = weights
        for i in range(POWERS_X):
            for j in range(POWERS_H):
                at = 2 * (i * POWERS_H + j) * LANES
                found.amplitude[k, i, j] = total(load(work.sums, at))
                found.delay[k, i, j] = total(load(work.sums, at + LANES))


@inlined
def _make_pilots(probe: Probe, weights: float, work: _Projections) -> bool:
    """Make the windows whose dot products with a trace give A and A δT. Returns False if the stack
    is silent.

    The slope is made orthogonal to the stack, so that a change of amplitude is not read as a delay.
    """
    count, width = probe.aperture.extent[0].count, probe.buffer.width
    sum_windows(probe.buffer, probe.windows, work.weight, count)
    stack, power, shared, steepness = probe.windows.stack, 0.0, 0.0, 0.0
    for j in range(1, width - 1):
        work.pilot[j] = stack[j] / weights
        # A central difference, of fourth order where the window has room for it.
        slope = (stack[j + 1] - stack[j - 1]) / 2
        if 1 < j < width - 2:
            slope = (4 * slope - (stack[j + 2] - stack[j - 2]) / 4) / 3
        work.slope[j] = slope / weights
        power, shared = power + work.pilot[j] ** 2, shared + work.pilot[j] * work.slope[j]
    if not power > 0:
        return False
    for j in range(1, width - 1):
        work.slope[j] -= shared / power * work.pilot[j]
        steepness += work.slope[j] ** 2
    if not steepness > 0:
        return False
    for j in range(1, width - 1):
        work.pilot[j] /= power
        work.slope[j] /= -steepness * probe.buffer.rate
    return True


@inlined
def _project(probe: Probe, work: _Projections) -> None:
    """Find A and A δT of each trace."""
    windows, count = probe.windows, probe.aperture.extent[0].count
    for i in range(count):
        work.amplitude[i], work.delay[i] = 0, 0
    for lane in range(0, probe.buffer.width, USED):
        used = load(USED_LANES, 0)
        pilot, slope = load(work.pilot, lane) * used, load(work.slope, lane) * used
        for i in range(count):
            k = np.uintp(i)
            early = load(probe.buffer.samples, windows.start[k] + lane)
            window = fused(windows.fraction[k], advance(early) - early, early)
            work.amplitude[k] += total(window * pilot)
            work.delay[k] += total(window * slope)


@inlined
def _add_up(probe: Probe, t0: float, across: float, along: float, work: _Projections) -> float:
    """Fill the `sums`, and return the weighted sum of the squares of δ(T²) / t0² at T = t0."""
    aperture, squares = probe.aperture, zeros(LANES)
    clear(work.sums)
    for i in range(0, aperture.extent[0].count, LANES):
        weight = load(work.weight, i)
        share = if_above(weight, 0.0, t0 / load(probe.windows.times, i), 0.0)
        x = if_above(weight, 0.0, load(aperture.distance, i) * (1 / across), 0.0)
        h = if_above(weight, 0.0, load(aperture.half_offset, i) * (1 / along), 0.0)
        late = load(work.delay, i) * (2 / t0)
        squares = fused(weight * late, late, squares)
        amplitude, delay = weight * share * share * load(work.amplitude, i), weight * share * late
        for m in range(POWERS_X):
            power = zeros(LANES) + 1.0
            for n in range(POWERS_H):
                at = 2 * (m * POWERS_H + n) * LANES
                add_to(work.sums, at, amplitude * power)
                add_to(work.sums, at + LANES, delay * power)
                power = power * (h * h)
            amplitude, delay = amplitude * x, delay * x
    return float(total(squares))
