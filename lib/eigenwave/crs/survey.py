"""Where the events are, on the prestack aperture: a better start than the scans alone can give.

One CMP often has too few traces to show a weak event, and a local optimiser cannot leave the wrong
pick. So velocity is scanned again over the whole aperture, and what stands above noise is offered
to the neighbouring traces along its dip. All of this happens at nodes half a window apart.
"""

import numpy as np

from eigenwave.crs.climb import Effort, climb
from eigenwave.crs.limits import bounds_at
from eigenwave.crs.neighbours import proposals
from eigenwave.crs.scan import Picks, Scanner, nodes, picks_at
from eigenwave.crs.setup import Setup
from eigenwave.crs.sweep import Site, sweep
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section, Traces
from eigenwave.moveout.attributes import B, C
from eigenwave.moveout.hyperbolic import hyperbolic

_RESCAN_TRACES = 150
_ROUNDS = 2
_ABOVE_NOISE = 8.0
_ROUGH = Effort(tolerance=0.05, evaluations=6)


def survey_events(traces: Traces, section: Section, setup: Setup, start: Array) -> list[Picks]:
    """The picks at the nodes of each output trace."""
    node, ellipse, thinned = nodes(setup), setup.ellipse(), setup.ellipse(_RESCAN_TRACES)

    def settle(site: Site, picks: Picks, rivals: Array, known: Array | float) -> dict[str, Array]:
        """Take the best rival, and climb from those that are new and above noise."""
        whole = Scanner(site.probe(ellipse), setup.period)
        whole.choose(picks, rivals)
        good = picks.above_noise(_ABOVE_NOISE) & (picks.semblance > 1.02 * known)
        p = start[site.number].copy()
        p[node] = picks.p
        best = picks.where(good)
        climb(whole.probe, best, bounds_at(section, setup, site.number, p), setup.period, _ROUGH)
        picks.p[good], picks.semblance[good] = best.p, best.semblance
        return picks._asdict()

    def rescan(site: Site) -> dict[str, Array]:
        p = start[site.number]
        picks = picks_at(node, p)
        bounds = bounds_at(section, setup, site.number, p)
        Scanner(site.probe(thinned), setup.period).scan(picks, C, bounds)
        return settle(site, picks, p[None, node], 0.0)

    def exchange(found: Picks) -> Picks:
        strength = found.semblance * found.fold * found.above_noise(_ABOVE_NOISE)
        rivals = proposals(setup.x, setup.time[node], setup.aperture[node], found.p, strength)

        def work(site: Site) -> dict[str, Array]:
            picks = Picks(*(values[site.number].copy() for values in found))
            lower, upper = bounds_at(section, setup, site.number, start[site.number])
            # K_N is bounded by K_NIP, and a rival brings its own.
            lower[:, B], upper[:, B] = -np.inf, np.inf
            offered = rivals[site.number].clip(lower[node], upper[node])
            return settle(site, picks, offered, found.semblance[site.number])

        return Picks(**sweep(traces, setup, hyperbolic(), work, "following events"))

    found = Picks(**sweep(traces, setup, hyperbolic(), rescan, "scanning velocity again"))
    for _ in range(_ROUNDS):
        found = exchange(found)
    return [Picks(*values) for values in zip(*found, strict=True)]
