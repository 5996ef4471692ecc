"""Positions along the line for the rows of a table, which gives metres or CMP numbers."""

from dataclasses import replace

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError
from eigenwave.formats.tables import LENGTH, Column, Table
from eigenwave.geometry.cmp_numbers import cmp_numbers
from eigenwave.notes import log

LineData = Traces | Section | None
"""The dataset that a table applies to. Only a table by CMP number needs one."""

_POSITION = ("position", "midpoint", "distance", "cmp_x", "cdp_x", "x0")
_NUMBERS = tuple(
    word + ending
    for word in ("cdp", "cmp")
    for ending in ("", "_number", "_no", "_num", "no", "_#")
)
# Numbers of shots or stations are not metres, and nothing in a table converts them.
_X = Column("x", _POSITION, LENGTH, mistaken=("shot", "sp", "station", "ffid"))
_CDP = Column("cdp", _NUMBERS, optional=True, by_name=True, instead_of="x")

PLACES = (_X, _CDP)
"""The columns x and cdp, for a table that must have one of them."""
OPTIONAL_PLACES = (replace(_X, optional=True), _CDP)
"""The same columns, for a table that applies to the whole line if it has neither."""


def placed(table: Table, line: LineData) -> Table:
    """The table with a column x in metres, found from its CMP numbers if need be. A table with one
    CMP or none applies to the whole line, and gets x = 0."""
    if "x" in table.columns:
        return table
    numbers = table.columns.get("cdp", np.zeros(len(table.lines)))
    if not np.ptp(numbers):
        return replace(table, columns=table.columns | {"x": 0 * numbers})
    if line is None:
        raise InputError(f"{table.file} goes by CMP number, but there are no traces to number")
    known = cmp_numbers(line)
    if isinstance(line, Section):
        x = line.x
    else:
        x = line.midpoint[line.live] if line.live.any() else line.midpoint
    first, last = np.sort(known.at(np.array([x.min(), x.max()])))
    if not known.recorded:
        log.warning(
            "%s goes by CMP number, but the data have no cdp that follows their midpoints; their "
            "bins are counted from 1 at x=%.7g to %d at x=%.7g m",
            *(table.file, x.min(), last, x.max()),
        )
    elif first > 1 and (numbers.min(), numbers.max()) == (1, last - first + 1):
        log.warning(
            "%s has the CMPs 1 to %d, just as many as the data's %d to %d, so it is taken to "
            "count them from one along the line",
            *(table.file, numbers.max(), first, last),
        )
        return _with_x(table, np.interp(numbers, (1, numbers.max()), (x.min(), x.max())))
    if numbers.max() < first or numbers.min() > last:
        nearest = numbers.max() if numbers.max() < first else numbers.min()
        log.warning(
            "%s has the CMPs %g to %g, but the data have %d to %d, so the values of CMP %g hold "
            "throughout; check that it is of this line",
            *(table.file, numbers.min(), numbers.max(), first, last, nearest),
        )
        kept = numbers == nearest
        columns = {name: values[kept] for name, values in table.columns.items()}
        return placed(replace(table, columns=columns, lines=table.lines[kept]), line)
    return _with_x(table, known.position(numbers))


def _with_x(table: Table, x: Array) -> Table:
    return replace(table, columns=table.columns | {"x": x})
