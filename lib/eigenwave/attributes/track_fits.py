"""The attributes along an event, from splines through its track.

The splines are fitted to T² and its coefficients, since in a constant velocity T² is a parabola,
and a² + b and a² + c are constant, for planes and diffractors alike. The dip is fitted together
with the picked times. A searched dip is biased wherever curvature or velocity changes across the
aperture, but the picked times are not.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.attributes import smoothing_policy as policy
from eigenwave.attributes.consensus import WEIGHT, SectionFrame, Values
from eigenwave.attributes.splines import (
    SLOPE,
    SLOPE_WEIGHT,
    VALUE,
    VALUE_WEIGHT,
    BandedSystem,
    Spline,
    fit,
)
from eigenwave.attributes.tracks import DISTANCE, LEVELLED, PICKED, TIME
from eigenwave.backends.compiling import inlined, routine
from eigenwave.data.arrays import Array
from eigenwave.moveout.attributes import A, B, C

# This many empty nodes lie beyond each end of a track, so that its slope can be taken there.
_MARGIN = 2
# These are the scratch rows of `TrackFit.fitted`: the spline of the times, and the sloping one of
# c.
_TIME, _OTHER_C = 3, 4


class Splines(NamedTuple):
    """The splines to try for each quantity along a track."""

    time: Spline
    b: Spline
    level_c: Spline
    sloping_c: Spline
    """The velocity along an event may hold steady or have a trend. The two fits are averaged."""

    @classmethod
    def adaptive(cls) -> "Splines":
        return cls(
            Spline(4, np.array(policy.TIME_LENGTHS)),
            Spline(2, np.array(policy.B_LENGTHS)),
            Spline(1, np.array(policy.LEVEL_C_LENGTHS)),
            Spline(2, np.array(policy.SLOPING_C_LENGTHS)),
        )

    @classmethod
    def stiff(cls, length: float) -> "Splines":
        """One spline for each, which smooths over a half-width of about `length` apertures."""
        time, b, c = (np.array([share * length]) for share in policy.STIFF_LENGTHS)
        return cls(Spline(4, time), Spline(2, b), Spline(2, c), Spline(2, c))


class TrackFit(NamedTuple):
    """The memory for a fit. Each quantity is held as the phase that it causes, in radians, less
    what the values at the track's first point predict."""

    series: Array
    """On (quantity, row of a series, node): the track's averages of T² / 2 t0, a² + b and a² +
    c."""
    fitted: Array
    """On (row, node): the slope of the spline of T² / 2 t0, the splines of a² + b and a² + c, and
    two rows of scratch."""
    system: BandedSystem

    @classmethod
    def of(cls, length: float) -> "TrackFit":
        nodes = 2 * (int(2 * policy.NODES_PER_APERTURE * length) + 2 + _MARGIN) + 1
        return cls(np.zeros((3, 4, nodes)), np.zeros((5, nodes)), BandedSystem.of(nodes))


class SplineNodes(NamedTuple):
    """The evenly spaced nodes of a track's splines."""

    step: float
    """The distance between nodes, in metres."""
    centre: int
    """The index of the node at the track's first point, from which it was followed both ways."""
    number: int


@routine
def fit_track(
    frame: SectionFrame, k: int, track: Array, reach: float, splines: Splines, own: TrackFit
) -> SplineNodes:
    """Fill `own.fitted` for a track whose first point lies at the sample k."""
    spacings = round(frame.aperture[k] / policy.NODES_PER_APERTURE / frame.spacing)
    step, left, right = frame.spacing * max(spacings, 1), 0.0, 0.0
    for row in track:
        left, right = min(left, row[DISTANCE]), max(right, row[DISTANCE])
    centre = _MARGIN - round(left / step)
    nodes, aperture = centre + round(right / step) + _MARGIN + 1, frame.aperture[k] / step
    series, system = own.series, own.system
    weight = _average_at_nodes(frame, k, track, reach, step, centre, nodes, series)

    time, b = own.fitted[_TIME, :nodes], own.fitted[B, :nodes]
    c, other = own.fitted[C, :nodes], own.fitted[_OTHER_C, :nodes]
    fit(series[B], splines.b, policy.B_WEIGHT * weight, aperture, system, b)
    fit(series[C], splines.level_c, policy.C_WEIGHT * weight, aperture, system, c)
    fit(series[C], splines.sloping_c, policy.C_WEIGHT * weight, aperture, system, other)
    for i in range(nodes):
        c[i] = (c[i] + other[i]) / 2
        # The data fix the mean time over the aperture, so too much moveout makes a pick early.
        excess = series[B, VALUE, i] - b[i] + series[C, VALUE, i] - c[i]
        series[A, VALUE, i] += policy.MEAN_MOVEOUT * excess
    fit(series[A], splines.time, weight, aperture, system, time)
    # The slope is a central difference of fourth order.
    for i in range(_MARGIN, nodes - _MARGIN):
        own.fitted[A, i] = (8 * (time[i + 1] - time[i - 1]) - time[i + 2] + time[i - 2]) / 12
    return SplineNodes(step, centre, nodes)


