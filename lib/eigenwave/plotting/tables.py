"""Tables of results, and which of their columns a figure shows unless it is told."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from unicodedata import normalize

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Curves
from eigenwave.data.quantities import Quantity
from eigenwave.errors import InputError
from eigenwave.notes import chose, log
from eigenwave.plotting.colours import COLOURS
from eigenwave.plotting.series import ROW, find_array, is_text
from eigenwave.plotting.style import Style, listed

# Columns of these names say where a row came from, and repeat what its parameters say.
_ORIGINS = ("step", "name", "dataset", "file", "input")
# At most this many columns are drawn by default, since each may take a panel.
_MOST_RESULTS = 12


def as_curves(
    columns: Mapping[str, Sequence[float | str | None]], meanings: Mapping[str, tuple[str, str]]
) -> Curves:
    """`meanings` holds each column's bare name and its units. None is an empty cell."""
    extras = {
        name: Quantity((ROW,), units or "1", bare) for name, (bare, units) in meanings.items()
    }
    arrays = {name: _column(name, columns[name], place == 0) for place, name in enumerate(columns)}
    return Curves(arrays, extras=extras)


def _column(name: str, cells: Sequence[float | str | None], is_first: bool) -> Array:
    """A column as an array of numbers, or of names if it is a key that holds words.

    A key may mix words and numbers, as in auto, 100 and 200. A column is taken for one if it is the
    first, is at least half words, or repeats its numbers. In any other column a word such as N/A
    marks a run that gave no result, and becomes NaN.
    """
    words = {row: cell for row, cell in enumerate(cells, 1) if isinstance(cell, str)}
    numbers = [cell for cell in cells if isinstance(cell, int | float)]
    if words and (is_first or len(words) >= len(numbers) or 2 * len(set(numbers)) <= len(numbers)):
        return np.array([normalize("NFC", "none" if c is None else str(c)) for c in cells])
    if words:
        row = min(words)
        log.warning("%s has %r in row %d; what is no number is left out", name, words[row], row)
    return np.array([None if isinstance(cell, str) else cell for cell in cells], float)


def with_columns(table: Curves, style: Style) -> Style:
    """The style, with whichever of x, y and series it lacks chosen from the table's columns.

    A table starts with what was varied, and goes on with what was measured. So the keys are the
    first columns that together tell its rows apart, and the numbers after them are the results.
    """
    x, y, series = (
        [find_array(table, name) for name in listed(names)]
        for names in (style.x or style.key, style.y or style.field, style.series)
    )
    keys = _keys(table, [name for name in table.arrays if name not in y])
    if not x:
        free = [name for name in keys if name not in series]
        x = [max(free, key=lambda name: _merit_as_axis(table, name), default=ROW)]
        chose("x", x[0], "the key that best suits an axis")
    if not y:
        numbers = [name for name in table.arrays if _has_numbers(table, name)]
        y = [name for name in numbers if name not in (*keys, *x, *series)]
        # A column that never changes is shown only if there is nothing else.
        y = ([name for name in y if _count(table, [name]) > 1] or y)[:_MOST_RESULTS]
        if not y:
            raise InputError(
                f"the table has no numbers to draw against {x[0]}; name its columns with x= and y="
            )
        chose("y", ",".join(y), "the numbers that follow the keys")
    if style.series is None:
        series = [name for name in keys if name not in x]
        # Against a result, such as the run time, each row is a point of its own.
        if len(series) > 1 and _count(table, series) == table.sizes()[ROW]:
            series = [name for name in series if is_text(table, name)] or series[:1]
        elif len(series) == 1 and not is_text(table, series[0]) and x[0] not in keys:
            series = []
    return replace(style, x=x, y=y, series=series)


def _keys(table: Curves, names: list[str]) -> list[str]:
    """The columns among `names` that say what was varied from row to row."""
    rows = table.sizes()[ROW]
    if rows == 1:
        return [name for name in names if is_text(table, name)][:1]
    names = [name for name in names if _count(table, [name]) > 1]
    results = [name for name in names if _is_measured(table, name)]
    if len(names) == len(table.arrays):
        results += [name for name in names if _has_numbers(table, name)][-1:]
    origins = [name for name in names if name.lower() in _ORIGINS and is_text(table, name)]
    candidates = [name for name in names if name not in origins]
    if not origins:
        # The first column may be a measured one, such as a time or a position.
        first = candidates[:1] if len(candidates) > 1 or candidates[:1] != results[-1:] else []
        return _distinguishing(table, first, candidates, results)
    # Parameters make better keys than the rows' names, if they tell the rows apart as well. But a
    # first key of numbers that never repeat may be a result, unless the names spell those numbers.
    keys = _distinguishing(table, [], candidates, results)
    if keys and _count(table, [*keys, origins[0]]) == _count(table, keys):
        varied = is_text(table, keys[0]) or _count(table, keys[:1]) < rows
        pairs = zip(table[keys[0]], table[origins[0]], strict=True)
        if varied or all(f"{value:g}" in name for value, name in pairs):
            return keys
    return _distinguishing(table, origins[:1], candidates, results)


def _distinguishing(
    table: Curves, first: list[str], names: list[str], results: list[str]
) -> list[str]:
    """The keys `first`, and each column before the first result that tells more rows apart."""
    keys = list(first)
    for name in takewhile(lambda name: name not in results, names):
        if _count(table, [*keys, name]) > _count(table, keys):
            keys.append(name)
    return keys


def _merit_as_axis(table: Curves, name: str) -> tuple[bool, bool, int]:
    """A sort key for how well a column suits the horizontal axis.

    Numbers beat names, and many values beat few. A few whole numbers that count up, as reflectors'
    do, make better series than an axis.
    """
    if is_text(table, name):
        return False, False, _count(table, [name])
    values = np.unique(table[name])
    counts = values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))
    return True, not counts or len(values) > len(COLOURS), len(values)


def _is_measured(table: Curves, name: str) -> bool:
    """Whether a column looks like a result: its values all differ, and some have over four digits.

    A parameter is typed with only a few.
    """
    if is_text(table, name):
        return False
    values = table[name][np.isfinite(table[name])]
    distinct = len(np.unique(values)) == len(values)
    return distinct and any(float(f"{value:.4g}") != value for value in values if value % 1)


def _has_numbers(table: Curves, name: str) -> bool:
    return not is_text(table, name) and bool(np.isfinite(table[name]).any())


def _count(table: Curves, names: list[str]) -> int:
    """How many different rows these columns have."""
    return len(set(zip(*(table[name].astype(str) for name in names), strict=True))) or 1
