"""The first arrivals against offset: a mute for them, and the velocity of the direct wave."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.stats import theilslopes

from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, rounded
from eigenwave.data.kinds import Traces
from eigenwave.geometry.gathers import usual_step

_MOST_CLASSES, _TRACES_PER_CLASS = 60, 40
# An arrival is a rise of energy to this many times the mean of all that came before. Noise in the
# median of a few traces stays well below it.
_RISE = 10.0
# Energy this far below a trace's peak is the rounding error of a noise-free model.
_SILENCE = 1e-6
# Arrivals must be found at this share of the offsets, and a line is fitted to at least so many.
_LEAST_FOUND, _LEAST_PICKS = 0.5, 4
# Picks further than this many periods, and this share of their time, from a line are not on it.
_ON_LINE = (0.3, 0.04)
# A direct wave's line meets zero offset at the shot's instant: within this many periods, for the
# wavelet and the trigger, or within this share of its traveltime, for a thin weathered layer.
_NEAR_ZERO = (1.5, 0.25)
# The line is fitted to no more than these many periods of traveltime once it has twice the least
# picks, since velocities rise with depth, and so with distance.
_LONGEST = 10
# Arrivals are a reflection if their near half has less than this share of the far half's slope.
_STEEPENING = 0.7
_WAVELET_PERIODS, _PAIRS = 1.5, 6


class FirstBreaks(NamedTuple):
    distance: Array
    time: Array
    """Of the onset at each distance from the source."""
    velocity: float
    """Of the nearest arrivals."""

    def mute(self, period: float) -> Curve:
        """Time against distance, a wavelet behind the onsets, as a few pairs."""
        distance = np.unique([rounded(d, 2) for d in np.linspace(0, self.distance[-1], _PAIRS)])
        early = self.time[0] + (distance - self.distance[0]) / self.velocity
        time = np.where(
            distance < self.distance[0], early, np.interp(distance, self.distance, self.time)
        )
        time = np.maximum(time, 0) + _WAVELET_PERIODS * period
        return Curve(tuple(distance.tolist()), tuple(rounded(t) for t in time))


def find_first_breaks(traces: Traces, period: float) -> FirstBreaks | None:
    """None if nothing arrives straight from the source. The first arrival is then a reflection, or
    is lost in noise, and must not be muted."""
    distance, time = onsets(traces, period)
    found = np.isfinite(time)
    if found.sum() < max(_LEAST_PICKS, _LEAST_FOUND * len(found)):
        return None
    distance, time = distance[found], time[found]
    kept = _rising(time, _ON_LINE[0] * period)
    if len(kept) < _LEAST_PICKS:
        return None
    distance, time = distance[kept], time[kept]
    slope, intercept, count = _nearest_line(distance, time, period)
    travelled = slope * distance[count - 1]
    if travelled < period or abs(intercept) > max(
        _NEAR_ZERO[0] * period, _NEAR_ZERO[1] * travelled
    ):
        return None
    ahead = time < intercept + slope * distance - period
    if _is_reflection(distance[ahead], time[ahead]):
        # A body wave would have sent refractions ahead, so the line is an air or a surface wave.
        return None
    # Whatever overtakes the direct wave is earlier, so a later pick has missed a faint arrival.
    lead = median_filter(np.maximum(intercept + slope * distance - time, 0), 5, mode="nearest")
    time = np.maximum.accumulate(intercept + slope * distance - lead)
    # Where the arrivals fade into noise, they go on as they last did.
    furthest, half = np.abs(traces.offset).max(), len(time) // 2
    onward = (furthest - distance[-1]) * (time[-1] - time[half]) / (distance[-1] - distance[half])
    return FirstBreaks(np.append(distance, furthest), np.append(time, time[-1] + onward), 1 / slope)


def onsets(traces: Traces, period: float) -> tuple[Array, Array]:
    """Distances from the source, and the time at which the median energy first rises there. That is
    NaN where it never does."""
    distance = np.abs(traces.offset)
    step = max(usual_step(distance), np.ptp(distance) / _MOST_CLASSES, 1e-9)
    number, width = (
        np.rint((distance - distance.min()) / step),
        max(round(period / traces.axis.interval), 3),
    )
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
    """In samples. Before the record's start, the energy is taken to be as it is at the start."""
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
    # A threshold on the arrival's own size is the same at every offset, unlike one on the noise.
    arrival = energy[rises[0] : rises[0] + width]
    return float(rises[0] + np.argmax(arrival > 0.2 * arrival.max()))


def _rising(time: Array, slack: float) -> Array:
    """The longest run of picks that do not fall by more than `slack`. That leaves out bursts of
    noise, and later events that were picked for a first arrival before the record's start."""
    runs: list[list[int]] = []
    for k, pick in enumerate(time):
        before = [run for run in runs if time[run].max() <= pick + slack]
        runs.append([*max(before, key=len, default=[]), k])
    return np.array(max(runs, key=len))


def _is_reflection(distance: Array, time: Array) -> bool:
    """Refractions come faster and faster with distance, whereas a reflection steepens."""
    if len(time) < 2 * _LEAST_PICKS:
        return False
    halves = np.array_split(np.arange(len(time)), 2)
    near, far = (theilslopes(time[half], distance[half])[0] for half in halves)
    return bool(near < _STEEPENING * far)


def _nearest_line(distance: Array, time: Array, period: float) -> tuple[float, float, int]:
    """The slope and intercept of the line through the nearest picks, and how many it runs past."""
    for count in range(_LEAST_PICKS, len(distance) + 1):
        slope, intercept = theilslopes(time[:count], distance[:count], method="joint")[:2]
        ahead = slice(count, count + 3)
        misses = (
            np.abs(intercept + slope * distance[ahead] - time[ahead])
            > _ON_LINE[0] * period + _ON_LINE[1] * time[ahead]
        )
        periods = slope * np.ptp(distance[:count]) / period
        if (misses.all() and periods > 2 and count >= min(len(time) / 8, 2 * _LEAST_PICKS)) or (
            periods > _LONGEST and count >= 2 * _LEAST_PICKS
        ):
            break
    return float(slope), float(intercept), count
