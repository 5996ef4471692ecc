"""Tables of numbers as people type them, or as spreadsheets save them.

Cells may be parted by commas, semicolons, tabs or spaces. Columns are found by name in any letter
case and order, with units in brackets or a row below; a table with no header has them in the
documented order. Titles above the header, `#` comments, and rows that are blank or of dashes are
passed over.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.files import File
from eigenwave.data.quantities import FOOT
from eigenwave.errors import InputError
from eigenwave.formats import widths
from eigenwave.formats.angles import degrees_of, joined_angles
from eigenwave.formats.cells import (
    SAMPLED_ROWS,
    cells_of,
    decimal_mark,
    find_delimiter,
    is_number,
    number_of,
    numbered_lines,
    numbers_of,
    uncommented,
)
from eigenwave.formats.widths import Row
from eigenwave.notes import log

LENGTH = {"m": 1.0, "km": 1000.0, "ft": FOOT, "feet": FOOT, "metres": 1.0, "meters": 1.0}
HEIGHT = LENGTH | {"masl": 1.0, "m_asl": 1.0}
TIME = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "ns": 1e-9}
SPEED = {"m/s": 1.0, "km/s": 1000.0, "ft/s": FOOT, "m_s": 1.0, "km_s": 1000.0, "mps": 1.0}
SPEED |= {"m/ns": 1e9}

# These words are dropped from labels, so that "UTM X coordinate" names the column x.
_FILLER_WORDS = ("utm", "coord", "coordinate", "in")

_Header = dict[str, tuple[int, float | None]]
"""For each column found, its place in a row, and its unit's factor if a unit is named."""


@dataclass(frozen=True)
class Column:
    """A column that a reader looks for in a table."""

    name: str
    aliases: tuple[str, ...] = ()
    units: Mapping[str, float] = field(default_factory=dict)
    """The units that a header may name, each with the factor that converts its values."""
    optional: bool = False
    by_name: bool = False
    """Whether it is read only if a header names it, and never by its position."""
    mistaken: tuple[str, ...] = ()
    """Names of columns that people give in its place, but that may mean something else."""
    instead_of: str = ""
    """The name of a column that this one may replace. If a table has both, this one is ignored."""
    hemispheres: str = ""
    """For a latitude or a longitude, the letters of its hemispheres: NS or EW."""
    beside: str = ""
    """For an x, the name of its y. If that is labelled as a northing, a column labelled as an
    easting is preferred to any other candidate for x."""


@dataclass(frozen=True)
class Table:
    file: File
    columns: dict[str, Array]
    lines: Array
    """Each row's line number in the file."""
    with_units: frozenset[str]
    """The columns whose header gave units."""

    def refuse(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.file}, line {self.lines[row]}: {problem}")


