"""Surveys a raw line for `ew new`, in the order that a processor would: bad traces, first breaks,
band and mute, velocities, and apertures."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from eigenwave.conditioning.spectra import dominant_period
from eigenwave.crs.grid import Velocities
from eigenwave.crs.setup import Overrides
from eigenwave.data.functions import Curve, Range, Surface, rounded
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.line import searchable
from eigenwave.geometry.scale import is_radar
from eigenwave.notes import silenced
from eigenwave.survey.apertures import ApertureChoice, find_apertures
from eigenwave.survey.bad_traces import Edit, find_edits
from eigenwave.survey.cleaning import Cleaning, find_cleaning, hides_reflections
from eigenwave.survey.demultiple import Demultiple, plan_demultiple
from eigenwave.survey.first_breaks import find_first_breaks
from eigenwave.survey.guide import TrendCorridor, find_guide, tight_guide
from eigenwave.survey.marine import Sea, find_sea
from eigenwave.survey.sample import STRETCH_BINS, Sample
from eigenwave.survey.spectra import STRETCH
from eigenwave.survey.trend import Trend, find_trend
from eigenwave.survey.units import signs_of_feet

# First breaks that are over `_REFRACTED` times as fast as the shallow reflections are refractions,
# or another kind of wave, and do not give v0. A pick that is slower than `_TOO_SLOW` times a true
# direct wave is no reflection.
_REFRACTED, _TOO_SLOW = 1.15, 0.85
# Beyond this factor, those slow reflections may as well be ground roll, and the user is told.
_DOUBTFULLY_SLOW = 2.5
# The trend of the conditioned traces stays within this factor of the first one.
_NEAR_FIRST = 1.3
# A line with fewer distinct offsets than this gets no trend, since so few traces line up at many
# velocities.
_LEAST_OFFSETS = 4
# In supergathers wider than this many bins, a dip passes for a change of velocity.
_WIDE_SUPERGATHER = 16
# Radar is surveyed with its times this many times as long. Its velocities are then 300 to 3000 m/s,
# within those that are tried, and round numbers stay round.
_SLOWING = 1e5


@dataclass(frozen=True)
class Findings:
    """What the survey found. Lengths are in metres, times in seconds, and velocities in m/s."""

    examined: int
    """How many traces the findings rest on."""
    edits: list[Edit]
    cleaning: Cleaning
    agc: float
    """The length of the window of automatic gain."""
    direct: float | None
    """The direct wave's velocity, if that is the near-surface one."""
    v0: Curve
    """The near-surface velocity against x."""
    v0_given: bool
    v0_is_doubtful: bool
    """Whether v0 comes from events that are far slower than the first breaks."""
    guide: TrendCorridor | None
    """None if no reflection stands above noise."""
    max_offset: Curve
    """The largest offset to stack, against time."""
    apertures: ApertureChoice
    supergather: int
    """The width of a supergather, in bins."""
    feet: list[str]
    """What suggests that the lengths are in feet."""
    sea: Sea | None
    """None on land."""
    demultiple: Demultiple | None

    @property
    def assumes_flat_beds(self) -> bool:
        return self.guide is not None and self.supergather > _WIDE_SUPERGATHER


def survey_line(line: Traces, v0: Curve | None = None) -> Findings:
    """Find everything that a first flow needs. If `v0` is given, it is used and not estimated."""
    line = searchable(line)
    with silenced():
        if not is_radar(line):
            return _survey(line, v0, seismic=True)
        slowed = line.with_arrays(time=line.time * _SLOWING)
        slow_v0 = Curve(v0.at, tuple(v / _SLOWING for v in v0.values)) if v0 else None
        return _in_radar_units(_survey(slowed, slow_v0, seismic=False), v0)


