"""Which demultiple suits a marine line, and a gain that will not undo it."""

from typing import NamedTuple

import numpy as np

from eigenwave.conditioning.filters import bandpass
from eigenwave.data.kinds import Traces
from eigenwave.multiples.srme import unfit
from eigenwave.survey.marine import Sea

# SRME makes up the traces that are nearer than the first channel. That fails where the nearest
# offset is more than this many depths of water, as the sea floor is then beyond its critical angle.
_WIDEST_GAP = 2.0
# Spreading and absorption seldom ask for more than this power of time.
_STEEPEST_GAIN = 2.0
# The decay is fitted to the rms amplitude in this many windows of time below the sea floor.
_WINDOWS = 8


class Demultiple(NamedTuple):
    no_srme: str | None
    """Why radon must take the place of srme, if it must."""
    tpow: float
    """The power of time that levels the traces."""


def plan_demultiple(
    line: Traces, sample: Traces, sea: Sea, band: tuple[float, float]
) -> Demultiple | None:
    """The demultiple for a marine line, or None if the record ends before the first multiple."""
    if 2 * sea.time.min() >= line.time[-1]:
        return None
    gap, depth = np.abs(sample.offset).min(), np.median(sea.depth)
    reason = unfit(line)
    if not reason and gap > _WIDEST_GAP * depth:
        reason = f"the nearest offset, {gap:.0f} m, is too long for {depth:.0f} m of water"
    return Demultiple(reason, _decay(sample, sea, band))


def _decay(sample: Traces, sea: Sea, band: tuple[float, float]) -> float:
    """The power of time by which the near traces fade below the sea floor, to the nearest half."""
    distance = np.abs(sample.offset)
    near = bandpass(
        sample.take("trace", np.flatnonzero(distance <= np.quantile(distance, 0.1))), *band
    )
    data = near["data"].astype(float)
    windows = np.array_split(np.flatnonzero(near.time > np.median(sea.time)), _WINDOWS)
    points = [
        (near.time[w].mean(), np.median(np.sqrt(np.mean(data[:, w] ** 2, axis=1))))
        for w in windows
        if len(w)
    ]
    time, size = np.transpose(points)
    if np.count_nonzero(size) < 2:
        return 0.0
    slope = np.polyfit(np.log(time[size > 0]), np.log(size[size > 0]), 1)[0]
    return float(np.clip(round(-2 * slope) / 2, 0, _STEEPEST_GAIN))
