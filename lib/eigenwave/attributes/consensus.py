"""Replaces each sample's attributes by what the reliable samples around it agree on.

A sample votes on all those that its operator passes within half a period. Outliers and the votes of
other events are left out of the mean. Each lane of a vector holds the votes on another time.

A sample's *values* are (a, b / t0, c / t0), because these curvatures, unlike b and c, stay the same
across a wavelet. A *field* is an array of the values and a weight at every sample.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from eigenwave.attributes import smoothing_policy as policy
from eigenwave.backends.compiling import inlined, kernel, routine
from eigenwave.backends.lane_arithmetic import blank, larger
from eigenwave.backends.lanes import LANES, Vector, fused, if_above, load, store, total, zeros
from eigenwave.data.arrays import Array
from eigenwave.moveout.attributes import A, B, C
from eigenwave.moveout.extrapolation import arrival, datum_delay

WEIGHT = 3
"""The index of the weight, which follows the three values."""

Values = tuple[Any, Any, Any]
"""Three numbers, or three vectors."""


class SectionFrame(NamedTuple):
    """Where the samples of some traces lie, and how their operators are compared."""

    x: Array
    z: Array
    v0: Array
    time: Array
    aperture: Array
    leverage: Array
    """On (value, time), padded to whole vectors: the rms phase shift, in radians, that a unit of
    each value causes."""
    period: float
    spacing: float
    tolerance: float
    """The rms phase, in radians, by which two operators may differ and still be one event's."""
    correlation: float
    """The distance, in apertures, over which the attributes' errors are alike."""


class _Ballot(NamedTuple):
    """The memory for the votes on one trace."""

    lead: int
    """The number of zeros that pad the start of each row of the field, and of `delays`."""
    delays: Array
    """On (near trace, event, time): how many periods later each sample's event arrives on the trace
    that is voted on."""
    votes: Array
    rivals: Array
    """Each row of these two holds a vector for each value, and one for the weight."""
    contested: Array
    """One in the lanes where another group of votes could beat the sample's own."""


def find_consensus(frame: SectionFrame, field: Array, near: int, wanted: range) -> Array:
    """The consensus on the `wanted` traces of a field on (x, event, value and weight, time).

    `near` traces to each side vote. The result has the field's axes, and zero weight where too few
    votes agree.
    """
    _, events, columns, samples = field.shape
    lead, width = _furthest_vote(frame, near), frame.leverage.shape[1]
    padded = blank(len(field), events, columns, width + 2 * lead)
    padded[..., lead : lead + samples] = field
    delays = blank(2 * near + 1, events, width + 2 * lead)
    votes = blank(len(delays) * events * (2 * lead + 1), columns * LANES)
    ballot = _Ballot(lead, delays, votes, blank(policy.MOST_RIVALS, columns * LANES), blank(LANES))
    result = blank(len(wanted), events, columns, width)
    _agree(frame, padded, wanted.start, ballot, result)
    return result[..., :samples]


@inlined
def relief_delay(frame: SectionFrame, a: float, origin: int, target: int) -> float:
    """The delay that the datum's relief gives an event, from one trace to another."""
    return datum_delay(a, frame.z[target] - frame.z[origin], frame.v0[origin])


@inlined
def arrival_on(
    frame: SectionFrame, a: float, b: float, t0: float, origin: int, target: int
) -> float:
    """The time on another trace of the event that passes one at t0, with the values a and b."""
    dx = frame.x[target] - frame.x[origin]
    return arrival(t0, a, b * t0, dx, relief_delay(frame, a, origin, target))


@inlined
def misfit(leverage: Values, one: Values, other: Values) -> Any:
    """The mean square of the phase between two operators."""
    a, b = (one[A] - other[A]) * leverage[A], (one[B] - other[B]) * leverage[B]
    c = (one[C] - other[C]) * leverage[C]
    return a * a + b * b + c * c


