"""The stack along given operators, with the semblance and fold of the live traces.

A wide aperture does not fit in the processor's first cache. Neighbouring samples read nearly the
same places, so a few of them go through the traces together, a run of traces at a time.
"""

from typing import NamedTuple

import numpy as np

from eigenwave.backend_choice import on_gpu
from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.cuda.declaring import Written
from eigenwave.backends.lanes import (
    LANES,
    Vector,
    aligned,
    if_above,
    load,
    private,
    private_rows,
    store,
    total,
)
from eigenwave.coherence.buffer import TraceBuffer
from eigenwave.coherence.in_runs import INDEX, REAL, follow_run, run_windows
from eigenwave.coherence.sampling import at_each_on_gpu
from eigenwave.coherence.semblance import SILENCE, Probe, aim, follow
from eigenwave.coherence.stack_sums import (
    WEIGHT,
    StackFilters,
    StackSums,
    add_part,
    add_traces,
    filters_for,
    joined,
    loaded,
    no_stack,
    note_places,
    store_sums,
)
from eigenwave.coherence.windows import Sums, no_sums
from eigenwave.data.arrays import Array

# Below this fold semblance is scaled down, since so few traces are often coherent by chance.
_FULL_FOLD = 4
# This many samples go through a run of this many traces together. Their windows then fit in a
# first-level cache of 32 kB.
_SAMPLES, _RUN = 10, 96
_NO_SHIFT = np.zeros(LANES, np.int32)


class Stack(NamedTuple):
    """The stack and its measures of quality, at each sample of a batch."""

    data: Array
    semblance: Array
    fold: Array
    effective_fold: Array
    """(Σw)² / Σw² of the live traces."""
    error: Array
    """The standard error of `data`, from the traces' scatter about it over the window."""


class _Group(NamedTuple):
    """Work space for the samples that are stacked together: what each reads, and its sums so
    far."""

    places: Array
    shares: Array
    traces: Array
    """The number of each sample's traces."""
    weights: Array
    """For each sample, Σw of the live traces, and Σw of those that have no time."""
    sums: Array
    zero: Array


def stack(probe: Probe, p: Array, where: Array | None = None) -> Stack:
    """Stack along the operators with coefficients `p[sample]`. The result is zero outside
    `where`."""
    result = empty_stack(len(p))
    samples = np.arange(len(p)) if where is None else np.flatnonzero(where)
    if not len(samples):
        return result
    filters, room = filters_for(probe.buffer.width), len(probe.scratch)
    p = np.ascontiguousarray(p, float)
    if on_gpu():
        at_each_on_gpu(_stack_in_runs, probe, samples, samples, p, filters, Written(result))
        return faded(result)
    group = _Group(
        aligned(_SAMPLES, 2, room, dtype=np.int32),
        aligned(_SAMPLES, 2, room),
        np.zeros(_SAMPLES, int),
        np.zeros((_SAMPLES, 2)),
        aligned(_SAMPLES, len(filters.inside), 3 * LANES),
        aligned(room, dtype=np.int32),
    )
    _stack(probe, samples, p, filters, group, result)
    return faded(result)


def empty_stack(count: int) -> Stack:
    return Stack(*np.zeros((len(Stack._fields), count), np.float32))


def faded(result: Stack) -> Stack:
    """Scale semblance down in place, from its full value at `_FULL_FOLD` to zero at a fold of
    one."""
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
    """The semblance and the stack's standard error.

    `coherent` is Σ_t (Σ w u)², `energy` Σ_t Σ w u², `weights` Σw and `fold` the effective fold, all
    of the live traces. `timeless` is Σw of the traces to which the operator gives no time. They
    count as silent traces, and so lower the semblance.
    """
    counted = weights + timeless
    semblance = coherent / (counted * (energy + SILENCE * counted))
    scatter = max(energy - coherent / weights, 0.0) / weights
    freedom = buffer.width * max(fold - 1, 1.0)
    return min(semblance, 1.0), np.sqrt(scatter / freedom) * buffer.scale


@inlined
def weigh_live(probe: Probe, out: Array) -> tuple[float, float, float, float]:
    """Put in `out` the weights of the traces that are live at their times. Returns their number,
    Σw and Σw², and Σw of the traces that have no time."""
    live = no_sums()
    for i in range(0, probe.aperture.extent[0].count, LANES):
        weight, live = _add_live(live, probe, i, load(probe.windows.times, i))
        store(out, i, weight)
    return _totals(live)


