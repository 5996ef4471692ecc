"""Chooses the band, the mute and the dip filter together, by the reflections that they bring
out."""

import math
from dataclasses import dataclass, replace

from eigenwave.conditioning.dip_filter import dip_filter
from eigenwave.conditioning.editing import mute_times
from eigenwave.conditioning.filters import bandpass
from eigenwave.conditioning.gain import gain
from eigenwave.conditioning.spectra import dominant_period
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Surface, rounded
from eigenwave.data.kinds import Traces
from eigenwave.survey.band import find_band, loudest_band, scan_octaves, whitened
from eigenwave.survey.first_breaks import FirstBreaks
from eigenwave.survey.ground_roll import GroundRoll, measure_ground_roll
from eigenwave.survey.spectra import NARROW, Evidence, SupergatherScanner, agc_length, band_period
from eigenwave.survey.trend import Trend, find_trend

# A dip filter is tried if slow waves hold this share of the energy, and kept if it then raises the
# evidence of reflections by this factor. It smears statics and edges, so it must earn its place.
_SOME_GROUND_ROLL, _WORTH_FILTERING = 0.05, 1.05
# A dip filter may save frequencies that the band gave up, so it is tried with these
# shares of the low corner.
_LOWER = (1.0, 0.71, 0.5)
# The mute goes by the period of the first breaks, which may be longer than the band's, but by no
# more than this factor. If the raw traces' period is longer still, it is that of surface waves.
_LONGER_BREAKS = 1.6
# A mute of true first breaks leaves nearly all the evidence of reflections. One that leaves less
# than the share `_LEFT_BY_MUTE` is refused. `_FEW_GATHERS` supergathers are enough to tell.
_LEFT_BY_MUTE, _FEW_GATHERS = 0.7, 6


@dataclass(frozen=True)
class Cleaning:
    """The parameters of a line's conditioning."""

    band: tuple[float, float]
    mute: Curve | None
    """Time against distance from the source."""
    ground_roll: GroundRoll | None = None
    """The ground roll that is left within the band, if it could be measured."""
    dip_filter: bool = False

    @property
    def taper(self) -> float:
        """The length of the mute's taper, in seconds: half a period."""
        return rounded(band_period(*self.band) / 2, 2)


@dataclass(frozen=True)
class Cleaned:
    """Traces after a cleaning, and their velocity spectra."""

    cleaning: Cleaning
    agc: float
    traces: Traces
    period: float
    evidence: Evidence

    def worth(self, guide: Curve) -> float:
        """The evidence of reflections, times the root of the number of independent samples."""
        return self.evidence.along(guide, NARROW) / math.sqrt(self.period)


def hides_reflections(raw: Traces, gathers: list[Array], breaks: FirstBreaks) -> bool:
    """Whether a mute at these breaks would take much of the reflections with it. If so, the breaks
    are really ground roll, which was the first thing loud enough to pick."""
    few = gathers[:: len(gathers) // _FEW_GATHERS + 1]
    mute = breaks.mute(dominant_period(raw))
    whole, muted = (
        whitened(scan_octaves(raw, _scanner(raw, few, curve))) for curve in (None, mute)
    )
    if not (trend := find_trend(whole)):
        return False
    guide = trend.curve(float(raw.time[-1]))
    return muted.along(guide, NARROW) < _LEFT_BY_MUTE * whole.along(guide, NARROW)


def find_cleaning(
    raw: Traces, gathers: list[Array], breaks: FirstBreaks | None
) -> tuple[Cleaned, Trend | None]:
    """The best cleaning with the traces that it gives, and a first velocity trend.

    The trend is found first, from all frequencies. Each choice is then judged by the evidence of
    reflections along it. `gathers` holds the rows of each supergather.
    """
    period = dominant_period(raw)
    scanner = _scanner(raw, gathers, breaks.mute(period) if breaks else None)
    octaves = scan_octaves(raw, scanner)
    trend = find_trend(whitened(octaves))
    guide = trend.curve(float(raw.time[-1])) if trend else None
    band = find_band(raw, scanner, octaves, guide) if guide else loudest_band(raw)
    shorter = dominant_period(bandpass(raw, *band))
    mute = breaks.mute(min(max(period, shorter), _LONGER_BREAKS * shorter)) if breaks else None
    scanner = _scanner(raw, gathers, mute)

    def cleaned(cleaning: Cleaning, traces: Traces) -> Cleaned:
        agc = agc_length(raw, band_period(*cleaning.band))
        if cleaning.dip_filter and cleaning.ground_roll:
            traces = gain(dip_filter(traces, cleaning.ground_roll.velocity), agc=agc)
        period = dominant_period(traces)
        return Cleaned(cleaning, agc, traces, period, scanner.scan(traces, period))

    plain = cleaned(Cleaning(band, mute), scanner.balanced(raw, *band))
    if not (trend and guide):
        return plain, None
    trials = []
    for share in _LOWER:
        wider = rounded(share * band[0], 2), band[1]
        traces = plain.traces if wider == band else scanner.balanced(raw, *wider)
        roll = measure_ground_roll(traces, trend.shallow_velocity())
        if wider == band:
            plain = replace(plain, cleaning=Cleaning(band, mute, roll))
        if roll and roll.share > _SOME_GROUND_ROLL:
            trials.append(cleaned(Cleaning(wider, mute, roll, dip_filter=True), traces))
    best = max(trials, key=lambda trial: trial.worth(guide), default=plain)
    return best if best.worth(guide) > _WORTH_FILTERING * plain.worth(guide) else plain, trend


def _scanner(raw: Traces, gathers: list[Array], mute: Curve | None) -> SupergatherScanner:
    return SupergatherScanner(gathers, mute_times(raw, Surface.of(mute)) if mute else None)