def read_table(file: File, columns: Sequence[Column], needs_header: bool = False) -> Table:
    """Read those of the `columns` that the file has. Values whose unit the header names are
    converted to metres, seconds or m/s, and angles to degrees. Others stay as written."""
    lines = numbered_lines(file)
    angles = {column.name: column.hemispheres for column in columns if column.hemispheres}
    in_degrees = bool(angles) and any(
        re.search("(?i)lat|lon|lng", line) for _, line in lines[:SAMPLED_ROWS]
    )
    delimiter = find_delimiter([line for _, line in lines], in_degrees)
    if in_degrees and delimiter is None:
        lines = [(number, joined_angles(line)) for number, line in lines]
    header: _Header = {}
    titles: list[Row] = []
    rows: list[Row] = []
    heading: Row = (0, [])
    header_width = 0
    for number, line in lines:
        labels = cells_of(line.lstrip("# "), delimiter)
        cells = cells_of(uncommented(line), delimiter) if "#" in line or line[:1] == " " else labels
        if not header and (header := _header(labels, columns)):
            heading, rows = (number, labels), []
            header_width = len(cells_of(uncommented(line.lstrip("# ")), delimiter))
        elif header and not rows and (united := _with_units(header, labels, columns)):
            header = united
        elif any(cell.strip("-") for cell in cells) and labels != heading[1]:
            if rows or header or _is_data(cells):
                rows.append((number, cells))
            else:
                titles.append((number, cells))
    if not rows:
        names = _listed(columns)
        raise InputError(f"{file} has no rows of numbers; give the columns {names}")
    if header:
        used = {place for place, _ in header.values()}
        widths.check_against_header(file, rows, max(header_width, max(used) + 1), used, delimiter)
    elif needs_header:
        needed = " and ".join(column.name for column in columns if not column.optional)
        raise InputError(f"{file} has no header that names its columns; it needs {needed}")
    else:
        widths.check_without_header(file, rows, delimiter)
        header = _by_position(file, columns, titles, rows)
        log.info("%s has no header, so its columns are read as %s", file, ", ".join(header))

    filled = {place for _, cells in rows for place, cell in enumerate(cells) if cell}
    # An optional column may be empty throughout, unless spaces separate the cells: then nothing
    # shows which column is the empty one.
    spare = {c.name for c in columns if c.optional and delimiter and not c.instead_of}
    for name in [name for name in header if name in spare and header[name][0] not in filled]:
        log.warning("%s: the column %s is empty, and is not used", file, name)
        del header[name]
    _check_others(file, heading, header, rows, columns)
    for number, cells in rows:
        for name, (place, _) in header.items():
            if place >= len(cells) or not cells[place]:
                raise InputError(
                    f"{file}, line {number}: it has no {name}; give one, or start the row with #"
                )
            if not is_number(cells[place]) and name not in angles:
                number_of(file, number, cells[place], ".")  # refuses it
    values = {
        n: _degrees(file, heading, rows, *header[n], angles[n]) for n in header if n in angles
    }
    widths.check_against_each_other(file, rows, delimiter)
    # If the last row has no line end, the file may be cut short.
    if rows[-1][0] == lines[-1][0]:
        widths.check_last_number(file, rows)
    # An angle is never grouped in thousands, so its mark is the table's decimal one.
    marks = [
        (n, "0" + mark)
        for n, cells in rows[:SAMPLED_ROWS]
        for cell in (cells[header[name][0]] for name in values)
        for mark in re.findall(r"^-?\d+([.,])\d+$", cell)
    ]
    plain = {name: found for name, found in header.items() if name not in angles}
    used_cells = [(n, cells[place]) for n, cells in rows for place, _ in plain.values()]
    mark = decimal_mark(file, used_cells + marks, delimiter)
    for name, (place, unit) in plain.items():
        column_cells = [(n, cells[place]) for n, cells in rows]
        values[name] = numbers_of(file, column_cells, mark) * (unit or 1)
    with_units = frozenset(name for name, (_, unit) in header.items() if unit)
    return Table(file, values, np.array([number for number, _ in rows]), with_units)


def _degrees(
    file: File, heading: Row, rows: list[Row], place: int, sign: float | None, letters: str
) -> Array:
    """The column at `place`, as signed degrees. The hemisphere may stand in the cell, in a cell
    beside it, or in the header, which then gives the `sign`."""
    following = set(_bare_label("".join(heading[1][place + 1 : place + 2])).split("_"))
    if following & {"min", "mins", "minute", "minutes", "'"}:
        raise InputError(
            f"{file}, line {heading[0]}: an angle is spread over several columns; give it in one, "
            "as in 41 18 30.5 N or 41.30847"
        )
    degrees = []
    for number, cells in rows:
        letter = "".join(cells[place + 1 : place + 2]).upper()
        letter = letter[0] if letter in ("NORTH", "SOUTH", "EAST", "WEST") else letter
        before = cells[place - 1].upper() if place else ""
        if letter not in tuple(letters):
            letter = before if before in tuple(letters) else ""
        try:
            degrees.append(degrees_of(cells[place] + letter, letters))
        except InputError as error:
            raise InputError(f"{file}, line {number}: {error}") from error
    return -np.abs(degrees) if sign == -1 else np.array(degrees)


def _listed(columns: Sequence[Column]) -> str:
    return " ".join(f"(or {c.name})" if c.instead_of else c.name for c in columns)


def _is_data(cells: list[str]) -> bool:
    """Whether at least two of the cells, and at least half of those that are filled, are
    numbers."""
    return sum(map(is_number, cells)) >= max(2, sum(map(bool, cells)) / 2)


