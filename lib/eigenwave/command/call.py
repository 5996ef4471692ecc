"""A command line, checked against its program's declaration. No file is touched here."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from eigenwave.backend_choice import on_gpu
from eigenwave.command import values
from eigenwave.command.programs import NO_GPU, Program
from eigenwave.errors import InputError, suggestion

_ASSIGNMENT = re.compile(r"(?:--)?([A-Za-z_][\w-]*)=(.*)", re.S)
_OPTION = re.compile(r"--?([A-Za-z_][\w-]*)")
# These parameters say how a program is run, and do not affect its result.
_RUN_OPTIONS = ("threads", "scheduler")


@dataclass(frozen=True)
class Call:
    """A program with its positional input files, and the values of the parameters that were given.

    A side input is a file that a parameter names, such as `attributes=`.
    """

    program: Program
    inputs: tuple[Path, ...]
    given: Mapping[str, Any]
    code: str = ""
    """In a flow, a digest of the user's code and of the values that the script gave it."""

    def side_inputs(self) -> dict[str, Path]:
        """The input file of each parameter that takes a single one."""
        return self._files(output=False)

    def side_files(self) -> list[tuple[str, Path]]:
        """Every file that a parameter reads, with that parameter, whether alone or in a list."""
        listed = [(name, path) for name in self._lists() for path in self.given[name]]
        return [*self.side_inputs().items(), *listed]

    def with_side_files(self, change: Callable[[Path], Path]) -> Self:
        """A copy in which `change` has replaced the path of every side input."""
        single = {name: change(path) for name, path in self.side_inputs().items()}
        lists = {name: tuple(map(change, self.given[name])) for name in self._lists()}
        return replace(self, given={**self.given, **single, **lists})

    def _lists(self) -> list[str]:
        return sorted(
            n for n, p in self.program.parameters.items() if p.lists_files and n in self.given
        )

    def outputs(self) -> dict[str, Path]:
        """The output files by parameter. The main one is under `out`, if `out=` was given."""
        return self._files(output=True)

    def _files(self, output: bool) -> dict[str, Path]:
        return {
            name: value
            for name, value in sorted(self.given.items())
            if isinstance(value, Path) and self.program.parameters[name].is_output == output
        }

    def device(self) -> str:
        """The device on which the program's kernels will run: "cpu" or "cuda"."""
        program = self.program
        if program.parameters.get(NO_GPU.name) == NO_GPU or (program.is_ours and not program.heavy):
            return "cpu"
        given = self.given.get(NO_GPU.name) if program.takes_device else None
        return given or ("cuda" if on_gpu() else "cpu")

    def settings(self) -> dict[str, Any]:
        """The values that decide the result, defaults included, apart from files."""
        declared = {name: parameter.default for name, parameter in self.program.parameters.items()}
        others = (*_RUN_OPTIONS, *self._lists())
        device = {NO_GPU.name: self.device()} if self.program.takes_device else {}
        return {
            name: value
            for name, value in sorted({**declared, **self.given, **device}.items())
            if value is not None and not isinstance(value, Path) and name not in others
        }


def parse_call(program: Program, words: Sequence[str]) -> Call:
    inputs: list[Path] = []
    given: dict[str, Any] = {}
    for name, text in _assignments(program, words):
        if name is None:
            inputs.append(Path(text))
        elif name not in program.parameters:
            raise InputError(
                f"{name} is not a parameter of {program.name}."
                + (suggestion(name, program.parameters) or f" See ew-{program.name} --help.")
            )
        elif name in given:
            raise InputError(f"{name} is given twice; keep one")
        else:
            given[name] = values.parse(program.parameters[name], text)

    for name, parameter in program.parameters.items():
        if name not in given and parameter.about.endings:
            given[name] = _from_ending(
                name, parameter.about.endings, parameter.about.fallback, given
            )
        if name not in given and parameter.required:
            raise InputError(f"{name}= is missing: {parameter.about.text}".removesuffix(": "))
    check_input_count(program, inputs)
    call = Call(program, tuple(inputs), given)
    targets = [path.absolute() for path in call.outputs().values()]
    if len(set(targets)) < len(targets):
        raise InputError(f"two of {', '.join(call.outputs())} name one file; give each its own")
    return call


def check_input_count(program: Program, inputs: Sequence[object]) -> None:
    most = len(program.inputs)
    if len(inputs) > most and not any(parameter.many for parameter in program.inputs):
        raise InputError(
            f"{program.name} takes {most or 'no'} input{'s' * (most > 1)}, so "
            f"{str(inputs[most])!r} is one too many; write parameters as key=value, and quote "
            "values that have spaces"
        )


def _assignments(program: Program, words: Sequence[str]) -> Iterator[tuple[str | None, str]]:
    """Yield (name, text) for each parameter, and (None, word) for each positional input."""
    remaining = list(words)
    while remaining:
        word = remaining.pop(0)
        if match := _ASSIGNMENT.fullmatch(word):
            name = match[1].replace("-", "_")
            if name in program.parameters or not Path(word).is_file():
                yield name, match[2]
                continue
        elif match := _OPTION.fullmatch(word):
            name = match[1].replace("-", "_")
            switch = name in program.parameters and bool in program.parameters[name].types
            yield name, "yes" if switch else remaining.pop(0) if remaining else ""
            continue
        yield None, word


def _from_ending(
    name: str, endings: Mapping[str, str], fallback: str | None, given: Mapping[str, Any]
) -> str:
    """The value of the parameter `name` that the ending of `out=` implies."""
    ending = given["out"].suffix.lower() if "out" in given else ""
    # An unknown ending is usually a mistake. It gets the fallback only if there is just one known
    # ending, or if the fallback has no ending of its own, as plain text has not.
    may_fall_back = not ending or len(endings) == 1 or fallback not in endings.values()
    if value := endings.get(ending, fallback if may_fall_back else None):
        return value
    raise InputError(
        f"give {name}={'|'.join(dict.fromkeys(endings.values()))}, "
        f"or an out= that ends in {', '.join(endings)}"
    )
