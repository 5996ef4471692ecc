"""The NMO kernel: it reads traces along t = √(t0² + offset² / v(t0)²), or undoes that.

All times are in samples here. For each trace, vector code first finds a `shift` and a `weight` for
every output sample. The trace is then interpolated sample by sample, with one tap of a sinc in each
lane of a vector.
"""

import math
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.lanes import (
    LANES,
    aligned,
    floor,
    if_above,
    load,
    sqrt,
    store,
    store_index,
    total,
)
from eigenwave.conditioning.mutes import LARGEST_FINITE, live_range
from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import TimeAxis

# With this window, and tabulated at this many fractions of a sample, the sinc errs by less than
# 0.2% up to three quarters of the Nyquist frequency.
_KAISER, _FRACTIONS = 6.2, 1024
_BEFORE = LANES // 2 - 1
"""How many taps lie before the last sample at or before the wanted time."""


class _Scratch(NamedTuple):
    """Working arrays for one trace at a time."""

    padded: Array
    """A vector of zeros, which is read in the place of mutes, and then the trace."""
    delay: Array
    """t − t0 at each t0, with one sample before the first."""
    rate: Array
    """dt / dt0, the inverse of the NMO stretch factor. It is zero within the stretch mute."""
    shift: Array
    """For each output sample, how much later the input is read."""
    weight: Array
    start: Array
    """For each output sample, where its window starts in `padded`."""
    taps: Array
    """For each output sample, where its taps start in the table of sincs."""
    no_shift: Array
    """Zeros, for the offsets that `store_index` adds."""

    @classmethod
    def of(cls, count: int) -> Self:
        reals = (aligned(count + 2 * LANES) for _ in range(5))
        return cls(*reals, *(aligned(count, dtype=np.int32) for _ in range(3)))


class Flattening(NamedTuple):
    """An NMO correction, or its inverse, prepared for one time axis."""

    speeds: Array
    """The velocities on (function, time). The last function is repeated, so that each has a next
    one to interpolate towards."""
    t0: Array
    numbers: Array
    """The sample numbers 0, 1, 2 and so on, as floats that vector code can load."""
    least_rate: float
    """Samples are muted where dt / dt0 does not exceed this."""
    ramp: Array
    """The weights of the samples that border the stretch mute. The last weight is 1."""
    scale: bool
    inverse: bool
    sincs: Array

    @classmethod
    def of(
        cls,
        axis: TimeAxis,
        functions: Array,
        stretch: float,
        taper: float,
        scale: bool,
        inverse: bool,
    ) -> Self:
        numbers = aligned(axis.count)
        numbers[:] = np.arange(len(numbers))
        t0 = (numbers + axis.origin / axis.interval).astype(np.float32)
        speeds = np.pad(functions, ((0, 1), (0, len(numbers) - axis.count)), "edge")
        length = 1 if inverse else max(taper / axis.interval, 1)
        ramp = np.minimum(np.arange(1, min(length, axis.count) + 1) / length, 1).astype(np.float32)
        least = 1 / (1 + stretch)
        return cls(speeds.astype(np.float32), t0, numbers, least, ramp, scale, inverse, _sincs())

    def applied(self, samples: Array, place: Array, distance: Array) -> Array:
        """The corrected traces. For each trace, `place` is its fractional index among the velocity
        functions, and `distance` its offset divided by the sample interval."""
        samples = np.ascontiguousarray(samples, np.float32)
        result, live = np.empty_like(samples), np.column_stack(live_range(samples))
        _flatten(self, samples, live, place, distance, _Scratch.of(samples.shape[1]), result)
        return result


@cache
def _sincs() -> Array:
    """A flat table of `LANES` taps for each of the fractions 0, 1 / `_FRACTIONS`, ..., 1."""
    lag = np.arange(LANES) - _BEFORE - np.arange(_FRACTIONS + 1)[:, None] / _FRACTIONS
    taps = kaiser_sinc(lag, LANES / 2, _KAISER).round(12)
    table = aligned(taps.size)
    table[: taps.size] = (taps / taps.sum(axis=1, keepdims=True)).ravel()
    return table


