"""The commands that led to a result, from a dataset's history or from a flow's records.

A table has no metadata in which to keep a history. So each row of `errors`, `diff` and `info`
carries its commands as text, in a last column, which survives pipes, copies and spreadsheets.
"""

import contextlib
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Self

from eigenwave.command.history import StepRecord
from eigenwave.command.programs import ARGUMENTS, OUTSIDE
from eigenwave.command.registry import find_program
from eigenwave.command.values import canonical
from eigenwave.errors import InputError
from eigenwave.formats.results import HISTORY

RAW_INPUT = "input"
"""The parameter name under which a positional input that no step made is listed."""


@dataclass(frozen=True)
class ProgramRun:
    program: str
    given: tuple[tuple[str, str], ...] = ()
    """(name, value) for each parameter that was not at its default, and for each raw file."""

    @classmethod
    def of(
        cls, program: str, settings: Mapping[str, str], raw: Iterable[tuple[str | None, str]] = ()
    ) -> Self:
        """`raw` has the names of the files that no step made, each with its parameter."""
        given = dict(settings)
        if program.startswith(OUTSIDE):
            given = _outside_parameters(given.get(ARGUMENTS, ""))
        files: dict[str, list[str]] = {}
        for parameter, name in raw:
            if parameter is None or not program.startswith(OUTSIDE):
                files.setdefault(parameter or RAW_INPUT, []).append(name)
        given |= {parameter: ",".join(names) for parameter, names in files.items()}
        usual = defaults_of(program)
        return cls(program, tuple(sorted(p for p in given.items() if p[1] != usual.get(p[0]))))

    def value(self, parameter: str) -> str | None:
        return dict(self.given).get(parameter, defaults_of(self.program).get(parameter))

    def __str__(self) -> str:
        words = (f"{name}={shlex.quote(text)}" for name, text in self.given)
        return " ".join([shlex.quote(self.program), *words])


Lineage = tuple[ProgramRun, ...]
"""The programs that led to a result, earliest first."""


@dataclass(frozen=True, eq=False)
class RecordedStep:
    """A step from a flow's records: its programs, its run time and the steps that it read."""

    runs: Lineage
    seconds: float
    sources: tuple["RecordedStep", ...] = field(default=(), repr=False)

    def upstream(self) -> list["RecordedStep"]:
        """Every step that this one depends on, once each, followed by this one."""
        found: dict[RecordedStep, None] = {}

        def visit(step: RecordedStep) -> None:
            if step not in found:
                for source in step.sources:
                    visit(source)
                found[step] = None

        visit(self)
        return list(found)

    def lineage(self) -> Lineage:
        return tuple(run for step in self.upstream() for run in step.runs)


@cache
def defaults_of(program: str) -> dict[str, str]:
    """A program's default values as text. The result is empty if the program is not installed."""
    with contextlib.suppress(InputError):
        declared = find_program(program).parameters.items()
        return {name: canonical(p.default) for name, p in declared if p.default is not None}
    return {}


def lineage_of(history: Sequence[StepRecord]) -> Lineage:
    # A step with several outputs stands once for each of them in a history.
    steps = {step.get("id", place): step for place, step in enumerate(history)}
    return tuple(
        ProgramRun.of(
            str(step.get("program", "?")),
            {name: canonical(value) for name, value in step.get("parameters", {}).items()},
            (
                (source.get("parameter"), source["name"])
                for source in step.get("inputs", [])
                if source.get("name") and not source.get("step")
            ),
        )
        for step in steps.values()
    )


def with_lineage(
    rows: Iterable[Mapping[str, Any]], history: Sequence[StepRecord], program: str
) -> list[dict[str, Any]]:
    """Add the column of commands to the rows that `program` made of data with this `history`."""
    cell = " | ".join(map(str, (*lineage_of(history), ProgramRun(program))))
    return [{**row, HISTORY: cell} for row in rows]


def from_cell(text: str) -> Lineage | None:
    """Read back a cell that `with_lineage` wrote. Return None for any other text."""
    commands: list[list[str]] = [[]]
    try:
        for word in shlex.split(text):
            if word == "|":
                commands.append([])
            else:
                commands[-1].append(word)
    except ValueError:
        return None
    if not all(words and all("=" in word for word in words[1:]) for words in commands):
        return None
    return tuple(
        ProgramRun(program, tuple(word.partition("=")[::2] for word in words))
        for program, *words in commands
    )


def _outside_parameters(arguments: str) -> dict[str, str]:
    """Split an outside program's arguments into parameters.

    Seismic Unix and Madagascar take key=value. Any other words are kept together, as one parameter.
    """
    found: dict[str, str] = {}
    others = []
    for word in shlex.split(arguments):
        name, equals, value = word.lstrip("-").partition("=")
        if equals and name.replace("-", "_").isidentifier():
            found[name] = value
        else:
            others.append(word)
    return found | ({ARGUMENTS: shlex.join(others)} if others else {})