@inlined
def alike(frame: SectionFrame, sample: int, one: Array, other: Array, turn: float) -> bool:
    """Whether two sets of values belong to one event. `turn` is the change in slope that the
    event's curvature predicts from `one` to `other`."""
    leverage = frame.leverage[A, sample], frame.leverage[B, sample], frame.leverage[C, sample]
    found = misfit(leverage, (one[A] + turn, one[B], one[C]), (other[A], other[B], other[C]))
    return bool(found < frame.tolerance**2)


@inlined
def _span(frame: SectionFrame, origin: int, target: int) -> int:
    """The samples by which a vote can move from one trace to another, at the steepest dip."""
    path = abs(frame.x[target] - frame.x[origin]) + abs(frame.z[target] - frame.z[origin])
    samples = (frame.period / 2 + 2 * path / frame.v0[origin]) / (frame.time[1] - frame.time[0])
    return int(min(samples, len(frame.time)))


@kernel
def _furthest_vote(frame: SectionFrame, near: int) -> int:
    furthest = 0
    for i in range(len(frame.x)):
        for j in range(max(i - near, 0), min(i + near + 1, len(frame.x))):
            furthest = max(furthest, _span(frame, j, i))
    return furthest


@kernel
def _agree(frame: SectionFrame, field: Array, first: int, ballot: _Ballot, result: Array) -> None:
    near = len(ballot.delays) // 2
    for row in range(len(result)):
        i = first + row
        voters = max(i - near, 0), min(i + near + 1, len(field))
        for j in range(voters[0], voters[1]):
            for event in range(field.shape[1]):
                delays = ballot.delays[j - voters[0], event, ballot.lead :]
                for k, t0 in enumerate(frame.time):
                    own = field[j, event, :, ballot.lead + k]
                    if own[WEIGHT] > 0:
                        delays[k] = (
                            arrival_on(frame, own[A], own[B], t0, j, i) - t0
                        ) / frame.period
        for k in range(0, result.shape[3], LANES):
            count, quorum = _collect_votes(frame, field, i, k, voters, ballot)
            if total(quorum) > 0:
                for event in range(field.shape[1]):
                    votes, out = ballot.votes[:count], result[row, event]
                    _settle(frame, k, field[i, event], event == 0, quorum, votes, ballot, out)


@routine
def _collect_votes(
    frame: SectionFrame, field: Array, i: int, k: int, voters: tuple[int, int], ballot: _Ballot
) -> tuple[int, Vector]:
    """Fill the ballot with the votes on the vector of samples from `k`, on trace `i`.

    Returns the number of rows filled, and the quorum: a vector that is one in the lanes with enough
    votes from at least two traces.
    """
    periods = (frame.time[1] - frame.time[0]) / frame.period
    count, number, traces = 0, zeros(LANES), zeros(LANES)
    for j in range(voters[0], voters[1]):
        dx, span, before = frame.x[i] - frame.x[j], _span(frame, j, i), number
        for event in range(field.shape[1]):
            own, delays = field[j, event], ballot.delays[j - voters[0], event]
            for shift in range(-span, span + 1):
                m = ballot.lead + k + shift
                gap = load(delays, m) + shift * periods
                # A vote's weight falls to half at a gap of half a period, and is zero beyond.
                weight = load(own[WEIGHT], m) * (1.0 - 2.0 * gap * gap)
                weight = if_above(gap * gap, 0.25, 0.0, weight)
                if total(weight) > 0:
                    a, b, c = _values(own, m, own.shape[1])
                    vote, count = ballot.votes[count], count + 1
                    for column, vector in enumerate((fused(dx, b, a), b, c, weight)):
                        store(vote, column * LANES, vector)
                    number = number + if_above(weight, 0.0, 1.0, 0.0)
        traces = traces + if_above(number, before, 1.0, 0.0)
    spread = if_above(traces, min(2, len(field)) - 0.5, 1.0, 0.0)
    return count, if_above(number, policy.LEAST_VOTES - 0.5, spread, 0.0)


