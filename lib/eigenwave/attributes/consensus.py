"""What the reliable samples around a sample agree on, once outliers and other events are left out.

Values are (a, b / t0, c / t0): the curvatures, unlike b and c, are the same across a wavelet.
"""

import math
from typing import NamedTuple

from eigenwave.backends.compiling import inlined, kernel
from eigenwave.data.arrays import Array

WEIGHT = 3
_RIVAL = 0.3
_LEAST_VOTES = 4


class Frame(NamedTuple):
    x: Array
    z: Array
    v0: Array
    time: Array
    aperture: Array
    leverage: Array
    """On (time, 3): the rms phase shift, in radians, that a unit of each value causes."""
    period: float
    spacing: float
    tolerance: float
    """The phase by which two operators may differ and still be one event's."""


@inlined
def rise(frame: Frame, values: Array, origin: int, target: int) -> float:
    """The delay that the datum's relief gives an event, from one trace to another."""
    v0 = frame.v0[origin]
    cosine = math.sqrt(max(1 - (values[0] * v0 / 2) ** 2, 0.0))
    return float(2 * (frame.z[origin] - frame.z[target]) * cosine / v0)


@inlined
def arrival(frame: Frame, values: Array, t0: float, origin: int, target: int) -> float:
    """Of the event that passes one trace at t0, on another."""
    dx = frame.x[target] - frame.x[origin]
    tangent = t0 + values[0] * dx + rise(frame, values, origin, target)
    return math.sqrt(max(tangent * tangent + values[1] * t0 * dx * dx, 0.0))


@inlined
def alike(frame: Frame, sample: int, one: Array, other: Array, turn: float) -> bool:
    """`turn` is how much steeper than `one` the event should be at `other`."""
    scale = frame.leverage[sample]
    misfit = ((one[0] + turn - other[0]) * scale[0]) ** 2
    misfit += ((one[1] - other[1]) * scale[1]) ** 2 + ((one[2] - other[2]) * scale[2]) ** 2
    return bool(misfit < frame.tolerance**2)


@kernel
def agree(frame: Frame, field: Array, near: int, votes: Array, result: Array) -> None:
    """`field` is on (event, x, time, value and weight), as is `result`, which has no weight where
    the `near` traces on each side do not agree."""
    events, count, samples, _ = field.shape
    interval = frame.time[1] - frame.time[0]
    for i in range(count):
        for k in range(samples):
            t0, number, traces = frame.time[k], 0, 0
            for j in range(max(i - near, 0), min(i + near + 1, count)):
                dx, before = frame.x[i] - frame.x[j], number
                span = int(
                    (frame.period / 2 + 2 * (abs(dx) + abs(frame.z[i] - frame.z[j])) / frame.v0[j])
                    / interval
                )
                for event in range(events):
                    for m in range(max(k - span, 0), min(k + span + 1, samples)):
                        own = field[event, j, m]
                        if own[WEIGHT] > 0 and number < len(votes):
                            gap = abs(arrival(frame, own, frame.time[m], j, i) - t0) / frame.period
                            if gap < 0.5:
                                vote = votes[number]
                                vote[0], vote[1], vote[2] = own[0] + own[1] * dx, own[1], own[2]
                                vote[WEIGHT], number = own[WEIGHT] * (1 - 2 * gap * gap), number + 1
                traces += number > before
            if number >= _LEAST_VOTES and traces >= min(2, count):
                for event in range(events):
                    if event == 0 or field[event, i, k, WEIGHT] > 0:
                        _settle(
                            frame,
                            k,
                            field[event, i, k],
                            event == 0,
                            votes[:number],
                            result[event, i, k],
                        )


@inlined
def _support(frame: Frame, sample: int, values: Array, votes: Array) -> float:
    weight = 0.0
    for vote in votes:
        weight += vote[WEIGHT] * alike(frame, sample, values, vote, 0.0)
    return weight


@inlined
def _settle(frame: Frame, sample: int, own: Array, free: bool, votes: Array, out: Array) -> None:
    """The mean of the votes like the sample's own; if that is `free` and an outlier, of the
    largest group."""
    centre, best = own, _support(frame, sample, own, votes) * (own[WEIGHT] > 0) / _RIVAL
    for k in range(0, len(votes) if free else 0, len(votes) // 16 + 1):
        support = _support(frame, sample, votes[k], votes)
        if support > best:
            centre, best = votes[k], support
    count = 0
    for vote in votes:
        if alike(frame, sample, centre, vote, 0.0):
            for k in range(WEIGHT):
                out[k] += vote[WEIGHT] * vote[k]
            out[WEIGHT], count = out[WEIGHT] + vote[WEIGHT], count + 1
    for k in range(WEIGHT):
        out[k] /= out[WEIGHT] + 1e-300
    out[WEIGHT] = out[WEIGHT] / count if count >= _LEAST_VOTES else 0.0
