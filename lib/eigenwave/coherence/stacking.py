"""The stack along given operators, with the semblance and fold of the live traces.

A wide aperture does not fit in the processor's first cache. Neighbouring samples read nearly the
same places, so a few of them go through the traces together, a run of traces at a time.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, kernel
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
from eigenwave.coherence.semblance import SILENCE, Probe, aim, follow
from eigenwave.coherence.windows import USED, add_window
from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.data.arrays import Array

# The interpolating sinc has so many taps, and is tabulated at so many fractions of a sample.
_TAPS, _PHASES = 8, 128
# From this fold up, semblance counts in full.
_FULL_FOLD = 4
# So many samples go through so many traces together. Their windows then fit in 32 kB.
_SAMPLES, _RUN = 10, 96
_START, _PHASE = 0, 1
_FRACTION, _WEIGHT = 0, 1
_STACK, _SQUARES, _AMPLITUDE = 0, LANES, 2 * LANES

_Sums = tuple[Vector, Vector, Vector]


class Stack(NamedTuple):
    """At each sample of a batch."""

    data: Array
    semblance: Array
    fold: Array
    effective_fold: Array
    """(Σw)² / Σw² of the live traces."""
    error: Array
    """The standard error of `data`, from the traces' scatter about it over the window."""


class _Filters(NamedTuple):
    """For each vector of a window, the first of which starts `lead` samples before it."""

    lead: int
    inside: Array
    sinc: Array
    """A vector of taps for each phase."""


class _Group(NamedTuple):
    """What each of the samples that are under way reads, and its sums so far."""

    places: Array
    shares: Array
    traces: Array
    weights: Array
    sums: Array
    zero: Array