def _in_radar_units(found: Findings, v0: Curve | None) -> Findings:
    """The findings on a slowed line, with the radar's own times, frequencies and velocities."""

    def time(value: float) -> float:
        return rounded(value / _SLOWING, 9)

    def rate(value: float) -> float:
        return rounded(value * _SLOWING, 9)

    def curve(of: Curve, at: Callable[[float], float], values: Callable[[float], float]) -> Curve:
        return Curve(tuple(map(at, of.at)), tuple(map(values, of.values)))

    cleaning, guide, apertures = found.cleaning, found.guide, found.apertures
    if guide:
        curves = tuple(curve(each, time, rate) for each in guide.trend.curves)
        guide = guide._replace(trend=Surface(guide.trend.x, curves))
    roll = cleaning.ground_roll
    return replace(
        found,
        edits=[
            edit._replace(time=edit.time and Range(time(edit.time.first), time(edit.time.last)))
            for edit in found.edits
        ],
        cleaning=replace(
            cleaning,
            band=(rate(cleaning.band[0]), rate(cleaning.band[1])),
            mute=cleaning.mute and curve(cleaning.mute, float, time),
            ground_roll=roll._replace(velocity=rate(roll.velocity)) if roll else None,
        ),
        agc=time(found.agc),
        direct=found.direct and rate(found.direct),
        v0=v0 or curve(found.v0, float, rate),
        guide=guide,
        max_offset=curve(found.max_offset, time, float),
        apertures=apertures._replace(aperture=curve(apertures.aperture, time, float)),
        feet=[],
    )


def _survey(line: Traces, given_v0: Curve | None, seismic: bool) -> Findings:
    end = float(line.time[-1])
    sample = Sample.of(line)
    examined = len(sample.traces.data)
    edits = find_edits(sample.traces)
    if edits:
        sample = sample.where(~np.any([edit.killed for edit in edits], axis=0))
    raw, gathers = sample.traces, sample.supergathers()
    breaks = find_first_breaks(raw, dominant_period(raw))
    if breaks and hides_reflections(raw, gathers, breaks):
        breaks = None
    cleaned, trend = find_cleaning(raw, gathers, breaks)

    if len(np.unique(np.rint(np.abs(raw.offset) / sample.bins.size))) < _LEAST_OFFSETS:
        trend = None
    if trend:
        trend = find_trend(cleaned.evidence, trend.curve(end), _NEAR_FIRST) or trend
    direct = rounded(breaks.velocity) if breaks else None
    feet = signs_of_feet(raw, direct, trend.velocity.tolist() if trend else [])
    band = cleaned.cleaning.band
    places = np.array([raw.midpoint[rows].mean() for rows in gathers])
    sea = find_sea(line, band, direct) if seismic else None
    if sea and trend:
        trend = sea.primaries(trend, places)
    faster_by = direct / trend.shallow_velocity() if direct and trend else 1.0
    if faster_by > _REFRACTED:
        direct = None
    if direct and trend:
        trend = trend.no_slower_than(_TOO_SLOW * direct)
    v0 = given_v0 or Curve.of(direct or _shallowest(trend, end))
    curve = trend.curve(end, direct) if trend else Curve.of(min(v0.values))

    width = int(np.ptp(sample.bins.number(raw.midpoint[gathers[0]]))) + 1
    guide = None
    if trend and width > STRETCH_BINS:
        guide = tight_guide(curve)
    elif trend:
        guide = find_guide(cleaned.evidence, places, curve, end, direct, sea)

    max_offset = _unstretched(curve, cleaned.period, end)
    apertures = find_apertures(
        sample.holding(cleaned.traces),
        float(np.ptp(line.midpoint[line.live])),
        curve,
        cleaned.period,
        Overrides(v0, max_offset=max_offset),
        guide.velocities() if guide else Velocities(),
    )
    return Findings(
        examined=examined,
        edits=edits,
        cleaning=cleaned.cleaning,
        agc=cleaned.agc,
        direct=direct,
        v0=v0,
        v0_given=given_v0 is not None,
        guide=guide,
        max_offset=max_offset,
        apertures=apertures,
        supergather=width,
        v0_is_doubtful=faster_by > _DOUBTFULLY_SLOW and given_v0 is None,
        feet=feet,
        sea=sea,
        demultiple=plan_demultiple(line, raw, sea, band) if sea else None,
    )


def _shallowest(trend: Trend | None, end: float) -> float:
    if trend is None:
        raise InputError(
            "neither a direct wave nor a reflection stands above the noise, so no velocity can be "
            "read off the line; check its geometry with ew-info, or give v0=, in m/s"
        )
    return trend.curve(end).values[0]


def _unstretched(trend: Curve, period: float, end: float) -> Curve:
    """The offset, against time, at which moveout stretches a wavelet by the factor `STRETCH`."""
    times = np.unique([rounded(max(t, period), 2) for t in end * np.array([0, 1, 2, 4, 8]) / 8])
    offsets = np.maximum.accumulate(np.sqrt(STRETCH**2 - 1) * trend(times) * times)
    return Curve(tuple(times.tolist()), tuple(rounded(offset, 2) for offset in offsets))
