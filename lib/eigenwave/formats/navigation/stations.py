"""Tables of stations, shots and mutes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eigenwave.conditioning.positioning import Points
from eigenwave.conditioning.statics import DEEPEST_SHOT
from eigenwave.data.arrays import Array
from eigenwave.data.files import File
from eigenwave.data.functions import Curve, Surface
from eigenwave.errors import InputError
from eigenwave.formats.navigation.columns import (
    EAST,
    ELEVATION,
    NORTH,
    WATER,
    angle_columns,
    columns_in_metres,
    projected,
)
from eigenwave.formats.places import OPTIONAL_PLACES, LineData, placed
from eigenwave.formats.tables import HEIGHT, LENGTH, TIME, Column, Table, read_table
from eigenwave.formats.velocities import LATEST_IN_SECONDS, curve_of, seconds, surface_of
from eigenwave.notes import log

_SHOT_NAMES = "ffid fldr record file source sp ep shotpoint shot_point field_record"
SHOT_NAMES = (*_SHOT_NAMES.split(), "shot_number", "shot_no", "shot_id")
_STATION = ("stn", "sta", "peg", "flag", "point", "station_number", "station_no")
_PLACE = (
    Column("y", NORTH, LENGTH, optional=True),
    # A column named z is refused, since it may mean depth or height.
    Column("elevation", ELEVATION, HEIGHT, optional=True, mistaken=("z",)),
    *angle_columns("x", ("", "source", "shot")),
    Column("water_depth", WATER, LENGTH, optional=True, by_name=True),
)
_EAST = (*EAST, "position", "distance")
# Uphole times without a unit are taken for milliseconds if any exceeds this. No shot hole is deep
# enough for half a second.
_LONGEST_UPHOLE = 0.5


def read_stations(file: File, unit: float | None = None, crs: str | None = None) -> Points:
    """Read a table with the columns station, x, and optionally y, elevation and water_depth.
    Longitude and latitude may replace x and y, and are left for `on_one_map` to project."""
    number = Column("station", (*_STATION, "receiver", "number", "id", "channel"))
    table = read_table(file, (number, Column("x", _EAST, LENGTH, beside="y"), *_PLACE))
    return _points(table, "station", columns_in_metres(table, unit, crs))


def read_shots(file: File, unit: float | None = None, crs: str | None = None) -> Points:
    """Read a table with the column shot, and either a station or a position as `read_stations`
    takes it. Optional columns are depth, receiver_depth, uphole, and first_station, at which
    channel 1 lay."""
    columns = (
        Column("shot", SHOT_NAMES),
        Column("x", (*_EAST, "sx", "source_x", "shot_x"), LENGTH, optional=True, beside="y"),
        replace(_PLACE[0], aliases=(*NORTH, "sy", "source_y", "shot_y")),
        *_PLACE[1:],
        Column("station", _STATION, optional=True, by_name=True),
        Column(
            "depth",
            ("hole", "hole_depth", "shot_depth", "source_depth", "gun_depth"),
            LENGTH,
            optional=True,
            by_name=True,
        ),
        Column(
            "receiver_depth", ("cable_depth", "streamer_depth"), LENGTH, optional=True, by_name=True
        ),
        Column("uphole", ("uphole_time", "tuh"), TIME, optional=True, by_name=True),
        Column("first_station", ("first", "first_receiver"), optional=True, by_name=True),
    )
    table = read_table(file, columns)
    if not {"x", "station", "longitude", "latitude"} & set(table.columns):
        raise table.refuse(0, "it does not place the shots; add a column x or station")
    values = columns_in_metres(table, unit, crs)
    if (deepest := np.max(values.get("depth", 0))) > DEEPEST_SHOT:
        log.warning(
            "%s puts a shot %g m deep; if that is the water's depth, call it water_depth",
            file,
            deepest,
        )
    if "uphole" in values:
        values["uphole"] = uphole_seconds(table)
    return _points(table, "shot", values)


def on_one_map(
    tables: Sequence[Points | None], crs: str | None, known: str | None
) -> tuple[list[Points | None], str | None]:
    """The tables with their degrees turned into x and y, and the projection; see `projected`."""
    columns, crs = projected([dict(table.columns) if table else {} for table in tables], crs, known)
    pairs = zip(tables, columns, strict=True)
    return [table and replace(table, columns=own) for table, own in pairs], crs


def uphole_seconds(table: Table) -> Array:
    uphole = table.columns["uphole"]
    if "uphole" in table.with_units or uphole.max() <= _LONGEST_UPHOLE:
        return uphole
    log.info(
        "%s: uphole times reach %g, so they are read as milliseconds", table.file, uphole.max()
    )
    return uphole / 1000


def _points(table: Table, key: str, columns: dict[str, Array]) -> Points:
    """One point for each number in the column `key`. A number may repeat only with the same
    values."""
    number = columns.pop(key)
    numbers, rows = np.unique(number, return_index=True)
    for values in columns.values():
        curve_of(table, np.arange(len(number)), number, values)  # refuses contradictions
    return Points(str(table.file), numbers, {name: v[rows] for name, v in columns.items()})


def read_mute(value: Curve | File | None, line: LineData = None) -> Surface | None:
    """The mute time against offset, at each position. `value` is one curve for the whole line, or a
    table with the columns offset, time, and optionally x or cdp."""
    if not isinstance(value, File):
        if value and max(value.values) > LATEST_IN_SECONDS:
            raise InputError(f"the mute {value} looks like milliseconds; give offset:seconds pairs")
        return Surface.of(value) if value else None
    columns = (
        *OPTIONAL_PLACES,
        Column("offset", ("xmute", "off"), LENGTH),
        Column("time", ("t", "tmute", "mute", "mute_time", "twt"), TIME),
    )
    table = placed(read_table(value, columns), line)
    return surface_of(table, table.columns["offset"], seconds(table, "time"))
