"""Traces placed by P1/90: at its receiver groups, or on a nominal streamer behind its shots."""

from dataclasses import replace

import numpy as np

from eigenwave.conditioning.matching import (
    MatchKeys,
    MatchReport,
    at_rows,
    auxiliary,
    matching_rows,
    paired,
    spelled,
)
from eigenwave.conditioning.placement import Placement, points_of
from eigenwave.conditioning.positioning import Points
from eigenwave.conditioning.streamers import Streamer, on_streamer
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.formats.navigation.p190 import P190Survey
from eigenwave.geometry.sense import offset_words
from eigenwave.notes import log

# Navigation lists shotpoint numbers. Recorders put those in ep, or use them as the record's number.
_SHOT_WORDS = ("ep", "fldr", "sp")
_SHOT_COLUMNS = ("x", "y", "water_depth", "station")
# A step back along the streamer counts as a leap if it is this many times the usual step between
# groups. Smaller ones may be noise in the positions. It decides only a warning.
_LEAP = 4.0


def on_p190(
    traces: Traces,
    survey: P190Survey,
    streamer: Streamer | None,
    keys: MatchKeys,
    line: str | None = None,
) -> Placement:
    """Place the traces by a P1/90 survey. A nominal `streamer` replaces the file's own receivers,
    and `line` chooses one of its lines by name."""
    rows = _rows_of_line(traces, survey, keys, line)
    if streamer is None and np.isin(survey.groups["shot"], rows).any():
        return _on_groups(traces, survey, rows, keys)
    if streamer is None and not offset_words(traces).any():
        raise InputError(
            f"{survey.name} has no receiver (R) records; give the streamer's offsets by channel, "
            "as in offset=100:3087.5:12.5"
        )
    if len(survey.groups["shot"]):
        log.info("offset= takes the place of the receiver records of %s", survey.name)
    shots = {name: values[rows] for name, values in survey.shots.items()}
    numbers, last = np.unique(shots["station"][::-1], return_index=True)
    if len(numbers) < len(rows):
        again = np.delete(shots["station"][::-1], last)
        log.warning("%s has the shots %s twice, so the later is taken", survey.name, spelled(again))
    columns = {name: shots[name][::-1][last] for name in _SHOT_COLUMNS}
    # The file is in the order of sailing, unless its times tell otherwise.
    steps = np.sign(np.diff(shots["station"]))
    later = np.sign(np.nan_to_num(np.diff(shots["time"])))
    descending = bool((np.sum(steps * later) or np.sum(steps)) < 0)
    track = Points(survey.name, numbers, columns)
    placement = on_streamer(
        traces, track, streamer or Streamer(None), keys, _SHOT_WORDS, descending
    )
    return replace(placement, crs=survey.crs)


def _rows_of_line(traces: Traces, survey: P190Survey, keys: MatchKeys, line: str | None) -> Array:
    """The rows of `survey.shots` that have a position and lie on the named `line`, or else on the
    lines that have the traces' shot numbers."""
    names, numbers = survey.shots["line"], survey.shots["station"]
    if not np.any(kept := np.isfinite(points_of(survey.shots))):
        raise InputError(f"{survey.name} gives no shot a position; check the file's columns")
    known = ", ".join(np.unique(names)[:10].tolist())
    if line is not None:
        kept &= np.char.upper(names) == line.strip().upper()
        if not kept.any():
            raise InputError(f"line={line}: {survey.name} has only the lines {known}")
    elif len(np.unique(names)) > 1:
        shot = keys.shots(traces, numbers[kept], survey.name, _SHOT_WORDS)[1]
        held = kept & np.isin(numbers, shot)
        pairs = np.unique(np.rec.fromarrays([names[held], numbers[held]]))
        if len(pairs) > len(np.unique(numbers[held])):
            raise InputError(
                f"{survey.name} has the traces' shot numbers on several of its lines, {known}; "
                "choose one with line="
            )
        kept &= np.isin(names, names[held]) | ~held.any()
    return np.flatnonzero(kept)


