"""Splitting lines of text into cells and reading those as numbers, with any delimiter and either
decimal mark."""

import csv
import re
import unicodedata

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.files import File
from eigenwave.errors import InputError
from eigenwave.formats.angles import is_angle
from eigenwave.formats.text import read_text
from eigenwave.notes import log

_NUMBER = re.compile(r"[-+]?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?")
_PLAIN = re.compile(r"-?\d{1,30}(\.\d*)?")
# A spreadsheet writes a map coordinate as 6.01E+06 if its column is too narrow.
_ROUNDED = re.compile(r"-?\d([.,]\d{1,3})?E\+0[5-7]")
# No quantity in a table is larger than this, and its square still fits single precision.
_LARGEST = 1e18
# A number with grouped thousands. Field {0} takes the separator, and {1} the decimal mark.
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"
# A spreadsheet's errors start with # too, and must not hide their row.
_COMMENT = re.compile(r"#(?!N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!).*")
SAMPLED_ROWS = 200
"""How a table is written is judged from this many rows. The limit only saves time on long ones."""


def numbered_lines(file: File) -> list[tuple[int, str]]:
    """The lines of a text file, each with its number from 1. Unicode variants of digits, spaces and
    the minus sign become ASCII, and Markdown's code fences are dropped."""
    text = unicodedata.normalize("NFKC", read_text(file)).replace("\u2212", "-")
    lines = enumerate(text.split("\n"), start=1)
    return [(number, line) for number, line in lines if not line.startswith("```")]


def uncommented(line: str) -> str:
    return _COMMENT.sub("", line)


def find_delimiter(lines: list[str], angles: bool = False) -> str | None:
    """The delimiter that gives the most rows at least two numbers, or None for spaces. With
    `angles`, latitudes and longitudes count as numbers."""
    bodies = [uncommented(line) for line in lines if re.search(r"\d", line)][-SAMPLED_ROWS:]
    last_rows = bodies[-5:]  # These are the least likely to be titles.

    def is_value(cell: str) -> bool:
        return is_number(cell) or (angles and is_angle(cell))

    def score(delimiter: str | None) -> int:
        counts = [sum(map(is_value, cells_of(line, delimiter))) for line in bodies]
        return sum(count >= 2 for count in counts)

    # "0,5 1500,5" splits at its commas as well as at its space. Spaces win such a tie, unless the
    # rows have quotes, or a space beside a comma.
    spaced = not any(re.search(r",\s|\s,|\"", line.strip()) for line in last_rows)
    if angles and any(re.search(r"[NSEW°]|\d \d\d? \d", line) for line in last_rows):
        # Angles may have spaces and quotes in them. A comma parts cells if it follows an angle, or
        # the whole number with which a row starts.
        spaced = not any(re.search(r"^\s*\d+ ?,|[NSEW°'\"] ?,", line) for line in last_rows)
    options = [";", "\t", "|", *([None, ","] if spaced else [",", None])]
    best = max(options, key=score)
    return best if score(best) else None


def cells_of(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without quotes or trailing empty cells. If `delimiter` is None, spaces
    separate them, but a unit in brackets stays with the name before it."""
    if delimiter is None:
        cells = re.sub(r"\s+([(\[])", r"\1", line).split()
    elif '"' not in line:
        cells = line.split(delimiter)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def decimal_mark(file: File, cells: list[tuple[int, str]], delimiter: str | None) -> str:
    """The decimal mark, "." or ",", of cells that each come with their line's number. A cell
    settles it only if its mark cannot be a separator of thousands."""
    sure: dict[str, int] = {}
    for number, cell in cells:
        if "," not in cell and ("." in sure or "." not in cell):
            continue
        marks = re.findall("[.,]", cell)
        grouped = marks and re.fullmatch(_GROUPED.format(re.escape(marks[-1]), "$^"), cell)
        if marks and not grouped:
            sure[marks[-1]] = number
    if len(sure) == 2:
        raise InputError(
            f"{file}, line {sure[',']}: it has a decimal comma, but line {sure['.']} has a "
            "decimal point; use one of them throughout"
        )
    if sure:
        return next(iter(sure))
    # Semicolons come with decimal commas, so there it is a point that may group thousands.
    usual, other = (",", ".") if delimiter == ";" else (".", ",")
    doubtful = next(((number, cell) for number, cell in cells if other in cell), None)
    if doubtful and delimiter != ",":
        raise InputError(
            f"{file}, line {doubtful[0]}: the {other!r} in {doubtful[1]} may be decimal or group "
            f"thousands; write {usual!r} for decimals, and nothing between thousands"
        )
    return usual


def numbers_of(file: File, cells: list[tuple[int, str]], mark: str) -> Array:
    """The values of a column's cells, which each come with their line's number. `mark` is the
    decimal mark."""
    values = np.array([number_of(file, line, cell, mark) for line, cell in cells])
    if np.any(huge := np.abs(values) > _LARGEST):
        line, cell = cells[int(huge.argmax())]
        raise InputError(f"{file}, line {line}: {cell} is beyond belief; correct it")
    rounded = (cells[row] for row in np.flatnonzero(np.abs(values) >= 1e5))
    if shown := next((each for each in rounded if _ROUNDED.fullmatch(each[1])), None):
        log.warning(
            "%s, line %d: %s looks as if a spreadsheet had rounded it; save it with all its digits",
            *(file, *shown),
        )
    return values


def number_of(file: File, line: int, cell: str, mark: str) -> float:
    """The value of one cell, which may group its thousands. `mark` is the decimal mark; `file` and
    `line` serve the refusal."""
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    group = f"[{'.' if mark == ',' else ','}' ]"
    grouped = re.fullmatch(_GROUPED.format(group, re.escape(mark)), cell)
    text = (re.sub(group, "", cell) if grouped else cell).replace(mark, ".")
    try:
        if is_number(text) and np.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(
        f"{file}, line {line}: {cell!r} is not a number; correct it, or start the row with #"
    )
