"""Rows of traces, such as shots or common-offset sections, brought to other positions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array, Rows, concatenated, picked
from eigenwave.geometry.gathers import usual_step
from eigenwave.multiples.steering import Steering
from eigenwave.runtime.blocks import collect, in_runs

# A known trace is used as it is if the steepest event is less than this share of a period off at
# the wanted position. That leaves an error 20 dB down on that event, and far less on most.
_SAME_TIME = 1 / 60
# Slopes are tried at steps that shift adjacent traces by this share of a period. The weights
# interpolate the remaining shift, which is at most half a step. The number of slopes is capped for
# speed.
_SLOPE_STEP, _MOST_SLOPES = 0.25, 21
# Traces are made _RUN at a time, from the known ones among them and _MARGIN more on either side.
_RUN, _MARGIN = 96, 5
_RUNS_IN_BLOCK = 8


@dataclass(frozen=True)
class Profile:
    """Traces that lie along one coordinate, and the positions at which they are wanted."""

    rows: Array
    known: Array
    """The position of each of the `rows`, in increasing order."""
    wanted: Array
    """The positions to interpolate to, in increasing order."""

    def nearest(self) -> Array:
        """For each wanted position, the number of the nearest known one."""
        return np.searchsorted((self.known[1:] + self.known[:-1]) / 2, self.wanted)


def resampled(
    data: Array | Rows,
    profiles: Sequence[Profile],
    slopes: tuple[float, float],
    period: float,
    reach: float,
) -> Array | Rows:
    """Interpolate the wanted traces of each profile, and return them end to end.

    `slopes` is the range of the events' slopes, in samples per metre, and `period` is in samples. A
    position just gets a copy of its nearest trace if that is very close, if it is more than `reach`
    metres away, or if the position lies a step or more beyond the profile's end.
    """
    same, made = _SAME_TIME * period / np.abs(slopes).max(), len(data)
    index, runs = [], []
    for profile in profiles:
        nearest = profile.nearest()
        apart = np.abs(profile.known[nearest] - profile.wanted)
        beyond = np.maximum(profile.known[0] - profile.wanted, profile.wanted - profile.known[-1])
        step = usual_step(profile.known)
        new = np.flatnonzero((apart > same) & (apart <= reach) & (beyond < step) & (step > 0))
        index.append(profile.rows[nearest])
        index[-1][new] = made + np.arange(len(new))
        made += len(new)
        for part in np.split(new, np.flatnonzero(np.diff(nearest[new] // _RUN)) + 1):
            for run in (part[run] for run in in_runs(len(part), _RUN)):
                used = slice(max(nearest[run[0]] - _MARGIN, 0), nearest[run[-1]] + _MARGIN + 1)
                near = Profile(profile.rows[used], profile.known[used], profile.wanted[run])
                runs.append((near, step))

    def interpolated(near: Profile, step: float) -> Array:
        count = math.ceil(np.ptp(slopes) * step / (_SLOPE_STEP * period) / 2) * 2 + 1
        tried = np.linspace(*slopes, min(count, _MOST_SLOPES))
        steering = Steering.along_slopes(near.known, near.wanted, step, tried, period)
        return np.asarray(steering.applied(data[near.rows][None])[0])

    def work(block: range) -> dict[str, Array]:
        return {"data": np.concatenate([interpolated(*runs[k]) for k in block])}

    if runs:
        found = collect(work, in_runs(len(runs), _RUNS_IN_BLOCK), "interpolating")
        data = concatenated([data, found["data"]])
    return picked(data, np.concatenate(index))
