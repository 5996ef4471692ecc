"""Coefficients carried along events, from the nodes where a search found them to other traces."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, kernel
from eigenwave.data.arrays import Array
from eigenwave.moveout.extrapolation import arrival, carried_slope, datum_delay, sideways
from eigenwave.moveout.geometry import DX
from eigenwave.moveout.operator import Coefficient
from eigenwave.search.batch import Batch
from eigenwave.search.policy import FAR_VOTE

# `_roles` gives these marks in place of an index: to a coefficient that is itself a curvature, and
# to a slope that no curvature couples to the midpoint.
_CURVATURE, _UNCOUPLED = -1, -2


class Proposals(NamedTuple):
    """For each node of a batch, the strongest event that runs into it from the left, and that from
    the right. Arrays are on (side, node, ...)."""

    p: Array
    vote: Array
    """The strength of the node that it comes from, weakened with distance."""
    distance: Array
    """The distance to that node along the line; zero where nothing was proposed."""

    @classmethod
    def none(cls, own: Array) -> "Proposals":
        """No proposals yet: both sides hold the nodes' `own` coefficients, with a vote of zero."""
        return cls(np.array([own, own]), *np.zeros((2, 2, len(own))))


class _Sources(NamedTuple):
    x: Array
    datum: Array
    p: Array
    strength: Array


class _Destinations(NamedTuple):
    x: Array
    datum: Array
    v0: Array
    time: Array
    between: Array
    """The time halfway from each node to the next."""
    reach: Array


def propose(
    batch: Batch, node: Array, found: Sequence[Array], reach: Array, own: Proposals
) -> None:
    """Replace each of the `own` proposals that an event of another trace outvotes.

    `found` holds the indices of some positions, and their coefficients and strengths on (position,
    node). `node` gives the nodes' time indices. A node of positive strength proposes its event to
    the traces within the `reach` of its time. Events are carried along x alone, so the positions
    must lie on a line.
    """
    setup, numbers, time = batch.setup, batch.numbers, batch.setup.time[node]
    x, (near, p, strength) = setup.x[numbers], found
    sources = _Sources(setup.x[near], setup.datum[near], p, strength)
    between = np.append((time[1:] + time[:-1]) / 2, np.inf)
    targets = _Destinations(x, setup.datum[numbers], setup.v0[numbers], time, between, reach)
    _propose(sources, targets, *_roles(batch.operator.coefficients), own)


def _roles(coefficients: Sequence[Coefficient]) -> tuple[int, Array]:
    """Which coefficient is the dip along the line; and for each slope, the curvature that couples
    it to the midpoint."""
    number = {(row, second): k for k, (_, row, second) in enumerate(coefficients)}
    couplings = [
        number.get((DX, row), _UNCOUPLED) if second is None else _CURVATURE
        for _, row, second in coefficients
    ]
    return number[DX, None], np.array(couplings)


@kernel
def _propose(
    sources: _Sources, targets: _Destinations, dip: int, couplings: Array, result: Proposals
) -> None:
    for position, x in enumerate(targets.x):
        first, v0, furthest = position * len(targets.time), targets.v0[position], 0.0
        for reach in targets.reach:
            furthest = max(furthest, reach)
        for trace in range(len(sources.x)):
            dx, dz = x - sources.x[trace], targets.datum[position] - sources.datum[trace]
            if dx == 0 or abs(dx) > furthest:
                continue
            side = int(dx < 0)
            for k, t0 in enumerate(targets.time):
                if not sources.strength[trace, k] > 0 or abs(dx) > targets.reach[k]:
                    continue
                p = sources.p[trace, k]
                aside = sideways(p[dip], dz, v0)
                across, delay = dx + aside, datum_delay(p[dip], dz, v0) - p[dip] * aside
                time = arrival(t0, p[dip], _coupling(p, couplings[dip]), across, delay)
                if time == 0:
                    continue
                node = _nearest(targets.between, time, k)
                vote = sources.strength[trace, k] * (
                    1 - (1 - FAR_VOTE) * abs(dx) / targets.reach[k]
                )
                if vote > result.vote[side, first + node]:
                    result.vote[side, first + node] = vote
                    result.distance[side, first + node] = abs(dx)
                    moved, tangent = result.p[side, first + node], t0 + p[dip] * across + delay
                    for j, coupling in enumerate(couplings):
                        if coupling == _CURVATURE:
                            # Down a wavelet it is the coefficient over t0 that stays the same.
                            moved[j] = p[j] * targets.time[node] / time
                        else:
                            moved[j] = carried_slope(
                                p[j], _coupling(p, coupling), across, tangent, time
                            )


@inlined
def _coupling(p: Array, number: int) -> float:
    return float(p[number]) if number >= 0 else 0.0


@inlined
def _nearest(between: Array, time: float, start: int) -> int:
    """The node nearest to `time`, found by walking from the node `start`."""
    node = start
    while time > between[node]:
        node += 1
    while node > 0 and time <= between[node - 1]:
        node -= 1
    return node
