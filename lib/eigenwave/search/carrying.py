"""Searches the nodes of a lattice, and carries the results from there to every sample.

A node off the lattice takes the events that run into it from the searched traces on both sides. If
they are one event, it interpolates between them and needs no semblance. Otherwise it measures both,
and climbs if the better one fits badly. The samples between a trace's nodes are then interpolated.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.moveout.operator import INSTANT
from eigenwave.search import policy
from eigenwave.search.batch import Batch
from eigenwave.search.climb import climb
from eigenwave.search.coarse_search import CoarseSearch, Neighbourhood
from eigenwave.search.lattice import Lattice
from eigenwave.search.neighbours import Proposals
from eigenwave.search.noise import Hurdle
from eigenwave.search.picks import Bounds, Picks
from eigenwave.search.resolution import phase_difference
from eigenwave.search.sweep import Found, Sweep


class Carried(NamedTuple):
    """The coefficients, and the evaluations of semblance spent, at each sample of a batch."""

    p: Array
    evaluations: Array


def search_lattice(sweep: Sweep, search: CoarseSearch) -> Callable[[Batch], Carried]:
    """Search the lattice of the whole line. Returns a function that carries the result to a
    batch."""
    lattice = Lattice.of(sweep.setup, search.stride)
    # A node stands for the samples around it, so its window is the union of theirs. A window of the
    # usual length would cut a wavelet that lies between two nodes, and err by a fifth more in
    # K_NIP.
    gap = min(sweep.setup.nodes()[1], sweep.setup.nodes(search.stride)[1])
    search = replace(search, margin=int(gap) // 2)

    def explore(batch: Batch) -> dict[str, Array]:
        searched = lattice.searched(batch)
        return search.explore(batch, searched, searched).table()

    def exchange(batch: Batch) -> dict[str, Array]:
        return search.exchange(batch, explored, lattice.searched(batch)).table()

    explored = sweep.run(explore, "surveying the events")
    return _Carrier(search, lattice, sweep.run(exchange, "following events"))


@dataclass(frozen=True)
class _Carrier:
    search: CoarseSearch
    lattice: Lattice
    found: Found

    def __call__(self, batch: Batch) -> Carried:
        p, reach = self.search.start(batch), self.lattice.reach(batch.setup)
        known = Neighbourhood.of(self.found, batch, reach.max())
        picks, coherent = known.own.picks, known.own.coherent > 0
        rivals = self.search.rivals(batch, known, known.around.coherent, reach)
        searched = self.lattice.searched(batch)
        agreed = take_agreed(batch, picks, rivals, ~searched)
        coherent |= agreed

        p[picks.samples] = np.maximum(picks.p, rivals.p.max(axis=0))
        bounds = self.search.bounds(batch, p)
        doubtful = rivals.distance.any(axis=0) & ~agreed
        coherent[doubtful] = self._decide(batch, picks, rivals, doubtful, bounds)

        start, evaluations = self.search.start(batch), np.zeros(len(p), np.float32)
        p, changed = between_nodes(batch, picks, coherent)
        p = p.clip(*self.search.bounds(batch, np.maximum(p, start)))
        evaluations[picks.samples] = picks.evaluations
        return Carried(np.where(changed[:, None], p, start), evaluations)

    def _decide(
        self, batch: Batch, picks: Picks, rivals: Proposals, where: Array, bounds: Bounds
    ) -> Array:
        """Give the picks in `where` the best of their rivals. Returns which of them then stand
        above noise."""
        whole, part = self.search.scanner(batch), picks.where(where)
        offered = rivals.p[:, where].clip(bounds.lower[part.samples], bounds.upper[part.samples])
        whole.choose(part, offered)
        test = self.search.noise(batch, bounds)
        poor = part.strength() < policy.POOR_FIT * rivals.vote[:, where].max(axis=0)
        poor &= part.above_noise(test, Hurdle.WORTH_A_CLIMB)
        again = part.where(poor)
        climb(whole, again, bounds, self.search.optimiser, follow=False)
        part.put(poor, again)
        picks.put(where, part)
        return part.above_noise(test, Hurdle.CLIMBED)


def take_agreed(batch: Batch, picks: Picks, rivals: Proposals, wanted: Array) -> Array:
    """Interpolate the `wanted` picks whose rivals from both sides are one event. Returns their
    mask."""
    agreed = wanted & rivals.distance.all(axis=0)
    left, right = rivals.p[:, agreed]
    agreed[agreed] = phase_difference(batch, picks.samples[agreed], left, right) < policy.ALIKE
    (left, right), distance = rivals.p[:, agreed], rivals.distance[:, agreed]
    picks.p[agreed] = left + (right - left) * (distance[0] / distance.sum(axis=0))[:, None]
    return agreed


def between_nodes(batch: Batch, picks: Picks, coherent: Array) -> tuple[Array, Array]:
    """Coefficients at every sample, and which samples lie beside a node that is `coherent`.

    Between two nodes of one event they are interpolated. Otherwise they are those of the coherent
    node, or of the nearer.
    """
    node, coherent = picks.samples, coherent & (batch.time[picks.samples] > 0)
    # Down a wavelet it is b / t0 and c / t0 that stay the same, so those ratios are interpolated.
    curved = [not coefficient.is_slope for coefficient in batch.operator.coefficients]
    scale = np.where(curved, np.maximum(batch.time, INSTANT)[:, None], 1.0)
    steady = picks.p / scale[node]
    following = np.append(steady[1:], steady[-1:], axis=0)
    next_coherent = np.append(coherent[1:], False)
    both = coherent & next_coherent
    alike = both & (phase_difference(batch, node, picks.p, following * scale[node]) < policy.ALIKE)

    gap = np.diff(node, append=node[-1] + 1)
    before = np.repeat(np.arange(len(node)), gap)
    along = (batch.samples - node[before]) / gap[before]
    share = np.where(both[before], along > 0.5, next_coherent[before] & (along > 0))
    share = np.where(alike[before], along, share)
    p = (steady[before] + (following - steady)[before] * share[:, None]) * scale
    return p, coherent[before] | (share > 0)
