"""The reflections in a gather, read from its sparse Radon transform.

Semblance alone would miss a faint primary under the flanks of a strong multiple. The transform
alone would take refractions and its own remnants for reflections. An event has to pass both.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.multiples.evening import running_mean
from eigenwave.multiples.hyperbolic_transform import Arrivals
from eigenwave.multiples.radon_grid import PERIOD, RadonGrid
from eigenwave.multiples.sparse_fit import SparseFit, sparse_fit
from eigenwave.multiples.supergathers import Supergather

# The gain that brings out late events averages the power over this many periods to either side.
_GAIN_PERIODS = 4
# Two arrivals belong to one event if their near-offset times, and their moveouts across the gather,
# differ by less than these numbers of samples.
_SAME_TIME, _SAME_MOVEOUT = PERIOD, 0.6 * PERIOD
# An event with an earlier t0 than this is taken for the direct wave. One with less moveout across
# the gather than this tells no velocity. Both are in samples.
_EARLIEST, _LEAST_MOVEOUT = 1.5 * PERIOD, 0.5 * PERIOD
# An event is dropped if it explains less than the least share of the energy along its curve, as the
# remnants of a strong event do. Its clarity is reduced until it explains the full share.
_LEAST_SHARE, _FULL_SHARE = 0.03, 0.1
# The energy along the curve is averaged over this share of the near traces. The loudest are left
# out, since other events cross the curve there.
_QUIET = 0.8
# Coherence is measured up to this ratio of t to t0, where refractions have not yet come in.
_STRETCH = 1.6
# An event's coherence must exceed _NOISE / fold + _CROSSING. Noise has a coherence of 1 / fold, and
# seldom _NOISE times that. The constant allows for other events that cross the curve, which matter
# more than noise above a fold of about 100.
_NOISE, _CROSSING = 4.5, 0.03
# An event this coherent is listed even with a clarity of zero. It may be a sea floor with too few
# near traces, whose multiples must still be recognised.
_STRIKING = 0.7
# An event's dip is used only if its wavelet correlates this well with the next gather's, at a shift
# of under a period.
_ALIKE = 0.8
# The samples about an event: those of its wavelet, and those searched in the next gather.
_WINDOW, _WIDE_WINDOW = np.arange(-4, 5), np.arange(-10, 11)


class GatherEvents(NamedTuple):
    """The events of a gather in order of time. `t0` and `moveout` are as in `Arrivals`."""

    t0: Array
    moveout: Array
    clarity: Array
    """How surely the event is real: from zero, if noise could give it, to one."""


def events_of(
    traces: Traces, gather: Supergather, beside: Supergather, grid: RadonGrid, level: Arrivals
) -> GatherEvents:
    """Find the reflections in a gather, by a sparse fit of the dipless arrivals `level`.

    Each event's dip is measured against the gather `beside`, and its effect is taken out of the
    event's moveout.
    """
    data, recorded = _gained(traces.data[gather.rows], grid)
    other = _gained(traces.data[beside.rows], grid)[0]
    fit = sparse_fit(grid.layout(gather), level, data, recorded)
    distance, apart, found = gather.distance / grid.far, abs(beside.x - gather.x) / grid.far, []
    for t0, moveout, energy in _clusters(fit, distance[0], distance[-1]):
        time = np.sqrt(t0**2 + moveout * distance**2)
        windows = _windows(data, time - grid.origin, _WINDOW)
        sizes = np.sum(windows**2, axis=1)
        used = (sizes > 0) & (time < _STRETCH * t0)
        if not used.any():
            continue
        quiet = np.sort(sizes[used])[: math.ceil(_QUIET * used.sum())]
        if (share := energy / quiet.mean()) < _LEAST_SHARE:
            continue
        stack = np.mean(windows[used] / np.sqrt(sizes[used, None]), axis=0)
        coherence, floor = np.sum(stack**2), _NOISE / used.sum() + _CROSSING
        clarity = np.clip((coherence - floor) / (floor / 2 + 0.1), 0, 1)
        if clarity > 0 and apart > 0:
            time = np.sqrt(t0**2 + moveout * (beside.distance / grid.far) ** 2)
            near = time < _STRETCH * t0
            there = _windows(other[near], time[near] - grid.origin, _WIDE_WINDOW).sum(axis=0)
            slope = _shift(windows[used].sum(axis=0), there) / apart
            # 1 / v² = 1 / v_nmo² + (dt0/dx)² / 4 is the velocity of a level bed at the same place.
            moveout += min(slope**2 / 4, moveout)
        if clarity > 0 or coherence > _STRIKING:
            found.append((t0, moveout, clarity * min(share / _FULL_SHARE, 1)))
    return GatherEvents(*np.array(sorted(found)).reshape(-1, 3).T)


def _gained(samples: Array, grid: RadonGrid) -> tuple[Array, Array]:
    """Apply a gain that depends on time alone, and return what `grid.resampled` gives."""
    samples = finite(samples).astype(float)
    half = round(_GAIN_PERIODS * PERIOD * grid.axis.interval / grid.given.interval)
    power = running_mean(running_mean(np.mean(samples**2, axis=0), half), half)
    return grid.resampled((samples / np.sqrt(power + 1e-6 * (power.max() or 1))).astype(np.float32))


def _shift(wavelet: Array, longer: Array) -> float:
    """How many samples from the middle of `longer` the wavelet lies; zero if that is unclear."""
    power = np.convolve(longer**2, np.ones(len(wavelet)), "valid") * np.sum(wavelet**2)
    likeness = np.correlate(longer, wavelet) / np.sqrt(power + 1e-300)
    best = int(likeness.argmax())
    if likeness[best] < _ALIKE or best in (0, len(likeness) - 1):
        return 0.0
    before, peak, after = likeness[best - 1 : best + 2]
    return float(best - len(likeness) // 2 + (after - before) / (2 * (2 * peak - before - after)))


def _clusters(fit: SparseFit, near: float, far: float) -> Iterator[tuple[float, float, float]]:
    """Group the strongest third of the arrivals, each with its weaker neighbours, into events.

    It yields their t0, moveout and energy. `near` and `far` are the gather's offsets at its two
    ends, as shares of the line's far offset.
    """
    energy, shift = np.sum(fit.model[:, 0].astype(float) ** 2, axis=1), fit.shifts()
    first, last = fit.arrivals.times(near) + shift, fit.arrivals.times(far) + shift
    free, delay = energy > 0, last - first
    for k in np.argsort(-energy, kind="stable")[: len(energy) // 3]:
        if not free[k]:
            continue
        alike = (np.abs(first - first[k]) < _SAME_TIME) & (np.abs(delay - delay[k]) < _SAME_MOVEOUT)
        members = np.flatnonzero(free & alike)
        free[members], weight = False, energy[members] / energy[members].sum()
        start, end = np.sum(first[members] * weight), np.sum(last[members] * weight)
        if end - start > _LEAST_MOVEOUT:
            moveout = (end**2 - start**2) / (far**2 - near**2)
            if (square := start**2 - moveout * near**2) > _EARLIEST**2:
                yield square**0.5, moveout, np.sum(np.sqrt(energy[members])) ** 2


def _windows(data: Array, centres: Array, window: Array) -> Array:
    """A `window` of each trace about its own fractional sample, with zeros beyond the record."""
    place, rows = centres[:, None] + window, np.arange(len(data))[:, None]
    whole = np.clip(place.astype(int), 0, max(data.shape[1] - 2, 0))
    part, following = place - whole, np.minimum(whole + 1, data.shape[1] - 1)
    between = data[rows, whole] * (1 - part) + data[rows, following] * part
    return np.asarray(between * ((part >= 0) & (part <= 1)))
