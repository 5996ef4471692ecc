"""The searches' defaults. Those that come from the data are reported as they are chosen."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import TimeAxis
from eigenwave.data.functions import Curve, rounded
from eigenwave.data.kinds import Section
from eigenwave.data.speeds import FASTEST_SOUND
from eigenwave.notes import chose

TAPER = 0.25
"""The outer share of the aperture's radius over which the weights fall."""
MAX_ANGLE = 80.0
"""The largest |β| to search, in degrees. Less loses steep events, and more stacks aliased noise and
ground roll."""
MAX_CURVATURE = 3.0
"""The largest |K_N| / K_NIP to search. A plane has 0 and a diffractor 1, so this leaves room for
tight synclines. A wider range costs more trials, and raises the semblance that noise reaches."""
# Few reflections stack faster than this, in m/s.
_FASTEST_ROCK = 6000.0

# At an offset of this times v t0, T / t0 = 1.5, which is 50% stretch. A direct wave at v arrives
# there earlier, at 1.118 t0.
_OFFSET_AT_HALF_STRETCH = 1.118
# A default aperture is a curve through this many times, few enough to report in one line.
_KNOTS = 5
# The velocity trend is read from at most this many traces, evenly spread along the line.
_SAMPLED_TRACES = 100


def window(period: float, axis: TimeAxis) -> float:
    """The default semblance window, in seconds: one period, as an even number of samples from four
    up."""
    length = rounded(2 * axis.interval * max(2, round(period / axis.interval / 2)), 6)
    chose("window", length, f"one period of the dominant {1 / period:.3g} Hz")
    return length


def velocity_range(v0: float) -> tuple[float, float]:
    """The default `vmin` and `vmax`, for a near-surface velocity `v0`.

    A slow weathered layer may lie on the fastest rock, so a low v0 does not lower `vmax`. A v0 that
    is too high for sound is that of radar, to which the rock's limit does not apply.
    """
    fastest = 3 * v0 if v0 > FASTEST_SOUND else max(_FASTEST_ROCK, 2 * v0)
    return rounded(0.8 * v0), rounded(fastest)


def max_offset(time: Array, v0: float, period: float) -> Curve:
    """The default offset limit: short of the direct wave, and of 50% stretch at any velocity from
    v0 up."""
    ends = np.array([period, max(time[-1], 2 * period)])
    curve = _curve(ends, _OFFSET_AT_HALF_STRETCH * v0 * ends)
    chose("max_offset", curve, "short of first breaks and of 50% stretch")
    return curve


def aperture(section: Section, v0: float, period: float) -> Curve:
    """The projected Fresnel zone of a plane, v_nmo √(period t0) / 2, but at least a few traces."""
    knots = _knots(section.time, period)
    spacing = np.median(np.abs(np.diff(section.x))) if len(section.x) > 1 else 0
    curve = _fresnel_curve(knots, _velocity_trend(section, knots, v0), period, spacing)
    chose("aperture", curve, "the projected Fresnel zone")
    return curve


def zone(time: Array, velocity: float, period: float, spacing: float) -> Curve:
    """The zone that `aperture` gives, but for a constant velocity, and without a report."""
    return _fresnel_curve(_knots(time, period), velocity, period, spacing)


def _knots(time: Array, period: float) -> Array:
    """The times of an aperture's curve. They avoid zero time, where the zone vanishes."""
    return np.linspace(max(time[0], time[-1] / 20), max(time[-1], period), _KNOTS)


def _fresnel_curve(knots: Array, velocity: Array | float, period: float, spacing: float) -> Curve:
    return _curve(knots, np.maximum(velocity * np.sqrt(period * knots) / 2, 3 * spacing))


def _velocity_trend(section: Section, knots: Array, v0: float) -> Array:
    """The weighted median velocity of the coherent samples around each knot, lowered where needed
    so that it never decreases with time."""
    if "v_nmo" not in section or "semblance" not in section:
        return np.full(len(knots), v0)
    part = section.take(
        "x", np.unique(np.linspace(0, len(section.x) - 1, _SAMPLED_TRACES).astype(int))
    )
    velocity, size = part["v_nmo"].ravel(), np.abs(part["data"])
    # The fourth power lets the clear events decide. Nearly silent samples have no weight.
    weight = np.nan_to_num(part["semblance"].astype(float) ** 4) * (size > 1e-3 * size.max())
    order = np.argsort(velocity, kind="stable")
    order = order[velocity[order] > 0]
    trend = []
    for knot in knots:
        near = np.exp(-(((section.time - knot) / np.ptp(knots) * _KNOTS) ** 2)) + 1e-9
        below = np.cumsum((weight * near).ravel()[order])
        trend.append(velocity[order[np.searchsorted(below, below[-1] / 2)]] if below.any() else v0)
    return np.minimum.accumulate(np.maximum(trend, v0)[::-1])[::-1]


def _curve(at: Array, values: Array) -> Curve:
    pairs = {rounded(a): rounded(v) for a, v in zip(at, values, strict=True)}
    return Curve(tuple(pairs), tuple(pairs.values()))
