"""Lists of the shots and channels to kill, and lists of those that were killed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from eigenwave.conditioning.sorting import as_ranges, shot_words, turns_in_groups
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Range
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.gathers import station_numbers
from eigenwave.notes import log

# A message lists at most this many ranges of trace numbers, to stay readable.
_MOST_NAMED = 40


@dataclass(frozen=True)
class TraceEdit:
    """One row of an edit list: the traces that match `shots`, `channels` and `traces` together.

    Each of the three is a tuple of ranges, or None to match everything. Shots are numbered by the
    header word fldr, and channels by tracf.

    - `traces`: Trace numbers in the dataset, counted from one. They serve where several traces have
      the same shot and channel.
    - `origin`: Where the row was written, such as a file and line. Messages quote it.
    """

    shots: tuple[Range, ...] | None = None
    channels: tuple[Range, ...] | None = None
    traces: tuple[Range, ...] | None = None
    origin: str = "the edit list"


def shots_and_channels(traces: Traces) -> tuple[Array, Array]:
    """The header words fldr and tracf. Where one is unset, shots are counted from one along the
    line, and channels from one in each shot, in the order of the traces."""
    shot, channel = shot_words(traces), _word_if_set(traces, "tracf")
    if shot is None:
        shot = station_numbers(traces, "source") + 1
    if channel is None:
        channel = turns_in_groups(shot) + 1
    return shot, channel


def listed_traces(traces: Traces, edits: Sequence[TraceEdit]) -> Array:
    """A boolean for each trace, true if any of the `edits` names it. `kill` takes the result.

    A number that matches no trace gives a warning, and a list that names every trace is refused.
    """
    listed = np.zeros(len(traces.data), bool)
    for rows in rows_of_edits(traces, edits):
        listed[rows] = True
    if not edits:
        log.warning("the edit list is empty, so it kills nothing")
    elif listed.all():
        raise InputError("the edit list names every trace; list those to kill, not those to keep")
    return listed


def rows_of_edits(traces: Traces, edits: Sequence[TraceEdit]) -> Iterator[Array]:
    """The row numbers of the traces that each edit names. Numbers that match no trace give a
    warning."""
    shot, channel = shots_and_channels(traces)
    if shot_words(traces) is None and any(edit.shots for edit in edits):
        log.warning(
            "the traces have no fldr for their shots, so those are counted from 1 along the line"
        )
    if _word_if_set(traces, "tracf") is None and any(edit.channels for edit in edits):
        log.warning("the traces have no tracf, so channels are counted from 1 in each shot")
    order = np.argsort(shot, kind="stable")
    numbers = {"shot": shot, "channel": channel, "trace": np.arange(1, len(shot) + 1)}
    ordered = shot[order]
    for edit in edits:
        # A long list names a shot in each row, and need not search the whole line for each.
        if edit.shots:
            ends = [end for part in edit.shots for end in (part.first, part.last)]
        else:
            ends = [ordered[0], ordered[-1]]
        start = np.searchsorted(ordered, min(ends))
        stop = np.searchsorted(ordered, max(ends), "right")
        yield _matching(edit, numbers, order[start:stop])


def report_killed(traces: Traces, killed: Array, cause: str) -> None:
    """Log the killed traces by shot and channel. Their trace numbers are given too, since some
    files repeat channel numbers within a shot."""
    shot, channel = shots_and_channels(traces)
    rows = np.flatnonzero(killed & traces.live)
    for number in np.unique(shot[rows]):
        own = rows[shot[rows] == number]
        plural = "s" if len(own) > 1 else ""
        log.info(
            "%s kills shot %d, channel%s %s (trace%s %s)",
            *(cause, number, plural, as_ranges(channel[own]), plural, as_ranges(own + 1)),
        )


def _matching(edit: TraceEdit, numbers: dict[str, Array], rows: Array) -> Array:
    """Those of the rows that the edit names."""
    given = {"shot": edit.shots, "channel": edit.channels, "trace": edit.traces}
    asked = {name: parts for name, parts in given.items() if parts is not None}
    for name, parts in asked.items():
        values = numbers[name][rows]
        _check_thousands(edit, name, parts, numbers[name])
        found = [part.contains(values) for part in parts]
        if missing := [part for part, hits in zip(parts, found, strict=True) if not hits.any()]:
            among = values if name != "shot" else numbers[name]
            log.warning(
                "%s: %s %s matches no trace; %s %ss %s",
                edit.origin,
                name,
                ",".join(map(str, missing)),
                "the line has" if name == next(iter(asked)) else "the rest of the row has",
                name,
                as_ranges(among, _MOST_NAMED // 4),
            )
        rows = rows[np.any(found, axis=0)]
        if not len(rows):
            return rows
    if edit.shots and edit.channels and not edit.traces:
        pairs = np.column_stack([numbers["shot"][rows], numbers["channel"][rows]])
        if len(np.unique(pairs, axis=0)) < len(rows):
            log.warning(
                "%s: channel numbers repeat within a shot, so this kills the traces %s; a column "
                "named trace chooses among them",
                edit.origin,
                as_ranges(rows + 1, _MOST_NAMED),
            )
    return rows


def _check_thousands(edit: TraceEdit, name: str, parts: Sequence[Range], held: Array) -> None:
    """Warn if two listed numbers may be one. A spreadsheet saves 1112 as 1,112, which reads as a
    list; the sign of that is that the data hold the number 1112."""
    if len(parts) != 2 or any(part.first != part.last for part in parts):
        return
    thousands, rest = (int(part.first) for part in parts)
    if thousands < 1000 and 100 <= rest < 1000 and np.any(held == 1000 * thousands + rest):
        log.warning(
            "%s: %d,%d is read as two %ss; if it is one, write it without a separator",
            *(edit.origin, thousands, rest, name),
        )


def _word_if_set(traces: Traces, word: str) -> Array | None:
    name = f"headers/{word}"
    return traces[name] if name in traces and traces[name].any() else None
