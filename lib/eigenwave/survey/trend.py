"""The trend of the stacking velocity: the best path down a velocity spectrum, made smooth."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, rounded
from eigenwave.search.noise import FalseAlarm, normal_deviate
from eigenwave.survey.spectra import STEP, VELOCITIES, Evidence

# A peak's score grows only as the logarithm of its height above this share of the highest, so that
# a few loud events cannot outvote many weak ones.
_LOUD = 0.06
# What one step in velocity costs the path, in the units of a score. Velocities mostly rise.
_RISE_COST, _FALL_COST = 0.1, 1.2
# By Dix's equation, the path can rise only as fast as the ratio of a layer's velocity to the rms
# velocity above it allows. A ratio of 1.7 is always allowed. So is one of up to 5, as at a water
# table, while the layer stays below `_FASTEST_LAYER` m/s.
_FASTEST_LAYER, _LAYER_RATIOS = 5000.0, (1.7, 5.0)
# A multiple is slower than the primaries of its own time, and no faster than the event at half its
# time. So a peak is in the shadow of any other that lies in one of the two `_SHADOWS`, each a range
# of factors of its velocity and one of its time. It loses the share `_SHADOW` of the best such
# peak's score.
_SHADOW = 0.8
_SHADOWS = (((1.07, 1.7), (0.65, 1.03)), ((0.975, 1.3), (0.3, 0.7)))
# A point of the path may move by this many steps in velocity, about 10%, to the top of its peak.
_CLIMB = 4
# The least score of a whole path that counts as a trend: that of about one clear reflection.
_LEAST_SCORE = 2.0
# A trend has at most so many knots, and on average no closer than this in the logarithm of time.
_KNOTS, _CLOSEST_KNOTS = 9, 0.2
# This weighs the trend's bending against its misfit to all the picks together. It rounds corners by
# about 1%.
_STIFFNESS = 0.01
# Below the last reflection, the rock is taken to be this much faster than the mean above it.
_DEEP_RATIO = 1.25
# A weak pull of this size towards a level curve settles the knots that no point reaches.
_LEVELLING = 0.02
# A point of the path is kept if its score is above this share of the best point's.
_LEAST_WEIGHT = 0.1


@dataclass(frozen=True)
class Trend:
    """The points of the best path down a velocity spectrum that stand above the noise."""

    time: Array
    velocity: Array
    weight: Array

    def shallow_velocity(self) -> float:
        """The velocity of the slowest reflections that carry any weight."""
        return float(np.quantile(self.velocity, 0.05, weights=self.weight, method="inverted_cdf"))

    def no_slower_than(self, velocity: float) -> "Trend":
        kept = self.velocity >= min(velocity, self.velocity.max())
        return Trend(self.time[kept], self.velocity[kept], self.weight[kept])

    def curve(self, end: float, v0: float | None = None) -> Curve:
        """A curve of velocity against time, with a few knots, that fits the points and goes on to
        the time `end`. It starts from `v0` at time zero, if that is slower than the first
        reflection."""
        first, last = self.time[0], self.time[-1]
        # Knots lie closer at early times, where velocities change faster.
        count = min(int(math.log(last / first) / _CLOSEST_KNOTS) + 1, _KNOTS)
        roots = (
            np.linspace(first**0.5, last**0.5, count) if count > 1 else [np.mean(self.time**0.5)]
        )
        knots = np.unique([rounded(root**2, 2) for root in roots])
        basis = np.array([np.interp(self.time, knots, unit) for unit in np.eye(len(knots))]).T
        weight = np.sqrt(self.weight / self.weight.sum())
        # The fit is by least squares in log velocity. These rows penalise bending and slope.
        rough = [
            _STIFFNESS**0.5 * np.diff(np.eye(len(knots)), 2, axis=0),
            _LEVELLING * np.diff(np.eye(len(knots)), axis=0),
        ]
        system = np.vstack([basis * weight[:, None], *rough])
        wanted = np.pad(np.log(self.velocity) * weight, (0, len(system) - len(weight)))
        pairs = dict(zip(knots, np.exp(np.linalg.lstsq(system, wanted)[0]), strict=True))
        if v0 is not None and v0 < pairs[knots[0]]:
            pairs = {0.0: v0, **pairs}
        if rounded(end, 2) > 1.1 * knots[-1]:
            share = knots[-1] / end
            pairs[rounded(end, 2)] = pairs[knots[-1]] * math.sqrt(
                share + (1 - share) * _DEEP_RATIO**2
            )
        return Curve(tuple(map(float, pairs)), tuple(rounded(v) for v in pairs.values()))


def find_trend(
    evidence: Evidence, near: Curve | None = None, within: float = math.inf
) -> Trend | None:
    """The trend of all the supergathers together, or None if no path stands above the noise. Given
    a trend `near`, only velocities within the factor `within` of it count."""
    peaks, noise = evidence.peaks()
    if near is not None:
        peaks = peaks * (
            np.abs(np.log(VELOCITIES / near(evidence.time)[:, None])) <= math.log(within)
        )
    floor = noise * float(normal_deviate(FalseAlarm.PROMISING.value / len(VELOCITIES)))
    score = np.log1p(np.maximum(peaks - floor, 0) / (floor + _LOUD * peaks.max() + 1e-30))
    unshadowed = np.maximum(score - _SHADOW * _shadow(score, evidence.time), 0)
    path = _best_path(unshadowed, evidence.time)
    weight = unshadowed[np.arange(len(path)), path]
    if weight.sum() < _LEAST_SCORE:
        return None
    kept = weight > _LEAST_WEIGHT * weight.max()
    times = np.arange(len(path))
    # Shadows push the path onto the fast flank of a broad peak, so its points climb back.
    for _ in range(_CLIMB):
        sides = (path + np.array([[0], [-1], [1]])).clip(0, len(VELOCITIES) - 1)
        path = sides[peaks[times, sides].argmax(axis=0), times]
    return Trend(evidence.time[kept], VELOCITIES[path][kept], weight[kept] ** 2)


def _shadow(score: Array, time: Array) -> Array:
    """At each time and velocity, the best score of the peaks that could make it a multiple."""
    tops = score * (score == maximum_filter1d(score, 7, axis=1))
    shadow = np.zeros(score.shape)
    for factors, times in _SHADOWS:
        first, last = (round(math.log(factor) / STEP) for factor in factors)
        padded = np.pad(tops, ((0, 0), (max(-first, 0), last)))[:, max(first, 0) :]
        faster = sliding_window_view(padded, last - first + 1, axis=1).max(axis=-1)
        for j, (start, stop) in enumerate(np.searchsorted(time, np.outer(time, times))):
            shadow[j] = np.maximum(shadow[j], faster[start:stop].max(axis=0, initial=0))
    return shadow


def _best_path(score: Array, time: Array) -> Array:
    """The index of the path's velocity at each time, found by dynamic programming."""
    count = score.shape[1]
    steps = np.arange(count)[:, None] - np.arange(count)
    cost = np.where(steps > 0, _RISE_COST * steps, -_FALL_COST * steps)
    best, came = score[0], np.zeros(score.shape, int)
    # By Dix's equation, d ln v / d ln t = (ratio² - 1) / 2.
    slope = (np.clip(_FASTEST_LAYER / VELOCITIES, *_LAYER_RATIOS) ** 2 - 1) / 2
    # `allowed` is the most steps by which the path may rise from each time to the next. Where that
    # is less than one, rounding down allows a single step at only some of the times.
    allowed = np.diff(np.floor(np.log(time)[:, None] * slope / STEP), axis=0)
    for j, most in enumerate(allowed, start=1):
        totals = np.where((steps <= most) & (steps >= -1), best - cost, -np.inf)
        came[j], best = totals.argmax(axis=1), totals.max(axis=1) + score[j]
    path = [int(best.argmax())]
    for j in range(len(time) - 1, 0, -1):
        path.append(came[j, path[-1]])
    return np.array(path[::-1])
