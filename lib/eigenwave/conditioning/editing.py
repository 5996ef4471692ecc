"""Tapered mutes, and killed traces."""

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.conditioning.spectra import samples_in
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Surface, rounded
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_positions
from eigenwave.notes import chose, log

# A ramp of half a period hardly rings, and dims little: it is the customary 20 ms at 25 Hz.
_TAPER_PERIODS = 0.5
# A mute time within this share of the sample interval from a sample falls on that sample, so that
# rounding does not decide whether the sample is muted.
_ON_SAMPLE = 2.5e-7


def mute_times(traces: Traces, line: Surface) -> Array:
    """The mute time of each trace. `line` holds curves of time against offset at some midpoints,
    and is interpolated between them. A curve with no negative offset serves both sides of the
    spread."""
    check_positions("top= or bottom", line, traces)
    place = np.interp(traces.midpoint, line.x, np.arange(len(line.x)))
    time = np.zeros(len(place))
    for k, curve in enumerate(line.curves):
        offset = traces.offset if min(curve.at) < 0 else np.abs(traces.offset)
        time += np.maximum(1 - np.abs(place - k), 0) * curve(offset)
    return time


def mute(
    traces: Traces,
    top: Array | None = None,
    bottom: Array | None = None,
    taper: float | None = None,
) -> Traces:
    """Return the traces, zeroed before their `top` time and after their `bottom` time.

    `top` and `bottom` hold a time in seconds for each trace. The ramps lie within the part that is
    kept, and are `taper` seconds long, by default half a dominant period. A trace of which nothing
    is left is marked as not live.
    """
    time, count = traces.time, len(traces.data)
    first = np.full(count, -np.inf) if top is None else top
    last = np.full(count, np.inf) if bottom is None else bottom
    left = (first < np.minimum(last, time[-1])) & (last > time[0])
    if not left.any():
        raise InputError("the mute leaves nothing of any trace; its times are in seconds")
    if lost := np.count_nonzero(traces.live & ~left):
        log.info("the mute leaves nothing of %d traces, which are marked as not live", lost)

    interval = float(np.ptp(time)) / max(len(time) - 1, 1) or traces.settings.get("dt", 1.0)
    if taper is None:
        taper = rounded(samples_in(_TAPER_PERIODS, traces) * interval, 9)
        chose("taper", taper, "half a dominant period")
    slack = _ON_SAMPLE * interval
    # With taper=0 the ramp is far shorter than the slack, and so is a step.
    length = max(taper, slack / 1000)

    def muted(samples: Array, rows: Array) -> Array:
        inside = np.minimum(time - first[rows, None], last[rows, None] - time) + slack
        ramp = np.clip(inside / length, 0, 1).astype(np.float32)
        return np.asarray(finite(samples) * np.sin(np.float32(np.pi / 2) * ramp) ** 2)

    return traces.map_rows(muted).with_arrays(live=traces.live & left)


def kill(traces: Traces, dead: Array) -> Traces:
    """Return the traces with some zeroed and marked as not live. `dead` is a boolean for each
    trace, such as `listed_traces` and `find_outliers` give."""
    log.info("%d of %d traces are killed", np.count_nonzero(dead & traces.live), len(dead))
    zeroed = traces.map_rows(lambda samples, rows: np.where(dead[rows, None], 0, samples))
    return zeroed.with_arrays(live=traces.live & ~dead)
