"""Where the events are, on the prestack aperture: a better start than the scans alone can give.

One CMP often has too few traces to show a weak event, and a local optimiser cannot leave the wrong
pick. So the coefficients are explored again over the whole aperture, and what stands above noise is
offered to the neighbouring traces along its dip. All this happens at nodes half a window apart.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from eigenwave.crs.sections import noise_test
from eigenwave.data.arrays import Array
from eigenwave.moveout.attributes import C
from eigenwave.search.climb import Optimiser, climb
from eigenwave.search.neighbours import proposals
from eigenwave.search.noise import FalseAlarm, NoiseTest
from eigenwave.search.picks import Bounds, Picks, nodes, picks_at
from eigenwave.search.scan import Scanner
from eigenwave.search.sweep import Found, Line, Site

Explorer = Callable[[Scanner, Picks, Bounds], None]


def scan_velocity(scanner: Scanner, picks: Picks, bounds: Bounds) -> None:
    scanner.scan(picks, C, bounds)


@dataclass(frozen=True)
class CoarseSearch:
    line: Line
    start: Callable[[int], Array]
    """The coefficients of an output trace to begin with."""
    bounds: Callable[[int, Array], Bounds]
    """Of an output trace, given its coefficients."""
    optimiser: Optimiser
    explore: Explorer = scan_velocity
    traces: int = 150
    """How many of the aperture's traces the explorer sees."""
    turns: int = 3
    """At most one in so many nodes is explored."""
    rounds: int = 2
    test: Callable[[Site, Bounds], NoiseTest] = noise_test
    """Of picks that are the best in all their coefficients."""

    def run(self) -> Callable[[Site], Picks]:
        """The picks at the nodes of any output trace. Asking for them makes the last round, which
        so needs no pass of its own over the traces."""
        found = self.line.sweep(self._explore, "surveying the events")
        for _ in range(self.rounds - 1):
            found = self.line.sweep(partial(self._exchange, found), "following events")
        return partial(self._finish, found)

    def _finish(self, found: Found, site: Site) -> Picks:
        arrays = self._exchange(found, site)
        return Picks(*(arrays[name] for name in Picks._fields))

    def _explore(self, site: Site) -> dict[str, Array]:
        p = self.start(site.number)
        picks = picks_at(nodes(site.setup), p)
        # Close traces share nearly all their aperture, so they take turns at the nodes.
        turns = np.clip(site.setup.aperture[picks.samples] / site.setup.spacing // 2, 1, self.turns)
        mine = np.flatnonzero((np.arange(len(turns)) + site.number) % turns == 0)
        thinned, explored = site.scanner(site.setup.ellipse(self.traces)), picks.where(mine)
        self.explore(thinned, explored, bounds := self.bounds(site.number, p))
        picks.evaluations[mine], rivals = explored.evaluations, picks.p.copy()
        # The thinned aperture need only show as much as one scan would: the whole one judges next.
        hopeful = explored.above_noise(noise_test(site, bounds, [C]), FalseAlarm.HOPEFUL)
        rivals[mine[hopeful]] = explored.p[hopeful]
        return self._settle(site, picks, p, rivals[None], None)

    def _exchange(self, found: Found, site: Site) -> dict[str, Array]:
        picks = _picks(found, site.number)
        own = picks.semblance * picks.fold
        rivals = proposals(site.setup, site.number, picks.samples, found["p"], found["news"], own)
        if np.all(rivals == picks.p):
            return picks._asdict() | {"news": 0 * own}
        return self._settle(site, picks, self.start(site.number), rivals, picks.semblance.copy())

    def _settle(
        self, site: Site, picks: Picks, p: Array, rivals: Array, known: Array | None
    ) -> dict[str, Array]:
        """Take the best rival, and climb from those that are new and above noise. Only their
        strength is news to the neighbours."""
        whole, node = site.scanner(site.setup.ellipse()), picks.samples
        # K_N is bounded by K_NIP, and a rival brings its own.
        p[node] = np.maximum(picks.p, rivals.max(axis=0))
        bounds = self.bounds(site.number, p)
        rivals = rivals.clip(bounds.lower[node], bounds.upper[node])
        whole.choose(picks, rivals, measured=known is not None)
        good = picks.above_noise(self.test(site, bounds), FalseAlarm.HOPEFUL)
        good &= picks.semblance > (0 if known is None else 1.02 * known)
        climb(whole, best := picks.where(good), bounds, self.optimiser)
        picks.put(good, best)
        return picks._asdict() | {"news": picks.semblance * picks.fold * good}


def _picks(found: Found, number: int) -> Picks:
    return Picks(*(found[name][number].copy() for name in Picks._fields))
