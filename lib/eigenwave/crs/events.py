"""Conflicting dips: several distinct events at one sample, found on the prestack traces."""

from dataclasses import dataclass, replace

import numpy as np

from eigenwave.backends.compiling import kernel, routine
from eigenwave.backends.lanes import LANES, aligned, if_above, load, store, total, zeros
from eigenwave.coherence.aperture import Ellipse
from eigenwave.coherence.semblance import Probe, aim, follow
from eigenwave.crs import policy
from eigenwave.crs.sections import Events
from eigenwave.data.arrays import Array
from eigenwave.moveout.attributes import A, B, C
from eigenwave.search.batch import Batch
from eigenwave.search.climb import climb
from eigenwave.search.noise import Hurdle, NoiseTest
from eigenwave.search.optimisers import Spg
from eigenwave.search.picks import Bounds, Picks, flanking, picks_at
from eigenwave.search.resolution import noise_test
from eigenwave.search.setup import Setup

# Every candidate at every node is climbed, so each gets a third of the usual evaluations.
_CANDIDATE_CLIMB = Spg(tolerance=0.03, evaluations=10)


@dataclass(frozen=True)
class EventSearch:
    """Finds up to `count` events at each sample. It scans dips on the near offsets, where a wrong
    velocity does no harm, and then scans each dip's own curvatures."""

    setup: Setup
    count: int
    near: Ellipse
    """The aperture on which dips are scanned."""
    thinned: Ellipse
    """The aperture on which curvatures are scanned: full in size, but with fewer traces."""
    whole: Ellipse
    """The aperture on which candidates are refined and judged."""
    scans: tuple[int, ...]
    """The coefficients to scan after the dip."""

    @classmethod
    def of(
        cls, setup: Setup, count: int, nearest_offset: float, curved: bool = True
    ) -> "EventSearch":
        """With `curved` false, b is not scanned, and dips are scanned out to all offsets. That
        suits an operator which has no free K_N."""
        offsets = nearest_offset + policy.NEAR_OFFSETS * np.maximum(
            setup.max_offset - nearest_offset, 0
        )
        # The ellipse reaches a fifth further, which about makes up for the taper at its rim.
        near = replace(setup.inner(), max_offset=np.minimum(1.2 * offsets, setup.max_offset))
        return cls(
            setup,
            count,
            near=(near if curved else setup).ellipse(policy.EVENT_TRACES),
            thinned=setup.ellipse(policy.EVENT_TRACES),
            whole=setup.ellipse(),
            scans=(C, B) if curved else (C,),
        )

    def __call__(self, batch: Batch, own: Array, bounds: Bounds) -> Events:
        """The strongest events at each sample of a batch.

        `own` holds the coefficients found so far, on (sample, coefficient). They compete with the
        new candidates, and stay as the first event where none is reliable.
        """
        node, every = batch.nodes(), batch.samples
        near, thinned, whole = map(batch.scanner, (self.near, self.thinned, self.whole))
        planes = own * [0, 0, 1]
        dip_test, test = noise_test(batch, bounds, [A]), noise_test(batch, bounds)
        candidates: list[Picks] = []
        known = picks_at(node, own)
        for picks in [known, *near.peaks(picks_at(node, planes), A, bounds, self.count + 1)]:
            if picks is known:
                hopeful = np.ones(len(node), bool)
                part = picks.where(hopeful)
            else:
                hopeful = picks.above_noise(dip_test, Hurdle.SCANNED)
                part = picks.where(hopeful)
                for coefficient in self.scans:
                    thinned.scan(part, coefficient, bounds)
            whole.choose(part)
            good = part.above_noise(test, Hurdle.CROSSING_CANDIDATE)
            best = part.where(good)
            climb(whole, best, bounds, _CANDIDATE_CLIMB)
            picks.semblance[:] = 0
            picks.put(np.flatnonzero(hopeful)[good], best)
            candidates.append(picks)
        p = np.array([picks.p for picks in candidates])
        p, kept = _ranked(
            batch, self.whole, test, node, p, [c.semblance > 0 for c in candidates], self.count
        )

        # Each sample now chooses among its own coefficients and the events of the nodes beside it.
        before, after = flanking(node, every)
        p = np.concatenate([own[None], p[:, before], p[:, after]])
        offered = [
            np.ones(len(every), bool),
            *kept[:, before],
            *(kept[:, after] & (after != before)),
        ]
        p, present = _ranked(batch, self.whole, test, every, p, offered, self.count)
        p[0, ~present[0]], present[0] = own[~present[0]], True
        return Events(p, present)