@inlined
def _values(array: Array, start: int, apart: int) -> Values:
    """Load the three vectors of values, which lie `apart` elements from each other."""
    return load(array, start), load(array, start + apart), load(array, start + 2 * apart)


@inlined
def _weight_if_alike(leverage: Values, limit: float, centre: Values, vote: Array) -> Vector:
    found = misfit(leverage, centre, _values(vote, 0, LANES))
    return if_above(found, limit, 0.0, load(vote, WEIGHT * LANES))


@inlined
def _support(leverage: Values, limit: float, centre: Values, votes: Array) -> Vector:
    """The total weight of the votes that agree with `centre`."""
    weight = zeros(LANES)
    for number in range(len(votes)):
        weight = weight + _weight_if_alike(leverage, limit, centre, votes[number])
    return weight


@routine
def _settle(
    frame: SectionFrame,
    k: int,
    own: Array,
    free: bool,
    quorum: Vector,
    votes: Array,
    ballot: _Ballot,
    out: Array,
) -> None:
    """Write to `out` the weighted mean of the votes that agree with each sample's own values.

    A `free` sample that is an outlier, or is unreliable, takes the mean of the weightiest group of
    votes instead. Only a sample's first event is free. Any other gets a consensus only where it has
    a weight of its own.
    """
    leverage, limit = _values(frame.leverage, k, frame.leverage.shape[1]), frame.tolerance**2
    centre = _values(own, ballot.lead + k, own.shape[1])
    reliable = if_above(load(own[WEIGHT], ballot.lead + k), 0.0, 1.0, 0.0)
    if free:
        best = _support(leverage, limit, centre, votes) * reliable / policy.RIVAL
        everything = _support(leverage, math.inf, centre, votes) * quorum
        store(ballot.contested, 0, if_above(everything, best, 1.0, 0.0))
        for number in range(_nominate(votes, ballot.contested, ballot.rivals)):
            rival = _values(ballot.rivals[number], 0, LANES)
            standing = load(ballot.rivals[number], WEIGHT * LANES)
            support = _support(leverage, limit, rival, votes) * standing
            centre = (
                if_above(support, best, rival[A], centre[A]),
                if_above(support, best, rival[B], centre[B]),
                if_above(support, best, rival[C], centre[C]),
            )
            best = larger(support, best)
    else:
        quorum = quorum * reliable
    a = b = c = summed = count = zeros(LANES)
    for number in range(len(votes)):
        weight = _weight_if_alike(leverage, limit, centre, votes[number]) * quorum
        vote = _values(votes[number], 0, LANES)
        a, b, c = fused(weight, vote[A], a), fused(weight, vote[B], b), fused(weight, vote[C], c)
        summed, count = summed + weight, count + if_above(weight, 0.0, 1.0, 0.0)
    for column, vector in enumerate((a, b, c)):
        store(out[column], k, if_above(summed, 0.0, vector / summed, 0.0))
    store(out[WEIGHT], k, if_above(count, policy.LEAST_VOTES - 0.5, summed / count, 0.0))


@routine
def _nominate(votes: Array, contested: Array, rivals: Array) -> int:
    """Choose some evenly spaced votes as `rivals`, in each `contested` lane, and give them a weight
    of one. Returns the largest number of rivals in any lane."""
    most = 0
    for number in range(len(rivals)):
        store(rivals[number], WEIGHT * LANES, zeros(LANES))
    for lane in range(LANES):
        if contested[lane] == 0:
            continue
        weights, count = votes[:, WEIGHT * LANES + lane], 0
        for weight in weights:
            count += weight > 0
        found, waiting = 0, 1
        for number in range(len(votes)):
            waiting -= weights[number] > 0
            if waiting == 0:
                for column in range(WEIGHT):
                    i = np.uintp(column * LANES + lane)
                    rivals[found, i] = votes[number, i]
                rivals[found, WEIGHT * LANES + lane] = 1
                found, waiting = found + 1, count // len(rivals) + 1
        most = max(most, found)
    return most
