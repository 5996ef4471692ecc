"""Traces placed by SPS: from a record and a channel to a relation, and from that to two points."""

import numpy as np

from eigenwave.conditioning.matching import (
    MatchKeys,
    MatchReport,
    at_rows,
    auxiliary,
    matching_rows,
    paired,
    spelled,
    word_values,
)
from eigenwave.conditioning.placement import Placement
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError, suggestion
from eigenwave.formats.navigation.sps import SpsSurvey, line_names

# Revision 0 has room for only the last four digits of a field record's number.
_FOUR_DIGITS = 10_000
# Station numbers have two decimals, and are compared as whole hundredths.
_HUNDREDTHS = 100
_POINT_COLUMNS = ("x", "y", "elevation", "depth", "datum", "water_depth", "uphole", "static")
# A shot may be fired again, but not this many times. Relations that name the average trace more
# often are refused, which also bounds the memory that matching takes.
_MOST_CLAIMS = 50


class PointIndex:
    """Source or receiver points, found by their line, station and index."""

    def __init__(self, columns: dict[str, Array], name: str, named_lines: Array) -> None:
        self.columns, self.name = columns, name
        self.lines, line = np.unique(columns["line"], return_inverse=True)
        # The files of a single line need not agree on what it is called.
        self.one_line = len(self.lines) == 1 and len(np.unique(named_lines)) <= 1
        keys = self._keys(line, columns["station"], columns["index"])
        self.order = np.argsort(keys, kind="stable")
        self.keys = keys[self.order]

    @staticmethod
    def _keys(line: Array, station: Array, index: Array) -> Array:
        """One sortable key for each point. The index is one digit, and follows the station's."""
        return paired(line, 10 * np.rint(_HUNDREDTHS * station) + index)

    def line_numbers(self, names: Array) -> Array:
        """Each name's place in `lines`, or -1 if no point is on that line."""
        place = np.searchsorted(self.lines, names).clip(max=len(self.lines) - 1)
        return np.where(self.one_line | (self.lines[place] == names), place, -1)

    def rows(self, line: Array, station: Array, index: Array) -> Array:
        """The row of each point, or -1 if its station is not listed.

        A point's index rises only when it is moved or used again. So if the wanted index is not
        listed, the highest below it is taken, or else the lowest above.
        """
        first, last, own = (
            np.searchsorted(self.keys, self._keys(line, station, at), "right")
            for at in (0 * index, 0 * index + 9, index)
        )
        place = np.maximum(own - 1, first).clip(max=len(self.keys) - 1)
        return np.where((last > first) & np.isfinite(station), self.order[place], -1)

    def stations(self, line: int, first: float, last: float) -> Array:
        """The listed stations of one line from `first` to `last`, in that direction."""
        ends = self._keys(np.full(2, line), np.sort([first, last]), np.array([0, 9]))
        rows = self.order[slice(*np.searchsorted(self.keys, ends, "right"))]
        return np.unique(self.columns["station"][rows])[:: 1 if last >= first else -1]

    def placed(
        self, line: Array, station: Array, index: Array, report: MatchReport
    ) -> dict[str, Array]:
        """The columns of each trace's point. Points that are missing or in doubt go to the
        `report`."""
        rows = self.rows(line, station, index)
        found = at_rows({name: self.columns[name] for name in _POINT_COLUMNS}, rows)
        report.lose(rows < 0, "station", station, f"their {self.name} points are not listed")
        blank = np.isnan(found["x"] + found["y"])
        report.lose(blank, "station", station, f"their {self.name} points have no coordinates")
        if np.any(other := ~report.lost & (self.columns["index"][rows] != index)):
            report.doubts.append(
                f"the {self.name} points {spelled(station[other])} are not listed with the index "
                "that is asked for, so another is taken"
            )
        x, y = (self.columns[name][self.order] for name in "xy")
        moved = (np.diff(self.keys) == 0) & (np.hypot(np.diff(x), np.diff(y)) > 0)
        if np.any(twice := ~report.lost & np.isin(rows, self.order[1:][moved])):
            report.doubts.append(
                f"the {self.name} points {spelled(station[twice])} are listed at two places with "
                "one index, so the later is taken"
            )
        # Crews fill the columns that they do not use with zeros, which must not erase the headers'.
        used = {n: v for n, v in found.items() if n in ("x", "y") or np.nan_to_num(v).any()}
        return used | {"station": np.where(report.lost, np.nan, station)}


