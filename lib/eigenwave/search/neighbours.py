"""Attributes carried along events, from the samples where a search found them to those beside."""

import math

import numpy as np

from eigenwave.backends.compiling import kernel
from eigenwave.data.arrays import Array, Rows
from eigenwave.moveout.attributes import A, B
from eigenwave.moveout.common_offset import D, E
from eigenwave.search.setup import Setup

_CLEARLY = 1.1


def proposals(
    setup: Setup, number: int, node: Array, p: Array | Rows, strength: Array | Rows, own: Array
) -> Array:
    """For each node of one trace, the coefficients of the strongest event that runs into it from
    the left, and of that from the right, on (2, node, coefficient). Where there is none they are
    its own. `p` and `strength` are on (x, node).

    Nodes with a positive `strength` propose as far as the aperture, more weakly with distance, to
    nodes whose `own` strength is clearly less.
    """
    dx, dz = setup.x[number] - setup.x, setup.datum[number] - setup.datum
    near = np.flatnonzero((np.abs(dx) <= setup.aperture.max()) & (dx != 0))
    result, time = np.repeat(p[number][None], 2, axis=0), setup.time[node]
    between = np.append((time[1:] + time[:-1]) / 2, np.inf)
    places = dx[near], dz[near] / setup.v0[number], float(setup.v0[number])
    votes = np.tile(_CLEARLY * own, (2, 1))
    _propose(places, time, between, setup.aperture[node], p[near], strength[near], votes, result)
    return result


@kernel
def _propose(
    places: tuple[Array, Array, float],
    time: Array,
    between: Array,
    reach: Array,
    p: Array,
    strength: Array,
    votes: Array,
    result: Array,
) -> None:
    distances, delays, v0 = places
    for trace, dx in enumerate(distances):
        side = int(dx < 0)
        for k, t0 in enumerate(time):
            if not strength[trace, k] > 0 or abs(dx) > reach[k]:
                continue
            own = p[trace, k]
            cosine = math.sqrt(max(1 - (own[A] * v0 / 2) ** 2, 0.0))
            tangent = t0 + own[A] * dx - 2 * delays[trace] * cosine
            square = tangent**2 + own[B] * dx**2
            if not (tangent > 0 and square > 0):
                continue
            arrival, target = math.sqrt(square), k
            while arrival > between[target]:
                target += 1
            while target > 0 and arrival <= between[target - 1]:
                target -= 1
            vote = strength[trace, k] * (1 - 0.5 * abs(dx) / reach[k])
            if vote > votes[side, target]:
                votes[side, target], moved = vote, result[side, target]
                for j in range(len(own)):
                    moved[j] = own[j]
                moved[A] = (own[A] * tangent + own[B] * dx) / arrival
                if len(own) > E:
                    moved[D] = (own[D] * tangent + own[E] * dx) / arrival
