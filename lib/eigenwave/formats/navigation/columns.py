"""The columns that give a point's position in a table, and their conversion to metres on a map."""

from collections.abc import Sequence

import numpy as np

from eigenwave.conditioning.placement import xy
from eigenwave.data.arrays import Array
from eigenwave.errors import InputError
from eigenwave.formats.angles import LATITUDE, LONGITUDE, checked
from eigenwave.formats.navigation.geodesy import chosen_unit
from eigenwave.formats.tables import Column, Table
from eigenwave.geometry import maps

EAST = ("east", "easting")
NORTH = ("north", "northing")
ELEVATION = ("elev", "height", "altitude", "alt")
WATER = ("waterdepth", "wd", "bathymetry", "seabed_depth")
_ENDS = ("", "source_", "receiver_")
_LENGTHS = ("x", "y", "elevation", "depth", "water_depth", "datum", "offset")
_DEGREES = ("", "deg", "degree", "degrees", "dd", "dms", "°", "decimal", "decimal_degrees", "wgs84")


def angle_columns(place: str, prefixes: Sequence[str]) -> tuple[Column, Column]:
    """The columns of longitude and latitude, which may replace the column `place` and its y. Their
    labels may start with any of the `prefixes`; the first prefix is that of their own names."""

    def column(names: Sequence[str], letters: str, sides: Sequence[str]) -> Column:
        name, *aliases = (
            form for prefix in prefixes for name in names for form in _spellings(prefix, name)
        )
        # A header such as "Longitude (°W)" gives the sign of a whole column.
        signs = {"": 1.0, sides[0]: 1.0, sides[0][0]: 1.0, sides[1]: -1.0, sides[1][0]: -1.0}
        units = {
            form: sign
            for unit in _DEGREES
            for side, sign in signs.items()
            for form in _spellings(unit, side)
            if form
        }
        return Column(
            name,
            tuple(aliases),
            units,
            optional=True,
            by_name=True,
            instead_of=place,
            hemispheres=letters,
        )

    return (
        column(("longitude", "lon", "long", "lng"), LONGITUDE, ("east", "west")),
        column(("latitude", "lat"), LATITUDE, ("north", "south")),
    )


def _spellings(first: str, second: str) -> tuple[str, str]:
    return f"{first}_{second}".strip("_"), first + second


def columns_in_metres(table: Table, unit: float | None, crs: str | None) -> dict[str, Array]:
    """The table's columns, with lengths converted to metres.

    Lengths whose header names no unit are in `unit`, or else in that of `crs`. If `crs` is
    geographic, x and y are renamed to longitude and latitude.
    """
    columns = dict(table.columns)
    for prefix in _ENDS:
        x, y, longitude, latitude = (prefix + name for name in ("x", "y", "longitude", "latitude"))
        if crs and maps.is_geographic(crs) and x in columns and y in columns:
            columns[longitude] = _as_degrees(table, columns.pop(x), LONGITUDE)
            columns[latitude] = _as_degrees(table, columns.pop(y), LATITUDE)
        if (longitude in columns) != (latitude in columns):
            raise table.refuse(0, f"it has only one of {longitude} and {latitude}; give both")
    on_map = any(prefix + "x" in columns.keys() - table.with_units for prefix in _ENDS)
    length = chosen_unit(str(table.file), None, unit, crs if on_map else None)
    for name in columns.keys() - table.with_units:
        if name.removeprefix("source_").removeprefix("receiver_") in _LENGTHS:
            columns[name] = columns[name] * length
    return columns


def _as_degrees(table: Table, values: Array, letters: str) -> Array:
    row = int(np.abs(values).argmax())
    try:
        checked(values[row], letters)
    except InputError as error:
        raise table.refuse(row, f"crs= says that x and y are degrees, but {error}") from error
    return values


def projected(
    ends: Sequence[dict[str, Array]], crs: str | None, known: str | None = None
) -> tuple[list[dict[str, Array]], str | None]:
    """Each of the `ends` with x and y in place of any longitude and latitude, and their projection.

    An end holds the columns of the sources or of the receivers. The projection is `crs`, or else
    the one that is `known` already, or else one that suits the points. Degrees are on WGS 84, as
    from GPS, unless `crs` names another geographic system.
    """
    degrees = [end["longitude"] + 1j * end["latitude"] for end in ends if "longitude" in end]
    in_degrees = bool(crs) and maps.is_geographic(str(crs))
    target = maps.canonical_crs(crs) if crs and not (in_degrees and degrees) else None
    if not degrees:
        return list(ends), target
    datum = str(crs) if in_degrees else maps.WGS84
    if not target and any("x" in end for end in ends):
        raise InputError(
            "some positions are in degrees and some in x and y; name the projection of those with "
            "crs=, as in crs=EPSG:32633"
        )
    target = target or known or maps.default_projection(np.concatenate(degrees), datum)
    results = []
    for end in ends:
        rest = {name: v for name, v in end.items() if name not in ("longitude", "latitude")}
        if "longitude" in end:
            rest |= xy(maps.on_the_map(end["longitude"] + 1j * end["latitude"], target, datum))
        results.append(rest)
    return results, target
