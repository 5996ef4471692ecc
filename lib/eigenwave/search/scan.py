"""One-parameter scans of semblance at the samples of a batch.

A window sees an event from half its length away, so the whole range is scanned only at nodes that
far apart, and the samples between them try their nodes' results.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eigenwave.backend_choice import on_gpu
from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.cuda.declaring import PerThread, Written
from eigenwave.coherence.sampling import at_each, at_each_on_gpu
from eigenwave.coherence.semblance import Probe, aim, semblance
from eigenwave.data.arrays import Array
from eigenwave.moveout.operator import Coefficient
from eigenwave.optimisers.problem import copy, distance
from eigenwave.search import policy
from eigenwave.search.picks import Bounds, Picks, flanking
from eigenwave.search.policy import MOST_TRIALS, WINNING_MARGIN
from eigenwave.search.trials import Outcomes, Trials, find_peaks, make_trials, plan_trials, settle


@dataclass(frozen=True)
class Scanner:
    """Scans and compares operators with one probe. `period` is the data's dominant period."""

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
        self._improve(picks, bounds, how._replace(shared=alike and how.rough))

    def rescan(
        self,
        picks: Picks,
        coefficient: int,
        bounds: Bounds,
        radius: float | None = None,
        coarse: bool = False,
    ) -> None:
        """Improve `picks` by a finer scan, to one of their steps or `radius` seconds on either
        side. A `coarse` one takes the steps of `scan`."""
        picks.step[:] = radius or picks.step
        self._improve(picks, bounds, self._trials(coefficient, 0, coarse))

    def peaks(self, start: Picks, coefficient: int, bounds: Bounds, count: int) -> list[Picks]:
        """The highest `count` local maxima of a scan, best first. Missing ones have zero
        semblance."""
        found = np.zeros((len(start.samples), count, 2))
        whole = start._replace(step=np.full(len(found), np.inf))
        how = self._trials(coefficient, 0, coarse=True)
        most = self._plans(whole, bounds, how)[:, 0].max(initial=0) if on_gpu() else MOST_TRIALS
        arguments = Written(whole), bounds, how, PerThread(np.empty((2, most))), Written(found)
        at_each(find_peaks, self.probe, start.samples, *arguments)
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
        """Extend the picks `found` at nodes to every sample.

        Returns the coefficients of the better of the two nodes around each sample; and, for the
        samples beside a `coherent` node, the picks that `spread` measures.
        """
        every = np.arange(len(bounds.lower))
        before, after = flanking(found.samples, every)
        node = np.where(found.semblance[before] >= found.semblance[after], before, after)
        p = found.p[node].clip(*bounds)
        return p, self.spread(found, every[coherent[before] | coherent[after]], None, bounds)

    def choose(self, picks: Picks, rivals: Array | None = None, measured: bool = False) -> None:
        """Measure `picks`, unless they are `measured` already, and replace each by the best of
        `rivals[:, pick]` that beats it."""
        rivals = np.zeros((0, 1, 1)) if rivals is None else np.ascontiguousarray(rivals)
        at_each(_choose, self.probe, picks.samples, Written(picks), rivals, measured)

    def _improve(self, picks: Picks, bounds: Bounds, trials: Trials) -> None:
        probe, samples, found = self.probe, picks.samples, Outcomes.blank(len(picks.samples))
        if not on_gpu():
            _scan_in_turn(probe, picks, bounds, trials, np.empty((2, MOST_TRIALS)), found)
            return
        counts, offers = self._plans(picks, bounds, trials).T
        arguments = picks, bounds, trials, PerThread(np.empty((2, counts.max(initial=0))))
        leaders = np.flatnonzero((counts > 0) & ~_are_served(offers > 0))
        at_each_on_gpu(make_trials, probe, samples, *arguments, Written(found), items=leaders)
        at_each_on_gpu(settle, probe, samples, Written(picks), bounds, trials, found)

    def _plans(self, picks: Picks, bounds: Bounds, trials: Trials) -> Array:
        """For each pick, the number of its trials, and whether the next pick could share them. A
        GPU's threads run at once, and so must know this beforehand."""
        plans = np.zeros((len(picks.samples), 2), int)
        at_each_on_gpu(
            plan_trials, self.probe, picks.samples, picks, bounds, trials, Written(plans)
        )
        return plans

    def _trials(self, coefficient: int, count: int, coarse: bool) -> Trials:
        _, row, second_row = self.coefficients[coefficient]
        rough = coarse and self.period * self.probe.buffer.rate >= policy.ROUGH_SAMPLES
        per_period = policy.FINE_TRIALS
        if coarse:
            per_period = policy.SLOPE_TRIALS if second_row is None else policy.CURVATURE_TRIALS
        rows = row, -1 if second_row is None else second_row
        return Trials(coefficient, *rows, count, self.period / per_period, bool(rough), False)


def _are_served(offers: Array) -> Array:
    """Which picks get their trials from the pick before them.

    `offers[i]` says that pick i could make the trials of pick i + 1. A pick that is served makes no
    trials itself, so in a run of offers every second one is taken up.
    """
    number = np.arange(len(offers))
    first = np.maximum.accumulate(np.where(np.append(False, offers)[:-1], 0, number))
    return np.asarray((number - first) % 2 == 1)


@kernel
def _scan_in_turn(
    probe: Probe, picks: Picks, bounds: Bounds, trials: Trials, room: Array, found: Outcomes
) -> None:
    """Scan the picks one after another on a CPU, settling each while its aperture is selected."""
    tried = 0
    for i in range(len(picks.samples)):
        if i == tried:
            tried += make_trials(probe, i, picks, bounds, trials, room, found)
        settle(probe, i, picks, bounds, trials, found)


@inlined
def _choose(probe: Probe, i: int, picks: Picks, rivals: Array, measured: bool) -> None:
    sample, p = picks.samples[i], picks.p[i]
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
