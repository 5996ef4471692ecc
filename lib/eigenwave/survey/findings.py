"""What a processor would find out about a raw line first, in the order in which they would."""

from dataclasses import dataclass

import numpy as np

from eigenwave.conditioning.dip_filter import dip_filter
from eigenwave.conditioning.editing import mute_times
from eigenwave.conditioning.filters import bandpass
from eigenwave.conditioning.gain import gain
from eigenwave.conditioning.line import check_geometry
from eigenwave.conditioning.spectra import dominant_period
from eigenwave.crs.grid import Velocities
from eigenwave.crs.setup import Overrides
from eigenwave.data.functions import Curve, Surface, rounded
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.execution.notes import silenced
from eigenwave.survey.apertures import Apertures, find_apertures
from eigenwave.survey.bad_traces import Edit, find_edits
from eigenwave.survey.band import find_band, loudest_band, scan_octaves, whitened
from eigenwave.survey.first_breaks import find_first_breaks
from eigenwave.survey.ground_roll import GroundRoll, measure_ground_roll
from eigenwave.survey.guide import Guide, find_guide, tight_guide
from eigenwave.survey.sample import STRETCH_BINS, Sample
from eigenwave.survey.spectra import NARROW, STRETCH, Scanner, agc_length, band_period
from eigenwave.survey.trend import Trend, find_trend
from eigenwave.survey.units import signs_of_feet

# A dip filter is tried if slow waves hold this share of the energy, and kept if it then raises the
# evidence of reflections by this factor. It smears statics and edges, so it must earn its place.
_SOME_GROUND_ROLL, _WORTH_FILTERING = 0.05, 1.05
# First breaks that outrun the shallow reflections by more than this are refractions, or of another
# kind of wave, and do not give v0. A reflection much slower than a true direct wave is false.
_REFRACTED, _TOO_SLOW = 1.15, 0.85


@dataclass(frozen=True)
class Findings:
    examined: int
    """How many traces the findings rest on."""
    edits: list[Edit]
    band: tuple[float, float]
    mute: Curve | None
    """Time against distance from the source."""
    taper: float
    agc: float
    ground_roll: GroundRoll | None
    dip_filter: bool
    direct: float | None
    """The direct wave's velocity, if that is the near-surface one."""
    v0: Curve
    v0_given: bool
    guide: Guide | None
    """None if no reflection stands above noise."""
    max_offset: Curve
    apertures: Apertures
    supergather: int
    """The bins in each of the supergathers."""
    feet: list[str]


def survey_line(line: Traces, v0: Curve | None = None) -> Findings:
    """Everything that a first flow needs. A given `v0` stands."""
    check_geometry(line)
    with silenced():
        return _survey(line, v0)


def _survey(line: Traces, given_v0: Curve | None) -> Findings:
    sample = Sample.of(line)
    examined, end = len(sample.traces.data), float(line.time[-1])
    period, edits = dominant_period(sample.traces), find_edits(sample.traces)
    if edits:
        sample = sample.where(~np.any([edit.killed for edit in edits], axis=0))
    raw, gathers = sample.traces, sample.supergathers()
    breaks = find_first_breaks(raw, period)

    def muting(period: float) -> tuple[Curve | None, Scanner]:
        curve = breaks and breaks.mute(period)
        return curve, Scanner(gathers, mute_times(raw, Surface.of(curve)) if curve else None)

    # A first trend, from all frequencies, tells reflections from all else while the band is sought.
    mute, scanner = muting(period)
    octaves = scan_octaves(raw, scanner)
    first = find_trend(whitened(octaves))
    band = find_band(raw, scanner, octaves, first.curve(end)) if first else loudest_band(raw)
    mute, scanner = muting(dominant_period(bandpass(raw, *band)))
    balanced = scanner.balanced(raw, *band)
    period, agc = dominant_period(balanced), agc_length(raw, band_period(*band))
    evidence = scanner.scan(balanced, period)

    roll, filtering = None, False
    if first:
        roll = measure_ground_roll(balanced, first.shallow_velocity())
    if first and roll and roll.share > _SOME_GROUND_ROLL:
        filtered = gain(dip_filter(balanced, roll.velocity), agc=agc)
        after = scanner.scan(filtered, period)
        scores = [e.along(first.curve(end), NARROW) for e in (evidence, after)]
        if filtering := scores[1] > _WORTH_FILTERING * scores[0]:
            balanced, evidence, period = filtered, after, dominant_period(filtered)

    trend = (first and find_trend(evidence, first.curve(end), 1.3)) or first
    direct = breaks and rounded(breaks.velocity)
    feet = signs_of_feet(raw, direct, trend.velocity.tolist() if trend else [])
    if direct and trend and direct > _REFRACTED * trend.shallow_velocity():
        direct = None
    if direct and trend:
        trend = trend.no_slower_than(_TOO_SLOW * direct)
    v0 = given_v0 or Curve.of(direct or _shallowest(trend, end))
    curve = trend.curve(end, direct) if trend else Curve.of(min(v0.values))
    places = np.array([raw.midpoint[rows].mean() for rows in gathers])
    width = int(np.ptp(sample.bins.number(raw.midpoint[gathers[0]]))) + 1
    guide = None
    if trend:
        guide = (
            tight_guide(curve)
            if width > STRETCH_BINS
            else find_guide(evidence, places, curve, end, direct)
        )

    max_offset = _unstretched(curve, period, end)
    apertures = find_apertures(
        sample.holding(balanced),
        float(np.ptp(line.midpoint[line.live])),
        curve,
        period,
        Overrides(v0, max_offset=max_offset),
        guide.velocities() if guide else Velocities(),
    )
    return Findings(
        examined,
        edits,
        band,
        mute,
        rounded(band_period(*band) / 2, 2),
        agc,
        roll,
        filtering,
        direct,
        v0,
        given_v0 is not None,
        guide,
        max_offset,
        apertures,
        width,
        feet,
    )


def _shallowest(trend: Trend | None, end: float) -> float:
    if trend is None:
        raise InputError(
            "neither a direct wave nor a reflection stands above the noise, so no velocity can be "
            "read off the line; check its geometry with ew-info, or give v0=, in m/s"
        )
    return trend.curve(end).values[0]


def _unstretched(trend: Curve, period: float, end: float) -> Curve:
    """The offsets at which moveout stretches a wavelet as much as the spectra allowed."""
    times = np.unique(
        [rounded(t, 2) for t in (period, end / 8, end / 4, end / 2, end) if t >= period]
    )
    offsets = np.maximum.accumulate(np.sqrt(STRETCH**2 - 1) * trend(times) * times)
    return Curve(tuple(times.tolist()), tuple(rounded(offset, 2) for offset in offsets))
