"""Chooses the aperture and the limit on dip with which a search best predicts withheld shots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenwave.attributes.gathers import crs_gathers
from eigenwave.conditioning.mutes import unmuted
from eigenwave.crs.cmp_search import q_scan
from eigenwave.crs.grid import Grid, Velocities
from eigenwave.crs.limits import Limits
from eigenwave.crs.setup import Overrides
from eigenwave.crs.zo_search import zo_scan
from eigenwave.data.functions import Curve, rounded
from eigenwave.data.kinds import Section, Traces
from eigenwave.geometry.gathers import station_numbers
from eigenwave.survey.sample import STRETCH_BINS, Sample

# These apertures are tried, as shares of the projected Fresnel zone, and these reflector dips, in
# degrees.
_ZONES, _DIPS = (0.35, 0.6, 1.0), (8.0, 20.0, 40.0, 75.0)
# An aperture holds at least so many bins on either side, and at most this share of the line.
_LEAST_BINS, _MOST_OF_LINE = 4, 1 / 6
# The widest choice wins whose correlation is at least this share of the best. Wide is preferred
# because the stack can narrow an aperture by itself but cannot widen one, and because steep events
# are few but matter.
_NEARLY_BEST = 0.97
# Every fourth shot is withheld, and is predicted in five bins at each of three places. More places
# or bins would steady the choice, and take longer.
_WITHHELD_EVERY, _PLACES, _PREDICTED_BINS = 4, 3, 5


class ApertureChoice(NamedTuple):
    aperture: Curve
    """The half-width in midpoint, in metres, against time."""
    zones: float
    """The aperture as a share of the Fresnel zone."""
    max_angle: float
    """The limit on the emergence angle, in degrees."""
    correlation: float | None
    """How well the withheld traces correlate with their prediction; None if no trial could be made,
    as on a line of too few shots."""


@dataclass(frozen=True)
class _Trial:
    """One place on the line: the traces that the search may use, their CMP stack, and the withheld
    traces that it must predict."""

    known: Traces
    cmp: Section
    withheld: Traces

    def products(self, aperture: Curve, max_angle: float) -> list[float]:
        """Σ withheld · predicted, Σ withheld² and Σ predicted², for a search with these limits."""
        # The scans alone rank the choices as the whole chain does, in half the time.
        attributes = zo_scan(self.cmp, Overrides(aperture=aperture), Limits(max_angle))
        predicted = crs_gathers(self.known, attributes, self.withheld, method="plain")["data"]
        true, time = self.withheld["data"], self.withheld.time
        # `t0` is the earliest zero-offset time at which each trace's offset enters the stack.
        # Moveout has then delayed an event by a factor of `spectra.STRETCH`, which is about √2.
        t0 = np.interp(
            np.abs(self.withheld.offset), np.maximum.accumulate(self.cmp["max_offset"]), time
        )
        used = unmuted(true) & (time > math.sqrt(2) * t0[:, None])
        return [
            float(np.sum(a * b * used, dtype=float))
            for a, b in ((true, predicted), (true, true), (predicted, predicted))
        ]


def find_apertures(
    sample: Sample,
    length: float,
    trend: Curve,
    period: float,
    given: Overrides,
    velocities: Velocities,
) -> ApertureChoice:
    """The best aperture, and then the best limit on the angle under that aperture.

    `sample` holds conditioned traces of a line that is `length` metres long. `trend` is the
    stacking velocity against time, and `period` is the dominant period in seconds.
    """
    size, end = sample.bins.size, float(sample.traces.time[-1])
    times = np.array([rounded(end * share, 2) for share in (0.1, 0.4, 1.0)])
    # This is the radius of the Fresnel zone, at an early, a middle and the last time.
    zone = trend(times) * np.sqrt(period * times) / 2
    # The zone is scaled as a whole, so that each trial differs from the last even on a short line.
    most = max(min(_MOST_OF_LINE * length, STRETCH_BINS / 2 * size), _LEAST_BINS * size)
    zones = [rounded(share * min(most / zone[1], 1.0), 2) for share in _ZONES]
    widths = [np.clip(share * zone, _LEAST_BINS * size, most) for share in zones]
    apertures = [Curve(tuple(times.tolist()), tuple(rounded(w, 2) for w in row)) for row in widths]
    v0 = min(Curve.of(given.v0 or trend.values[0]).values)
    # Beyond this sine, an event moves by over half a period between bins, and aliases.
    unaliased = v0 * period / (4 * size)
    # Snell's law turns each dip into an emergence angle in the slower ground at the surface.
    sines = np.minimum(np.sin(np.radians(_DIPS)) * min(v0 / trend(times)[0], 1.0), unaliased)
    angles = sorted({float(max(round(math.degrees(math.asin(sine))), 1)) for sine in sines})

    trials = _trials(sample, most, given, velocities)
    if not trials:
        return ApertureChoice(apertures[-1], zones[-1], angles[-1], None)

    def correlation(aperture: Curve, angle: float) -> float:
        shared, true, predicted = np.sum(
            [trial.products(aperture, angle) for trial in trials], axis=0
        )
        return float(shared / math.sqrt(true * predicted + 1e-300))

    by_aperture = [correlation(aperture, angles[-1]) for aperture in apertures]
    k = _widest_good(by_aperture)
    by_angle = [*(correlation(apertures[k], angle) for angle in angles[:-1]), by_aperture[k]]
    n = _widest_good(by_angle)
    return ApertureChoice(apertures[k], zones[k], angles[n], by_angle[n])


def _widest_good(scores: Sequence[float]) -> int:
    """The index of the last score that is nearly the best, or of the best if all are negative."""
    return max(
        k for k, score in enumerate(scores) if score >= min(_NEARLY_BEST * max(scores), max(scores))
    )


def _trials(sample: Sample, reach: float, given: Overrides, velocities: Velocities) -> list[_Trial]:
    """The trials at a few places along the line, each with the traces within `reach` metres."""
    traces, bins = sample.traces, sample.bins
    shot, number = station_numbers(traces, "source"), bins.number(traces.midpoint)
    if shot.max() + 1 < 2 * _WITHHELD_EVERY:
        return []
    withheld = shot % _WITHHELD_EVERY == 1
    trials = []
    stretches = np.unique(sample.stretch)
    for share in (np.arange(_PLACES) + 0.5) / _PLACES:
        own = number[sample.stretch == stretches[int(share * len(stretches))]]
        centre = np.quantile(own, share if len(stretches) == 1 else 0.5, method="lower")
        away = np.abs(number - centre)
        hidden = np.flatnonzero(withheld & (away <= _PREDICTED_BINS // 2))
        near = ~withheld & (away <= reach / bins.size + _PREDICTED_BINS // 2)
        usable = np.abs(traces.offset) <= max(Curve.of(given.max_offset or np.inf).values)
        if len(hidden) and np.any(near & usable & (away <= _PREDICTED_BINS // 2)):
            known = traces.take("trace", np.flatnonzero(near))
            cmp = q_scan(known, given, velocities, Grid(bins.size, bins.origin))
            trials.append(_Trial(known, cmp, traces.take("trace", hidden)))
    return trials
