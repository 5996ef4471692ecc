"""From the velocity trend to what a search is given: a guide, and a corridor about it."""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.crs.grid import Velocities
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Surface, rounded
from eigenwave.search.noise import FalseAlarm, normal_deviate
from eigenwave.survey.marine import Sea
from eigenwave.survey.spectra import NARROW, VELOCITIES, Evidence
from eigenwave.survey.trend import find_trend

# The line is cut into at most `_PARTS` parts, each of at least `_GATHERS_PER_PART` supergathers. A
# part's own trend stays within the factor `_LATERAL` of the whole line's.
_PARTS, _GATHERS_PER_PART, _LATERAL = 6, 3, 1.6
# The guide varies along the line only if that raises the evidence along it by this factor. Fitting
# each part to its own noise raises it by up to a tenth.
_WORTH_VARYING = 1.2
# The corridor holds the peaks of the single supergathers, except for the share `_OUTSIDE` on either
# side. It is then widened by the share `_ROOM` of the velocity.
_OUTSIDE, _ROOM = 0.05, 0.03
# These are the least and the most by which the corridor reaches below and above the guide, as
# shares of its velocity. Below lie multiples and surface waves. Above lie dipping events: 45°
# raises a stacking velocity by 41%.
_BELOW, _ABOVE = (0.07, 0.15), (0.15, 0.45)
# A tight corridor allows only for the error of the trend itself, which is taken as this share.
_TIGHT = 0.03
# At sea the guide follows the sea floor at this many places, if that changes its velocities by more
# than `_ROOM`.
_FLOOR_PLACES = 12


class TrendCorridor(NamedTuple):
    """The velocity trend, and the fractions by which picks may lie below and above it."""

    trend: Surface
    below: float
    above: float
    tight: bool = False
    """Whether the search is held to the trend, as it could not improve on it."""

    def velocities(self) -> Velocities:
        """The corridor as a search takes it. A search's corridor is equally wide on both sides, so
        it gets the width `above`, and `vmin` narrows the lower side."""
        times = np.unique([t for curve in self.trend.curves for t in curve.at])
        if len(self.trend.x) > 1:
            times = np.unique([rounded(t, 1) for t in times])
        slowest = np.min([curve(times) for curve in self.trend.curves], axis=0) * (1 - self.below)
        vmin = Curve(tuple(times.tolist()), tuple(rounded(v) for v in slowest))
        return Velocities(vmin, None, None, self.trend, self.above)


def tight_guide(trend: Curve) -> TrendCorridor:
    """A corridor that holds the search to the trend, for a line whose CMPs each have a narrow range
    of offsets. Such CMPs cannot tell a velocity from a dip, so a free search would follow whatever
    is strongest."""
    return TrendCorridor(Surface.of(trend), _TIGHT, _TIGHT, tight=True)


def find_guide(
    evidence: Evidence, x: Array, trend: Curve, end: float, v0: float | None, sea: Sea | None
) -> TrendCorridor:
    """The guide along the line, with a corridor that holds most of the supergathers' peaks.

    `x` is the position of each supergather, `trend` is the trend of them all together, and `end` is
    the record's last time.
    """
    surface = _along_the_line(evidence, x, trend, end, v0, sea)
    if sea and np.ptp(sea.x):
        surface = _under_the_floor(surface, x, sea)
    ratios, weights = [], []
    whole = evidence.peaks()[0]
    away = VELOCITIES / trend(evidence.time)[:, None] - 1
    # `on_trend` marks the times at which the whole line has no stronger peak below the trend.
    on_trend = np.max(whole * (away > -NARROW), axis=1) >= np.max(
        whole * (away > -2 * _BELOW[1]), axis=1
    )
    for values, guide in zip(evidence.values, surface(x, evidence.time), strict=True):
        peaks, noise = Evidence(values[None], evidence.time).peaks()
        ratio = VELOCITIES / guide[:, None]
        peaks *= (ratio > 1 - 2 * _BELOW[1]) & (ratio < 1 + _ABOVE[1])
        # At other times the peaks are taken for multiples.
        peaks *= on_trend[:, None]
        ratios.append(ratio[np.arange(len(peaks)), peaks.argmax(axis=1)])
        floor = noise * normal_deviate(FalseAlarm.RELIABLE.value / len(VELOCITIES))
        weights.append(np.maximum(peaks.max(axis=1) - floor, 0))
    low, high = 1.0, 1.0
    if np.any(weights):
        low, high = np.quantile(
            np.ravel(ratios),
            [_OUTSIDE, 1 - _OUTSIDE],
            weights=np.ravel(weights),
            method="inverted_cdf",
        )
    below, above = np.clip(1 - low + _ROOM, *_BELOW), np.clip(high - 1 + _ROOM, *_ABOVE)
    return TrendCorridor(surface, round(float(below), 2), round(float(above), 2))


def _along_the_line(
    evidence: Evidence, x: Array, trend: Curve, end: float, v0: float | None, sea: Sea | None
) -> Surface:
    """A trend for each part of the line, if that is clearly better than `trend` everywhere."""
    count = min(len(x) // _GATHERS_PER_PART, _PARTS)
    if count < 2:
        return Surface.of(trend)
    places, curves, gains = [], [], []
    for part in np.array_split(np.argsort(x), count):
        own = Evidence(evidence.values[part], evidence.time)
        found = find_trend(own, trend, _LATERAL)
        if found and sea:
            found = sea.primaries(found, x[part])
        curves.append(found.curve(end, v0) if found else trend)
        places.append(_place(x[part].mean(), x))
        gains.append([own.along(curve, NARROW) for curve in (curves[-1], trend)])
    varied, same = np.sum(gains, axis=0)
    return (
        Surface(tuple(places), tuple(curves))
        if varied > _WORTH_VARYING * same
        else Surface.of(trend)
    )


def _under_the_floor(surface: Surface, x: Array, sea: Sea) -> Surface:
    """The guide, adjusted to the depth of the sea floor along the line.

    The water's share of each path changes with that depth, faster than the few trends of `surface`
    can show. `x` holds the positions of the supergathers from which those trends came.
    """
    places = np.unique(
        [_place(at, sea.x) for at in np.linspace(sea.x[0], sea.x[-1], _FLOOR_PLACES)]
    )
    centres = np.array(surface.x)
    curves, changes = [], []
    part = np.abs(x[:, None] - centres).argmin(axis=1)
    for at, floor in zip(places, sea.floor(places), strict=True):
        nearest = part[np.abs(x - at).argmin()]
        trend = surface.curves[nearest]
        curves.append(sea.moved(trend, float(sea.floor(x[part == nearest]).mean()), floor))
        time = np.array(curves[-1].at)
        changes.append(np.abs(curves[-1](time) / surface(np.array([at]), time)[0] - 1).max())
    return Surface(tuple(places.tolist()), tuple(curves)) if max(changes) > _ROOM else surface


def _place(at: float, x: Array) -> float:
    """The position `at`, rounded to about a thousandth of the extent of `x`."""
    return rounded(at, 3 + math.ceil(math.log10(1 + abs(x).max() / np.ptp(x))))
