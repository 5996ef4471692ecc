"""The rows of many results in one table."""

from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from eigenwave.errors import InputError, suggestion
from eigenwave.experiments.differences import parameter_columns
from eigenwave.experiments.numbers import STATISTICS, split_statistic
from eigenwave.experiments.reading import ResultRow
from eigenwave.formats.results import RUN_TIME, Cell, ResultTable, matching, split_units
from eigenwave.notes import log

NAME = "name"
"""The column that names each row's input."""


def gather(
    inputs: Sequence[Sequence[ResultRow]],
    names: Sequence[str],
    *,
    always_named: bool = False,
    columns: Sequence[str] = (),
    times: bool = False,
) -> ResultTable:
    """Join the rows of several inputs into one table.

    Its columns are the parameters that differ, then the chosen `columns` or else all, then the run
    times. The inputs' `names` come first if the parameters do not tell the inputs apart.
    """
    rows = [row for each in inputs for row in each]
    numbers = [number for number, each in enumerate(inputs) for _ in each]
    held = list(dict.fromkeys(name for row in rows for name in row.cells))
    found = {wanted: _columns_called(wanted, held) for wanted in columns}
    kept = list(dict.fromkeys(n for each in found.values() for n in each)) if columns else held
    others = [wanted for wanted in columns if not found[wanted]]

    table = parameter_columns([row.lineage for row in rows], others, kept)
    for wanted in others:
        if wanted not in (*table, NAME) and not (times and matching(wanted, [RUN_TIME])):
            raise _no_column(wanted, [*table, *held])
    settings = [tuple(cells[place] for cells in table.values()) for place in range(len(rows))]
    alike = len(set(zip(settings, numbers, strict=True))) > len(set(settings))
    if always_named or alike or NAME in others:
        title = NAME if NAME not in (*table, *kept) else "input name"
        table = {title: [names[number] for number in numbers], **table}
    table |= {name: [row.cells.get(name) for row in rows] for name in kept}
    if times:
        table[RUN_TIME] = _run_times(rows, [names[number] for number in numbers])
    by_row = zip(*table.values(), strict=True)
    return ResultTable.of(dict(zip(table, cells, strict=True)) for cells in by_row)


def _columns_called(wanted: str, held: Sequence[str]) -> list[str]:
    """`semblance` also finds `semblance.mean`, and `band` finds `band.low` and `band.high`."""
    return (
        matching(wanted, held)
        or matching(".".join(split_statistic(wanted)), held)
        or [name for name in held if name.startswith(f"{wanted}.")]
    )


def _no_column(wanted: str, known: Sequence[str]) -> InputError:
    bare = [split_units(name)[0] for name in known]
    return InputError(
        f"no input has a column, an array or a parameter called {wanted}"
        + (f"; there are {', '.join(bare)}." if bare else ".")
        + suggestion(wanted, bare)
        + f" ew-info lists a dataset's arrays, which may end in .{', .'.join(STATISTICS)} or .p90"
    )


def _run_times(rows: Sequence[ResultRow], names: Sequence[str]) -> list[Cell]:
    """Each row's run time in seconds: of its step, and of earlier ones that serve no other row.

    So the preparation that a sweep's rows share is left out, while a search counts even if the row
    comes from a later step that scores it.
    """
    steps = {row.step for row in rows if row.step}
    if not steps:
        raise InputError(
            "times=yes needs results that a flow made, in the folder where it made them, since "
            "files hold no clock times; leave it out, or make the inputs with scons"
        )
    if unknown := {name: None for name, row in zip(names, rows, strict=True) if not row.step}:
        log.warning("no flow has recorded a run time for %s", ", ".join(unknown))
    served = Counter(earlier for step in steps for earlier in step.upstream())
    seconds = {
        step: sum(each.seconds for each in step.upstream() if served[each] == 1 or each is step)
        for step in steps
    }
    return [round(seconds[row.step], 2) if row.step else None for row in rows]


def averaged(table: ResultTable, by: Sequence[str]) -> ResultTable:
    """One row for each combination of the columns `by`, with the means of the numbers.

    Text that differs within such a group has no mean, so its column is left out.
    """
    keys = [table.name_of(name) for name in by]
    groups: dict[tuple[Cell, ...], list[Mapping[str, Any]]] = {}
    for record in table.records():
        groups.setdefault(tuple(record[key] for key in keys), []).append(record)
    merged: list[dict[str, Any]] = [{} for _ in groups]
    for name in dict.fromkeys([*keys, *table.columns]):
        cells = [[r[name] for r in group if r[name] is not None] for group in groups.values()]
        if table.is_numeric(name) or all(len(set(each)) <= 1 for each in cells):
            for row, each in zip(merged, cells, strict=True):
                row[name] = fmean(each) if len(set(each)) > 1 else next(iter(each), None)
        elif numbers := [c for each in cells for c in each if not isinstance(c, str)]:
            log.warning("%s has text beside %d numbers, so it has no mean", name, len(numbers))
    return ResultTable.of(merged)
