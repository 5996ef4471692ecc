"""Tables of numbers as people type them, or as spreadsheets save them.

Cells may be parted by commas, semicolons, tabs or spaces. Columns are found by name in any letter
case and order, with units in brackets; a table with no header has them in the documented order.
Titles above the header, `#` comments and blank rows are passed over.
"""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.files import File
from eigenwave.errors import InputError
from eigenwave.formats.text import read_text

LENGTH = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "feet": 0.3048, "metres": 1.0, "meters": 1.0}
TIME = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3}
SPEED = {"m/s": 1.0, "km/s": 1000.0, "ft/s": 0.3048, "m_s": 1.0, "km_s": 1000.0, "mps": 1.0}

_NUMBER = re.compile(r"[-+]?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"
_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Column:
    name: str
    aliases: tuple[str, ...] = ()
    units: Mapping[str, float] = field(default_factory=dict)
    optional: bool = False
    by_name: bool = False
    """Whether it counts only in a table with a header."""


@dataclass(frozen=True)
class Table:
    file: File
    columns: dict[str, Array]
    lines: Array
    with_units: frozenset[str]
    """The columns whose header gave units."""

    def refuse(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.file}, line {self.lines[row]}: {problem}")


def read_table(file: File, columns: Sequence[Column]) -> Table:
    """The named columns, in metres and seconds."""
    text = re.sub("[\u00a0\u202f\u2009]", " ", read_text(file)).replace("\u2212", "-")
    lines = list(enumerate(text.split("\n"), start=1))
    delimiter = _delimiter([line for _, line in lines])
    header: dict[str, tuple[int, float | None]] = {}
    titles: list[_Row] = []
    rows: list[_Row] = []
    for number, line in lines:
        named = _header(_cells(line.lstrip("# "), delimiter), columns)
        cells = _cells(line.partition("#")[0], delimiter)
        if named and (not header or named == header):
            rows = rows if header else []
            header = named
        elif any(cells):
            (rows if rows or header or _is_data(cells) else titles).append((number, cells))
    names = " ".join(column.name for column in columns)
    if not rows:
        raise InputError(f"{file} has no rows of numbers; give the columns {names}")
    if not header:
        header = _by_position(file, columns, titles, rows)

    widest = max(place for place, _ in header.values())
    for number, cells in rows:
        if len(cells) <= widest or not all(cells[place] for place, _ in header.values()):
            raise InputError(f"{file}, line {number}: a value is missing; give each of {names}")
    _check_widths(file, rows, delimiter)
    mark = _decimal_mark(
        file, [(n, cells[p]) for n, cells in rows for p, _ in header.values()], delimiter
    )
    values = {
        name: np.array([_number(file, n, cells[place], mark) for n, cells in rows]) * (unit or 1)
        for name, (place, unit) in header.items()
    }
    with_units = frozenset(name for name, (_, unit) in header.items() if unit)
    return Table(file, values, np.array([number for number, _ in rows]), with_units)


def _delimiter(lines: list[str]) -> str | None:
    """The one that parts most rows into the most numbers; None stands for spaces."""
    bodies = [line.partition("#")[0] for line in lines if re.search(r"\d", line)][-200:]

    def score(delimiter: str | None) -> int:
        counts = [sum(map(_is_number, _cells(line, delimiter))) for line in bodies]
        return sum(count >= 2 for count in counts)

    # "0,5 1500,5" parts at its comma too, so spaces go first unless they only follow commas.
    spaced = not any(re.search(r",\s|\s,|\"", line.strip()) for line in bodies[-5:])
    options = [";", "\t", "|", *([None, ","] if spaced else [",", None])]
    return max(options, key=score)


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        cells = re.sub(r"\s+([(\[])", r"\1", line).split()
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _is_data(cells: list[str]) -> bool:
    return sum(map(_is_number, cells)) >= max(2, sum(map(bool, cells)) / 2)


def _header(cells: list[str], columns: Sequence[Column]) -> dict[str, tuple[int, float | None]]:
    """Each column's place and unit, if the cells name every column that is needed."""
    found: dict[str, tuple[int, float | None]] = {}
    for place, cell in enumerate(cells):
        words = re.sub(r"[\s\-()\[\]]+", "_", cell.lower()).strip("_")
        for column in columns:
            for name in (column.name, *column.aliases):
                unit = words.removeprefix(name + "_") if words.startswith(name + "_") else None
                if words == name or unit in column.units:
                    found.setdefault(column.name, (place, column.units.get(unit or "")))
    complete = all(column.optional or column.name in found for column in columns)
    return found if complete and not _is_data(cells) else {}


def _by_position(
    file: File, columns: Sequence[Column], titles: list[_Row], rows: list[_Row]
) -> dict[str, tuple[int, float | None]]:
    names = " ".join(column.name for column in columns)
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
            f"give the columns {names}"
        )
    present = columns if len(places) == len(columns) else needed
    return {column.name: (place, None) for column, place in zip(present, places, strict=True)}


def _check_widths(file: File, rows: list[_Row], delimiter: str | None) -> None:
    """Where a comma or a space parts the cells, one inside a number shifts all that follow."""
    counts = [sum(map(_is_number, cells)) for _, cells in rows]
    if delimiter in (",", None) and min(counts) != max(counts):
        number = rows[counts.index(max(counts))][0]
        raise InputError(
            f"{file}, line {number}: it has {max(counts)} numbers where another row has "
            f"{min(counts)}; give every row the same columns, and no separator inside a number"
        )


def _decimal_mark(file: File, cells: list[tuple[int, str]], delimiter: str | None) -> str:
    """A mark is surely decimal where it cannot be grouping thousands."""
    sure = {}
    for number, cell in cells:
        marks = re.findall("[.,]", cell)
        grouped = marks and re.fullmatch(_GROUPED.format(re.escape(marks[-1]), "$^"), cell)
        if marks and not grouped:
            sure[marks[-1]] = number
    if len(sure) == 2:
        raise InputError(
            f"{file}, line {sure[',']}: it has a decimal comma, but line {sure['.']} has a "
            "decimal point; use one of them throughout"
        )
    doubtful = next(((number, cell) for number, cell in cells if "," in cell), None)
    if not sure and doubtful and delimiter not in (",", ";"):
        raise InputError(
            f"{file}, line {doubtful[0]}: {doubtful[1]} may have a decimal comma or a thousands "
            "separator; write it with a decimal point or without the comma"
        )
    return next(iter(sure), "," if doubtful and delimiter == ";" else ".")


def _number(file: File, line: int, cell: str, mark: str) -> float:
    group = f"[{'.' if mark == ',' else ','}' ]"
    grouped = re.fullmatch(_GROUPED.format(group, re.escape(mark)), cell)
    text = (re.sub(group, "", cell) if grouped else cell).replace(mark, ".")
    try:
        if _is_number(text) and np.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(
        f"{file}, line {line}: {cell!r} is not a number; correct it, or start the row with #"
    )
