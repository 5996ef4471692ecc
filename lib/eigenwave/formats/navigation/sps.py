"""SPS files: source points (S), receiver points (R), and the relations between them (X).

Revision 2.1 moved most fields of revision 0. Headers often name the wrong revision or none, so the
records themselves tell which it is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.files import File
from eigenwave.errors import InputError
from eigenwave.formats.navigation.cards import Cards, Span, header_values, read_cards
from eigenwave.formats.navigation.geodesy import Geodesy, chosen_unit, stated_unit
from eigenwave.geometry.sense import ON_A_MAP
from eigenwave.notes import log

Fields = Mapping[str, Span]

# The columns of each field. _0 and _2 are revisions 0 and 2.1, which share those of the position.
_PLACE = {"x": (47, 55), "y": (56, 65), "elevation": (66, 71)}
_POINT_0 = {"line": (2, 17), "station": (18, 25), "index": (26, 26), "static": (29, 32)}
_POINT_0 |= {"depth": (33, 36), "datum": (37, 40), "uphole": (41, 42), "water_depth": (43, 46)}
_POINT_2 = {"line": (2, 11), "station": (12, 21), "index": (24, 24), "static": (27, 30)}
_POINT_2 |= {"depth": (31, 34), "datum": (35, 38), "uphole": (39, 40), "water_depth": (41, 46)}
_RELATION_0 = {"record": (8, 11), "records": (12, 12), "source_line": (14, 29)}
_RELATION_0 |= {"source": (30, 37), "source_index": (38, 38), "first_channel": (39, 42)}
_RELATION_0 |= {"last_channel": (43, 46), "channel_step": (47, 47), "line": (48, 63)}
_RELATION_0 |= {"first_receiver": (64, 71), "last_receiver": (72, 79), "index": (80, 80)}
_RELATION_2 = {"record": (8, 15), "records": (16, 16), "source_line": (18, 27)}
_RELATION_2 |= {"source": (28, 37), "source_index": (38, 38), "first_channel": (39, 43)}
_RELATION_2 |= {"last_channel": (44, 48), "channel_step": (49, 49), "line": (50, 59)}
_RELATION_2 |= {"first_receiver": (60, 69), "last_receiver": (70, 79), "index": (80, 80)}

_NEEDED = ("station", "source", "first_channel", "last_channel", "first_receiver", "last_receiver")
_ONE_IF_BLANK = ("index", "source_index", "channel_step", "records")
_LENGTHS = ("x", "y", "elevation", "depth", "datum", "water_depth")
_NAMES = {"x": "easting", "y": "northing", "records": "record increment", "source": "source point"}
_KINDS = {"S": "source", "R": "receiver", "X": "relation"}
# The revision is judged from at most this many records, spread through the file, to save time.
_SAMPLED_RECORDS = 200


@dataclass(frozen=True)
class SpsSurvey:
    """Each kind of record as columns, in metres and seconds. NaN stands for a blank."""

    name: str
    sources: dict[str, Array]
    receivers: dict[str, Array]
    relations: dict[str, Array]
    """This is empty if the files have no X records."""
    crs: str | None
    short_records: bool
    """Whether the field records have room for four digits only."""


def read_sps(files: Sequence[File], unit: float | None = None, crs: str | None = None) -> SpsSurvey:
    """Read SPS files, which may come in any order and each hold any kinds of record. `unit` (the
    metres in their unit of length) and `crs` are given by the user, if at all."""
    read = [read_cards(file, "SPS", "SRX", remarks="C") for file in dict.fromkeys(files)]
    # Often only one of the files has the headers.
    shared = [line for headers, _ in read for line in headers]
    parts: dict[str, list[dict[str, Array]]] = {kind: [] for kind in _KINDS}
    systems, short = {}, False
    for headers, cards in read:
        length = 1.0
        if np.any(cards.kinds != "X"):
            length, systems[cards.file] = _unit_and_map(cards.file, [*headers, *shared], unit, crs)
        for letter in _KINDS:
            if len(own := cards.of_kind(letter)):
                fields = _relation_fields(own) if letter == "X" else _point_fields(own) | _PLACE
                parts[letter].append(_columns(own, fields, length))
                short |= fields is _RELATION_0
    if len(set(systems.values())) > 1:
        raise InputError(
            f"the headers of {' and '.join(map(str, systems))} name different projections; "
            "correct those that are wrong"
        )
    name = ", ".join(file.path.name for file in dict.fromkeys(files))
    if missing := [f"{_KINDS[kind]} ({kind})" for kind in "SR" if not parts[kind]]:
        raise InputError(
            f"{name}: there are no {' and no '.join(missing)} records; name all three files, as "
            "in sps=line.sps,line.rps,line.xps"
        )
    sources, receivers, relations = (_joined(parts[kind]) for kind in _KINDS)
    return SpsSurvey(name, sources, receivers, relations, next(iter(systems.values())), short)


def _unit_and_map(
    file: File, headers: list[str], given: float | None, crs: str | None
) -> tuple[float, str | None]:
    """The metres in the file's unit of length, and the projection that its headers define."""
    values = header_values(headers, 3)
    stated = stated_unit(values.get("200", ""), values.get("201", ""))
    geodesy = Geodesy.of(headers, values, "120 180 190 210 220 231 232 241")
    own = geodesy.crs(stated or given or 1)
    if geodesy.projection and not (own or crs):
        log.info("%s does not define its projection in full; crs= can name it", file)
    return chosen_unit(str(file), stated, given, own or crs), own


