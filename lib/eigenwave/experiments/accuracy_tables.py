"""The errors of estimated attributes as rows, and the aligned text that `errors` prints."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from eigenwave.crs.accuracy import attribute_errors
from eigenwave.data.kinds import Horizons, Section
from eigenwave.formats.results import ResultTable

_TITLE = "Absolute errors: the median, then the 90th percentile. K_N's are in % of K_NIP."
_HEADER = "  reflector  CMPs      beta (deg)       K_NIP (%)         K_N (%)"
_UNITS = {"beta": "deg", "k_nip": "%", "k_n": "%"}
_ERRORS = [f"{name}{high} ({units})" for name, units in _UNITS.items() for high in ("", "_p90")]
_COLUMNS = ("estimate", "reflector", "cmps (%)", *_ERRORS)
# An error of 1000 or more fills its column, and so touches the one before it.
_LINE = re.compile(r"(.*?) +(\d+) +(\d+)%" + r" *(\d+\.\d\d|nan|inf)" * len(_ERRORS))


def error_rows(name: str, section: Section, truth: Horizons) -> list[dict[str, Any]]:
    """For each reflector, the median error of each attribute, and its 90th percentile."""
    rows = []
    for reflector, found in enumerate(attribute_errors(section, truth), start=1):
        cells: list[Any] = [name, reflector, 100 * found.share]
        for values in (found.beta, found.k_nip, found.k_n):
            cells += list(np.percentile(values, [50, 90])) if len(values) else [np.nan, np.nan]
        rows.append(dict(zip(_COLUMNS, cells, strict=True)))
    return rows


def errors_as_text(rows: Sequence[dict[str, Any]]) -> str:
    width = max(map(len, ["estimate", *(row["estimate"] for row in rows)]))
    lines = [_TITLE, f"{'estimate':{width}}{_HEADER}"]
    for name, reflector, share, *errors in ([row[c] for c in _COLUMNS] for row in rows):
        pairs = zip(errors[::2], errors[1::2], strict=True)
        cells = "  ".join(f"{median:7.2f}{high:7.2f}" for median, high in pairs)
        lines.append(f"{name:{width}}  {reflector:9}  {share:3.0f}%  {cells}")
    return "\n".join(lines)


def errors_from_text(text: str) -> ResultTable | None:
    """Read back the table that `errors_as_text` wrote. Return None for any other text."""
    title, *lines = text.rstrip().split("\n")
    matches = [_LINE.fullmatch(line) for line in lines[1:]]
    if title != _TITLE or not matches or not all(matches):
        return None
    rows = ([match[1], *map(float, match.groups()[1:])] for match in matches if match)
    return ResultTable.of(dict(zip(_COLUMNS, row, strict=True)) for row in rows)
