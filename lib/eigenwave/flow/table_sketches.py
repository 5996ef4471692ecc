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

# Beside the largest number, one this much smaller is rounding error.
_NOTHING = 1e-13
_KEPT_DIGITS = 7
_MOST_KEYS = 4


def table_in(path: Path) -> ResultTable | None:
    """None for text that is no table."""
    try:
        return read_table(File(path))
    except InputError:
        return None


def locked_table(path: Path) -> ResultTable | None:
    """Without the columns that differ from run to run, or from version to version.

    None for a file that is locked as text. That suits aligned text and JSON of other shapes, where
    the decimals as written tell how much was rounded, and where no column can be misread.
    """
    if (table := table_in(path)) is None:
        return None
    ending = path.suffix.lower()
    is_list = ending == ".json" and path.read_bytes().lstrip().startswith(b"[")
    in_cells = ending in (".csv", ".tsv") or is_list or {HISTORY, RUN_TIME} & set(table.columns)
    return table.without(HISTORY, RUN_TIME) if in_cells else None


def kept(cell: Cell) -> int | float | str:
    """As TOML can hold it."""
    if isinstance(cell, float):
        return float(f"{cell:.{_KEPT_DIGITS}g}")
    return "" if cell is None else cell


def cell_name(table: ResultTable, row: int, column: str) -> str:
    """The row is also described by the fewest leading cells that tell it from the others."""
    before = min(table.columns.index(column), _MOST_KEYS)
    counts = range(1, before + 1)
    telling = (n for n in counts if len({cells[:n] for cells in table.rows}) == len(table.rows))
    pairs = list(zip(table.columns, table.rows[row], strict=True))[: next(telling, before)]
    keys = ", ".join(f"{name}={shown(cell)}" for name, cell in pairs if cell is not None)
    return f"row {row + 1}{f' ({keys})' if keys else ''}, column {column}"


def cell_changes(
    then: Sequence[Cell], table: ResultTable, column: str, loose: bool
) -> Iterator[Change]:
    """If `loose`, a step in the last decimal of a column that was rounded is no change."""
    now = [kept(cell) for cell in table.column(column)]
    numbers = [Decimal(str(cell)) for cell in (*then, *now) if not isinstance(cell, str)]
    floor = _NOTHING * float(max(map(abs, numbers), default=0))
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
    """What stands between its numbers."""
    return NUMBER.split(text)


def number_changes(
    then: Sequence[str], now: Sequence[str], names: Sequence[str], loose: bool
) -> Iterator[Change]:
    """Of numbers as they were written. If `loose`, a step in one's last decimal is no change."""
    floor = _NOTHING * max((abs(float(text)) for text in then), default=0)
    for name, old, new in zip(names, then, now, strict=True):
        digit = min(int(Decimal(text).as_tuple().exponent) for text in (old, new))
        yield from _moved(name, old, new, floor, digit if loose else 0)


def cell_names(path: Path, names: list[str]) -> list[str]:
    """Better `names` for the numbers of a text, as far as they lie in a table."""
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
    """A step of one in the decimal `digit`, if that is negative, does not count."""
    step = abs(Decimal(new) - Decimal(old))
    if step > floor and not (digit < 0 and step.scaleb(-digit) <= 1):
        yield _Entry(name, float(step / (abs(Decimal(old)) or step)), f"{old} to {new}")


class _Entry(Change):
    def __str__(self) -> str:
        return f"{self.name} moved by {100 * self.size:.3g}%, from {self.where}"
