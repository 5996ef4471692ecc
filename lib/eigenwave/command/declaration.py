"""The `program` decorator. A program's help, checks and command line all derive from its function.

Positional arguments are inputs, and keyword-only ones are parameters. Declarations are read by
`--help` and by every run of a flow, so a program imports its method inside its function.
"""

import inspect
import sys
import types
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NoReturn

from eigenwave.command.programs import (
    DEVICE,
    NO_GPU,
    OUT,
    SCHEDULER,
    THREADS,
    About,
    Complaint,
    Drawing,
    Output,
    Parameter,
    Program,
    Stream,
    is_figure_class,
)
from eigenwave.data.dataset import Dataset
from eigenwave.data.files import File
from eigenwave.errors import InputError

# A program's file imports everything that its declaration needs from this module.
__all__ = ["About", "Complaint", "Output", "Stream", "program"]


class Executable(Program):
    """A declared program, which is also the entry point of its command."""

    def __call__(self) -> NoReturn:
        from eigenwave.command.main import main
        from eigenwave.command.process import run_and_leave

        run_and_leave(lambda: main(self, sys.argv[1:]), self.is_ours)


def program(
    *, example: str = "", reference: str = "", heavy: bool = False, cpu_only: bool = False
) -> Callable[[Callable[..., Any]], Executable]:
    """Return a decorator that turns a typed function into a program: `q_scan` becomes `ew-q-scan`.

    The function's positional datasets and files are the program's inputs. Its other arguments are
    parameters, each described by an `About`, and its docstring is the manual. Calling the decorated
    function runs it as a command, on `sys.argv`.

    `example` holds command lines for the manual, one to a line, and `reference` cites a paper. A
    `heavy` program keeps its finished blocks on disk, resumes from them, and takes `scheduler=` and
    `device=`. Set `cpu_only` if such a program has no GPU kernels, so that it tells the user.
    """

    def declare(function: Callable[..., Any]) -> Executable:
        hints = _hints(function)
        inputs: list[Parameter] = []
        parameters: dict[str, Parameter] = {}
        for name, argument in inspect.signature(function).parameters.items():
            if argument.kind is argument.VAR_KEYWORD:
                raise InputError(f"{function.__name__}: name each parameter, instead of **{name}")
            required = argument.default is argument.empty
            default = None if required else argument.default
            positional = argument.kind is not argument.KEYWORD_ONLY
            # An input without an annotation accepts any dataset or file.
            implied = Dataset | File if positional and required else _implied(default)
            options, about = _unpack(hints.get(name, implied))
            many = argument.kind is argument.VAR_POSITIONAL
            parameter = Parameter(name, options, about, default, required, many)
            if positional and (parameter.kinds or File in options) and not parameters:
                inputs.append(parameter)
            else:
                parameters[name] = parameter
        returns = _unpack(hints.get("return", Dataset))[0]
        name = function.__name__.strip("_<>").replace("_", "-")
        parameters |= {OUT.name: OUT, THREADS.name: THREADS}
        if heavy:
            parameters[SCHEDULER.name] = SCHEDULER
            parameters.setdefault(DEVICE.name, NO_GPU if cpu_only else DEVICE)
        return Executable(name, function, tuple(inputs), parameters, returns, example, reference)

    return declare


def _hints(function: Callable[..., Any]) -> dict[str, Any]:
    """The function's type hints, with `Drawing` in place of a returned matplotlib `Figure`.

    A function that imports matplotlib only as it runs writes `-> "Figure"`, in quotes, which cannot
    be evaluated here.
    """
    promised = getattr(function, "__annotations__", {}).get("return")
    if isinstance(promised, str):
        draws = promised.strip("\"'").rpartition(".")[2] == "Figure"
    else:
        draws = any(map(is_figure_class, (promised, *typing.get_args(promised)[:1])))
    if not draws:
        return typing.get_type_hints(function, include_extras=True)
    others = types.SimpleNamespace(__annotations__=function.__annotations__ | {"return": Drawing})
    return typing.get_type_hints(others, inspect.unwrap(function).__globals__, include_extras=True)


def _implied(default: Any) -> type:
    """The type of a parameter that has no annotation. `object` leaves it to the value's text."""
    return type(default) if isinstance(default, bool | str) else object


def _unpack(hint: Any) -> tuple[tuple[Any, ...], About]:
    """The alternatives of an annotation, without None, and its description."""
    about = About("")
    if typing.get_origin(hint) is Annotated:
        about = next((note for note in hint.__metadata__ if isinstance(note, About)), about)
        hint = hint.__origin__
    union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    options = typing.get_args(hint) if union else (hint,)
    return tuple(
        File if option is Path else option for option in options if option is not type(None)
    ), about