@inlined
def fitted_values(
    frame: SectionFrame, k: int, first: Array, point: Array, nodes: SplineNodes, fitted: Array
) -> Values:
    """The smoothed (a, b / t0, c / t0) at a `point` of the track that starts with `first`. This
    undoes the change of variables in `_average_at_nodes`."""
    t0, x = frame.time[k], point[DISTANCE]
    place = min(max(nodes.centre + x / nodes.step, _MARGIN), nodes.number - _MARGIN - 1)
    i, share = int(place), place - int(place)
    slope = _between(fitted[A], i, share) / nodes.step * frame.period / math.tau
    a = (first[A] + _bend(first, t0) * x + slope) * t0 / point[LEVELLED]
    steeper, shrunk = (a * a - first[A] ** 2) / t0, t0 / point[TIME]
    b = (first[B] + _between(fitted[B], i, share) / frame.leverage[B, k] - steeper) * shrunk
    c = (first[C] + _between(fitted[C], i, share) / frame.leverage[C, k] - steeper) * shrunk
    return a, b, max(c, point[C] / 2)


@inlined
def _between(values: Array, node: int, share: float) -> float:
    return float(
        values[node] + share * (values[node + 1] - values[node]) if share else values[node]
    )


@inlined
def _bend(point: Array, t0: float) -> float:
    """The second derivative of T² / 2 t0 that a point's values predict."""
    return float(point[A] ** 2 / t0 + point[B])


@inlined
def _average_at_nodes(
    frame: SectionFrame,
    k: int,
    track: Array,
    reach: float,
    step: float,
    centre: int,
    nodes: int,
    series: Array,
) -> float:
    """Average the track's points at their nearest nodes, into `series`. Returns the mean weight of
    the nodes that have any point."""
    own, t0, scale, omega = track[0], frame.time[k], frame.leverage[:, k], math.tau / frame.period
    for j in range(3):
        for row in range(4):
            for i in range(nodes):
                series[j, row, i] = 0.0
    # Neighbouring traces share their errors, so each counts as a fraction of an independent one.
    share = min(frame.spacing / (frame.correlation * frame.aperture[k]), 1.0) / policy.VARIANCE
    bend, per_node = _bend(own, t0), (scale[A] / (omega * step)) ** 2
    for point in track:
        x, time, a = point[DISTANCE], point[LEVELLED], point[A]
        i, w = centre + round(x / step), point[WEIGHT] * share * (1 - (x / reach) ** 2)
        late = (time * time - t0 * t0) / (2 * t0) - x * (own[A] + bend * x / 2)
        slope = a * time / t0 - own[A] - bend * x
        late += slope * ((i - centre) * step - x)
        _add(series[A], VALUE, i, omega * late, w * point[PICKED])
        _add(series[A], SLOPE, i, omega * slope * step, w * per_node * policy.DIP_WEIGHT)
        for j in (B, C):
            change = (a * a - own[A] ** 2 + point[j] * point[TIME]) / t0 - own[j]
            _add(
                series[j],
                VALUE,
                i,
                change * scale[j],
                w * (policy.B_WEIGHT if j == B else policy.C_WEIGHT),
            )
    total, reached = 0.0, 0
    for i in range(nodes):
        for j in range(3):
            series[j, VALUE, i] /= series[j, VALUE_WEIGHT, i] + 1e-300
        series[A, SLOPE, i] /= series[A, SLOPE_WEIGHT, i] + 1e-300
        weight = series[C, VALUE_WEIGHT, i] / policy.C_WEIGHT
        total, reached = total + weight, reached + (weight > 0)
    return total / reached


@inlined
def _add(series: Array, row: int, node: int, value: float, weight: float) -> None:
    series[row, node] += weight * value
    series[row + 1, node] += weight
