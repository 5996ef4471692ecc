"""Tables of results, as CSV with one header row, as a JSON list of rows, or as aligned text.

Unlike the tables of `formats.tables`, these have any columns, and text as well as numbers. They are
read back after a spreadsheet has saved them with other delimiters, decimal marks or encodings.
"""

import contextlib
import csv
import io
import json
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from eigenwave.data.files import File
from eigenwave.errors import InputError, suggestion
from eigenwave.formats.cells import decimal_mark, number_of
from eigenwave.formats.text import read_text

Cell = int | float | str | None

HISTORY, RUN_TIME = "history", "run_time (s)"
"""The columns that tell how a row was made, and are no part of the result."""

_UNITS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", re.S)
# A spreadsheet evaluates a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA = ("=", "+", "-", "@")
_MISSING = ("", "nan", "NaN", "n/a", "N/A", "NA", "#N/A", "#DIV/0!", "#VALUE!", "#NUM!")
_DELIMITERS = (",", ";", "\t")
_BLANK = "-"
"""Stands for an empty cell in aligned text."""
# Aligned text shows this many significant digits. CSV and JSON keep all of them.
_SHOWN_DIGITS = 5

_Line = tuple[int, list[str]]


@dataclass(frozen=True)
class ResultTable:
    columns: tuple[str, ...]
    """The columns' names, which may end in units in brackets."""
    rows: tuple[tuple[Cell, ...], ...]
    """Numbers are finite. None stands for an empty cell."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """The titles and comments of its file."""

    @classmethod
    def of(cls, records: Iterable[Mapping[str, Any]]) -> Self:
        """A table from one mapping for each row. Columns come in order of first appearance."""
        records = list(records)
        columns = tuple(dict.fromkeys(name for record in records for name in record))
        return cls(columns, tuple(tuple(_cell(r.get(n)) for n in columns) for r in records))

    def records(self) -> list[dict[str, Cell]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def name_of(self, column: str) -> str:
        """A column's full name. `column` may be in any letter case, and may leave out the units or
        a statistic such as `.mean`."""
        with_statistic = [name for name in self.columns if name.startswith(f"{column}.")]
        if found := matching(column, self.columns) or with_statistic:
            if len(found) > 1:
                raise InputError(f"{column} may be {' or '.join(found)}; give one of them in full")
            return found[0]
        names = [split_units(name)[0] for name in self.columns]
        raise InputError(
            f"the table has no column {column}; it has {', '.join(names)}."
            + suggestion(column, names)
        )

    def column(self, name: str) -> tuple[Cell, ...]:
        place = self.columns.index(self.name_of(name))
        return tuple(row[place] for row in self.rows)

    def is_numeric(self, name: str) -> bool:
        """Whether the column holds a number, and no text."""
        filled = [cell for cell in self.column(name) if cell is not None]
        return bool(filled) and not any(isinstance(cell, str) for cell in filled)

    def without(self, *names: str) -> "ResultTable":
        kept = [place for place, name in enumerate(self.columns) if name not in names]
        rows = tuple(tuple(row[place] for place in kept) for row in self.rows)
        return ResultTable(tuple(self.columns[place] for place in kept), rows, self.notes)

    def written_as(self, form: str) -> str:
        """The table as a file's text. `form` is csv, json or text. Only text rounds the numbers."""
        if form == "json":
            rows = (json.dumps(record, ensure_ascii=False) for record in self.records())
            return "[\n" + ",\n".join(f" {row}" for row in rows) + "\n]\n"
        if form == "text":
            return self._aligned()
        stream = io.StringIO()
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows(map(_for_spreadsheets, row) for row in (self.columns, *self.rows))
        return stream.getvalue()

    def _aligned(self) -> str:
        columns = []
        for name in self.columns:
            cells = [" ".join(shown(c).split()) or _BLANK for c in (name, *self.column(name))]
            pad = str.rjust if self.is_numeric(name) else str.ljust
            columns.append([pad(cell, max(map(len, cells))) for cell in cells])
        return "".join("  ".join(row).rstrip() + "\n" for row in zip(*columns, strict=True))


