"""Follows events from trace to trace, along their dip and the phase of the stack.

A *track* has a row for each point of one event. The first row is the sample that it starts from,
and the points to its left and then to its right follow.
"""

import math

import numpy as np

from eigenwave.attributes import smoothing_policy as policy
from eigenwave.attributes.consensus import WEIGHT, SectionFrame, alike, arrival_on, relief_delay
from eigenwave.backends.compiling import inlined, routine
from eigenwave.conditioning.convolution import correlated
from eigenwave.data.arrays import Array
from eigenwave.moveout.attributes import A, B

PHASE, RATE = WEIGHT + 1, WEIGHT + 2
"""The columns of a field after the values and the weight: the stack's instantaneous phase, in
radians, and its rate of change, in radians per second."""
DISTANCE, TIME, LEVELLED, PICKED, TRACE, EVENT, SAMPLE, COLUMNS = range(WEIGHT + 1, WEIGHT + 9)
"""The columns of a track after the values and the weight. `DISTANCE` is measured from the first
point, and `LEVELLED` is `TIME` without the delay of the datum's relief. `PICKED` is one if the time
was picked from the stack's phase, and zero if it only follows from the dips. `TRACE`, `EVENT` and
`SAMPLE` say where in the field the point lies, and `COLUMNS` is the number of columns."""


def phases(data: Array, period: float, interval: float) -> Array:
    """The `PHASE` and `RATE` of traces, on a new last axis, in the band around the dominant
    frequency."""
    half = max(round(period / interval), 2)
    lag = np.arange(-half, half + 1)
    taper, turn = np.cos(np.pi / 2 * lag / half) ** 2, math.tau * lag * interval / period
    waves = taper * np.array([np.cos(turn), -np.sin(turn)]) / len(taper)
    phase = np.arctan2(correlated(data, waves[1]), correlated(data, waves[0]))
    steps = np.diff(phase)
    steps -= math.tau * np.rint(steps / math.tau)
    steps = np.concatenate([steps[..., :1], steps, steps[..., -1:]], axis=-1)
    return np.stack([phase, (steps[..., 1:] + steps[..., :-1]) / (2 * interval)], axis=-1)


@routine
def follow(
    frame: SectionFrame,
    field: Array,
    start: int,
    event: int,
    sample: int,
    reach: float,
    track: Array,
) -> int:
    """Fill `track` with a sample and its event within `reach`, up to any break; return its length.

    `field` is on (x, event, time, column).
    """
    own, count = field[start, event, sample], 1
    _write_point(track[0], field, (start, event, sample), 0.0, frame.time[sample], 0.0, True)
    for side in (-1, 1):
        count = _one_side(frame, field, start, sample, own[PHASE], side, reach, track, count)
    return count


@routine
def _one_side(
    frame: SectionFrame,
    field: Array,
    start: int,
    sample: int,
    phase: float,
    side: int,
    reach: float,
    track: Array,
    count: int,
) -> int:
    """Extend a track of `count` points to the left (`side` −1) or right (1), and return its new
    length. Its times are picked where the stack has the starting sample's `phase`."""
    time, last, trace, values = frame.time[sample], start, start + side, track[0]
    aperture, first, picked, drift, relief = frame.aperture[sample], count, True, 0.0, 0.0
    while (
        0 <= trace < len(field) and abs(trace - last) <= policy.LONGEST_STEP and count < len(track)
    ):
        distance, step = frame.x[trace] - frame.x[start], frame.x[trace] - frame.x[last]
        onward = arrival_on(frame, values[A], values[B], time, last, trace)
        k = round((onward - frame.time[0]) / (frame.time[1] - frame.time[0]))
        if abs(distance) >= reach or not 0 <= k < len(frame.time):
            break
        for event in range(field.shape[1]):
            other = field[trace, event, k]
            if not (other[WEIGHT] > 0 and alike(frame, k, values, other, values[B] * step)):
                continue
            if picked:
                lag = phase - other[PHASE] - other[RATE] * (onward - frame.time[k])
                lag -= math.tau * math.floor(lag / math.tau + 0.5)
                drift = drift * max(1 - abs(step) / aperture, 0.0) + lag
                # The phase is also no guide where it turns at less than half the dominant rate.
                picked = abs(drift) < policy.MOST_DRIFT and other[RATE] * frame.period > math.pi
                if picked:
                    onward += lag / other[RATE]
                else:
                    # The stack shows another event here, as where two cross. That will have spoilt
                    # the picks of the last aperture too.
                    for row in track[first:count]:
                        if abs(distance - row[DISTANCE]) <= aperture + abs(step):
                            row[PICKED] = 0
            relief += relief_delay(frame, values[A], last, trace)
            time, last, values, count = onward, trace, track[count], count + 1
            _write_point(values, field, (trace, event, k), distance, time, relief, picked)
            break
        trace += side
    return count


@inlined
def _write_point(
    row: Array,
    field: Array,
    place: tuple[int, int, int],
    distance: float,
    time: float,
    relief: float,
    picked: bool,
) -> None:
    for j in range(WEIGHT + 1):
        row[j] = field[place][j]
    row[DISTANCE], row[TIME], row[LEVELLED], row[PICKED] = distance, time, time - relief, picked
    row[TRACE], row[EVENT], row[SAMPLE] = place
