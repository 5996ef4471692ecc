"""Checks for rows with too many cells, as when the delimiter also stands inside a number.

In a table parted by commas, 50,5 and 2,000 are two cells each, and shift all that follow. If every
row does so, the rows agree with each other, and only the header or the values can show it.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

from eigenwave.data.files import File
from eigenwave.errors import InputError
from eigenwave.formats.cells import is_number
from eigenwave.notes import log

Row = tuple[int, list[str]]
"""A line's number in its file, and its cells."""

# A cell below this is too low for a velocity in m/s, but may be the thousands of one.
_THOUSANDS = 20


def check_against_header(
    file: File, rows: Sequence[Row], names: int, used: set[int], delimiter: str | None
) -> None:
    """Refuse a row with more numbers than the header has columns.

    `names` is the count of those columns, and `used` holds the places of those that are read. Words
    after the last column are accepted as a remark. But if the last column is unused and holds a
    number, a split number has probably pushed the words out of it.
    """
    may_split = delimiter in (",", None)
    for line, cells in rows:
        if len(cells) <= names:
            continue
        pushed = may_split and names - 1 not in used and is_number(cells[names - 1])
        if is_number(cells[names]) or (pushed and cells[names]):
            raise InputError(
                f"{file}, line {line}: it has {len(cells)} cells, but the header names {names} "
                f"columns; {_advice(delimiter)}name every column, and start a remark with #"
            )


def check_against_each_other(file: File, rows: Sequence[Row], delimiter: str | None) -> None:
    """Refuse rows with unequal counts of numbers, if the delimiter could have split one."""
    counts = [sum(map(is_number, cells)) for _, cells in rows]
    if delimiter in (",", None) and min(counts) != max(counts):
        line = rows[counts.index(max(counts))][0]
        raise InputError(
            f"{file}, line {line}: it has {max(counts)} numbers where another row has "
            f"{min(counts)}; give every row the same columns, and no separator inside a number"
        )


def check_last_number(file: File, rows: Sequence[Row]) -> None:
    """Warn if a file whose last row has no line end seems to be cut short. People often leave the
    line end out, so the sign is a last number that is shorter than all those above it."""
    line, cells = rows[-1]
    above = [row[len(cells) - 1] for _, row in rows[:-1] if len(row) >= len(cells)]
    if len(above) < 2 or not re.search(r"\d", cells[-1]):
        return
    own, *others = (re.split("[.,]", cell.lstrip("+-")) for cell in (cells[-1], *above))
    decimals = {len(parts[-1]) if parts[1:] else 0 for parts in others}
    fewer_digits = len(own) == 1 and len(own[0]) < min(len(parts[0]) for parts in others)
    fewer_decimals = len(decimals) == 1 and len("".join(own[1:])) < min(decimals) and len(above) > 3
    no_letter = all(cell[-1] in "NSEW" for cell in above) and cells[-1][-1] not in "NSEW"
    if fewer_digits or fewer_decimals or no_letter:
        log.warning(
            "%s, line %d: the file ends in %s, which is shorter than the numbers above it; check "
            "that it is not cut short",
            *(file, line, cells[-1]),
        )


def check_without_header(file: File, rows: Sequence[Row], delimiter: str | None) -> None:
    """Refuse a pair of cells such as 2,000, whose second has three digits and a leading zero, and
    so is the end of a larger number."""
    if delimiter not in (",", None):
        return
    for line, cells in rows:
        for before, cell in pairwise(cells):
            if re.fullmatch(r"-?[1-9]\d{0,2}", before) and re.fullmatch(r"0\d\d(\.\d*)?", cell):
                raise InputError(
                    f"{file}, line {line}: {before}{delimiter or ' '}{cell} looks like one number; "
                    f"{_advice(delimiter)}name the columns in a header"
                )


def check_grid(file: File, rows: Sequence[Row], delimiter: str | None) -> None:
    """Refuse a velocity grid in which every pair of cells looks like one split number.

    A grid has no header to check against. But real velocities do not alternate from cell to cell
    between whole numbers and their decimals, or between thousands and the rest.
    """
    if delimiter not in (",", None) or any(len(cells) % 2 for _, cells in rows):
        return
    before = [cell for _, cells in rows for cell in cells[::2]]
    after = [cell for _, cells in rows for cell in cells[1::2]]
    if not all(map(str.isdecimal, before)) or not all(re.fullmatch(r"\d+\.?\d*", c) for c in after):
        return
    whole, rest = [float(cell) for cell in before], [float(cell) for cell in after]
    thousands = max(whole) < _THOUSANDS and (delimiter == "," or min(map(len, after)) >= 3)
    # Every second cell is taken for decimals if all of those are smaller than the others and than
    # 1000, or if one is zero, which no velocity is.
    decimals = delimiter == "," and (max(rest) < min(*whole, 1000) or min(rest) == 0 < min(whole))
    if thousands or decimals:
        raise InputError(
            f"{file}, line {rows[0][0]}: {before[0]}{delimiter or ' '}{after[0]} looks like one "
            f"number, as does every pair of cells; {_advice(delimiter)}part the cells by "
            "semicolons"
        )


def _advice(delimiter: str | None) -> str:
    """Advice on numbers that this delimiter splits. It ends in "Otherwise ", and the caller adds a
    second remedy."""
    if delimiter == ",":
        return (
            "a decimal comma or a comma between thousands splits a number in two, so write "
            "2000.5, not 2000,5 or 2,000.5. Otherwise "
        )
    if delimiter is None:
        return "a space between thousands splits a number in two, so write 2000. Otherwise "
    return ""