def _on_groups(traces: Traces, survey: P190Survey, rows: Array, keys: MatchKeys) -> Placement:
    """Place each trace at the receiver group of its shot and channel. `rows` are the rows of
    `survey.shots` that may be used."""
    numbers, report = survey.shots["station"], MatchReport(traces, survey.name)
    groups = {n: v[np.isin(survey.groups["shot"], rows)] for n, v in survey.groups.items()}
    key, shot = keys.shots(traces, numbers[rows], survey.name, _SHOT_WORDS)
    listed = _channels(groups)
    channel = keys.channels(traces, shot, listed.min(), listed.max())
    wanted, known = paired(shot, channel), paired(numbers[groups["shot"]], listed)
    row, doubt = matching_rows(wanted, known, ~auxiliary(traces))
    report.lose(~np.isin(shot, numbers[rows]), key, shot, "it does not place their shots")
    report.lose(~np.isin(shot, known.real), key, shot, "their shots have no receiver records")
    report.lose(~np.isin(channel, listed), "channel", channel, "it has no such groups")
    receiver = at_rows({name: groups[name] for name in ("x", "y")}, row)
    report.lose(np.isnan(points_of(receiver)), key, shot, "their shots lack some groups")
    report.unused("shots", numbers[rows], shot)
    if doubt.any():
        report.doubts.append(
            f"it has the shots {spelled(shot[doubt])} twice, so the later is taken"
        )
    report.doubts += _miscount(groups, survey.stated_groups) + _disorder(groups)
    receiver |= at_rows({"depth": _cable_depths(groups, listed, report)}, row)
    report.tell()
    receiver["x"] = np.where(report.lost, np.nan, receiver["x"])
    # An auxiliary trace has no group, but still belongs to its shot.
    source_row = np.append(rows, -1)[matching_rows(shot, numbers[rows], row < 0)[0]]
    source_row = np.where(row < 0, source_row, groups["shot"][row])
    source = at_rows({name: survey.shots[name] for name in _SHOT_COLUMNS}, source_row)
    return Placement(source, receiver, survey.crs)


def _channels(groups: dict[str, Array]) -> Array:
    """Each group's channel number. If every streamer numbers its groups afresh, the channels
    continue from one streamer to the next."""
    channel, last = groups["group"].copy(), -np.inf
    own = [groups["streamer"] == streamer for streamer in np.unique(groups["streamer"])]
    pairs = np.unique(paired(groups["shot"], groups["group"]))
    if len(own) > 1 and len(pairs) < len(channel):
        for rows in own:
            channel[rows] += max(last + 1 - channel[rows].min(), 0)
            last = channel[rows].max()
    return channel


def _miscount(groups: dict[str, Array], stated: int | None) -> list[str]:
    """A warning if the header's count of groups is neither that of a shot nor that of one streamer
    in the records."""
    count = int(np.median(np.unique(groups["shot"], return_counts=True)[1]))
    if not stated or count in (stated, stated * len(np.unique(groups["streamer"]))):
        return []
    return [f"its header says {stated} groups a shot, but its records have {count}"]


def _disorder(groups: dict[str, Array]) -> list[str]:
    """A warning if the first shot's group numbers leap back along its first streamer. Groups are
    placed by number, so such leaps suggest that the navigation modelled the streamer wrongly."""
    rows = (groups["shot"] == groups["shot"][0]) & (groups["streamer"] == groups["streamer"][0])
    rows = np.flatnonzero(rows & np.isfinite(points_of(groups)))
    steps = np.diff(points_of(groups)[rows[np.argsort(groups["group"][rows])]])
    if len(steps) < 3:
        return []
    usual = np.median(steps.real) + 1j * np.median(steps.imag)
    back = ((steps * np.conj(usual)).real < 0) & (np.abs(steps) > _LEAP * abs(usual))
    if not back.any():
        return []
    return [
        f"its group numbers do not run in order along the streamer, but leap back {back.sum()} "
        f"times, by up to {np.abs(steps[back]).max():.0f} m. Check that against the first "
        "arrivals; offset= gives a nominal streamer instead"
    ]


def _cable_depths(groups: dict[str, Array], channel: Array, report: MatchReport) -> Array:
    """Each group's depth. Blanks are interpolated from the same channel in other shots."""
    depth, blank = groups["depth"].copy(), np.isnan(groups["depth"])
    if blank.all() or not blank.any():
        return depth
    order = np.argsort(channel, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(channel[order])) + 1):
        if len(known := rows[~blank[rows]]):
            missing = rows[blank[rows]]
            depth[missing] = np.interp(groups["shot"][missing], groups["shot"][known], depth[known])
    if count := np.count_nonzero(blank & np.isfinite(depth)):
        report.remarks.append(f"{count} blank cable depths are taken from the neighbouring shots")
    return depth
