"""UKOOA P1/90 files: a record for each source or other point, and R records of receiver groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.files import File
from eigenwave.data.quantities import FOOT
from eigenwave.errors import InputError
from eigenwave.formats.navigation.cards import Cards, Span, header_values, read_cards
from eigenwave.formats.navigation.geodesy import Geodesy, chosen_unit, stated_unit
from eigenwave.geometry import maps
from eigenwave.geometry.sense import ON_A_MAP
from eigenwave.notes import log

# The kinds of record that may stand for the source, with the best first.
_POINTS = {
    "S": "the source",
    "Z": "another point",
    "C": "the common midpoint",
    "V": "the vessel",
    "A": "the antenna",
    "E": "the echo sounder",
    "Q": "the bin centre",
}
# Records of tail buoys (T) and of fixed receivers (G) are accepted, but not used.
_UNUSED_KINDS = "TG"
_LINE, _SHOT, _LATITUDE, _LONGITUDE = (2, 13), (20, 25), (26, 35), (36, 46)
_EAST, _NORTH, _WATER, _DAY, _CLOCK = (47, 55), (56, 64), (65, 70), (71, 73), (74, 79)
_STREAMER = (80, 80)
# An R record has three groups, which start in these columns. Their fields are counted from there.
_GROUPS = (2, 28, 54)
_GROUP_FIELDS = {"group": (0, 3), "x": (4, 12), "y": (13, 21), "depth": (22, 25)}
_GROUP_NAMES = {"group": "group number", "x": "easting", "y": "northing", "depth": "cable depth"}
# A shot's degrees and map coordinates agree if they lie within this many metres. Latitudes are
# written to 0.3 m, while a wrong datum moves them by tens of metres.
_SAME_POINT = 5.0
_DEGREES_PER_GRAD = 0.9


@dataclass(frozen=True)
class P190Survey:
    """The records of P1/90 files as columns, in the files' order. Lengths are in metres, and NaN
    stands for a blank."""

    name: str
    shots: dict[str, Array]
    """The columns line, station (the shot's number), x, y, water_depth, and time (in seconds of the
    year)."""
    groups: dict[str, Array]
    """The columns shot (a row of `shots`), streamer, group, x, y and depth. They may be empty."""
    crs: str | None
    stated_groups: int | None
    """How many groups a shot has, by the header."""


def read_p190(
    files: Sequence[File], unit: float | None = None, crs: str | None = None
) -> P190Survey:
    """Read P1/90 files that share one map. `unit` (the metres in their unit of length) and `crs`
    are given by the user, if at all."""
    parts = [_read(files[0], unit, crs, None)]
    parts += [_read(file, unit, crs, parts[0].crs) for file in list(dict.fromkeys(files))[1:]]
    if len({part.crs for part in parts}) > 1:
        raise InputError(f"{', '.join(map(str, files))} are on different maps; give one at a time")
    shots, groups = (
        {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        for tables in ([part.shots for part in parts], [part.groups for part in parts])
    )
    before = np.cumsum([0, *(len(part.shots["x"]) for part in parts[:-1])])
    groups["shot"] += np.repeat(before, [len(part.groups["x"]) for part in parts])
    return replace(
        parts[0], name=", ".join(part.name for part in parts), shots=shots, groups=groups
    )


def _read(file: File, given: float | None, crs: str | None, earlier: str | None) -> P190Survey:
    """Read one file. `given` and `crs` are the user's unit and projection, and `earlier` is the
    projection of the first file."""
    headers, cards = read_cards(file, "P1/90", "".join(_POINTS) + _UNUSED_KINDS + "R")
    values = header_values(headers, 4)
    # One record holds both a unit's name and its factor: H2000 for the map, and H2001 for depths.
    grid, height = (stated_unit(*[values.get(code, "")] * 2) for code in ("2000", "2001"))
    # H1500 is the datum of the plotted positions, and H1400 that of the survey.
    datum = "1500" if "1500" in values else "1400"
    geodesy = Geodesy.of(headers, values, f"{datum} 1800 1900 2100 2200 2301 2302 2401")
    unit = chosen_unit(str(file), grid, given, geodesy.crs(grid or given or 1) or crs)
    height = height if height and not given else unit

    is_point = cards.kinds != "R"
    event = _events(cards, is_point)
    rows = _sources(cards, event)
    own = cards.take(rows)
    points = (own.numbers(_EAST, "easting") + 1j * own.numbers(_NORTH, "northing")) * unit
    grads = values.get("2002", "").startswith("2") or "GRAD" in values.get("2002", "").upper()
    degrees = _angles(own, _LONGITUDE, "EW", grads) + 1j * _angles(own, _LATITUDE, "NS", grads)
    groups = _groups(cards.take(~is_point), unit, height)
    # Each group is given the row of its shot. Groups whose shot has no source record are dropped.
    source_of_event = np.full(event.max() + 1, -1)
    source_of_event[event[rows][::-1]] = np.arange(len(rows))[::-1]
    groups["shot"] = source_of_event[event[~is_point][groups.pop("record")]]
    groups = {name: column[groups["shot"] >= 0] for name, column in groups.items()}

    points, found = _on_grid(file, points, degrees, geodesy, unit, crs or earlier, len(groups["x"]))
    shots = {"line": own.text(_LINE), "station": own.numbers(_SHOT, "shot number", needed=True)}
    shots |= {"x": points.real, "y": points.imag, "time": _times(own)}
    shots["water_depth"] = (
        _water_depths(cards.take(is_point), event[is_point], event[rows]) * height
    )
    count = values.get("1100", "").split()[:1]
    stated = int(count[0]) if count and count[0].isdecimal() and len(count[0]) < 7 else None
    return P190Survey(str(file), shots, groups, found, stated)


def _events(cards: Cards, is_point: Array) -> Array:
    """For each record, the index of the shot that it belongs to. R records name no shot, but follow
    the records of theirs."""
    if not is_point[0]:
        raise cards.refuse(0, "receiver groups come before any shot; if this is SPS, give sps=")
    points = cards.take(is_point)
    shot = np.char.add(points.raw(_LINE), points.raw(_SHOT))
    begins = np.zeros(len(cards), bool)
    rows = np.flatnonzero(is_point)
    begins[rows[1:]] = shot[1:] != shot[:-1]
    # An S record that repeats the shot's number after receiver records is of a shot that was fired
    # again.
    sources = np.flatnonzero(cards.kinds == "S")
    receivers_between = np.diff(np.cumsum(~is_point)[sources]) > 0
    begins[sources[1:]] |= receivers_between & (np.diff(np.cumsum(begins)[sources]) == 0)
    return np.cumsum(begins)


def _sources(cards: Cards, event: Array) -> Array:
    """The rows of the records that place the shots."""
    kinds = cards.kinds
    if not (kind := next((kind for kind in _POINTS if np.any(kinds == kind)), None)):
        raise InputError(f"{cards.file} has no S records, and so places no shot; check the file")
    if kind != "S":
        log.warning(
            "%s has no S records, so its %s records, of %s, are taken for the source",
            *(cards.file, kind, _POINTS[kind]),
        )
    rows = np.flatnonzero(kinds == kind)
    first = np.unique(event[rows], return_index=True)[1]
    if len(first) < len(rows):
        log.warning(
            "%s: %d shots have several %s records, of which the first is taken",
            *(cards.file, len(np.unique(np.delete(event[rows], first))), kind),
        )
    return rows[first]


def _water_depths(points: Cards, event: Array, wanted: Array) -> Array:
    """The water depth at each of the `wanted` shots, from its source's own record, or else from the
    echo sounder's, the vessel's or another point's."""
    depths = np.full(event.max() + 1, np.nan)
    # Later kinds overwrite earlier ones, so the best comes last.
    for kind in "ZCAVES":
        rows = points.kinds == kind
        found = np.abs(points.take(rows).numbers(_WATER, "water depth"))
        depths[event[rows][found > 0]] = found[found > 0]
    return np.asarray(depths[wanted])