def split_units(column: str) -> tuple[str, str]:
    """A column's bare name, and its units if it has any."""
    match = _UNITS.fullmatch(column)
    return (match[1], match[2]) if match else (column, "")


def matching(wanted: str, columns: Sequence[str]) -> list[str]:
    """The columns whose name is exactly `wanted`. Failing that, their units are ignored, and then
    the letter case too."""
    exact = [name for name in columns if name == wanted]
    bare = [name for name in columns if split_units(name)[0] == wanted]
    loose = [n for n in columns if wanted.lower() in (n.lower(), split_units(n)[0].lower())]
    return exact or bare or loose


def shown(cell: Cell) -> str:
    """A cell as people read it. A number is rounded, but keeps all the digits before its point."""
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    return f"{cell:.0f}" if 10**_SHOWN_DIGITS <= abs(cell) < 1e15 else f"{cell:.{_SHOWN_DIGITS}g}"


def cell_of(text: str) -> Cell:
    """The number that a text spells, if writing that number gives the same text back. Any other
    text, such as 007, stays text."""
    with contextlib.suppress(ValueError):
        if str(number := _cell(float(text))) == text:
            return number
    return text


def _cell(value: Any) -> Cell:
    """Any value as a cell. Whole floats become integers, and NaN and infinity become None."""
    value = value.tolist() if hasattr(value, "tolist") else value  # NumPy's numbers
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return value if value is None or isinstance(value, int) else str(value)


def _for_spreadsheets(cell: Cell) -> Cell:
    """Text gets an apostrophe before it if it would be evaluated, or read as something else."""
    if not isinstance(cell, str) or not cell or not isinstance(cell_of(cell), str):
        return cell
    doubtful = cell.startswith((*_FORMULA, "'", "#")) or cell != cell.strip() or cell in _MISSING
    # The csv module quotes only the line ends that it writes itself.
    text = re.sub(r"\r\n?", "\n", cell)
    return "'" + text if doubtful or _may_be_number(cell) else text


def read_results(file: File | Path | str) -> ResultTable:
    """Read a table in CSV, JSON or aligned text. The content decides which, whatever the file's
    name."""
    file = File.of(file)
    text = re.sub(r"(?m)^```\w*$", "", read_text(file))  # as when it is pasted from Markdown
    if re.match(r'\s*(\{|\[\s*[{\]"\[])', text):
        table = _from_json(file, text)
    else:
        table = _from_lines(file, text)
    if not (table.rows and table.columns):
        raise InputError(f"{file} has no rows; give a table with a header row, and rows below it")
    return table


def _from_json(file: File, text: str) -> ResultTable:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is damaged JSON ({error}); make it again") from error
    rows = content if isinstance(content, list) else [content]
    if not all(isinstance(row, dict) for row in rows):
        raise InputError(f"{file} is no table; give a JSON list with one object for each row")
    return ResultTable.of(dict(flattened(row)) for row in rows)


