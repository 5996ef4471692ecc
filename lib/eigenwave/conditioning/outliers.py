"""Traces that are much louder or quieter than their peers, the others of like offset."""

import math
from typing import Literal

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array, batches
from eigenwave.data.functions import Range
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.gathers import gathers_of
from eigenwave.runtime.blocks import run_blocks

# A trace is compared with about `_PEERS` others. The window narrows towards the ends of the spread,
# but not below `_FEWEST_PEERS`.
_PEERS, _FEWEST_PEERS = 31, 7
# However many shots there are, the peers span this many channels, so that a channel which is bad
# in every shot is outvoted.
_PEER_CHANNELS = 7
# In estimating how many traces share a channel, a spread is taken to have at least this many.
_FEWEST_CHANNELS = 24
# A shot needs this many live traces to show its own strength.
_LEAST_SHOT = 5
# The late part of a trace must be at least this many times too loud. Ambient noise makes good
# traces differ there by up to 10 times on the land lines and 13 on the shear line, while East
# Texas's bad traces reach 24 and 82.
_LEAST_LATE_FACTOR = 15.0
# Noise lasts, whereas an event passes. So a trace is noisy only if half of its late samples also
# exceed this many times its peers' rms.
_LASTING = 1.0
# A part of a trace with less than this share of the whole's rms is silent, as in a synthetic.
_SILENT = 1e-3
# This keeps ratios finite where traces are all zeros.
_TINY = 1e-100


def find_outliers(
    traces: Traces,
    factor: float,
    time: Range | None = None,
    method: Literal["local", "plain"] = "local",
) -> Array:
    """Find traces that are much too loud or too quiet, and return a boolean for each trace.

    A trace is an outlier if its rms is over `factor` times above or below that of traces of similar
    offset. The rms is taken within `time`, in seconds, by default over the whole trace.

    The `local` method follows the trend with offset, allows for each shot's strength, and marks the
    whole of a shot whose strength is beyond `factor`. Without `time` it also tests the record's
    second half, where the first breaks cannot outweigh noise. The `plain` method only compares each
    rms with the median of a fixed class of offsets.
    """
    if method == "plain":
        return _beyond(relative_levels(traces, time), factor)
    used = _window(traces, time)
    late = np.arange(len(used)) >= len(used) // 2

    def measure(rows: Array) -> Array:
        size = np.abs(finite(traces.data[rows]))
        levels = (_rms(size[:, part]) for part in (slice(None), used, late))
        return np.column_stack([*levels, np.median(size[:, late], axis=1)])

    measures = np.concatenate(list(run_blocks(measure, batches(traces.data.shape), "reading")))
    whole, level, late_level, late_median = measures.T
    shots = [rows[traces.live[rows]] for rows in gathers_of(traces, "source")]
    silence = _SILENT * _expected(traces, whole + _TINY, shots)[0]
    # A window may hold no signal on any trace, so levels in it are floored at silence. Without a
    # window, a silent trace is a fault.
    level = np.maximum(level, silence if time else _TINY)
    expected, strength = _expected(traces, level, shots)
    bad = _beyond(level / expected, factor) | _beyond(strength, factor)
    if time is None:
        expected = _expected(traces, np.maximum(late_level, silence), shots)[0]
        loud = late_level > max(factor, _LEAST_LATE_FACTOR) * expected
        bad |= loud & (late_median > _LASTING * expected)
    return np.asarray(bad & traces.live)


def relative_levels(traces: Traces, time: Range | None = None) -> Array:
    """Each live trace's rms within these times, over the median of its class of offsets."""
    used = _window(traces, time)

    def rms(rows: Array) -> Array:
        return _rms(finite(traces.data[rows])[:, used])

    level = np.concatenate(list(run_blocks(rms, batches(traces.data.shape), "reading")))
    rows, relative = _by_offset(traces), np.ones(len(level))
    if not len(rows):
        return relative
    for peers in np.array_split(rows, max(len(rows) // _PEERS, 1)):
        relative[peers] = (level[peers] + _TINY) / (np.median(level[peers]) + _TINY)
    return relative


def _expected(traces: Traces, level: Array, shots: list[Array]) -> tuple[Array, Array]:
    """The level that each trace's offset and shot lead one to expect, and its shot's strength."""
    rows, strength = _by_offset(traces), np.ones(len(level))
    expected = level.copy()
    if not len(rows):
        return expected, strength
    per_channel = max(len(rows) // max(*map(len, shots), _FEWEST_CHANNELS), 1)
    # The second pass finds the trend again, free of the shots' strengths.
    for _ in range(2):
        expected[rows] = _running_median((level / strength)[rows], per_channel)
        for shot in shots:
            if len(shot) >= _LEAST_SHOT:
                strength[shot] = np.median(level[shot] / expected[shot])
    return expected * strength, strength


def _running_median(values: Array, per_channel: int) -> Array:
    """The running median of values that are sorted by offset, taken over classes of `per_channel`
    values. The window is centred, and so narrows towards the ends, where levels change fastest."""
    classes = np.array_split(values, len(values) // per_channel)
    medians = np.array([np.median(members) for members in classes])
    least = math.ceil((_FEWEST_PEERS // 2) / per_channel)
    most = max(_PEERS // 2 // per_channel, _PEER_CHANNELS // 2)
    trend = np.empty(len(medians))
    for k in range(len(medians)):
        reach = max(min(k, len(medians) - 1 - k, most), least)
        first = max(min(k - reach, len(medians) - 2 * reach - 1), 0)
        trend[k] = np.median(medians[first : first + 2 * reach + 1])
    return np.repeat(trend, [len(members) for members in classes])


def _by_offset(traces: Traces) -> Array:
    rows = traces.live_order()
    return np.asarray(rows[np.argsort(np.abs(traces.offset[rows]), kind="stable")])


def _window(traces: Traces, time: Range | None) -> Array:
    used = np.ones(len(traces.time), bool) if time is None else time.contains(traces.time)
    if not used.any():
        raise InputError(
            f"time={time} holds no sample of the traces, {traces.time[0]:g}:{traces.time[-1]:g} s"
        )
    return used


def _rms(samples: Array) -> Array:
    return np.asarray(np.sqrt(np.mean(np.square(samples, dtype=float), axis=1)))


def _beyond(ratio: Array, factor: float) -> Array:
    return np.asarray((ratio > factor) | (ratio < 1 / factor))
