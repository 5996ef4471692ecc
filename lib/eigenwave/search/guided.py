"""Keeps a search that follows a guide velocity from picking multiples.

The search is confined to a corridor around the guide. A multiple that lies beyond the corridor
still adds up better the slower the operator is. The best pick is then the corridor's slow edge,
which stacks the multiple in more strongly than the guide would. So from each pick on that edge the
scan goes on outward. If the event that it finds there lags the guide clearly, the pick is given up,
and the sample takes the guide.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.search import policy
from eigenwave.search.batch import Batch
from eigenwave.search.picks import Bounds, flanking, picks_at
from eigenwave.search.resolution import shift_span
from eigenwave.search.scan import Scanner


class Corridor(NamedTuple):
    """The guide, and the slow edge of the corridor around it, at the samples of a batch."""

    guide: Array
    """The guide's coefficients, on (sample, coefficient)."""
    edge: Array
    """The value of the first of the `coefficients` beyond which a pick is in doubt."""
    coefficients: Sequence[int]
    """The indices of the coefficients that the guide sets. The first tells the velocity: it is
    larger in size for a slower event, and keeps its sign."""

    @classmethod
    def within(cls, bounds: Bounds, guide: Array, coefficients: Sequence[int]) -> "Corridor":
        k = coefficients[0]
        slowest = np.where(guide[:, k] < 0, bounds.lower[:, k], bounds.upper[:, k])
        return cls(guide, slowest + policy.CORRIDOR_EDGE * (guide[:, k] - slowest), coefficients)


def keep_to_guide(
    batch: Batch, scanner: Scanner, p: Array, corridor: Corridor, present: Array | bool = True
) -> Array:
    """In `p`, replace by the guide each pick that a slower event has drawn to the corridor's edge.
    Returns that event's semblance at each such sample, and zero at the others.

    The picks are judged at the nodes, and the samples between follow the nodes beside them.
    """
    k = corridor.coefficients[0]
    guide = corridor.guide[:, k]
    on_edge = (np.abs(p[:, k]) > np.abs(corridor.edge)) & present & (batch.time > 0)
    on_edge &= np.abs(corridor.edge) > (1 + policy.NO_CORRIDOR) * np.abs(guide)
    node, found = batch.nodes(), np.zeros(len(p), np.float32)
    judged = node[on_edge[node]]
    if not len(judged):
        return found
    found[judged] = _slower_semblance(batch, scanner, p, judged, k, guide[judged])
    samples = np.flatnonzero(on_edge)
    before, after = flanking(node, samples)
    found[samples] = np.maximum(found[node[before]], found[node[after]])
    for each in corridor.coefficients:
        p[found > 0, each] = corridor.guide[found > 0, each]
    return found


def _slower_semblance(
    batch: Batch, scanner: Scanner, p: Array, samples: Array, k: int, guide: Array
) -> Array:
    """The semblance of the best event found by scanning from each pick towards slower velocities,
    or zero if that event is close to the guide."""
    coefficient, picks = batch.operator.coefficients[k], picks_at(samples, p)
    t0, reach = batch.time[samples], batch.reach[:, samples]

    def lag(value: Array) -> Array:
        """How far a value of the coefficient lags the guide at the furthest offset, in periods."""
        ends = np.abs(guide), np.abs(value)
        return shift_span(coefficient, ends, t0, reach) / batch.setup.period

    own = picks.p[:, k].copy()
    further = own + (own - guide) * policy.BEYOND_CORRIDOR / np.maximum(lag(own), 1e-9)
    # The coefficient goes as 1 / v², so a clearly slower event has this multiple of the guide's.
    clear = 1 / (1 - policy.CLEARLY_SLOWER) ** 2
    further = own * np.clip(further / own, clear**2 * guide / own, policy.SLOWEST_BEYOND)
    outward = Bounds(*np.zeros((2, *p.shape)))
    outward.lower[samples, k], outward.upper[samples, k] = np.sort([own, further], axis=0)
    scanner.scan(picks, k, outward)
    slower = (picks.p[:, k] / guide > clear) & (lag(picks.p[:, k]) > policy.CLEAR_LAG)
    return np.asarray(picks.semblance * slower)