def flattened(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The names and values of a record. A nested mapping gives names such as `fold.mean`."""
    for name, value in record.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _from_lines(file: File, text: str) -> ResultTable:
    splits = {delimiter: _split(text, delimiter) for delimiter in (*_DELIMITERS, None)}
    delimiter = max(splits, key=lambda each: _delimiter_score(splits[each], each))
    lines, notes = _without_notes(splits[delimiter])
    if not lines:
        return ResultTable((), ())
    (start, header), *body = lines
    if all(_may_be_number(cell) for cell in header if cell):
        raise InputError(f"{file}, line {start}: a table starts with a row that names its columns")
    body = [(number, cells) for number, cells in body if cells != header]
    for number, cells in body:
        last = number == body[-1][0] and not text.endswith("\n")
        short = len(cells) < len(header) and (last or delimiter is None)
        if short or any(cells[len(header) :]):
            raise InputError(
                f"{file}, line {number}: it has {len(cells)} cells under a header of "
                f"{len(header)}; correct it, or have the table written with type=csv"
            )
    numbers = [(number, cell) for number, cells in body for cell in cells if _may_be_number(cell)]
    mark = decimal_mark(file, numbers, delimiter)
    places: dict[str, int] = {}
    for place, label in enumerate(header):
        name = label.removeprefix("'") or f"column {place + 1}"
        if name in places:
            raise InputError(f"{file}, line {start}: two columns are called {name}; rename one")
        if label or any(any(cells[place : place + 1]) for _, cells in body):
            places[name] = place
    rows = (
        tuple(_read_cell(file, number, "".join(cells[p : p + 1]), mark) for p in places.values())
        for number, cells in body
    )
    return ResultTable(tuple(places), tuple(rows), notes)


def _split(text: str, delimiter: str | None) -> list[_Line]:
    """The number and the cells of each line that is not blank. A `delimiter` of None stands for
    aligned text."""
    if delimiter is None:
        rows = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
        gap = r"\s{2,}" if all("  " in line for _, line in rows[-2:]) else r"\s+"
        return [(n, ["" if c == _BLANK else c for c in re.split(gap, line)]) for n, line in rows]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        # Spaces after an apostrophe belong to the text.
        lines = [(reader.line_num, [c if c[:1] == "'" else c.strip() for c in r]) for r in reader]
    except csv.Error:
        return []
    return [(number, cells) for number, cells in lines if any(cells)]


def _delimiter_score(lines: list[_Line], delimiter: str | None) -> tuple[bool, bool, float, int]:
    """A key that is greatest for the right delimiter.

    A delimiter that splits the header ranks first, and then spaces that do so in a table with
    numbers. Ties go to the larger share of rows as wide as the header, and then to the wider
    header.
    """
    widths = [len(cells) for _, cells in _without_notes(lines)[0]] or [0]
    share = widths.count(widths[0]) / len(widths)
    parted = widths[0] > 1 and len(widths) > 1
    if delimiter is None:
        # A single column of text, such as "run 1", is not to be parted at its spaces.
        numbers = any(_may_be_number(cell) for _, cells in lines for cell in cells)
        # Nor is a lone column's name, such as "score (dB)", above rows of one cell each.
        return False, numbers and parted and max(widths[1:]) > 1, share, 0
    return parted, False, share, widths[0]


def _without_notes(lines: list[_Line]) -> tuple[list[_Line], tuple[str, ...]]:
    """Separate the table's rows from its notes. Notes are comments, and titles above the header,
    which fill at most half as many cells as a typical row."""
    filled = [sum(map(bool, cells)) for _, cells in lines]
    usual = sorted(filled)[len(filled) // 2] if filled else 0
    kept: list[_Line] = []
    notes = []
    for (number, cells), count in zip(lines, filled, strict=True):
        comment = cells[0].startswith("#") and (count == 1 or count < usual)
        if (comment and cells[0] not in _MISSING) or (not kept and 2 * count <= usual):
            notes.append(" ".join(cells).strip())
        else:
            kept.append((number, cells))
    return kept, tuple(notes)


def _may_be_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    if re.match(r"[-+\u2212]?[.,]?\d", text):
        return any(not isinstance(_read_cell(File(Path()), 0, text, mark), str) for mark in ".,")
    return False


def _read_cell(file: File, line: int, text: str, mark: str) -> Cell:
    if text in _MISSING:
        return None
    if text.startswith("'"):
        return text[1:]
    if re.fullmatch(r"-?\d{1,30}", text):
        return int(text)
    with contextlib.suppress(InputError):
        plain = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
        return _cell(number_of(file, line, plain, mark))
    return text
