"""One-parameter scans of semblance at the samples of a batch.

Trials are evenly spaced in the time shift that they cause at the aperture's edge, which is what
the data can resolve. A window sees an event from half its length away, so the whole range is
scanned only at nodes that far apart, and the samples between them try their nodes' results.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, kernel, routine
from eigenwave.coherence.aperture import furthest
from eigenwave.coherence.semblance import Probe, aim, rough_semblances, semblance
from eigenwave.data.arrays import Array
from eigenwave.moveout.operator import Coefficient
from eigenwave.optimisers.problem import clip, copy, distance
from eigenwave.search import policy
from eigenwave.search.picks import Bounds, Picks, flanking
from eigenwave.search.policy import MOST_TRIALS, ROUGH_LOSS, SHARING_DEPTH, WINNING_MARGIN


@dataclass(frozen=True)
class Scanner:
    probe: Probe
    coefficients: tuple[Coefficient, ...]
    period: float
    random: Callable[[], "np.random.Generator"]
    """Gives the batch's seeded generator, which few searches need."""

    def scan(
        self, picks: Picks, coefficient: int, bounds: Bounds, trials: int = 0, alike: bool = False
    ) -> None:
        """Improve `picks` over a coefficient's whole range, by default in steps that the aperture
        resolves. If their other coefficients are `alike`, close picks share their trials."""
        picks.step[:] = np.inf
        how = self._trials(coefficient, trials, coarse=True)
        _scan(self.probe, picks, bounds, how, alike and how.rough)

    def rescan(
        self, picks: Picks, coefficient: int, bounds: Bounds, radius: float | None = None
    ) -> None:
        """Improve `picks` by a finer scan, to one of their steps or `radius` on either side."""
        picks.step[:] = radius or picks.step
        _scan(self.probe, picks, bounds, self._trials(coefficient, 0, radius == self.period), False)

    def peaks(self, start: Picks, coefficient: int, bounds: Bounds, count: int) -> list[Picks]:
        """The highest `count` local maxima of a scan. Missing ones have no semblance."""
        found = np.zeros((len(start.samples), count, 2))
        _peaks(self.probe, start, bounds, self._trials(coefficient, 0, coarse=True), found)
        peaks = [start.where(start.samples >= 0) for _ in range(count)]
        for k, picks in enumerate(peaks):
            picks.p[:, coefficient], picks.semblance[:] = found[:, k].T
        return peaks

    def spread(self, found: Picks, samples: Array, own: Array | None, bounds: Bounds) -> Picks:
        """At each sample, the best coefficients of the nodes around it, or its `own`."""
        before, after = flanking(found.samples, samples)
        lower, upper = bounds.lower[samples], bounds.upper[samples]
        rivals = np.stack([found.p[node].clip(lower, upper) for node in (before, after)])
        picks = Picks.of(samples, rivals[0].copy() if own is None else own[samples])
        self.choose(picks, rivals)
        picks.step[:] = np.maximum(found.step[before], found.step[after])
        return picks

    def fill(self, found: Picks, bounds: Bounds, coherent: Array) -> tuple[Array, Picks]:
        """Coefficients at every sample, and the picks among them that `spread` gave, beside the
        `coherent` nodes. The rest take the better node's."""
        every = np.arange(len(bounds.lower))
        before, after = flanking(found.samples, every)
        node = np.where(found.semblance[before] >= found.semblance[after], before, after)
        p = found.p[node].clip(*bounds)
        return p, self.spread(found, every[coherent[before] | coherent[after]], None, bounds)

    def choose(self, picks: Picks, rivals: Array | None = None, measured: bool = False) -> None:
        """Measure `picks`, and replace each by the best of `rivals[:, pick]` that beats it."""
        rivals = np.zeros((0, 1, 1)) if rivals is None else np.ascontiguousarray(rivals)
        _choose(self.probe, picks, rivals, measured)

    def _trials(self, coefficient: int, count: int, coarse: bool) -> "_Trials":
        _, row, second_row = self.coefficients[coefficient]
        rough = coarse and self.period * self.probe.buffer.rate >= policy.ROUGH_SAMPLES
        per_period = policy.FINE_TRIALS
        if coarse:
            per_period = policy.SLOPE_TRIALS if second_row is None else policy.CURVATURE_TRIALS
        rows = row, -1 if second_row is None else second_row
        room = np.empty((2, MOST_TRIALS))
        return _Trials(coefficient, *rows, count, self.period / per_period, bool(rough), room)


class _Trials(NamedTuple):
    coefficient: int
    row: int
    second_row: int
    """The rows of the geometry that it multiplies. A slope's second is negative."""
    number: int
    """Zero for as many as `spacing` takes."""
    spacing: float
    rough: bool
    semblance: Array


@inlined
def _lever(probe: Probe, trials: _Trials) -> float:
    """What the coefficient is multiplied by at the aperture's edge."""
    reach = furthest(probe.aperture, probe.candidates, trials.row)
    if trials.second_row < 0:
        return reach
    if trials.second_row == trials.row:
        return reach * reach
    return 2 * reach * furthest(probe.aperture, probe.candidates, trials.second_row)


@inlined
def _shift(trials: _Trials, value: float, t0: float, lever: float) -> float:
    """The time by which a value of the coefficient moves the operator at the aperture's edge."""
    if trials.second_row < 0:
        return value * lever
    return float(np.sqrt(max(t0 * t0 + value * lever, 0.0)) - t0)


@inlined
def _value(trials: _Trials, shift: float, t0: float, lever: float) -> float:
    """The inverse of `_shift`."""
    return shift / lever if trials.second_row < 0 else shift * (2 * t0 + shift) / lever


