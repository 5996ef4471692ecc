"""Tables in a lock: their cells are kept, so that a change is named by its row and column."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np

from eigenwave.data.comparison import Change
from eigenwave.data.files import File
from eigenwave.errors import InputError
from eigenwave.experiments.reading import read_table
from eigenwave.formats.results import HISTORY, RUN_TIME, Cell, ResultTable, shown

NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d{1,2}(?!\d))?")

# A change below this share of the largest number in its column or text is rounding error.
_ROUNDING_ERROR = 1e-13
# A lock keeps this many significant digits of a cell, which is about what float32 holds.
_KEPT_DIGITS = 7
# A message describes a row by at most this many of its leading cells.
_MOST_KEYS = 4


def table_in(path: Path) -> ResultTable | None:
    """The table in a file, or None if its text is no table."""
    try:
        return read_table(File(path))
    except InputError:
        return None


def locked_table(path: Path) -> ResultTable | None:
    """The table in a file, without its run times and history, which vary from run to run or from
    version to version.

    None means that the file is locked as text. That suits aligned text and JSON of other shapes,
    where the decimals as written tell how much was rounded, and where no column can be misread.
    """
    if (table := table_in(path)) is None:
        return None
    ending = path.suffix.lower()
    is_list = ending == ".json" and path.read_bytes().lstrip().startswith(b"[")
    in_cells = ending in (".csv", ".tsv") or is_list or {HISTORY, RUN_TIME} & set(table.columns)
    return table.without(HISTORY, RUN_TIME) if in_cells else None


def kept(cell: Cell) -> int | float | str:
    """A cell as the lock keeps it. Floats are rounded, and None, which TOML lacks, is ""."""
    if isinstance(cell, float):
        return float(f"{cell:.{_KEPT_DIGITS}g}")
    return "" if cell is None else cell


def cell_name(table: ResultTable, row: int, column: str) -> str:
    """Name a cell for a message, as in "row 3 (ratio=4), column beta". The brackets hold the fewest
    leading cells that tell the rows apart."""
    before = min(table.columns.index(column), _MOST_KEYS)
    counts = range(1, before + 1)
    telling = (n for n in counts if len({cells[:n] for cells in table.rows}) == len(table.rows))
    pairs = list(zip(table.columns, table.rows[row], strict=True))[: next(telling, before)]
    keys = ", ".join(f"{name}={shown(cell)}" for name, cell in pairs if cell is not None)
    return f"row {row + 1}{f' ({keys})' if keys else ''}, column {column}"


def cell_changes(
    then: Sequence[Cell], table: ResultTable, column: str, loose: bool
) -> Iterator[Change]:
    """The changes from a column's locked cells, `then`, to the present ones.

    If `loose`, a step of one in the column's last decimal is no change.
    """
    now = [kept(cell) for cell in table.column(column)]
    numbers = [Decimal(str(cell)) for cell in (*then, *now) if not isinstance(cell, str)]
    floor = _ROUNDING_ERROR * float(max(map(abs, numbers), default=0))
    digit = min((int(number.as_tuple().exponent) for number in numbers), default=0)
    for row, (old, new) in enumerate(zip(then, now, strict=True)):
        if old == new:
            continue
        name = cell_name(table, row, column)
        if not (isinstance(old, str) or isinstance(new, str)):
            yield from _moved(name, str(old), str(new), floor, digit if loose else 0)
        elif isinstance(old, str) and isinstance(new, str) and wording(old) == wording(new):
            pairs = NUMBER.findall(old), NUMBER.findall(new)
            yield from number_changes(*pairs, [name] * len(pairs[0]), loose)
        else:
            yield Change(name, np.inf, f"changed from {old!r} to {new!r}")


def wording(text: str) -> list[str]:
    """The pieces of a text between its numbers."""
    return NUMBER.split(text)


def number_changes(
    then: Sequence[str], now: Sequence[str], names: Sequence[str], loose: bool
) -> Iterator[Change]:
    """The changes between two lists of numbers, given as they were written.

    If `loose`, a step of one in a number's last decimal is no change.
    """
    floor = _ROUNDING_ERROR * max((abs(float(text)) for text in then), default=0)
    for name, old, new in zip(names, then, now, strict=True):
        digit = min(int(Decimal(text).as_tuple().exponent) for text in (old, new))
        yield from _moved(name, old, new, floor, digit if loose else 0)


def cell_names(path: Path, names: list[str]) -> list[str]:
    """Replace the `names` of a text's numbers by their rows and columns, if they lie in a table."""
    found = NUMBER.findall(path.read_text("utf-8", "replace"))
    table = table_in(path)
    if table is None or len(table.columns) < 2:
        return names
    cells = [
        (cell_name(table, row, column), float(text))
        for row, content in enumerate(table.rows)
        for column, cell in zip(table.columns, content, strict=True)
        for text in NUMBER.findall("" if cell is None else str(cell))
    ]
    # A title and a header may hold numbers too. The table's own are the last.
    first = len(found) - len(cells)
    if [number for _, number in cells] == [float(text) for text in found[first:]]:
        return names[:first] + [name for name, _ in cells]
    return names


def _moved(name: str, old: str, new: str, floor: float, digit: int) -> Iterator[Change]:
    """Yield the change from `old` to `new`, if it counts.

    A change up to `floor` does not. Nor does one up to 10 ** `digit`, if `digit` is negative.
    """
    step = abs(Decimal(new) - Decimal(old))
    if step > floor and not (digit < 0 and step.scaleb(-digit) <= 1):
        yield _NumberChange(name, float(step / (abs(Decimal(old)) or step)), f"{old} to {new}")


class _NumberChange(Change):
    def __str__(self) -> str:
        return f"{self.name} moved by {100 * self.size:.3g}%, from {self.where}"