def _bare_label(label: str) -> str:
    """The label in lower case, with underscores between its words, and without filler words."""
    words = re.split(r"[\s\-_()\[\].:]+", label.lower())
    return "_".join(word for word in words if word and word not in _FILLER_WORDS)


def _with_units(header: _Header, cells: list[str], columns: Sequence[Column]) -> _Header:
    """The header with the units that `cells` give, or nothing if they are not a row of units."""
    labels = [_bare_label(cell) for cell in cells]
    known = {unit for column in columns for unit in column.units}
    if not known & set(labels) or any(map(is_number, cells)):
        return {}
    united = {}
    for column in (column for column in columns if column.name in header):
        place, unit = header[column.name]
        label = labels[place] if place < len(labels) else ""
        if label and label not in column.units and (column.units or label in known):
            return {}
        united[column.name] = place, column.units.get(label, unit)
    return united


def _check_others(
    file: File,
    heading: Row,
    header: _Header,
    rows: list[Row],
    columns: Sequence[Column],
) -> None:
    """Warn of unused columns of numbers if an optional column is absent, since one of them may be
    that column under another name. Refuse one whose label suggests so."""
    covered = _covered(header, columns)
    absent = [column for column in columns if not {column.name, column.instead_of} & covered]
    used, (number, labels) = {place for place, _ in header.values()}, heading
    for place, (label, cell) in enumerate(zip(labels, rows[0][1], strict=False)):
        if place in used or not absent or not is_number(cell):
            continue
        words = {_bare_label(label), *_bare_label(label).split("_")}
        for column in sorted(absent, key=lambda column: _bare_label(label) not in column.mistaken):
            if words & {column.name, *column.aliases, *column.mistaken}:
                units = f", in {' or '.join(list(column.units)[:3])}" if column.units else ""
                raise InputError(
                    f"{file}, line {number}: the column {label!r} is not understood; give "
                    f"{column.name}{units}, under that name, or remove the column"
                )
        log.warning("%s: the column %r is not used", file, label)


def _header(cells: list[str], columns: Sequence[Column]) -> _Header:
    """Each column's place and unit, if the cells name every column that is needed."""
    found: _Header = {}
    if _is_data(cells):
        return found
    labels = [_bare_label(cell) for cell in cells]
    for column in sorted(columns, key=lambda column: bool(column.beside)):
        names = (column.name, *column.aliases)
        options = [
            (place, name, label[len(name) + 1 :])
            for place, label in enumerate(labels)
            for name in names
            if label == name
            or (label.startswith(name + "_") and label[len(name) + 1 :] in column.units)
        ]
        # In "id, station, x" it is the column of that very name that holds the stations.
        options.sort(key=lambda option: option[1] != column.name)
        if column.beside in found:
            eastward = "north" in labels[found[column.beside][0]]
            options.sort(key=lambda option: ("east" in option[1]) != eastward)
        for place, _, unit in options[:1]:
            found[column.name] = place, column.units.get(unit)
    for column in columns:
        if column.instead_of in found:
            found.pop(column.name, None)
    covered = _covered(found, columns)
    complete = all(column.optional or column.name in covered for column in columns)
    return found if complete else {}


def _covered(header: Mapping[str, object], columns: Sequence[Column]) -> set[str]:
    """The columns that a header has, and those whose place they take."""
    return {*header, *(c.instead_of for c in columns if c.name in header and c.instead_of)}


def _by_position(
    file: File, columns: Sequence[Column], titles: list[Row], rows: list[Row]
) -> _Header:
    """The places of the columns in a table without a header. It must have either all of them, or
    only those that are needed."""
    names = _listed(columns)
    number, cells = rows[0]
    places = [place for place, cell in enumerate(cells) if cell]
    if titles and sum(map(bool, titles[-1][1])) == len(places) and titles[-1][0] == number - 1:
        raise InputError(
            f"{file}, line {titles[-1][0]}: these do not name the columns; call them {names}"
        )
    columns = [column for column in columns if not column.by_name]
    needed = [column for column in columns if not column.optional]
    if len(places) not in (len(needed), len(columns)):
        raise InputError(
            f"{file}, line {number}: it has {len(places)} values and no header names them; "
            f"give the columns {names}, with no separator inside a number"
        )
    present = columns if len(places) == len(columns) else needed
    return {column.name: (place, None) for column, place in zip(present, places, strict=True)}
