"""One-parameter scans of semblance along an output trace.

Trials are evenly spaced in the time shift that they cause at the aperture's edge, which is what
the data can resolve. A window sees an event from half its length away, so the whole range is
scanned only at nodes that far apart, and the samples between them try their nodes' results.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import kernel, routine
from eigenwave.coherence.semblance import Probe, aim, rough_semblances, semblance
from eigenwave.data.arrays import Array
from eigenwave.moveout.attributes import A, C
from eigenwave.optimisers.problem import clip, copy, distance
from eigenwave.search.picks import Bounds, Picks, flanking

_MOST_TRIALS = 10_000
# Trials in a period of shift at the edge. Between coarse ones, a tenth of the semblance is lost.
_COARSE, _FINE = (5.0, 3.0, 3.0), 7.9
# With this many samples in a period, the nearest one costs at most 6% of the semblance.
_ROUGH_SAMPLES = 7.5
# Only this many lags below zero time is a hyperbola nearly its neighbour's, delayed.
_LAGS = 20
# A trial must win by more than rounding error, or flat semblance would give random picks.
_MARGIN = 1 + 1e-5


@dataclass(frozen=True)
class Scanner:
    probe: Probe
    period: float
    random: np.random.Generator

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

    def peaks(self, start: Picks, bounds: Bounds, count: int) -> list[Picks]:
        """The highest `count` local maxima of a scan of dip. Missing ones have no semblance."""
        found = np.zeros((len(start.samples), count, 2))
        _peaks(self.probe, start, bounds, self._trials(A, 0, coarse=True), found)
        peaks = [start.where(start.samples >= 0) for _ in range(count)]
        for k, picks in enumerate(peaks):
            picks.p[:, A], picks.semblance[:] = found[:, k].T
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
        rough = coarse and self.period * self.probe.buffer.rate >= _ROUGH_SAMPLES
        spacing = self.period / (_COARSE[coefficient] if coarse else _FINE)
        return _Trials(coefficient, count, spacing, bool(rough), np.empty((2, _MOST_TRIALS)))


class _Trials(NamedTuple):
    coefficient: int
    number: int
    """Zero for as many as `spacing` takes."""
    spacing: float
    rough: bool
    semblance: Array


@routine
def _shift(coefficient: int, value: float, t0: float, reach: float) -> float:
    if coefficient == A:
        return value * reach
    return float(np.sqrt(max(t0 * t0 + value * reach * reach, 0.0)) - t0)


@routine
def _value(coefficient: int, shift: float, t0: float, reach: float) -> float:
    return shift / reach if coefficient == A else shift * (2 * t0 + shift) / (reach * reach)


@routine
def _try_all(
    probe: Probe, p: Array, sample: int, bounds: Bounds, trials: _Trials, radius: float, lag: int
) -> tuple[float, float, float, int]:
    """Fill `trials.semblance`, for the sample and `lag` below it. Returns the aperture's reach,
    the first shift, the step between shifts and their number."""
    k, t0, extent = trials.coefficient, probe.time[sample], probe.aperture.extent[0]
    reach, start = extent.largest_h if k == C else extent.largest_dx, p[k]
    if t0 <= 0 or reach == 0:
        return reach, 0.0, 0.0, 0
    here = _shift(k, start, t0, reach)
    low = max(_shift(k, bounds.lower[sample, k], t0, reach), here - radius)
    high = min(_shift(k, bounds.upper[sample, k], t0, reach), here + radius)
    if not high > low:
        return reach, 0.0, 0.0, 0
    count = int(
        min(trials.number or max(np.ceil((high - low) / trials.spacing) + 1, 3), _MOST_TRIALS)
    )
    step, now, later = (high - low) / (count - 1), trials.semblance[0], trials.semblance[1]
    for trial in range(count):
        p[k] = _value(k, low + trial * step, t0, reach)
        if trials.rough:
            now[trial], later[trial] = rough_semblances(probe, t0, p, lag)
        else:
            now[trial] = semblance(probe, t0, p)
    p[k] = start
    return reach, low, step, count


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
    reach, low, step, count = 0.0, 0.0, 0.0, 0
    for i, sample in enumerate(picks.samples):
        t0, p, values = aim(probe, sample), picks.p[i], trials.semblance[int(lag > 0)]
        if lag:
            lag = 0
        else:
            lag = picks.samples[min(i + 1, len(picks.samples) - 1)] - sample
            lag *= (
                share
                and 1 < lag <= probe.buffer.width // 2
                and t0 > _LAGS * lag / probe.buffer.rate
            )
            reach, low, step, count = _try_all(probe, p, sample, bounds, trials, picks.step[i], lag)
            lag *= count > 0
        top, winner, best = 0, p[k], -1.0
        for trial in range(count):
            top = trial if values[trial] > values[top] else top
        # The start, the parabola's vertex, and if that disappoints the best trial itself.
        for attempt in range(3 if count else 1):
            if attempt == 2 and best >= values[top] * (0.8 if trials.rough else 1.0):
                break
            if attempt:
                place = _vertex(values, top, count) if attempt == 1 else float(top)
                value = _value(k, low + place * step, t0, reach)
                p[k] = clip(value, bounds.lower[sample, k], bounds.upper[sample, k])
            found = semblance(probe, t0, p)
            if found > best * _MARGIN:
                winner, best = p[k], found
        p[k], picks.semblance[i], picks.step[i] = winner, best, step
        picks.fold[i] = probe.aperture.extent[0].fold


@kernel
def _peaks(probe: Probe, picks: Picks, bounds: Bounds, trials: _Trials, found: Array) -> None:
    """`found[pick, rank]` gets each peak's coefficient and semblance."""
    values = trials.semblance[0]
    for i, sample in enumerate(picks.samples):
        t0, best = aim(probe, sample), found[i]
        reach, low, step, count = _try_all(probe, picks.p[i], sample, bounds, trials, np.inf, 0)
        picks.fold[i] = probe.aperture.extent[0].fold
        for top in range(count):
            if values[top] < max(values[max(top - 1, 0)], values[min(top + 1, count - 1)]):
                continue
            at = _value(trials.coefficient, low + _vertex(values, top, count) * step, t0, reach)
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
            if value > picks.semblance[i] * _MARGIN:
                picks.semblance[i] = value
                copy(other, p)
