"""The first arrivals against offset: a mute for them, and the velocity of the direct wave."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.stats import theilslopes

from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, rounded
from eigenwave.data.kinds import Traces
from eigenwave.geometry.gathers import usual_step

# Traces are picked in classes of offset. These two limits bound the time that it takes.
_MOST_CLASSES, _TRACES_PER_CLASS = 60, 40
# An arrival is a rise of energy to this many times the mean of all that came before. Noise in the
# median of a few traces stays well below it.
_RISE = 10.0
# Energy this far below a trace's peak is the rounding error of a noise-free model.
_SILENCE = 1e-6
# Arrivals must be found in the share `_LEAST_FOUND` of the classes, and a line is fitted to at
# least `_LEAST_PICKS` of them.
_LEAST_FOUND, _LEAST_PICKS = 0.5, 4
# A pick is off a fitted line if it misses it by more than `_MISS_PERIODS` periods plus the share
# `_MISS_SHARE` of its own time.
_MISS_PERIODS, _MISS_SHARE = 0.3, 0.04
# A direct wave's line meets zero offset near the shot's instant: within `_INTERCEPT_PERIODS`
# periods, for the wavelet and the trigger, or within the share `_INTERCEPT_SHARE` of its
# traveltime, for a thin weathered layer.
_INTERCEPT_PERIODS, _INTERCEPT_SHARE = 1.5, 0.25
# The fit stops growing once it spans this many periods of traveltime and has twice the least number
# of picks. Further arrivals have gone deeper, and so are faster.
_LONGEST = 10
# Arrivals are a reflection if their near half has less than this share of the far half's slope.
_STEEPENING = 0.7
# The mute lies `_WAVELET_PERIODS` periods behind the onsets, and is written as at most `_PAIRS`
# pairs of distance and time.
_WAVELET_PERIODS, _PAIRS = 1.5, 6
# The onset is where an arrival's energy first reaches this share of its own peak. Unlike a
# threshold on the noise, that marks the same phase of the wavelet at every offset.
_ONSET_LEVEL = 0.2


class FirstBreaks(NamedTuple):
    distance: Array
    time: Array
    """The time of the onset at each distance from the source."""
    velocity: float
    """The velocity of the arrivals nearest the source, in m/s."""

    def mute(self, period: float) -> Curve:
        """The mute's time against distance, one wavelet behind the onsets."""
        distance = np.unique([rounded(d, 2) for d in np.linspace(0, self.distance[-1], _PAIRS)])
        early = self.time[0] + (distance - self.distance[0]) / self.velocity
        time = np.where(
            distance < self.distance[0], early, np.interp(distance, self.distance, self.time)
        )
        time = np.maximum(time, 0) + _WAVELET_PERIODS * period
        return Curve(tuple(distance.tolist()), tuple(rounded(t) for t in time))


def find_first_breaks(traces: Traces, period: float) -> FirstBreaks | None:
    """The first breaks, or None if nothing arrives straight from the source. The first arrival is
    then a reflection, or is lost in noise, and must not be muted."""
    distance, time = onsets(traces, period)
    found = np.isfinite(time)
    if found.sum() < max(_LEAST_PICKS, _LEAST_FOUND * len(found)):
        return None
    distance, time = distance[found], time[found]
    kept = _rising(time, _MISS_PERIODS * period)
    if len(kept) < _LEAST_PICKS:
        return None
    distance, time = distance[kept], time[kept]
    slope, intercept, count = _nearest_line(distance, time, period)
    travelled = slope * distance[count - 1]
    largest_intercept = max(_INTERCEPT_PERIODS * period, _INTERCEPT_SHARE * travelled)
    if travelled < period or abs(intercept) > largest_intercept:
        return None
    ahead = time < intercept + slope * distance - period
    # Only refractions overtake a direct body wave. If what arrives ahead of the line is a
    # reflection, the line is an air wave or a surface wave.
    if _is_reflection(distance[ahead], time[ahead]):
        return None
    # Whatever overtakes the direct wave is earlier, so a later pick has missed a faint arrival.
    lead = median_filter(np.maximum(intercept + slope * distance - time, 0), 5, mode="nearest")
    time = np.maximum.accumulate(intercept + slope * distance - lead)
    # Where the arrivals fade into noise, they go on as they last did.
    furthest, half = np.abs(traces.offset).max(), len(time) // 2
    onward = (furthest - distance[-1]) * (time[-1] - time[half]) / (distance[-1] - distance[half])
    return FirstBreaks(np.append(distance, furthest), np.append(time, time[-1] + onward), 1 / slope)


