"""A flow's steps, with every name resolved to a file."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from eigenwave.command.call import Call
from eigenwave.command.programs import ARGUMENTS
from eigenwave.command.values import canonical
from eigenwave.flow.origins import ProgramOrigin
from eigenwave.flow.statements import Statement


@dataclass(frozen=True)
class Stage:
    """One program of a chain. Its paths are absolute."""

    origin: ProgramOrigin
    call: Call
    parts: tuple[tuple[Path, "Stage"], ...] = ()
    """Parts of a figure, each with the path that stands for it among the call's inputs."""

    def with_parts(self) -> Iterator["Stage"]:
        yield self
        for _, part in self.parts:
            yield from part.with_parts()

    def reads(self) -> list[tuple[str, Path]]:
        """The files that the stage reads, each with a key: its position among the inputs, or its
        parameter's name. Files in a list get an index too, as in `name[2]`, so keys are unique."""
        parts = dict(self.parts)
        inputs = [(str(i), path) for i, path in enumerate(self.call.inputs) if path not in parts]
        single, sides = self.call.side_inputs(), self.call.side_files()
        return inputs + [
            (name if name in single else f"{name}[{place}]", path)
            for place, (name, path) in enumerate(sides)
        ]


@dataclass(frozen=True, eq=False)
class Step:
    """A chain of programs that runs in one process, and makes the `target`."""

    statement: Statement
    target: Path
    chain: tuple[Stage, ...]

    @cached_property
    def stages(self) -> list[Stage]:
        """The stages of the chain, each followed by the parts of its figure."""
        return [each for stage in self.chain for each in stage.with_parts()]

    @cached_property
    def outputs(self) -> list[Path]:
        """The target, then any others."""
        return outputs_of(self.target, [stage.call for stage in self.chain])

    @cached_property
    def inputs(self) -> list[Path]:
        """The files that the step reads, apart from those that an earlier stage of it writes."""
        found: list[Path] = []
        written: set[Path] = set()
        for stage in self.stages:
            found += [path for _, path in stage.reads() if path not in written]
            written.update(stage.call.outputs().values())
        return list(dict.fromkeys(found))

    def relative(self, path: Path) -> str:
        """A path as the flow's author would write it: relative to the flow's folder, if inside."""
        site = self.statement.site
        homes = (home for home in (site.folder, site.source) if path.is_relative_to(home))
        return str(path.relative_to(home)) if (home := next(homes, None)) else str(path)

    @property
    def command(self) -> str:
        return " | ".join(map(self.spell, self.chain))

    def spell(self, stage: Stage) -> str:
        """One stage as a command line: its program, and the parameters that it was given."""
        program = stage.call.program

        def word(name: str, value: object) -> str:
            if isinstance(value, tuple) and program.parameters[name].lists_files:
                value = tuple(map(self.relative, value))
            text = self.relative(value) if isinstance(value, Path) else canonical(value)
            return f"{name}={text if text.replace('.', '').isalnum() else shlex.quote(text)}"

        if program.is_outside:
            return f"{program.name} {stage.call.given[ARGUMENTS]}".strip()
        words = (
            word(name, value)
            for name, value in stage.call.given.items()
            if name != "out" and not program.parameters[name].about.endings
        )
        return " ".join([program.name, *words])


def outputs_of(target: Path, calls: Sequence[Call]) -> list[Path]:
    written = (path for call in calls for path in call.outputs().values())
    return [target, *(path for path in written if path != target)]


def needs_history(chain: Sequence[Stage], number: int) -> bool:
    """Whether stage `number` must pass its history on separately, in case its output is no dataset.

    That keeps a dataset's history whole across outside programs, and lets a following `table` see
    how its input was made.
    """
    programs = [stage.call.program for stage in chain]
    following = [program.name for program in programs[number + 1 :]]
    return following[:1] == ["table"] or (bool(following) and any(p.is_outside for p in programs))