def _point_fields(cards: Cards) -> dict[str, Span]:
    """The fields of the revision that most of these S or R records fit. Revision 2.1 leaves columns
    22 and 23 blank, and has its point code where revision 0 has the point's last digit and its
    index."""
    some = cards.take(slice(None, None, len(cards) // _SAMPLED_RECORDS + 1))
    column = {number: some.text((number, number)) for number in (21, 24, 25, 26, 27)}
    is_revision_2 = (some.text((22, 23)) == "") & some.are_numbers(_POINT_2["station"])
    # Revision 2.1 has a number, the static, where revision 0's point code starts.
    is_revision_2 &= ~np.char.isalpha(column[27])
    coded = np.char.isalpha(column[25])
    is_revision_2 &= coded | (column[24] != "") | (column[26] == "")
    is_revision_2 &= coded | (column[21] != "") | (column[25] == "")
    return _POINT_2 if is_revision_2.mean() > 0.5 else _POINT_0


def _relation_fields(cards: Cards) -> dict[str, Span]:
    """The fields of the revision that these X records fit better."""
    some = cards.take(slice(None, None, len(cards) // _SAMPLED_RECORDS + 1))

    def fitting(fields: Fields) -> int:
        """Two points for each field that holds a number, and a third if that is right-aligned."""
        spans = [span for name, span in fields.items() if name in (*_NEEDED, "record")]
        ends = (some.text((last, last)) != "" for _, last in spans)
        return sum(
            np.sum(some.are_numbers(span) * (2 + end))
            for span, end in zip(spans, ends, strict=True)
        )

    return max(_RELATION_2, _RELATION_0, key=fitting)


def _columns(cards: Cards, fields: Fields, unit: float) -> dict[str, Array]:
    columns = {}
    for name, span in fields.items():
        if name.endswith("line"):
            columns[name] = line_names(cards.text(span))
            continue
        values = cards.numbers(span, _NAMES.get(name, name.replace("_", " ")), name in _NEEDED)
        if name in _ONE_IF_BLANK:
            values = np.fmax(values, 1)
        columns[name] = values * unit if name in _LENGTHS else values
    for name in ("static", "uphole"):
        if name in columns:
            columns[name] /= 1000
    if "x" in columns:
        _blank_placeholders(columns)
    return columns


def _blank_placeholders(columns: dict[str, Array]) -> None:
    """Set x to NaN at points that are written as (0, 0) because they were never surveyed. That is
    assumed if most points are not zero, and lie far from the origin for the survey's size."""
    distance = np.hypot(columns["x"], columns["y"])
    others = distance[distance > 0]
    if len(others) > len(distance) / 2 and others.min() > max(ON_A_MAP, 5 * np.ptp(others)):
        columns["x"][distance == 0] = np.nan


def line_names(names: Array) -> Array:
    """The names of lines in one spelling, since line 100 of one file is 100.00 in another."""

    def plain(name: str) -> str:
        is_number = name.replace(".", "", 1).isdecimal()
        return repr(float(name)).removesuffix(".0") if is_number else name.upper()

    distinct, which = np.unique(names, return_inverse=True)
    return np.asarray(np.array([plain(name) for name in distinct.tolist()])[which])


def _joined(parts: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in (parts or [{}])[0]}