def onsets(traces: Traces, period: float) -> tuple[Array, Array]:
    """Each class of offset's distance from the source, and the time at which the median energy of
    its traces first rises. The time is NaN if the energy never rises."""
    distance = np.abs(traces.offset)
    step = max(usual_step(distance), np.ptp(distance) / _MOST_CLASSES, 1e-9)
    number = np.rint((distance - distance.min()) / step)
    width = max(round(period / traces.axis.interval), 3)
    picks = []
    for value in np.unique(number):
        rows = np.flatnonzero(number == value)
        rows = rows[:: len(rows) // _TRACES_PER_CLASS + 1]
        samples = traces.data[rows].astype(float)
        energy = (samples - np.median(samples, axis=1, keepdims=True)) ** 2
        energy = uniform_filter1d(energy, width // 2 + 1, axis=1)
        energy = np.median(energy / (energy.max(axis=1, keepdims=True) + 1e-300), axis=0)
        # The edge of an earlier mute is no arrival.
        start = int(np.quantile((samples != 0).argmax(axis=1), 0.75))
        start = min(start + width, len(energy) - 1) if start else 0
        picks.append((np.median(distance[rows]), start + _onset(energy[start:], width)))
    distances, samples = np.transpose(picks)
    return distances, traces.axis.origin + traces.axis.interval * samples


def _onset(energy: Array, width: int) -> float:
    """The sample at which `energy` first rises, or NaN. `width` is a period in samples. Before the
    record's start, the energy is taken to be as it is at the start."""
    quiet = (
        max(energy[: width // 2].mean(), np.quantile(energy, 0.05))
        + _SILENCE * energy.max()
        + 1e-300
    )
    before = np.cumsum(np.append(np.full(width, quiet), energy + _SILENCE * energy.max()))[
        : len(energy)
    ]
    rises = np.flatnonzero(energy > _RISE * before / (1 + np.arange(len(energy))))
    if not len(rises):
        return np.nan
    arrival = energy[rises[0] : rises[0] + width]
    return float(rises[0] + np.argmax(arrival > _ONSET_LEVEL * arrival.max()))


def _rising(time: Array, slack: float) -> Array:
    """The indices of the longest sequence of picks that never falls by more than `slack`. That
    leaves out bursts of noise, and later events that were picked because the first arrival came
    before the record's start."""
    runs: list[list[int]] = []
    for k, pick in enumerate(time):
        before = [run for run in runs if time[run].max() <= pick + slack]
        runs.append([*max(before, key=len, default=[]), k])
    return np.array(max(runs, key=len))


def _is_reflection(distance: Array, time: Array) -> bool:
    """Whether the picks grow steeper with distance, as a reflection does. Refractions flatten."""
    if len(time) < 2 * _LEAST_PICKS:
        return False
    halves = np.array_split(np.arange(len(time)), 2)
    near, far = (theilslopes(time[half], distance[half])[0] for half in halves)
    return bool(near < _STEEPENING * far)


def _nearest_line(distance: Array, time: Array, period: float) -> tuple[float, float, int]:
    """The slope and intercept of the line through the picks nearest the source, and how many picks
    it is fitted to. The fit grows until the next three picks all miss it, or until it is long."""
    for count in range(_LEAST_PICKS, len(distance) + 1):
        slope, intercept = theilslopes(time[:count], distance[:count], method="joint")[:2]
        ahead = slice(count, count + 3)
        misses = (
            np.abs(intercept + slope * distance[ahead] - time[ahead])
            > _MISS_PERIODS * period + _MISS_SHARE * time[ahead]
        )
        periods = slope * np.ptp(distance[:count]) / period
        # A line of a few picks, or of little traveltime, is too rough for its misses to count.
        bends = misses.all() and periods > 2 and count >= min(len(time) / 8, 2 * _LEAST_PICKS)
        long_enough = periods > _LONGEST and count >= 2 * _LEAST_PICKS
        if bends or long_enough:
            break
    return float(slope), float(intercept), count
