"""The parameters in which the rows of a sweep differ, as the columns of a table."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from eigenwave.experiments.lineage import Lineage, ProgramRun
from eigenwave.formats.results import Cell, cell_of

PROGRAM = "program"
"""The column that names the programs which some rows ran, and others did not."""


@dataclass
class _ParameterColumn:
    parameter: str
    place: str
    """The parameter's program, with a number such as `gain-2` if a row ran it more than once."""
    texts: list[str | None]
    """The parameter's value in each row, or None where it has none."""


def parameter_columns(
    lineages: Sequence[Lineage], wanted: Collection[str] = (), taken: Collection[str] = ()
) -> dict[str, list[Cell]]:
    """A column for each parameter that differs, and for each `wanted` one even if it does not.

    A column is called after its parameter. If two have that name, or it is among those `taken`,
    the program's name comes first, as in `noise.seed`.
    """
    places = _runs_by_place(lineages)
    columns: list[_ParameterColumn] = []
    for place, runs in places.items():
        present = [run for run in runs if run]
        names = {name: None for run in present for name, _ in run.given}
        asked = (name.removeprefix(f"{place}.") for name in wanted)
        names |= {name: None for name in asked if present[0].value(name) is not None}
        for name in names:
            texts = [run.value(name) if run else None for run in runs]
            _add(columns, _ParameterColumn(name, place, texts))
    columns = [
        column
        for column in columns
        if len(set(column.texts)) > 1
        or column.parameter in wanted
        or f"{column.place}.{column.parameter}" in wanted
    ]

    found: dict[str, list[Cell]] = {}
    if optional := [runs for runs in places.values() if not all(runs)]:
        by_row = zip(*optional, strict=True)
        found[PROGRAM if PROGRAM not in taken else "programs run"] = [
            " | ".join(run.program for run in sorted(filter(None, runs), key=lineage.index))
            or "none"
            for runs, lineage in zip(by_row, lineages, strict=True)
        ]
    counts = Counter([*(column.parameter for column in columns), *taken, *found])
    for column in columns:
        full = f"{column.place}.{column.parameter}"
        name = column.parameter if counts[column.parameter] == 1 and full not in wanted else full
        found[name] = [None if text is None else cell_of(text) for text in column.texts]
    return found


def _add(columns: list[_ParameterColumn], new: _ParameterColumn) -> None:
    """Append a column, or merge it into an existing one for a parameter of the same name.

    Two are merged if their values are the same, as when one value is handed to several programs, or
    if no row has both, as when programs take each other's place.
    """
    for column in columns:
        if column.parameter == new.parameter:
            pairs = list(zip(column.texts, new.texts, strict=True))
            if column.texts == new.texts or all(None in pair for pair in pairs):
                column.texts = [old if old is not None else text for old, text in pairs]
                return
    columns.append(new)


def _runs_by_place(lineages: Sequence[Lineage]) -> dict[str, list[ProgramRun | None]]:
    """Match up the rows' runs of each program: every row's first `gain`, its second, and so on.

    Each list has an entry for each row, which is None if that row has no such run.
    """
    places: dict[str, list[ProgramRun | None]] = {}
    for program in dict.fromkeys(run.program for lineage in lineages for run in lineage):
        rows = [[run for run in lineage if run.program == program] for lineage in lineages]
        if len({len(runs) for runs in rows if runs}) > 1:
            rows = _without_shared(rows)
        for number in range(max(map(len, rows))):
            place = f"{program}-{number + 1}" if number else program
            places[place] = [runs[number] if number < len(runs) else None for runs in rows]
    return places


def _without_shared(rows: list[list[ProgramRun]]) -> list[list[ProgramRun]]:
    """Rows that ran a program unequally often are lined up without the runs that all share.

    A row that has no other run keeps the shared one, as when a reference is compared with itself.
    """
    shared = Counter(next(filter(None, rows)))
    for runs in filter(None, rows):
        shared &= Counter(runs)
    own = [list((Counter(runs) - shared).elements()) for runs in rows]
    kept = [left or runs[-1:] for left, runs in zip(own, rows, strict=True)]
    # If the rows would then look alike, they differ only in how often they ran the program, so all
    # their runs are kept.
    return kept if len({tuple(runs) for runs in kept if runs}) > 1 else rows