def _times(cards: Cards) -> Array:
    """Each record's time, in seconds of the year. Times serve only to order the shots, so an
    unreadable one makes them all NaN instead of refusing the file."""
    spans = (_DAY, *((first, first + 1) for first in range(_CLOCK[0], _CLOCK[1], 2)))
    try:
        parts = [cards.numbers(span, "time") for span in spans]
    except InputError:
        return np.full(len(cards), np.nan)
    return np.asarray(np.dot([86400, 3600, 60, 1], parts))


def _angles(cards: Cards, span: Span, letters: str, grads: bool) -> Array:
    """One field of latitude or longitude, in signed degrees, or NaN where it has no hemisphere. It
    holds degrees, minutes and seconds, or one decimal number, and then the hemisphere's letter."""
    name, last = "latitude" if letters == "NS" else "longitude", span[1] - 1
    letter = cards.text((span[1], span[1]))
    given = np.isin(letter, list(letters))
    angles = np.full(len(cards), np.nan)
    own = cards.take(given)
    if np.any(np.char.find(own.text((span[0], last - 5)), ".") >= 0):
        size = own.numbers((span[0], last), name) * (_DEGREES_PER_GRAD if grads else 1)
    else:
        spans = (span[0], last - 7), (last - 6, last - 5), (last - 4, last)
        parts = np.nan_to_num([own.numbers(part, name) for part in spans])
        if np.any(wrong := (parts < 0).any(axis=0) | (parts[1:] > 60).any(axis=0)):
            raise own.refuse(int(wrong.argmax()), f"its {name} is not in degrees, minutes, seconds")
        size = np.dot([1, 1 / 60, 1 / 3600], parts)
    if np.any(wrong := size > (90 if letters == "NS" else 360)):
        raise own.refuse(int(wrong.argmax()), f"no {name} is {size[wrong][0]:g}°; mend it")
    angles[given] = np.where(letter[given] == letters[1], -size, size)
    return angles


