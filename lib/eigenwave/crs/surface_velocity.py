"""An estimate of the near-surface velocity, for users who have none."""

import numpy as np

from eigenwave.conditioning.spectra import dominant_period
from eigenwave.crs.cmp_search import q_scan
from eigenwave.crs.grid import Grid, Velocities
from eigenwave.crs.setup import Overrides
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, rounded
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError
from eigenwave.geometry.binning import Bins, natural_origin, natural_size
from eigenwave.geometry.line import searchable
from eigenwave.geometry.scale import crossing_speed, fineness, is_radar
from eigenwave.notes import chose, silenced

# The trial scan takes at most this many gathers. More would steady the estimate, but take longer.
_GATHERS = 24
# Up to five neighbouring CMPs are merged to reach this fold.
_LEAST_FOLD = 30
# The scan covers these velocities, in m/s, from weathered soil to hard rock.
_RANGE = (300.0, 7000.0)
# This stands in for v0 during the scan, and sets how fast its offset limit grows with time.
_TYPICAL = 1500.0
# The range and the typical velocity are multiplied by these, for radar and for slow shear waves.
# They then run from below the speed of radar in water to above that in air, and from 30 to 700 m/s.
_RADAR, _SLOW = 5e4, 0.1
# Ground roll also lines up at low velocities, so a slow scan must find this semblance beyond that
# of noise, and this many times what the ordinary one found.
_CLEAR, _CLEARER = 0.3, 2.0
# The best of a wide scan is taken to line up this many traces by chance.
_CHANCE_TRACES = 5
# v0 is this quantile of the gathers' velocities. Dip and depth both raise a stacking velocity, so a
# low one is nearer the truth, but the very lowest may be noise.
_QUANTILE = 0.35


def _trial_scan(traces: Traces, factor: float) -> Section:
    """A wide velocity scan of a few of the fullest gathers, merged with neighbours if thin."""
    live, typical = traces.live, factor * _TYPICAL
    size = natural_size(traces)
    origin = natural_origin(traces, size)
    fold = np.unique(Bins(size, origin).number(traces.midpoint[live]), return_counts=True)[1]
    # An odd number of CMPs is merged, so that each wide bin is centred on one of them.
    merged = min(5, int(np.ceil(_LEAST_FOLD / np.percentile(fold, 75))) | 1)
    bins = Bins(size * merged, origin)
    number = bins.number(traces.midpoint)
    numbers, fold = np.unique(number[live], return_counts=True)
    full = numbers[fold >= np.median(fold)]
    chosen = np.unique(full[np.linspace(0, len(full) - 1, _GATHERS).astype(int)])
    rows = np.flatnonzero(live & np.isin(number, chosen))
    # The gathers are moved side by side, so that the scan covers no empty bins.
    sample = traces.take("trace", rows).with_arrays(
        midpoint=np.searchsorted(chosen, number[rows]) * 1.0
    )
    end = float(abs(traces.time[-1]))
    nearest = np.abs(traces.offset[rows]).min() + fineness(traces)
    reach = Curve((0.0, end), (nearest, nearest + 1.2 * typical * end))
    with silenced():
        given = Overrides(typical, max_offset=reach, window=2 * dominant_period(sample))
        velocities = Velocities(factor * _RANGE[0], factor * _RANGE[1])
        return q_scan(sample, given, velocities, Grid(1.0, 0.0, topography=False))


def _excess_semblance(scan: Section) -> Array:
    """A trial scan's semblance beyond that of chance. It is zero at picks within 5% of an end of
    the range, at a fold under six, and at samples below 2% of their trace's peak."""
    semblance, fold, velocity = scan["semblance"], scan["fold"], scan["v_nmo"]
    excess = (semblance * fold - _CHANCE_TRACES) / np.maximum(fold - _CHANCE_TRACES, 1)
    inside = (velocity > 1.05 * scan["vmin"]) & (velocity < 0.95 * scan["vmax"]) & (fold >= 6)
    loud = np.abs(scan["data"]) > 0.02 * np.abs(scan["data"]).max(axis=1, keepdims=True)
    return np.where(inside & loud, excess, 0)


def _best_scan(traces: Traces) -> Section:
    """A trial scan over the velocities of radar, of seismic waves or of slow shear waves, whichever
    suit the data."""
    scan = _trial_scan(traces, _RADAR if is_radar(traces) else 1.0)

    def clarity(scan: Section) -> float:
        return float(np.median(_excess_semblance(scan).max(axis=1)))

    # Only a record that is long for its spread can have been made for slow waves.
    if crossing_speed(traces) < _RANGE[0]:
        needed = max(_CLEARER * clarity(scan), _CLEAR)
        if needed < 1:
            slow = _trial_scan(traces, _SLOW)
            return slow if clarity(slow) > needed else scan
    return scan


def _strong_picks(scan: Section) -> Array:
    """A mask of the picks that have at least half of their gather's best excess semblance."""
    excess = _excess_semblance(scan)
    return np.asarray((excess > 0) & (excess >= 0.5 * excess.max(axis=1, keepdims=True)))


def estimate_v0(traces: Traces) -> float:
    """The stacking velocity of the shallowest clear reflection."""
    with silenced():  # the search that follows gives the warnings
        traces = searchable(traces)
    scan = _best_scan(traces)
    period = scan.settings["period"]
    first = []
    for picks, velocity, semblance in zip(
        _strong_picks(scan), scan["v_nmo"], scan["semblance"], strict=True
    ):
        if picks.any():
            event = np.flatnonzero(picks & (scan.time < scan.time[picks][0] + 3 * period))
            first.append(velocity[event[semblance[event].argmax()]])
    if not first:
        raise InputError("no reflection is clear enough to estimate v0 from; give v0=, in m/s")
    v0 = rounded(float(np.quantile(first, _QUANTILE)))
    chose(
        "v0", v0, "estimated from the shallowest reflection; beta and the curvatures depend on it"
    )
    return v0
