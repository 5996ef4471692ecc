"""Events followed from trace to trace, along their dip and the phase of the stack."""

import math

import numpy as np
from scipy.ndimage import correlate1d

from eigenwave.attributes.consensus import WEIGHT, Frame, alike, arrival, rise
from eigenwave.backends.compiling import inlined, routine
from eigenwave.data.arrays import Array

PHASE, RATE = WEIGHT + 1, WEIGHT + 2
"""Columns of the field after the consensus's: the stack's phase, and its growth in a second."""
DISTANCE, TIME, LEVELLED, PICKED, COLUMNS = range(WEIGHT + 1, WEIGHT + 6)
"""Columns of a track after the consensus's. `LEVELLED` is the time without the datum's relief, and
`PICKED` is one if the time is the stack's, and zero if it only follows from the dips."""

_GAPS = 2
# In radians, between the stack and the dips, over about an aperture. The hyperbola's bias is less.
_MOST_DRIFT = 0.7


def phases(data: Array, period: float, interval: float) -> Array:
    """`PHASE` and `RATE` along a last axis, in the band around the dominant frequency."""
    half = max(round(period / interval), 2)
    lag = np.arange(-half, half + 1)
    taper, turn = np.cos(np.pi / 2 * lag / half) ** 2, math.tau * lag * interval / period
    real, imaginary = (correlate1d(data, taper * wave) for wave in (np.cos(turn), -np.sin(turn)))
    phase = np.arctan2(imaginary, real)
    return np.stack([phase, np.gradient(np.unwrap(phase), interval, axis=-1)], axis=-1)


@routine
def follow(
    frame: Frame, field: Array, start: int, event: int, sample: int, reach: float, track: Array
) -> int:
    """Fill `track` with a sample and its event within `reach`, up to any break; return its length.

    `field` is on (x, event, time, column).
    """
    own, count = field[start, event, sample], 1
    _note(track[0], own, 0.0, frame.time[sample], 0.0, True)
    for side in (-1, 1):
        count = _one_side(frame, field, start, sample, own[PHASE], side, reach, track, count)
    return count


@routine
def _one_side(
    frame: Frame,
    field: Array,
    start: int,
    sample: int,
    phase: float,
    side: int,
    reach: float,
    track: Array,
    count: int,
) -> int:
    time, last, trace, values = frame.time[sample], start, start + side, track[0]
    aperture, first, picked, drift, relief = frame.aperture[sample], count, True, 0.0, 0.0
    while 0 <= trace < len(field) and abs(trace - last) <= _GAPS and count < len(track):
        distance, step = frame.x[trace] - frame.x[start], frame.x[trace] - frame.x[last]
        onward = arrival(frame, values, time, last, trace)
        k = round((onward - frame.time[0]) / (frame.time[1] - frame.time[0]))
        if abs(distance) >= reach or not 0 <= k < len(frame.time):
            break
        for event in range(field.shape[1]):
            other = field[trace, event, k]
            if not (other[WEIGHT] > 0 and alike(frame, k, values, other, values[1] * step)):
                continue
            if picked:
                lag = phase - other[PHASE] - other[RATE] * (onward - frame.time[k])
                lag -= math.tau * math.floor(lag / math.tau + 0.5)
                drift = drift * max(1 - abs(step) / aperture, 0.0) + lag
                picked = abs(drift) < _MOST_DRIFT and other[RATE] * frame.period > math.pi
                if picked:
                    onward += lag / other[RATE]
                else:
                    # The stack shows something else, as where events cross, and has for a while.
                    for row in track[first:count]:
                        row[PICKED] *= abs(distance - row[DISTANCE]) > aperture + abs(step)
            relief += rise(frame, values, last, trace)
            time, last, values, count = onward, trace, track[count], count + 1
            _note(values, other, distance, time, relief, picked)
            break
        trace += side
    return count


@inlined
def _note(
    row: Array, values: Array, distance: float, time: float, relief: float, picked: bool
) -> None:
    for j in range(WEIGHT + 1):
        row[j] = values[j]
    row[DISTANCE], row[TIME], row[LEVELLED], row[PICKED] = distance, time, time - relief, picked
