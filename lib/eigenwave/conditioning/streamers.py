"""Geometry from the positions of the shots and the nominal offsets of a towed streamer."""

from dataclasses import dataclass

import numpy as np

from eigenwave.conditioning.matching import MatchKeys, MatchReport, auxiliary, spelled
from eigenwave.conditioning.placement import Placement, points_of, xy
from eigenwave.conditioning.positioning import Points
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.sense import offset_words
from eigenwave.geometry.towing import spikes, towed
from eigenwave.notes import log

# Arrivals that come earlier with offset by more than this, in s/m, would need the sea floor to rise
# by ten degrees all along the streamer, at every shot that is tried.
_REVERSED = 1 / 9000
# The order of the channels is checked on at most this many shots, which need this many traces.
_SHOTS_TRIED, _LEAST_CHANNELS = 5, 6
# A shot's slope is this quantile of those between pairs of its traces. It is high, so that a shot
# seems reversed only if most of its pairs do.
_SLOPE_QUANTILE = 0.8
# Shot numbers descend if over this share of the steps between them go back in recording order.
# Traces that were sorted or shuffled go back only here and there.
_DESCENDING = 0.9


@dataclass(frozen=True)
class Streamer:
    behind: Array | None
    """Each channel's distance behind the source. None leaves it to the offset word."""

    @classmethod
    def of(cls, offset: Array, ahead: bool = False) -> "Streamer":
        """Offsets of one sign are distances. With both signs, the positive ones lie ahead."""
        split = offset.min() < 0 < offset.max()
        behind = -offset if split else np.abs(offset)
        return cls(-behind if ahead else behind)


def on_streamer(
    traces: Traces,
    shots: Points,
    streamer: Streamer,
    keys: MatchKeys,
    words: tuple[str, ...] = ("fldr", "ep"),
    descending: bool | None = None,
) -> Placement:
    """Place the sources at the surveyed `shots`, and the receivers behind them along their track.

    `words` are the header words that may hold the shot numbers. `descending` says that those
    numbers fell as the ship sailed on; by default the order of the traces decides that.
    """
    if "x" not in shots.columns:
        raise InputError(f"{shots.name} places the shots by station; give stations= too")
    key, shot = keys.shots(traces, shots.number, shots.name, words)
    report = MatchReport(traces, shots.name)
    outside = (shot < shots.number[0]) | (shot > shots.number[-1])
    report.lose(outside, key, shot, "their shots lie beyond its first or last")
    if len(between := np.setdiff1d(shot[~report.lost], shots.number)):
        report.remarks.append(f"the shots {spelled(between)} are not listed, and are interpolated")
    report.unused("shots", shots.number, shot)
    behind = _distances(traces, streamer, keys, shot, report)

    fixes = points_of(shots.columns)
    if np.any(wild := spikes(fixes)):
        report.doubts.append(
            f"the shots {spelled(shots.number[wild])} leap off the track, and are put back on it"
        )
    numbers, fixes = shots.number[~wild], fixes[~wild]
    if np.all(fixes == fixes[0]):
        raise InputError(
            f"{shots.name} has the shots at one place, which gives the streamer no direction; "
            "list at least two places of the track"
        )
    report.tell()
    if descending is None:
        descending = _is_descending(traces, key, shot, ~report.lost)
    way = -1 if descending else 1
    heading = 90 - np.degrees(np.angle(way * (fixes[-1] - fixes[0])))
    log.info(
        "the ship sails from shot %g to shot %g, at %.0f° from north",
        *(*numbers[[0, -1]][::way], heading % 360),
    )
    source = {name: np.interp(shot, shots.number, v) for name, v in shots.columns.items()}
    points = np.where(outside, np.nan, np.interp(shot, numbers, fixes))
    step = towed(way * numbers[::way], fixes[::way], way * shot, np.nan_to_num(behind))
    if streamer.behind is not None:
        _check_order(traces, shot, np.abs(behind), traces.live & ~report.lost)
    return Placement(source | xy(points), xy(np.where(report.lost, np.nan, points + step)))


def _distances(
    traces: Traces, streamer: Streamer, keys: MatchKeys, shot: Array, report: MatchReport
) -> Array:
    """Each trace's distance behind its source, in metres."""
    if streamer.behind is None:
        log.info("the receivers are put behind the source by their offset words")
        return np.abs(offset_words(traces))
    count = len(streamer.behind)
    channel = keys.channels(traces, shot, 1, count)
    known = np.isin(channel, np.arange(count) + 1)
    if np.any(traces.live & ~known):
        raise InputError(
            f"offset= describes {count} channels, but the live traces have the channels "
            f"{spelled(channel[traces.live])}; give an offset for each, or drop the others with "
            "ew-window"
        )
    report.lose(~known, "channel", channel, "offset= does not reach them")
    if (last := channel[known & ~auxiliary(traces)].max(initial=0)) < count:
        report.doubts.append(f"offset= describes {count} channels, but the traces end at {last:g}")
    return np.asarray(streamer.behind[np.where(known, channel, 1).astype(int) - 1])


def _is_descending(traces: Traces, key: str, shot: Array, rows: Array) -> bool:
    """Whether the shot numbers fell during recording. The order of recording is that of the field
    record numbers, or else that of the file."""
    numbers, first = np.unique(shot[rows], return_index=True)
    if key != "fldr" and "fldr" in traces and np.ptp(traces["fldr"][rows]):
        first = traces["fldr"][rows][first]
    return len(numbers) > 1 and bool(np.mean(np.diff(first) < 0) > _DESCENDING)


def _check_order(traces: Traces, shot: Array, offset: Array, live: Array) -> None:
    """Warn if arrivals come earlier with offset. Only the data can show whether channel 1 is the
    nearest or the furthest."""
    numbers, slopes = np.unique(shot[live]), []
    for number in numbers[:: len(numbers) // _SHOTS_TRIED + 1]:
        rows = np.flatnonzero(live & (shot == number))
        strength = np.abs(np.nan_to_num(traces.data[rows]))
        onset = traces.time[np.argmax(strength >= strength.max(axis=1, keepdims=True) / 2, axis=1)]
        order = np.argsort(offset[rows])
        near, far = order[: len(rows) // 2], order[len(rows) - len(rows) // 2 :]
        apart = offset[rows][far] - offset[rows][near]
        if len(rows) < _LEAST_CHANNELS or not apart.all():
            return
        slopes.append(np.quantile((onset[far] - onset[near]) / apart, _SLOPE_QUANTILE))
    if slopes and max(slopes) < -_REVERSED:
        log.warning(
            "the arrivals come earlier as the offset grows, so channel 1 seems to be at the other "
            "end of the streamer; if so, give offset= in the opposite order, with a step of the "
            "opposite sign"
        )