def _ranked(
    batch: Batch,
    ellipse: Ellipse,
    test: NoiseTest,
    samples: Array,
    p: Array,
    offered: list[Array],
    count: int,
) -> tuple[Array, Array]:
    """The `count` best distinct events among the candidates `p`, and a mask of those that exist.

    `p` is on (candidate, sample, coefficient), and `offered` masks each candidate's samples. An
    event must be reliable, and must show on both halves of the aperture.
    """
    whole = batch.scanner(ellipse)
    sides = [batch.scanner(ellipse, side * batch.gathers.distance >= 0) for side in (-1, 1)]
    score = np.zeros(p.shape[:2])
    for k, where in enumerate(map(np.flatnonzero, offered)):
        whole.choose(picks := Picks.of(samples[where], p[k, where]))
        good = picks.above_noise(test, Hurdle.CROSSING_EVENT)
        halves = [picks.where(good) for _ in sides]
        for side, half in zip(sides, halves, strict=True):
            side.choose(half)
        weaker = np.min([np.where(half.fold > 0, half.semblance, 1) for half in halves], axis=0)
        good[good] = weaker >= policy.BALANCE * picks.semblance[good]
        score[k, where] = picks.semblance * good
    order = np.argsort(-score, axis=0, kind="stable")
    p, score = np.take_along_axis(p, order[..., None], 0), np.take_along_axis(score, order, 0)
    kept = score > policy.WEAKEST_EVENT * score[0]
    times = _memory_for_times(whole.probe, len(p))
    _drop_repeats(whole.probe, samples, p, kept, whole.period, times)
    order = np.argsort(~kept, axis=0, kind="stable")[:count]
    return np.take_along_axis(p, order[..., None], 0), np.take_along_axis(kept, order, 0)


def without_repeats(probe: Probe, events: Events, period: float) -> Events:
    """The events, with any that repeats an earlier one's operator marked as not present."""
    if len(events.p) == 1:
        return events
    present, samples = events.present.copy(), np.arange(events.p.shape[1])
    p = np.ascontiguousarray(events.p)
    _drop_repeats(probe, samples, p, present, period, _memory_for_times(probe, len(present)))
    return Events(p, present)


def _memory_for_times(probe: Probe, count: int) -> Array:
    return aligned(count, probe.candidates.most() + LANES)


@kernel
def _drop_repeats(
    probe: Probe, samples: Array, p: Array, kept: Array, period: float, times: Array
) -> None:
    """Clear `kept[k, i]` where event k at sample i follows the same times as an earlier event."""
    for i, sample in enumerate(samples):
        count = 0
        for k in range(len(p)):
            count += kept[k, i]
        if count < 2:
            continue
        for k in range(len(p)):
            if not kept[k, i]:
                continue
            follow(probe, aim(probe, sample), p[k, i])
            for j in range(0, probe.aperture.extent[0].count, LANES):
                store(times[k], j, load(probe.windows.times, j))
            for earlier in range(k):
                if kept[earlier, i] and overlap(probe, times[earlier], period) > policy.SAME_EVENT:
                    kept[k, i] = False


@routine
def overlap(probe: Probe, other: Array, period: float) -> float:
    """The share of the aperture's weight on which the probe's times lie within a quarter of a
    period of the `other` ones."""
    shared, extent = zeros(LANES), probe.aperture.extent[0]
    for j in range(0, extent.count, LANES):
        gap = load(probe.windows.times, j) - load(other, j)
        shared = shared + if_above(gap * gap, period**2 / 16, 0.0, load(probe.aperture.weight, j))
    share: float = total(shared) / extent.weight
    return share
