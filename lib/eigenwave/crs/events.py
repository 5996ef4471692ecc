"""Conflicting dips: several distinct events at one sample, found on the prestack traces."""

from dataclasses import dataclass, replace

import numpy as np

from eigenwave.backends.compiling import kernel, routine
from eigenwave.backends.lanes import LANES, aligned, if_above, load, store, total, zeros
from eigenwave.coherence.aperture import Ellipse
from eigenwave.coherence.semblance import Probe, aim, follow
from eigenwave.crs.sections import Events
from eigenwave.data.arrays import Array
from eigenwave.moveout.attributes import A, B, C
from eigenwave.search.batch import Batch
from eigenwave.search.climb import climb
from eigenwave.search.noise import FalseAlarm, NoiseTest
from eigenwave.search.optimisers import Spg
from eigenwave.search.picks import Bounds, Picks, flanking, picks_at
from eigenwave.search.resolution import noise_test
from eigenwave.search.setup import Setup

_THINNED = 160
# Two operators are one event if they lie within a quarter period on this share of the aperture.
_OVERLAP = 0.35
_WEAKEST = 0.1
_BALANCE = 0.25


@dataclass(frozen=True)
class EventSearch:
    """Dips on near offsets, where a wrong velocity does no harm; then each dip's own curvatures."""

    setup: Setup
    count: int
    near: Ellipse
    thinned: Ellipse
    whole: Ellipse
    scans: tuple[int, ...]
    """The coefficients to scan after the dip."""

    @classmethod
    def of(
        cls, setup: Setup, count: int, nearest_offset: float, curved: bool = True
    ) -> "EventSearch":
        offsets = nearest_offset + 0.3 * np.maximum(setup.max_offset - nearest_offset, 0)
        near = replace(setup.inner(), max_offset=np.minimum(1.2 * offsets, setup.max_offset))
        near, thinned = near if curved else setup, setup.ellipse(_THINNED)
        return cls(
            setup,
            count,
            near.ellipse(_THINNED),
            thinned,
            setup.ellipse(),
            (C, B) if curved else (C,),
        )

    def __call__(self, batch: Batch, own: Array, bounds: Bounds) -> Events:
        """The strongest events at each sample, of which `own` is a candidate."""
        node, every = batch.nodes(), batch.samples
        near, thinned, whole = map(batch.scanner, (self.near, self.thinned, self.whole))
        planes = own * [0, 0, 1]
        dip_test, test = noise_test(batch, bounds, [A]), noise_test(batch, bounds)
        candidates: list[Picks] = []
        for picks in [
            picks_at(node, own),
            *near.peaks(picks_at(node, planes), A, bounds, self.count + 1),
        ]:
            hopeful = (
                picks.above_noise(dip_test, FalseAlarm.HOPEFUL)
                if candidates
                else np.ones(len(node), bool)
            )
            part = picks.where(hopeful)
            for coefficient in self.scans if candidates else ():
                thinned.scan(part, coefficient, bounds)
            whole.choose(part)
            good = part.above_noise(test, FalseAlarm.HOPEFUL)
            climb(whole, best := part.where(good), bounds, Spg(0.03, 10))
            picks.semblance[:] = 0
            picks.put(np.flatnonzero(hopeful)[good], best)
            candidates.append(picks)
        p = np.array([picks.p for picks in candidates])
        p, kept = _ranked(
            batch, self.whole, test, node, p, [c.semblance > 0 for c in candidates], self.count
        )

        before, after = flanking(node, every)
        p = np.concatenate([own[None], p[:, before], p[:, after]])
        offered = [every >= 0, *kept[:, before], *(kept[:, after] & (after != before))]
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
    """The `count` best distinct events among the candidates on (candidate, sample), and where
    there are any."""
    whole = batch.scanner(ellipse)
    sides = [batch.scanner(ellipse, side * batch.gathers.distance >= 0) for side in (-1, 1)]
    score = np.zeros(p.shape[:2])
    for k, where in enumerate(map(np.flatnonzero, offered)):
        whole.choose(picks := Picks.of(samples[where], p[k, where]))
        good = picks.above_noise(test, FalseAlarm.RELIABLE)
        # An operator that only grazes an event, on one side of the aperture, is its ghost.
        halves = [picks.where(good) for _ in sides]
        for side, half in zip(sides, halves, strict=True):
            side.choose(half)
        weaker = np.min([np.where(half.fold > 0, half.semblance, 1) for half in halves], axis=0)
        good[good] = weaker >= _BALANCE * picks.semblance[good]
        score[k, where] = picks.semblance * good
    order = np.argsort(-score, axis=0, kind="stable")
    p, score = np.take_along_axis(p, order[..., None], 0), np.take_along_axis(score, order, 0)
    kept = score > _WEAKEST * score[0]
    _drop_repeats(whole.probe, samples, p, kept, whole.period, _room(whole.probe, len(p)))
    order = np.argsort(~kept, axis=0, kind="stable")[:count]
    return np.take_along_axis(p, order[..., None], 0), np.take_along_axis(kept, order, 0)


def without_repeats(probe: Probe, events: Events, period: float) -> Events:
    """Events that follow an earlier one's operator are no longer present."""
    if len(events.p) == 1:
        return events
    present, samples = events.present.copy(), np.arange(events.p.shape[1])
    p = np.ascontiguousarray(events.p)
    _drop_repeats(probe, samples, p, present, period, _room(probe, len(present)))
    return Events(p, present)


def _room(probe: Probe, count: int) -> Array:
    return aligned(count, probe.candidates.most() + LANES)


@kernel
def _drop_repeats(
    probe: Probe, samples: Array, p: Array, kept: Array, period: float, times: Array
) -> None:
    for i, sample in enumerate(samples):
        count = 0
        for k in range(len(p)):
            count += kept[k, i]
        for k in range(len(p) if count > 1 else 0):
            if not kept[k, i]:
                continue
            follow(probe, aim(probe, sample), p[k, i])
            for j in range(0, probe.aperture.extent[0].count, LANES):
                store(times[k], j, load(probe.windows.times, j))
            for earlier in range(k):
                if kept[earlier, i] and overlap(probe, times[earlier], period) > _OVERLAP:
                    kept[k, i] = False


@routine
def overlap(probe: Probe, other: Array, period: float) -> float:
    """The share of the aperture on which the probe's times and the `other` ones coincide."""
    shared, extent = zeros(LANES), probe.aperture.extent[0]
    for j in range(0, extent.count, LANES):
        gap = load(probe.windows.times, j) - load(other, j)
        shared = shared + if_above(gap * gap, period**2 / 16, 0.0, load(probe.aperture.weight, j))
    share: float = total(shared) / extent.weight
    return share