@cache
def _filters(width: int) -> _Filters:
    """A Kaiser-windowed sinc: linear interpolation would dim the stack's high frequencies."""
    lead = max(_TAPS // 2 - 1 - width // 2, 0)
    sample = np.arange(-lead, width + lead + 1, USED)[:, None] + np.arange(LANES)
    sample = sample[sample[:, 0] < max(width, width // 2 + _TAPS // 2 + 1)]
    used = np.arange(LANES) < USED
    lag = sample[:, None] - width // 2 - np.linspace(0, 1, _PHASES + 1)[:, None]
    taps = kaiser_sinc(lag, _TAPS / 2, 5)
    taps *= used & (np.abs(lag) < _TAPS / 2)
    sinc = aligned(len(sample), taps[0].size)
    sinc[:, : taps[0].size] = (taps / taps.sum(axis=(0, 2), keepdims=True)).reshape(len(sample), -1)
    return _Filters(lead, (used & (sample >= 0) & (sample < width)).astype(np.float32), sinc)


def stack(probe: Probe, p: Array, where: Array | None = None) -> Stack:
    """Along the coefficients `p[sample]`. It is zero outside `where`."""
    result = empty_stack(len(p))
    samples = np.arange(len(p)) if where is None else np.flatnonzero(where)
    if not len(samples):
        return result
    filters, room = _filters(probe.buffer.width), len(probe.scratch)
    group = _Group(
        aligned(_SAMPLES, 2, room, dtype=np.int32),
        aligned(_SAMPLES, 2, room),
        np.zeros(_SAMPLES, int),
        np.zeros((_SAMPLES, 2)),
        aligned(_SAMPLES, len(filters.inside), 3 * LANES),
        aligned(room, dtype=np.int32),
    )
    _stack(probe, samples, np.ascontiguousarray(p, float), filters, group, result)
    return faded(result)


def empty_stack(count: int) -> Stack:
    return Stack(*np.zeros((len(Stack._fields), count), np.float32))


def faded(result: Stack) -> Stack:
    """A few traces are coherent by chance, so semblance fades to zero at a fold of one."""
    result.semblance[:] *= np.clip((result.fold - 1) / (_FULL_FOLD - 1), 0, 1)
    return result


@inlined
def coherence_of(
    buffer: TraceBuffer,
    coherent: float,
    energy: float,
    weights: float,
    timeless: float,
    fold: float,
) -> tuple[float, float]:
    """The semblance and the standard error, from Σ_t (Σ w u)² and Σ_t Σ w u² over the live traces,
    their Σw and effective `fold`, and the Σw of the traces that have no time."""
    counted = weights + timeless
    semblance = coherent / (counted * (energy + SILENCE * counted))
    scatter = max(energy - coherent / weights, 0.0) / weights
    freedom = buffer.width * max(fold - 1, 1.0)
    return min(semblance, 1.0), np.sqrt(scatter / freedom) * buffer.scale


@inlined
def weigh_live(probe: Probe, out: Array) -> tuple[float, float, float, float]:
    """Put in `out` the weights of the traces that are live at their times. Returns their number,
    Σw and Σw², and Σw of the traces that have no time."""
    aperture = probe.aperture
    number = weights = squares = timeless = zeros(LANES)
    for i in range(0, aperture.extent[0].count, LANES):
        time, full = load(probe.windows.times, i), load(aperture.weight, i)
        weight = if_above(time, load(aperture.first, i), full, 0.0)
        weight = if_above(time, load(aperture.last, i), 0.0, weight)
        store(out, i, weight)
        number = number + if_above(weight, 0.0, 1.0, 0.0)
        weights, squares = weights + weight, squares + weight * weight
        timeless = timeless + if_above(time, -np.inf, 0.0, full)
    return total(number), total(weights), total(squares), total(timeless)


@kernel
def _stack(
    probe: Probe, samples: Array, p: Array, filters: _Filters, group: _Group, result: Stack
) -> None:
    for first in range(0, len(samples), _SAMPLES):
        together, most = samples[first : first + _SAMPLES], 0
        for g, sample in enumerate(together):
            _prepare(probe, sample, p[sample], group, g, result)
            most = max(most, group.traces[g])
        for start in range(0, most, _RUN):
            for g in range(len(together)):
                _add_run(probe.buffer.samples, filters, group, g, start)
        for g, sample in enumerate(together):
            coherent = energy = amplitude = zeros(LANES)
            for part, sums in enumerate(group.sums[g]):
                inside, summed = load(filters.inside[part], 0), load(sums, _STACK)
                coherent = coherent + inside * summed * summed
                energy = energy + inside * load(sums, _SQUARES)
                amplitude = amplitude + load(sums, _AMPLITUDE)
                for at in (_STACK, _SQUARES, _AMPLITUDE):
                    store(sums, at, zeros(LANES))
            if group.traces[g]:
                weights, timeless = group.weights[g, 0], group.weights[g, 1]
                fold = result.effective_fold[sample]
                result.semblance[sample], result.error[sample] = coherence_of(
                    probe.buffer, total(coherent), total(energy), weights, timeless, fold
                )
                result.data[sample] = total(amplitude) * probe.buffer.scale / weights


@inlined
def _prepare(probe: Probe, sample: int, p: Array, group: _Group, g: int, result: Stack) -> None:
    places, shares = group.places[g], group.shares[g]
    follow(probe, aim(probe, sample), p)
    live, weights, squares, timeless = weigh_live(probe, shares[_WEIGHT])
    group.traces[g] = probe.aperture.extent[0].count if live else 0
    for i in range(0, group.traces[g], LANES):
        fraction = load(probe.windows.fraction, i)
        store(shares[_FRACTION], i, fraction)
        store_index(places[_START], i, zeros(LANES), probe.windows.start)
        store_index(places[_PHASE], i, floor(fraction * _PHASES + 0.5) * LANES, group.zero)
    if live:
        group.weights[g, 0], group.weights[g, 1] = weights, timeless
        result.fold[sample], result.effective_fold[sample] = live, weights * weights / squares


@inlined
def _add_run(samples: Array, filters: _Filters, group: _Group, g: int, first: int) -> None:
    places, shares, zero = group.places[g], group.shares[g], zeros(LANES)
    for part in range(len(filters.inside)):
        sums, sinc, lane = group.sums[g, part], filters.sinc[part], part * USED - filters.lead
        # Two sums side by side hide the latency of the additions.
        one = load(sums, _STACK), load(sums, _SQUARES), load(sums, _AMPLITUDE)
        other = zero, zero, zero
        for i in range(first, min(first + _RUN, group.traces[g]), 2):
            one = _add_trace(one, samples, lane, sinc, places, shares, i)
            other = _add_trace(other, samples, lane, sinc, places, shares, i + 1)
        store(sums, _STACK, one[0] + other[0])
        store(sums, _SQUARES, one[1] + other[1])
        store(sums, _AMPLITUDE, one[2] + other[2])


@inlined
def _add_trace(
    sums: _Sums, samples: Array, lane: int, sinc: Array, places: Array, shares: Array, i: int
) -> _Sums:
    k = np.uintp(i)
    early, weight = load(samples, places[_START, k] + lane), shares[_WEIGHT, k]
    late = advance(early)
    summed, squares = add_window(sums[0], sums[1], early, late, shares[_FRACTION, k], weight)
    return summed, squares, fused(weight * early, load(sinc, places[_PHASE, k]), sums[2])