@kernel
def _flatten(
    how: Flattening,
    samples: Array,
    live: Array,
    place: Array,
    distance: Array,
    scratch: _Scratch,
    result: Array,
) -> None:
    """Correct each trace into `result`. `live` holds its first and last sample that is not
    muted."""
    count, inside = samples.shape[1], scratch.padded[LANES + _BEFORE :]
    for row in range(len(samples)):
        trace = samples[row]
        for k in range(count):
            inside[k] = trace[k] if abs(trace[k]) <= LARGEST_FINITE else np.float32(0)
        _moveout(how, place[row], distance[row], count, scratch)
        if how.inverse:
            _backwards(how, count, scratch)
        else:
            for k in range(0, count, LANES):
                rate = load(scratch.rate, k)
                store(scratch.shift, k, load(scratch.delay, k + 1))
                store(scratch.weight, k, rate if how.scale else if_above(rate, 0.0, 1.0, rate))
        _addresses(how, live[row, 0] - 0.5, live[row, 1] + 0.5, count, scratch)
        _read(how, scratch, result[row])


@inlined
def _moveout(how: Flattening, place: float, distance: float, count: int, scratch: _Scratch) -> None:
    """Fill the scratch's `delay` and `rate` for one trace.

    Samples before time zero all get the arrival time of t0 = 0, so their stretch is infinite and
    they are muted. A trace at zero offset stays as it is.
    """
    left, delay = int(place), scratch.delay
    before, after = how.speeds[left], how.speeds[left + 1]
    for k in range(0, count, LANES):
        t0, speed = load(how.t0, k), load(before, k)
        lag = distance / (speed + (place - left) * (load(after, k) - speed))
        later = if_above(t0, 0.0, t0, 0.0)
        # In this form the difference keeps its digits, however late the sample.
        moveout = lag * lag / (sqrt(later * later + lag * lag) + later) + (later - t0)
        store(delay, k + 1, if_above(lag * lag, 0.0, moveout, 0.0))
    delay[0] = 2 * delay[1] - delay[2]
    for k in range(0, count, LANES):
        rate = 1.0 + (load(delay, k + 1) - load(delay, k))
        store(scratch.rate, k, if_above(rate, how.least_rate, rate, 0.0))


@inlined
def _backwards(how: Flattening, count: int, scratch: _Scratch) -> None:
    """Fill `shift` and `weight` for inverse NMO, which maps each recorded time to its t0. Where
    hyperbolas cross, the deepest one is used."""
    for k in range(count):
        scratch.weight[k] = 0
    for k in range(1, count):
        rate = scratch.rate[k]
        if rate > 0:
            earlier, arrival = k - 1 + scratch.delay[k], k + scratch.delay[k + 1]
            for sample in range(max(math.ceil(earlier), 0), min(int(arrival) + 1, count)):
                scratch.shift[sample] = k + (sample - arrival) / rate - sample
                scratch.weight[sample] = 1 / rate if how.scale else 1.0


@inlined
def _addresses(how: Flattening, first: float, last: float, count: int, scratch: _Scratch) -> None:
    """Where each sample's window and its taps start. What would be read from a mute, or from beyond
    the record, is read from the zeros instead."""
    for k in range(0, count, LANES):
        shift, number = load(scratch.shift, k), load(how.numbers, k)
        whole, time = floor(shift), number + shift
        within = if_above(time, last, 0.0, if_above(time, first, 1.0, 0.0))
        taps = floor((shift - whole) * _FRACTIONS + 0.5) * LANES
        start = if_above(within, 0.0, number + whole + LANES, 0.0)
        store_index(scratch.start, k, start, scratch.no_shift)
        store_index(scratch.taps, k, if_above(within, 0.0, taps, 0.0), scratch.no_shift)


@inlined
def _read(how: Flattening, scratch: _Scratch, result: Array) -> None:
    """Interpolate one output trace, and taper it on both sides of each muted stretch."""
    full = len(how.ramp) - 1
    since = full
    for k in range(len(result)):
        weight = scratch.weight[k]
        if weight > 0:
            if since < full:
                weight *= how.ramp[since]
                since += 1
            window = load(scratch.padded, scratch.start[k])
            result[k] = total(window * load(how.sincs, scratch.taps[k])) * weight
        else:
            # A steep rise of the velocity mutes the middle of a trace, which fades out before it.
            if since > 0:
                for back in range(min(full, k)):
                    result[k - 1 - back] *= how.ramp[back]
            result[k], since = 0, 0
