"""Finding programs by name: ours, and those that other packages add through an entry point."""

import importlib
from functools import cache
from pathlib import Path
from typing import Any

from eigenwave.command.programs import Program
from eigenwave.errors import InputError, suggestion

ENTRY_POINTS = "eigenwave.programs"
_PACKAGE = "eigenwave_programs"


@cache
def _own() -> dict[str, str]:
    folder = Path(importlib.import_module(_PACKAGE).__path__[0])
    stems = sorted(file.stem for file in folder.glob("[a-z]*.py"))
    return {stem.strip("_").replace("_", "-"): stem for stem in stems}


@cache
def _added() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=ENTRY_POINTS)}


def program_names() -> list[str]:
    return sorted({*_own(), *_added()})


@cache
def find_program(name: str) -> Program:
    name = name.removeprefix("ew-")
    if stem := _own().get(name):
        found = getattr(importlib.import_module(f"{_PACKAGE}.{stem}"), stem)
    elif point := _added().get(name):
        found = point.load()
    else:
        hint = suggestion(name, program_names()) or " Run ew for a list."
        raise InputError(f"there is no program called {name}.{hint}")
    if not isinstance(found, Program):
        raise InputError(f"{name} is not declared with @program; tell its package's authors")
    return found
