"""The attributes at a sample, from splines through its event's track.

All is fitted as T² and its coefficients, since in one velocity T² is a parabola, and a² + b and
a² + c are constant, for planes and diffractors alike. The dip is fitted with the picked times.
A searched dip is biased wherever curvature or velocity changes across the aperture; they are not.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.attributes.consensus import WEIGHT, Frame
from eigenwave.attributes.splines import SLOPE, SLOPE_WEIGHT, VALUE, VALUE_WEIGHT, Room, Spline, fit
from eigenwave.attributes.tracks import COLUMNS, DISTANCE, LEVELLED, PICKED, TIME, follow
from eigenwave.backends.compiling import inlined, kernel, routine
from eigenwave.data.arrays import Array
from eigenwave.moveout.attributes import A, B, C

_NODES_PER_APERTURE = 3
# Empty nodes beyond a track's ends, so that its slope can be taken there.
_MARGIN = 2
# As measured on noisy synthetic lines: a phase's variance times its weight, and the length in
# apertures over which the errors are alike.
_VARIANCE, _CORRELATION = 0.35, 1.7
# Beside a time's. Errors of b, a second derivative, cancel along the event more than those of c do.
_B_WEIGHT, _C_WEIGHT = 5.0, 2.0
# Picked times take the bias out of the dips, but on field data they wander with the statics.
_DIP_WEIGHT = 2.0
# The mean of Δx² or h² over the aperture, over their deviation, is about this.
_MEAN_MOVEOUT = 0.95


class Splines(NamedTuple):
    time: Spline
    b: Spline
    level_c: Spline
    sloping_c: Spline
    """The velocity along an event may hold steady or have a trend. The two fits are averaged."""

    @classmethod
    def adaptive(cls) -> "Splines":
        return cls(
            Spline(4, np.array([4, 2.3, 1.5, 1, 0.65, 0.45])),
            Spline(2, np.array([5, 2, 1, 0.5, 0.25, 0.12])),
            Spline(1, np.array([32, 8, 4, 2, 1, 0.5, 0.25, 0.12])),
            Spline(2, np.array([10, 4, 2, 1, 0.5, 0.25, 0.12])),
        )

    @classmethod
    def stiff(cls, length: float) -> "Splines":
        """Each is much like a parabola over a half-width of `length`, or half that for the dip."""
        c = Spline(2, np.array([0.3 * length]))
        return cls(Spline(4, np.array([0.13 * length])), Spline(2, np.array([0.16 * length])), c, c)


class Scratch(NamedTuple):
    track: Array
    series: Array
    """For T² / 2 t0, a² + b and a² + c, as phases, less what the sample's own values predict."""
    fitted: Array
    room: Room

    @classmethod
    def of(cls, traces: int, length: float) -> "Scratch":
        nodes = 2 * (int(2 * _NODES_PER_APERTURE * length) + 2 + _MARGIN) + 1
        track = np.zeros((traces, COLUMNS))
        return cls(track, np.zeros((3, 4, nodes)), np.zeros((4, nodes)), Room.of(nodes))


@kernel
def fit_along(
    frame: Frame,
    field: Array,
    first: int,
    length: float,
    splines: Splines,
    scratch: Scratch,
    values: Array,
) -> None:
    """`field` is on (x, event, time, column); `values` has its traces from `first`."""
    for row in range(len(values)):
        for event in range(field.shape[1]):
            for k in range(field.shape[2]):
                if field[first + row, event, k, WEIGHT] > 0:
                    reach = length * frame.aperture[k]
                    count = follow(frame, field, first + row, event, k, reach, scratch.track)
                    _fit_track(frame, k, count, reach, splines, scratch, values[row, event, k])


