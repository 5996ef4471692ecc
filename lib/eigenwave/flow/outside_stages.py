"""A stage such as `!sugain agc=1`: where its executable is, and which files its arguments name.

To the rest of the flow it looks like any program. The executable and those files are its side
inputs and further outputs, so they order the steps and decide when one must run again.
"""

import os
import re
import shlex
import shutil
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eigenwave.command.call import Call
from eigenwave.command.programs import (
    ARGUMENTS,
    EXECUTABLE,
    OUT,
    OUTSIDE,
    About,
    Output,
    Parameter,
    Program,
    Stream,
)
from eigenwave.command.values import canonical
from eigenwave.data.files import File
from eigenwave.errors import InputError
from eigenwave.flow.origins import ProgramOrigin

_ASSIGNMENT = re.compile(r"(-{0,2}[\w-]+=)?(.*)", re.S)

Locate = Callable[[str, bool], Path | None]
"""A function that finds the input file for a name, as `MadeFiles.argument` does. The flag tells
whether the name is surely meant as a file's."""


def split_argument(word: str) -> tuple[str, str]:
    """Split `par=v.par` into `par=` and `v.par`. For a bare word the first part is empty."""
    match = _ASSIGNMENT.fullmatch(word)
    assert match
    return match[1] or "", match[2]


def parameter_at(place: int) -> str:
    """The name under which a call holds the file that one of its arguments names."""
    return f"argument {place + 1}"


def as_argument(value: Any) -> str:
    """A keyword's value as text. Booleans become 1 and 0, as Seismic Unix and Madagascar expect."""
    return str(int(value)) if isinstance(value, bool) else canonical(value)


def outside_origin(
    words: Sequence[str], further_targets: Collection[str]
) -> tuple[ProgramOrigin, tuple[str, ...]]:
    """The origin of an outside program, and its arguments.

    Arguments that name one of `further_targets` are outputs.
    """
    name, *arguments = words[1:] if words[0] == OUTSIDE and len(words) > 1 else words
    name = name.removeprefix(OUTSIDE)
    if not name:
        raise InputError("a program is missing after the !; write it as in !sugain agc=1")
    if any("\0" in word for word in words):
        raise InputError(f"an argument of {name} holds a null character; remove it")
    written = tuple(split_argument(word)[1] in further_targets for word in arguments)
    recipe = _program, (name, written)
    return ProgramOrigin(_program(name, written), recipe, ""), tuple(arguments)


def _program(name: str, written: Sequence[bool]) -> Program:
    """Declare an outside program. `written` tells for each argument whether it names an output."""
    kinds: dict[str, type] = {ARGUMENTS: str, EXECUTABLE: File}
    kinds |= {parameter_at(n): Output if output else File for n, output in enumerate(written)}
    parameters = {key: Parameter(key, (kind,), About("")) for key, kind in kinds.items()}
    # The first source is its standard input. Any others only have to be made before it runs.
    sources = Parameter("sources", (File,), About(""), many=True)
    return Program(OUTSIDE + name, _program, (sources,), parameters | {"out": OUT}, (Stream,))


def outside_call(program: Program, arguments: Sequence[str], out: Path | None) -> Call:
    given: dict[str, str | Path] = {ARGUMENTS: shlex.join(arguments)}
    for place, word in enumerate(arguments):
        if program.parameters[parameter_at(place)].is_output:
            given[parameter_at(place)] = Path(split_argument(word)[1])
    return Call(program, (), given | ({"out": out} if out else {}))


def with_inputs(call: Call, locate: Locate, search_path: str | None, top: Path) -> Call:
    """Add to a call its executable, if that is found, and the input files that it names."""
    name = call.program.name.removeprefix(OUTSIDE)
    on_path = None if os.sep in name else shutil.which(name, path=search_path)
    found = {EXECUTABLE: top / on_path if on_path else locate(name, True)}
    for place, word in enumerate(shlex.split(call.given[ARGUMENTS])):
        key, value = split_argument(word)
        if value and parameter_at(place) not in call.given:
            found[parameter_at(place)] = locate(value, key == "par=")
    files = {key: path for key, path in found.items() if path}
    return replace(call, given={**call.given, **files})