@routine
def _try_all(
    probe: Probe, p: Array, sample: int, bounds: Bounds, trials: _Trials, radius: float, lag: int
) -> tuple[float, float, float, int]:
    """Fill `trials.semblance`, for the sample and `lag` below it. Returns the coefficient's lever,
    the first shift, the step between shifts and their number."""
    k, t0 = trials.coefficient, aim(probe, sample)
    lever, start = _lever(probe, trials), p[k]
    if t0 <= 0 or lever == 0:
        return lever, 0.0, 0.0, 0
    here = _shift(trials, start, t0, lever)
    low = max(_shift(trials, bounds.lower[sample, k], t0, lever), here - radius)
    high = min(_shift(trials, bounds.upper[sample, k], t0, lever), here + radius)
    if not high > low:
        return lever, 0.0, 0.0, 0
    count = int(
        min(trials.number or max(np.ceil((high - low) / trials.spacing) + 1, 3), MOST_TRIALS)
    )
    step, now, later = (high - low) / (count - 1), trials.semblance[0], trials.semblance[1]
    for trial in range(count):
        p[k] = _value(trials, low + trial * step, t0, lever)
        if trials.rough:
            now[trial], later[trial] = rough_semblances(probe, t0, p, lag)
        else:
            now[trial] = semblance(probe, t0, p)
    p[k] = start
    return lever, low, step, count


@inlined
def _shared_lag(probe: Probe, picks: Picks, i: int, t0: float) -> int:
    """How many samples later the next pick lies, if it can share this one's trials; else zero."""
    if i + 1 == len(picks.samples):
        return 0
    sample, following, times = picks.samples[i], picks.samples[i + 1], len(probe.time)
    lag = int(following - sample)
    close = sample // times == following // times and 1 < lag <= probe.buffer.width // 2
    return lag if close and t0 > SHARING_DEPTH * lag / probe.buffer.rate else 0


@routine
def _vertex(values: Array, top: int, count: int) -> float:
    """Where the parabola through a highest value and its neighbours peaks."""
    if not 0 < top < count - 1:
        return float(top)
    before, peak, after = values[top - 1], values[top], values[top + 1]
    return float(top + (after - before) / (2 * (2 * peak - before - after) + 1e-300))


@kernel
def _scan(probe: Probe, picks: Picks, bounds: Bounds, trials: _Trials, share: bool) -> None:
    k, lag = trials.coefficient, 0
    lever, low, step, count = 0.0, 0.0, 0.0, 0
    for i, sample in enumerate(picks.samples):
        t0, p, values = aim(probe, sample), picks.p[i], trials.semblance[int(lag > 0)]
        if lag:
            # The pick above has already made this one's trials.
            lag = 0
        else:
            lag = _shared_lag(probe, picks, i, t0) if share else 0
            lever, low, step, count = _try_all(probe, p, sample, bounds, trials, picks.step[i], lag)
            if not count:
                lag = 0
        top, winner, best = 0, p[k], -1.0
        for trial in range(count):
            top = trial if values[trial] > values[top] else top
        # The start, the parabola's vertex, and if that disappoints the best trial itself.
        for attempt in range(3 if count else 1):
            if attempt == 2 and best >= values[top] * (1 - ROUGH_LOSS if trials.rough else 1.0):
                break
            if attempt:
                place = _vertex(values, top, count) if attempt == 1 else float(top)
                value = _value(trials, low + place * step, t0, lever)
                p[k] = clip(value, bounds.lower[sample, k], bounds.upper[sample, k])
            found = semblance(probe, t0, p)
            if found > best * WINNING_MARGIN:
                winner, best = p[k], found
        p[k], picks.semblance[i], picks.step[i] = winner, best, step
        picks.fold[i] = probe.aperture.extent[0].fold


@kernel
def _peaks(probe: Probe, picks: Picks, bounds: Bounds, trials: _Trials, found: Array) -> None:
    """`found[pick, rank]` gets each peak's coefficient and semblance."""
    values = trials.semblance[0]
    for i, sample in enumerate(picks.samples):
        t0, best = aim(probe, sample), found[i]
        lever, low, step, count = _try_all(probe, picks.p[i], sample, bounds, trials, np.inf, 0)
        picks.fold[i] = probe.aperture.extent[0].fold
        for top in range(count):
            if values[top] < max(values[max(top - 1, 0)], values[min(top + 1, count - 1)]):
                continue
            at = _value(trials, low + _vertex(values, top, count) * step, t0, lever)
            value = values[top]
            for rank in range(len(best)):
                if value > best[rank, 1]:
                    best[rank, 0], best[rank, 1], at, value = (
                        at,
                        value,
                        best[rank, 0],
                        best[rank, 1],
                    )


@kernel
def _choose(probe: Probe, picks: Picks, rivals: Array, measured: bool) -> None:
    for i, sample in enumerate(picks.samples):
        p = picks.p[i]
        if not measured:
            picks.semblance[i] = semblance(probe, aim(probe, sample), p)
            picks.fold[i] = probe.aperture.extent[0].fold
            picks.evaluations[i] += 1
        for rival in range(len(rivals)):
            other = rivals[rival, i]
            if distance(other, p) == 0 or (rival and distance(other, rivals[rival - 1, i]) == 0):
                continue
            value = semblance(probe, aim(probe, sample), other)
            picks.evaluations[i] += 1
            if value > picks.semblance[i] * WINNING_MARGIN:
                picks.semblance[i] = value
                copy(other, p)