def on_sps(
    traces: Traces, survey: SpsSurvey, keys: MatchKeys, line: str | None = None
) -> Placement:
    """Place the traces by an SPS survey. `line` keeps the relations of one source line only."""
    if not survey.relations:
        return _by_stations(traces, survey, keys)
    relations, report = _of_line(survey, line), MatchReport(traces, survey.name)
    sources = PointIndex(survey.sources, "source", survey.relations["source_line"])
    receivers = PointIndex(survey.receivers, "receiver", relations["line"])
    key, shot, listed = _shots(traces, survey, relations, keys, report)
    limits = np.concatenate([relations["first_channel"], relations["last_channel"]])
    channel = keys.channels(traces, shot, limits.min(), limits.max())
    counts = relations["records"] if listed is relations["record"] else np.ones(len(listed))
    row, doubt = _relation_rows(shot, channel, ~auxiliary(traces), relations, listed, counts)
    related = np.isin(shot, shot[row >= 0]) | np.isin(shot, listed)
    report.lose(~related, key, shot, "no relation names their records")
    report.lose(row < 0, "channel", channel, "no relation names their channels")
    report.unused("records" if listed is relations["record"] else "shots", listed, shot)
    if doubt.any():
        report.doubts.append(
            f"several relations name the same channels of {key} {spelled(shot[doubt])}, so the "
            "last is taken; line= can choose a source line"
        )
    lines = receivers.line_numbers(relations["line"])
    station = _stations(channel, row, relations, lines, receivers)
    why = "their relations have more or fewer channels than stations"
    report.lose(np.isnan(station), key, shot, why)
    shot_line = sources.line_numbers(relations["source_line"])[row]
    point = np.where(row < 0, np.nan, relations["source"][row])
    source = sources.placed(shot_line, point, relations["source_index"][row], report)
    receiver = receivers.placed(lines[row], station, relations["index"][row], report)
    report.tell()
    receiver["x"] = np.where(report.lost, np.nan, receiver["x"])
    return Placement(
        source, receiver, survey.crs, _spread_words(shot, channel, receiver["station"])
    )


def _of_line(survey: SpsSurvey, line: str | None) -> dict[str, Array]:
    relations = survey.relations
    if line is None:
        return relations
    names = relations["source_line"]
    if not np.any(kept := names == line_names(np.array([line.strip()]))[0]):
        known = np.unique(names).tolist()
        raise InputError(
            f"line={line}: {survey.name} has the source lines {', '.join(known[:10])}."
            + suggestion(line, known)
        )
    return {name: values[kept] for name, values in relations.items()}


def _shots(
    traces: Traces,
    survey: SpsSurvey,
    relations: dict[str, Array],
    keys: MatchKeys,
    report: MatchReport,
) -> tuple[str, Array, Array]:
    """The header word that tells the shots apart, its values, and the relations' own numbers for
    it: their field records, or else their source points."""
    records, points = relations["record"], relations["source"]
    if np.any(blank := np.isnan(records)):
        report.doubts.append(f"{blank.sum()} relations have no readable field record")
    words = [keys.source] if keys.source else [w for w in ("fldr", "ep") if w in traces]
    options = []
    for word in words or ["fldr"]:
        values = word_values(traces, word)
        if word == "ep":
            options.append((word, values, points))
        if keys.source or word == "fldr":
            options.append((word, values, records))
        if survey.short_records and word == "fldr" and values.max() >= _FOUR_DIGITS:
            options.append((word, values % _FOUR_DIGITS, records))
        if keys.source and word not in ("fldr", "ep"):
            options.append((word, values, points))
    held = [len(np.intersect1d(values, listed)) for _, values, listed in options]
    # The first option wins if it matches over half as many shots as the best. That favours fldr's
    # field records, which are unique, over source points, which may be shot twice.
    best = next(n for n, count in enumerate(held) if 2 * count > max(held) or not max(held))
    word, values, listed = options[best]
    if not held[best]:
        raise InputError(
            f"{survey.name} has the field records {spelled(records)} at the source points "
            f"{spelled(points)}, but the traces have {word} {spelled(values)}; check that the "
            "files are of this line, or name the right header word with source_key="
        )
    if listed is points:
        report.remarks.append(f"shots are matched by their source points, in {word}")
    elif not np.array_equal(values, word_values(traces, word)):
        report.remarks.append("records are matched by their last four digits")
    return word, values, listed


def _relation_rows(
    shot: Array,
    channel: Array,
    seismic: Array,
    relations: dict[str, Array],
    listed: Array,
    counts: Array,
) -> tuple[Array, Array]:
    """The row of each trace's relation, or -1, and whether that is in doubt.

    Relation n covers `counts[n]` consecutive records from `listed[n]` on, except those later ones
    that have a relation of their own.
    """
    order = np.flatnonzero(seismic)[np.argsort(shot[seismic], kind="stable")]
    ordered = shot[order]
    further = np.where(counts > 1, counts - 1, 0)
    starts = np.searchsorted(ordered, listed)
    stops = np.searchsorted(ordered, listed + further, "right")
    own_relation = np.isin(shot, listed)
    claims, claimants, total = [np.zeros(0, complex)], [np.zeros(0, int)], 0
    for number in np.flatnonzero((stops > starts) & np.isfinite(listed)).tolist():
        rows = order[starts[number] : stops[number]]
        rows = rows[(shot[rows] == listed[number]) | ~own_relation[rows]]
        ordinal, _ = _receiver_ordinals(channel[rows], relations, number)
        rows = rows[ordinal >= 0]
        claims.append(np.unique(paired(shot[rows], channel[rows])))
        claimants.append(np.full(len(claims[-1]), number))
        total += len(claims[-1])
        if total > _MOST_CLAIMS * len(shot) + 10_000:  # The margin spares a small set of traces.
            raise InputError("the relations name each record many times over; choose with line=")
    keys, numbers = np.concatenate(claims), np.concatenate(claimants)
    # A relation that is merely repeated is no second shot.
    whole = np.rec.fromarrays([values for name, values in relations.items() if name != "record"])
    content = np.unique(whole, return_inverse=True)[1][numbers]
    triples = np.column_stack([keys.real, keys.imag, content])
    kept = np.sort(np.unique(triples, axis=0, return_index=True)[1])
    row, doubt = matching_rows(paired(shot, channel), keys[kept], seismic)
    return np.where(seismic, np.append(numbers[kept], -1)[row], -1), doubt


