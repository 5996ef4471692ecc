"""Traces placed by a table that has a row for each of them."""

from collections.abc import Sequence

import numpy as np

from eigenwave.conditioning.matching import (
    MatchKeys,
    MatchReport,
    at_rows,
    auxiliary,
    matching_rows,
    paired,
)
from eigenwave.conditioning.placement import Placement
from eigenwave.data.arrays import Array
from eigenwave.data.files import File
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.formats.navigation import columns as shared
from eigenwave.formats.navigation.stations import SHOT_NAMES, uphole_seconds
from eigenwave.formats.tables import HEIGHT, LENGTH, TIME, Column, Table, read_table
from eigenwave.notes import log

_PREFIXES = {
    "source": ("source", "s", "src", "sou", "shot"),
    "receiver": ("receiver", "g", "r", "rec", "rcv", "recv", "group", "geophone"),
}


def _end_columns(end: str) -> tuple[Column, ...]:
    """The columns that place one `end` of a trace, which is "source" or "receiver"."""

    def named(*names: str) -> tuple[str, ...]:
        """Each name joined with each of this end's prefixes, as in source_x, sx, x_source and
        xs."""
        pairs = [(prefix, name) for prefix in _PREFIXES[end] for name in names]
        return tuple(
            gap.join(pair[::way]) for pair in pairs for gap in ("_", "") for way in (1, -1)
        )

    # A column named z is refused below, since it may mean depth or height.
    heights = named("elevation", *shared.ELEVATION)
    return (
        Column(f"{end}_x", named("x", *shared.EAST, "position"), LENGTH, beside=f"{end}_y"),
        Column(f"{end}_y", named("y", *shared.NORTH), LENGTH, optional=True),
        Column(f"{end}_elevation", heights, HEIGHT, optional=True, mistaken=named("z")),
        Column(f"{end}_depth", named("depth"), LENGTH, optional=True, by_name=True),
        Column(f"{end}_station", named("station"), optional=True, by_name=True),
        *shared.angle_columns(f"{end}_x", _PREFIXES[end]),
    )


_COLUMNS = (
    Column("shot", SHOT_NAMES, optional=True, by_name=True),
    Column(
        "channel",
        ("tracf", "chan", "ch", "channel_number", "channel_no"),
        optional=True,
        by_name=True,
    ),
    Column("trace", ("trace_number", "trace_no", "tracl", "tracr"), optional=True, by_name=True),
    *_end_columns("source"),
    *_end_columns("receiver"),
    Column("offset", (), LENGTH, optional=True, by_name=True, instead_of="receiver_x"),
    Column("uphole", ("uphole_time", "tuh", "sut"), TIME, optional=True, by_name=True),
    Column("water_depth", (*shared.WATER, "swdep"), LENGTH, optional=True, by_name=True),
)


def on_trace_table(
    traces: Traces, file: File, keys: MatchKeys, unit: float | None = None, crs: str | None = None
) -> Placement:
    """Rows are matched by shot and channel, or else by trace number, or else in their order."""
    table = read_table(file, _COLUMNS, needs_header=True)
    columns = shared.columns_in_metres(table, unit, crs)
    source, receiver = (
        {n.removeprefix(f"{end}_"): v for n, v in columns.items() if n.startswith(f"{end}_")}
        for end in _PREFIXES
    )
    if "water_depth" in columns:
        source["water_depth"] = columns["water_depth"]
    if "uphole" in columns:
        source["uphole"] = uphole_seconds(table)
    if "x" not in receiver and "longitude" not in receiver:
        if "x" not in source or np.ptp(source.get("y", 0)):
            raise table.refuse(0, "an offset has no direction on a map; place the receivers too")
        along = {"x": 1.0, "y": 0.0}  # The offset lies along x.
        receiver |= {n: source[n] + columns["offset"] * along[n] for n in along if n in source}
    (source, receiver), crs = shared.projected([source, receiver], crs)
    report = MatchReport(traces, str(file))
    rows = _rows(traces, table, keys, report, [*source.values(), *receiver.values()])
    report.tell()
    return Placement(at_rows(source, rows), at_rows(receiver, np.where(report.lost, -1, rows)), crs)


def _rows(
    traces: Traces, table: Table, keys: MatchKeys, report: MatchReport, values: Sequence[Array]
) -> Array:
    """Each trace's row in the table, or -1. `values` are the columns in which repeated rows must
    agree."""
    columns, count, seismic = table.columns, len(traces.data), ~auxiliary(traces)
    number = np.arange(count) + 1.0
    listed = columns.get("channel")
    if (
        listed is None
        and "trace" in columns
        and len(np.unique(columns["trace"])) < len(table.lines)
    ):
        listed = columns["trace"]  # Numbers that repeat are counted within each shot.
    numbered = keys.source or any(word in traces and traces[word].any() for word in ("fldr", "ep"))
    if listed is not None and "shot" in columns and numbered:
        key, shot = keys.shots(traces, columns["shot"], str(table.file))
        channel = keys.channels(traces, shot, listed.min(), listed.max())
        wanted, known = paired(shot, channel), paired(columns["shot"], listed)
        if (
            len(np.unique(wanted[seismic])) == seismic.sum()
            or columns.get("trace", listed) is listed
        ):
            report.lose(~np.isin(shot, columns["shot"]), key, shot, "it lacks their shots")
            report.unused("shots", columns["shot"], shot)
            return _matched(table, wanted, known, values, report)
    if "trace" in columns and columns["trace"] is not listed:
        known = columns["trace"]
        if known.min() == 0 and known.max() < count:
            report.remarks.append("it counts the traces from zero")
            known = known + 1
        if np.any(beyond := known > count):
            raise table.refuse(
                int(beyond.argmax()),
                f"there is no trace {known[beyond][0]:.0f} among {count}; traces are counted in "
                "the dataset, so give the columns shot and channel if some have been dropped",
            )
        return _matched(table, paired(number, 0 * number), paired(known, 0 * known), values, report)
    if len(table.lines) not in (count, seismic.sum()):
        raise InputError(
            f"{table.file} has {len(table.lines)} rows for {count} traces; give a row for each, or "
            "the columns shot and channel, which go by the header words fldr and tracf"
        )
    log.info("the rows of %s are taken in the order of the traces", table.file)
    return np.arange(count) if len(table.lines) == count else np.cumsum(seismic) - 1


def _matched(
    table: Table, wanted: Array, known: Array, values: Sequence[Array], report: MatchReport
) -> Array:
    """The row whose `known` key is each trace's `wanted` one, or -1. Rows with the same key and
    different values are refused, unless just as many traces have that key."""
    everything = np.column_stack([known.real, known.imag, *values])
    kept = np.sort(np.unique(everything, axis=0, return_index=True)[1])
    rows, doubt = matching_rows(wanted, known[kept], ~auxiliary(report.traces))
    rows = np.append(kept, -1)[rows]
    if doubt.any():
        raise table.refuse(rows[doubt][0], "an earlier row puts this trace elsewhere; keep one")
    report.lose(rows < 0, "trace", np.arange(len(rows)) + 1, "it has no rows for them")
    return np.asarray(rows)
