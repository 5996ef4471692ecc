"""The rows that one input adds to a gathered table, each with the commands that made it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from eigenwave.data import hdf5
from eigenwave.data.files import File
from eigenwave.errors import InputError, naming
from eigenwave.experiments.accuracy_tables import errors_from_text
from eigenwave.experiments.lineage import Lineage, RecordedStep, from_cell, lineage_of
from eigenwave.experiments.numbers import facts_of, numbers_of, usual_numbers
from eigenwave.formats.cells import is_number, number_of
from eigenwave.formats.results import HISTORY, ResultTable, read_results
from eigenwave.formats.text import read_text
from eigenwave.notes import log


@dataclass(frozen=True)
class ResultRow:
    cells: dict[str, Any]
    lineage: Lineage = ()
    step: RecordedStep | None = None
    """The step whose result this row describes, if a flow made that result."""


def read_table(file: File) -> ResultTable:
    """Any table of results, or the text of `errors`."""
    return errors_from_text(read_text(file)) or read_results(file)


def rows_of(
    file: File, step: RecordedStep | None, numbers: Sequence[str], where: str | None
) -> list[ResultRow]:
    """A dataset gives one row, of the chosen `numbers`. `step` is the one that made the file."""
    if hdf5.is_dataset(file.path):
        dataset = hdf5.load(file.path, lazy=True, name=str(file))
        with naming(file):
            cells = numbers_of(dataset, numbers or usual_numbers(dataset), where)
        rows = [ResultRow(cells, lineage_of(dataset.history))]
    else:
        rows = _rows_of_table(file)
    if step is None:
        return rows
    # One step may have measured several results, as `errors` does. Each row then belongs to the
    # step that made its own result.
    several = len({row.lineage for row in rows}) > 1 and step.sources
    steps = {
        lineage: _likeliest(step.sources, lineage) if several else step
        for lineage in {row.lineage for row in rows}
    }
    return [_completed(row, steps[row.lineage]) for row in rows]


def _rows_of_table(file: File) -> list[ResultRow]:
    try:
        text = read_text(file)
    except InputError as error:
        raise InputError(
            f"{file} is neither a dataset nor a table; read seismic data with ew-import first"
        ) from error
    if row := _from_info(text):
        return [row]
    if is_number(text.strip()):
        return [ResultRow({"value": number_of(file, 1, text.strip(), ".")})]
    if table := errors_from_text(text):
        log.info("%s has two decimals; errors type=csv keeps all, and the parameters too", file)
    else:
        table = read_results(file)
    if not any(map(table.is_numeric, table.columns)):
        raise InputError(
            f"{file} is no dataset, and no table of numbers; errors, diff and info write one with "
            "type=csv"
        )
    records = table.records()
    lineages = [from_cell(str(record.get(HISTORY) or "")) for record in records]
    if not all(lineages):
        return [ResultRow(record) for record in records]
    pairs = zip(table.without(HISTORY).records(), lineages, strict=True)
    return [ResultRow(record, lineage or ()) for record, lineage in pairs]


def _from_info(text: str) -> ResultRow | None:
    """The row for the JSON that `ew-info` writes, or None for any other text."""
    try:
        summary = json.loads(text)
        return ResultRow(facts_of(summary), lineage_of(summary["history"]))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None


def _likeliest(steps: Sequence[RecordedStep], lineage: Lineage) -> RecordedStep:
    """The step whose lineage differs from this one in the fewest program runs."""
    return min(steps, key=lambda step: len(set(step.lineage()) ^ set(lineage)))


def _completed(row: ResultRow, step: RecordedStep) -> ResultRow:
    """Add to a row's lineage the programs that left no history, such as those that write text."""
    known = {run.program for run in row.lineage}
    others = (run for run in step.lineage() if run.program not in known)
    return replace(row, lineage=(*others, *row.lineage), step=step)