def _receiver_ordinals(
    channel: Array, relations: dict[str, Array], number: int
) -> tuple[Array, int]:
    """Which of one relation's receivers each channel is, or -1, and how many receivers it has.

    With a channel increment above one, either the channels between belong to other relations, or
    they are further components of the same receiver, and the last channel is one of those.
    """
    first, last, step = (
        relations[n][number] for n in ("first_channel", "last_channel", "channel_step")
    )
    along, span = (channel - first) * (1 if last >= first else -1), abs(last - first)
    named = (along >= 0) & (along <= span) & ((along % step == 0) | ((span + 1) % step == 0))
    return np.where(named, along // step, -1).astype(int), int(span // step) + 1


def _stations(
    channel: Array, row: Array, relations: dict[str, Array], lines: Array, receivers: PointIndex
) -> Array:
    """Each trace's receiver station, or NaN. A relation's channels take the listed stations if
    those are just as many, and otherwise stations at even steps."""
    station, order = np.full(len(row), np.nan), np.argsort(row, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(row[order])) + 1):
        if (number := row[rows[0]]) < 0:
            continue
        ordinal, count = _receiver_ordinals(channel[rows], relations, number)
        first, last = (relations[f"{end}_receiver"][number] for end in ("first", "last"))
        listed = receivers.stations(lines[number], first, last)
        step = (last - first) / max(count - 1, 1)
        if len(listed) == count and listed[0] == first and listed[-1] == last:
            station[rows] = listed[ordinal]
        elif _is_even(step, listed):
            station[rows] = first + step * ordinal
    return station


def _is_even(step: float, listed: Array) -> bool:
    """Whether `step` is a plausible interval between a relation's stations. It must be whole
    hundredths, and a multiple of the smallest interval between the `listed` stations."""
    if abs(_HUNDREDTHS * step - round(_HUNDREDTHS * step)) > 1e-6:
        return False
    if len(listed) < 2 or not step:
        return True
    ratio = abs(step) / np.abs(np.diff(listed)).min()
    return bool(abs(ratio - round(ratio)) < 1e-6)


def _spread_words(shot: Array, channel: Array, station: Array) -> dict[str, Array]:
    """The header words grnofr and grnlof: the stations of each shot's first and last channel.

    SEG-Y has no word for a trace's own station. These two are 16-bit integers, so they are left out
    if any station does not fit.
    """
    rows = np.flatnonzero(np.isfinite(station))
    rows = rows[np.lexsort((channel[rows], shot[rows]))]
    if np.any(station[rows] % 1) or np.abs(station[rows]).max() >= 2**15:
        return {}
    first, last = (np.searchsorted(shot[rows], shot, side) for side in ("left", "right"))
    ends = np.append(station[rows], np.nan)
    found = {"grnofr": ends[first], "grnlof": ends[last - 1]}
    return {word: np.where(last > first, values, np.nan) for word, values in found.items()}


def _by_stations(traces: Traces, survey: SpsSurvey, keys: MatchKeys) -> Placement:
    """Place the traces of a survey without relations, by header words that hold the stations of the
    source and of the receiver."""
    lines = (len(np.unique(points["line"])) for points in (survey.sources, survey.receivers))
    if not keys.receiver or max(lines) > 1:
        raise InputError(
            f"{survey.name}: there are no relation (X) records; name that file too, as in "
            "sps=line.sps,line.rps,line.xps. On a single line, source_key= and receiver_key= may "
            "instead name the header words that hold the stations"
        )
    report, ones = MatchReport(traces, survey.name), np.ones(len(traces.data))
    source, receiver = (
        PointIndex(points, name, ones[:1]).placed(0 * ones, word_values(traces, key), ones, report)
        for points, name, key in (
            (survey.sources, "source", keys.source or "ep"),
            (survey.receivers, "receiver", keys.receiver),
        )
    )
    report.tell()
    return Placement(
        source, receiver | {"x": np.where(report.lost, np.nan, receiver["x"])}, survey.crs
    )
