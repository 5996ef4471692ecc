"""Tolerances in metres, made finer for lines that are much smaller than seismic ones.

Surveyed coordinates are good to centimetres, so on a seismic line positions that close count as the
same. On a radar or an ultrasonic line, neighbouring stations are that close. Tolerances shrink by
whole powers of ten, so that rounding leaves round positions as they are.
"""

import math

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section, Traces
from eigenwave.data.remembering import remembered

LEVEL = 0.01
"""A seismic line with less relief than this, in metres, is flat."""
# A spread at least this long, in metres, has its stations decimetres apart or more.
_SEISMIC_SPREAD = 50.0
# With more digits than these, the rounding error of map coordinates would tell stations apart.
_MOST_DIGITS = 4
# Traces without offsets count as a spread of this many intervals, a usual number of channels.
_CHANNELS = 48
# A spread is laid out so that its waves cross it within the record. So `crossing_speed` is below
# 10,000 m/s for any sound, and above this many m/s for any radar.
_LEAST_RADAR_SPEED = 1e6


def extra_digits(length: float) -> int:
    """The decimals that positions need beyond a seismic line's, on a spread of this length."""
    if not 0 < length < _SEISMIC_SPREAD:
        return 0
    return min(math.ceil(math.log10(_SEISMIC_SPREAD / length)), _MOST_DIGITS)


@remembered
def digits_of(dataset: Traces | Section) -> int:
    """The `extra_digits` that a dataset needs, judged by the length of its spread."""
    if isinstance(dataset, Section):
        return extra_digits(dataset.settings.get("largest_offset") or _spread_of(dataset.x))
    distance = np.abs(dataset.offset[dataset.live])
    distance = distance[distance > 0]
    # Twice the median is about the largest offset, but no stray coordinate can move it.
    return extra_digits(2 * np.median(distance) if len(distance) else _spread_of(dataset.midpoint))


def fineness(dataset: Traces | Section) -> float:
    """The factor for a tolerance in metres: one on a seismic line, and less on a smaller line."""
    return 10.0 ** -digits_of(dataset)


def crossing_speed(traces: Traces) -> float:
    """The speed, in m/s, of a wave that reaches the furthest receiver just as the record ends."""
    return float(np.abs(traces.offset[traces.live]).max() / abs(traces.time[-1]))


def is_radar(traces: Traces) -> bool:
    return crossing_speed(traces) > _LEAST_RADAR_SPEED


def _spread_of(x: Array) -> float:
    steps = np.diff(np.unique(x))
    return _CHANNELS * float(np.median(steps)) if len(steps) else 0.0