@routine
def _fit_track(
    frame: Frame, k: int, count: int, reach: float, splines: Splines, scratch: Scratch, out: Array
) -> None:
    track, series, room = scratch.track[:count], scratch.series, scratch.room
    step = frame.spacing * max(round(frame.aperture[k] / _NODES_PER_APERTURE / frame.spacing), 1)
    left = right = 0.0
    for row in track:
        left, right = min(left, row[DISTANCE]), max(right, row[DISTANCE])
    centre = _MARGIN - round(left / step)
    nodes, aperture = centre + round(right / step) + _MARGIN + 1, frame.aperture[k] / step
    weight = _bin(frame, k, track, reach, step, centre, nodes, series)

    time, b = scratch.fitted[0, :nodes], scratch.fitted[1, :nodes]
    c, other = scratch.fitted[2, :nodes], scratch.fitted[3, :nodes]
    fit(series[B], splines.b, _B_WEIGHT * weight, aperture, room, b)
    fit(series[C], splines.level_c, _C_WEIGHT * weight, aperture, room, c)
    fit(series[C], splines.sloping_c, _C_WEIGHT * weight, aperture, room, other)
    for i in range(nodes):
        c[i] = (c[i] + other[i]) / 2
        # The data fix the mean time over the aperture, so too much moveout makes a pick early.
        excess = series[B, VALUE, i] - b[i] + series[C, VALUE, i] - c[i]
        series[A, VALUE, i] += _MEAN_MOVEOUT * excess
    fit(series[A], splines.time, weight, aperture, room, time)

    own, t0, scale = track[0], frame.time[k], frame.leverage[k]
    slope = (8 * (time[centre + 1] - time[centre - 1]) - time[centre + 2] + time[centre - 2]) / 12
    out[A] = own[A] + slope / step * frame.period / math.tau
    steeper = (out[A] ** 2 - own[A] ** 2) / t0
    out[B] = own[B] + b[centre] / scale[B] - steeper
    out[C] = max(own[C] + c[centre] / scale[C] - steeper, own[C] / 2)


@inlined
def _bin(
    frame: Frame,
    k: int,
    track: Array,
    reach: float,
    step: float,
    centre: int,
    nodes: int,
    series: Array,
) -> float:
    """Average the track at the nearest nodes. Returns the mean weight of those that it reaches."""
    own, t0, scale, omega = track[0], frame.time[k], frame.leverage[k], math.tau / frame.period
    for j in range(3):
        for row in range(4):
            for i in range(nodes):
                series[j, row, i] = 0.0
    share = min(frame.spacing / (_CORRELATION * frame.aperture[k]), 1.0) / _VARIANCE
    bend, per_node = own[A] ** 2 / t0 + own[B], (scale[A] / (omega * step)) ** 2
    for point in track:
        x, time, a = point[DISTANCE], point[LEVELLED], point[A]
        i, w = centre + round(x / step), point[WEIGHT] * share * (1 - (x / reach) ** 2)
        late = (time * time - t0 * t0) / (2 * t0) - x * (own[A] + bend * x / 2)
        slope = a * time / t0 - own[A] - bend * x
        late += slope * ((i - centre) * step - x)
        _add(series[A], VALUE, i, omega * late, w * point[PICKED])
        _add(series[A], SLOPE, i, omega * slope * step, w * per_node * _DIP_WEIGHT)
        for j in (B, C):
            change = (a * a - own[A] ** 2 + point[j] * point[TIME]) / t0 - own[j]
            _add(series[j], VALUE, i, change * scale[j], w * (_B_WEIGHT if j == B else _C_WEIGHT))
    total, reached = 0.0, 0
    for i in range(nodes):
        for j in range(3):
            series[j, VALUE, i] /= series[j, VALUE_WEIGHT, i] + 1e-300
        series[A, SLOPE, i] /= series[A, SLOPE_WEIGHT, i] + 1e-300
        weight = series[C, VALUE_WEIGHT, i] / _C_WEIGHT
        total, reached = total + weight, reached + (weight > 0)
    return total / reached


@inlined
def _add(series: Array, row: int, node: int, value: float, weight: float) -> None:
    series[row, node] += weight * value
    series[row + 1, node] += weight