@inlined
def _add_live(sums: Sums, probe: Probe, i: int, time: Vector) -> tuple[Vector, Sums]:
    """For the vector of traces from `i` on: their weights, which are zero where `time` is muted,
    and the four sums of `weigh_live` with these traces added."""
    aperture, (number, weights, squares, timeless) = probe.aperture, sums
    full = load(aperture.weight, i)
    weight = if_above(time, load(aperture.first, i), full, 0.0)
    weight = if_above(time, load(aperture.last, i), 0.0, weight)
    number = number + if_above(weight, 0.0, 1.0, 0.0)
    timeless = timeless + if_above(time, -np.inf, 0.0, full)
    return weight, (number, weights + weight, squares + weight * weight, timeless)


@inlined
def _totals(sums: Sums) -> tuple[float, float, float, float]:
    return total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3])


@kernel
def _stack(
    probe: Probe, samples: Array, p: Array, filters: StackFilters, group: _Group, result: Stack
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
            window = no_stack()
            for part, sums in enumerate(group.sums[g]):
                window = add_part(window, loaded(sums), load(filters.inside[part], 0))
                store_sums(sums, no_stack())
            if group.traces[g]:
                weights, timeless = group.weights[g, 0], group.weights[g, 1]
                _write(probe.buffer, window, weights, timeless, result, sample)


@inlined
def _prepare(probe: Probe, sample: int, p: Array, group: _Group, g: int, result: Stack) -> None:
    """Place a sample's windows and weights in slot `g` of the group, and write its folds."""
    places, shares = group.places[g], group.shares[g]
    follow(probe, aim(probe, sample), p)
    live, weights, squares, timeless = weigh_live(probe, shares[WEIGHT])
    group.traces[g] = probe.aperture.extent[0].count if live else 0
    for i in range(0, group.traces[g], LANES):
        note_places(probe.windows, i, group.zero, places, shares)
    if live:
        group.weights[g, 0], group.weights[g, 1] = weights, timeless
        result.fold[sample], result.effective_fold[sample] = live, weights * weights / squares


@inlined
def _add_run(samples: Array, filters: StackFilters, group: _Group, g: int, first: int) -> None:
    places, shares, stop = group.places[g], group.shares[g], min(first + _RUN, group.traces[g])
    for part in range(len(filters.inside)):
        sums = group.sums[g, part]
        pair = loaded(sums), no_stack()
        store_sums(
            sums, joined(add_traces(pair, samples, filters, part, places, shares, first, stop))
        )


@inlined
def _stack_in_runs(
    probe: Probe, i: int, samples: Array, p: Array, filters: StackFilters, result: Stack
) -> None:
    """One sample, as a thread of a GPU stacks it. The sums are those of `_stack`, in its order."""
    run = run_windows(probe, private(LANES, REAL), private(LANES, INDEX), private(LANES, REAL))
    places, shares = private_rows(2, INDEX), private_rows(2, REAL)
    sample, window, live = samples[i], no_stack(), no_sums()
    t0 = aim(probe, sample)
    for part in range(len(filters.inside)):
        pair, live = (no_stack(), no_stack()), no_sums()
        for first in range(0, probe.aperture.extent[0].count, LANES):
            if first % _RUN == 0:
                pair = joined(pair), no_stack()
            count = follow_run(probe, t0, p[sample], first, 0.0, run)
            weight, live = _add_live(live, probe, first, load(run.times, 0))
            store(shares[WEIGHT], 0, weight)
            note_places(run, 0, _NO_SHIFT, places, shares)
            pair = add_traces(pair, probe.buffer.samples, filters, part, places, shares, 0, count)
        window = add_part(window, joined(pair), load(filters.inside[part], 0))
    number, weights, squares, timeless = _totals(live)
    if number:
        result.fold[sample], result.effective_fold[sample] = number, weights * weights / squares
        _write(probe.buffer, window, np.float64(weights), np.float64(timeless), result, sample)


@inlined
def _write(
    buffer: TraceBuffer, window: StackSums, weights: float, timeless: float, out: Stack, at: int
) -> None:
    out.semblance[at], out.error[at] = coherence_of(
        buffer, total(window[0]), total(window[1]), weights, timeless, out.effective_fold[at]
    )
    out.data[at] = total(window[2]) * buffer.scale / weights
