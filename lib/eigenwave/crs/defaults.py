"""Defaults that come from the data. Each is reported as it is chosen."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import TimeAxis
from eigenwave.data.functions import Curve, rounded
from eigenwave.data.kinds import Section
from eigenwave.data.speeds import FASTEST_SOUND
from eigenwave.notes import chose

TAPER = 0.25
MAX_ANGLE = 80.0
MAX_CURVATURE = 3.0
# Few reflections stack faster than this, in m/s.
_FASTEST_ROCK = 6000.0

# T / t0 = 1.5 at this offset over v t0. A direct wave at v arrives earlier, at 1.118 t0.
_HALF_STRETCH = 1.118
_KNOTS = 5
_SAMPLED = 100


def window(period: float, axis: TimeAxis) -> float:
    length = rounded(2 * axis.interval * max(2, round(period / axis.interval / 2)), 6)
    chose("window", length, f"one period of the dominant {1 / period:.3g} Hz")
    return length


def velocity_range(v0: float) -> tuple[float, float]:
    """A slow weathered layer may lie on the fastest rock, so a low v0 does not lower the top."""
    fastest = 3 * v0 if v0 > FASTEST_SOUND else max(_FASTEST_ROCK, 2 * v0)
    return rounded(0.8 * v0), rounded(fastest)


def max_offset(time: Array, v0: float, period: float) -> Curve:
    """Short of the direct wave, and of 50% stretch at any velocity from v0 up."""
    ends = np.array([period, max(time[-1], 2 * period)])
    curve = _curve(ends, _HALF_STRETCH * v0 * ends)
    chose("max_offset", curve, "short of first breaks and of 50% stretch")
    return curve


def aperture(section: Section, v0: float, period: float) -> Curve:
    """The projected Fresnel zone of a plane, v_nmo √(period t0) / 2, but at least a few traces."""
    time = section.time
    knots = np.linspace(max(time[0], time[-1] / 20), max(time[-1], period), _KNOTS)
    zone = _velocity_trend(section, knots, v0) * np.sqrt(period * knots) / 2
    spacing = np.median(np.abs(np.diff(section.x))) if len(section.x) > 1 else 0
    curve = _curve(knots, np.maximum(zone, 3 * spacing))
    chose("aperture", curve, "the projected Fresnel zone")
    return curve


def zone(time: Array, velocity: float, period: float, spacing: float) -> Curve:
    """The same for a constant velocity."""
    knots = np.linspace(max(time[0], time[-1] / 20), max(time[-1], period), _KNOTS)
    return _curve(knots, np.maximum(velocity * np.sqrt(period * knots) / 2, 3 * spacing))


def _velocity_trend(section: Section, knots: Array, v0: float) -> Array:
    """The velocity of the strong, coherent samples around each knot, made to never decrease."""
    if "v_nmo" not in section or "semblance" not in section:
        return np.full(len(knots), v0)
    part = section.take("x", np.unique(np.linspace(0, len(section.x) - 1, _SAMPLED).astype(int)))
    velocity, size = part["v_nmo"].ravel(), np.abs(part["data"])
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