def _groups(cards: Cards, unit: float, height: float) -> dict[str, Array]:
    """The receiver groups of R records, one to a row. The column record tells which record each
    came from. `unit` and `height` are the metres in the units of the map and of depths."""
    columns = {
        name: np.column_stack(
            [cards.numbers((at + first, at + last), _GROUP_NAMES[name]) for at in _GROUPS]
        ).ravel()
        for name, (first, last) in _GROUP_FIELDS.items()
    }
    columns["record"] = np.repeat(np.arange(len(cards)), len(_GROUPS))
    columns["streamer"] = np.repeat(cards.columns[:, _STREAMER[0] - 1], len(_GROUPS))
    kept = np.isfinite(columns["group"]) & ((columns["group"] != 0) | (np.abs(columns["x"]) > 0))
    columns = {name: values[kept] for name, values in columns.items()}
    lengths = {"x": columns["x"] * unit, "y": columns["y"] * unit}
    return columns | lengths | {"depth": np.abs(columns["depth"]) * height}


def _on_grid(
    file: File,
    points: Array,
    degrees: Array,
    geodesy: Geodesy,
    unit: float,
    crs: str | None,
    groups: int,
) -> tuple[Array, str | None]:
    """The shots' map coordinates, and their projection if that is known. Shots that have only
    degrees are projected. `groups` is the count of receiver groups, which have no degrees."""
    datum, stated = geodesy.datum_crs() or maps.WGS84, geodesy.crs(unit)
    degrees = np.where(degrees == 0, np.nan, degrees)
    # Zeros stand for a blank, unless they are the origin of a local grid.
    others = np.abs(points[np.abs(points) > 0])
    if others.min(initial=np.inf) > ON_A_MAP:
        points = np.where(points == 0, np.nan, points)
    both, lacking = np.isfinite(points + degrees), np.isfinite(degrees) & ~np.isfinite(points)
    if both.any():
        stated = _confirmed(file, points[both], degrees[both], stated, datum, quiet=bool(crs))
    elif lacking.any() and not stated and not np.isfinite(points).any():
        if crs and not maps.is_geographic(crs):
            stated = maps.canonical_crs(crs)
        elif groups:
            raise InputError(
                f"{file} has its shots in degrees and its receivers on a map that it does not "
                "define; name that with crs="
            )
        else:
            stated = maps.default_projection(degrees[lacking], datum)
    if stated and lacking.any():
        points[lacking] = maps.on_the_map(degrees[lacking], stated, datum)
    return points, stated


def _confirmed(
    file: File, points: Array, degrees: Array, stated: str | None, datum: str, quiet: bool
) -> str | None:
    """The projection that takes the shots' `degrees` to their map `points`, or None. The one
    `stated` in the headers is tried first, and then the shots' UTM zone and its two neighbours."""
    # Up to 100 shots are enough for a median misfit.
    some = slice(None, None, len(points) // 100 + 1)
    points, degrees = points[some], degrees[some]

    def misfit(crs: str) -> float:
        try:
            return float(np.median(np.abs(maps.on_the_map(degrees, crs, datum) - points)))
        except InputError:
            return np.inf

    if stated and misfit(stated) < _SAME_POINT:
        return stated
    zone, south = int((degrees[0].real + 180) // 6), bool(degrees[0].imag < 0 < points[0].imag)
    zones = (maps.utm((zone + step) % 60 + 1, south, datum) for step in (0, -1, 1))
    found = next((crs for crs in zones if misfit(crs) < _SAME_POINT), None)
    if stated and not quiet:
        log.warning(
            "%s: its headers name %s, but its degrees and its map coordinates disagree by %.0f m "
            "in that; the map coordinates are used, and %s",
            *(file, maps.name_of(stated), misfit(stated)),
            f"they fit {maps.name_of(found)}" if found else "crs= can name their projection",
        )
    # Coordinates are feet if the line's length in them, read so, is within 5% of its length on the
    # ground. A line under 100 m is too short to judge.
    ground = maps.ground_distances(degrees[:1], degrees[-1:])[0]
    if not found and ground > 100 and abs(abs(points[-1] - points[0]) * FOOT / ground - 1) < 0.05:
        log.warning("%s: its degrees show that its map coordinates are feet; give units=feet", file)
    return found
