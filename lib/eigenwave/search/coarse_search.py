"""A coarse search for events on the prestack aperture, to give the optimisers a good start.

One CMP often has too few traces to show a weak event, and a local optimiser cannot leave the wrong
pick. So the coefficients are explored again over the whole aperture, and what stands above noise is
offered to the neighbouring traces along its dip. All this happens at nodes half a window apart.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenwave.coherence.aperture import ALL_TRACES
from eigenwave.data.arrays import Array
from eigenwave.search import policy
from eigenwave.search.batch import Batch
from eigenwave.search.climb import Optimiser, climb
from eigenwave.search.neighbours import Proposals, propose
from eigenwave.search.noise import Hurdle, NoiseTest
from eigenwave.search.picks import Bounds, Picks, picks_at
from eigenwave.search.resolution import noise_test
from eigenwave.search.scan import Scanner
from eigenwave.search.sweep import Found

Explorer = Callable[[Scanner, Picks, Bounds], None]
"""Improves picks in place, by a search over the whole of their bounds."""

# The columns of `NodePicks.table` before the coefficients: those of `Picks` without `p`, and then
# `fresh` and `coherent`.
_COLUMNS = len(Picks._fields) + 1


class NodePicks(NamedTuple):
    """What is known at the nodes of a batch."""

    picks: Picks
    fresh: Array
    """The strength of each pick that has just improved and passes `Hurdle.WORTH_A_CLIMB`, and zero
    for the others. The neighbours should try these."""
    coherent: Array
    """The strength of each pick that passes `Hurdle.CLIMBED`, and zero for the others."""

    def table(self) -> dict[str, Array]:
        """All the fields as one array, for a sweep to collect: later passes read one faster than
        eight. Samples are numbered within the batch, which is the same in every pass of a sweep."""
        samples, p, *rest = self.picks
        return {"nodes": np.column_stack([samples, *rest, self.fresh, self.coherent, p])}

    @classmethod
    def of(cls, table: Array) -> "NodePicks":
        """The inverse of `table`, for some of its rows. The arrays keep its leading axes."""
        samples, *rest, fresh, coherent = np.moveaxis(table[..., :_COLUMNS], -1, 0).copy()
        return cls(Picks(samples.astype(int), table[..., _COLUMNS:].copy(), *rest), fresh, coherent)


class Neighbourhood(NamedTuple):
    """What an earlier pass found in a batch, and at the positions around it."""

    own: NodePicks
    numbers: Array
    around: NodePicks
    """On (position, node), for the positions of those `numbers`."""

    @classmethod
    def of(cls, found: Found, batch: Batch, reach: float) -> "Neighbourhood":
        x, own = batch.setup.x, batch.setup.x[batch.numbers]
        numbers = np.flatnonzero((x >= own.min() - reach) & (x <= own.max() + reach))
        table = found["nodes"][numbers]
        inside = table[np.searchsorted(numbers, batch.numbers)].reshape(-1, table.shape[-1])
        return cls(NodePicks.of(inside), numbers, NodePicks.of(table))


@dataclass(frozen=True)
class CoarseSearch:
    """A search in two steps: `explore` finds events at nodes, and `exchange` tries them at the
    neighbouring traces. Each gives the `NodePicks` of a batch."""

    start: Callable[[Batch], Array]
    """Gives the coefficients to begin with."""
    bounds: Callable[[Batch, Array], Bounds]
    """Gives the bounds that go with some coefficients."""
    optimiser: Optimiser
    explorer: Explorer
    scanned: Sequence[int]
    """The explorer's picks are kept if they beat what a scan of these coefficients finds in
    noise."""
    traces: int = policy.EXPLORED_TRACES
    """The explorer's apertures are thinned to this many traces."""
    test: Callable[[Batch, Bounds], NoiseTest] = noise_test
    """Gives the noise test for picks that have been optimised in all their coefficients."""
    stride: int | None = None
    """The samples between nodes; by default half a window."""
    margin: int = 0
    """The samples by which this search's windows are longer at each end than the set-up's."""

    def scanner(self, batch: Batch, most: int = ALL_TRACES) -> Scanner:
        return batch.scanner(batch.setup.ellipse(most), margin=self.margin)

    def noise(self, batch: Batch, bounds: Bounds) -> NoiseTest:
        """The test that tells this search's picks from noise."""
        return self._with_margin(batch, self.test(batch, bounds))

    def _with_margin(self, batch: Batch, test: NoiseTest) -> NoiseTest:
        """The test with the further degrees of freedom that the longer windows hold."""
        return test._replace(freedom=test.freedom * (1 + 2 * self.margin / batch.buffer.width))

    def explore(self, batch: Batch, explored: Array, searched: Array) -> NodePicks:
        """Explore some of the nodes, and settle those that are `searched`, which include them."""
        p = self.start(batch)
        picks, bounds = picks_at(batch.nodes(self.stride), p), self.bounds(batch, p)
        explored = np.flatnonzero(explored)
        part = picks.where(explored)
        self.explorer(self.scanner(batch, self.traces), part, bounds)
        picks.evaluations[explored] = part.evaluations
        rivals = picks.p.copy()
        test = self._with_margin(batch, noise_test(batch, bounds, self.scanned))
        hopeful = part.above_noise(test, Hurdle.SCANNED)
        rivals[explored[hopeful]] = part.p[hopeful]
        return self._settle(batch, picks, p, rivals[None], searched, measured=False)

    def exchange(self, batch: Batch, found: Found, searched: Array) -> NodePicks:
        """Try the neighbours' fresh events at the nodes that are `searched`."""
        reach = batch.setup.aperture[batch.setup.nodes(self.stride)]
        known = Neighbourhood.of(found, batch, reach.max())
        picks, rivals = known.own.picks, self.rivals(batch, known, known.around.fresh, reach)
        offered = searched & rivals.distance.any(axis=0)
        return self._settle(batch, picks, self.start(batch), rivals.p, offered, measured=True)

    def rivals(
        self, batch: Batch, known: Neighbourhood, strength: Array, reach: Array
    ) -> Proposals:
        """The neighbours' events that run into the batch's nodes, and are clearly stronger than the
        picks there. `strength` is on (position, node), as `known.around` is."""
        rivals = Proposals.none(known.own.picks.p)
        rivals.vote[:] = policy.CLEARLY_STRONGER * known.own.picks.strength()
        sources = known.numbers, known.around.picks.p, strength
        propose(batch, batch.setup.nodes(self.stride), sources, reach, rivals)
        return rivals

    def _settle(
        self, batch: Batch, picks: Picks, p: Array, rivals: Array, where: Array, measured: bool
    ) -> NodePicks:
        """Take the best rival, and climb from those that are new and above noise."""
        whole, part = self.scanner(batch), picks.where(where)
        # One coefficient may be bounded by another, as K_N is by K_NIP, and a rival brings its own.
        rivals, known = rivals[:, where], part.semblance.copy()
        p[part.samples] = np.maximum(part.p, rivals.max(axis=0))
        bounds = self.bounds(batch, p)
        rivals = rivals.clip(bounds.lower[part.samples], bounds.upper[part.samples])
        whole.choose(part, rivals, measured)
        test = self.noise(batch, bounds)
        good = part.above_noise(test, Hurdle.WORTH_A_CLIMB)
        good &= part.semblance > policy.IMPROVED * known
        best = part.where(good)
        climb(whole, best, bounds, self.optimiser)
        part.put(good, best)
        picks.put(where, part)
        fresh = np.zeros(len(picks.samples))
        fresh[where] = part.strength() * good
        coherent = picks.strength() * picks.above_noise(test, Hurdle.CLIMBED)
        return NodePicks(picks, fresh, coherent)
