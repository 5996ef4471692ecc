"""Operators by name, or from a user's file."""

import os
import runpy
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eigenwave.backends.snapshots import snapshot
from eigenwave.errors import InputError, suggestion
from eigenwave.moveout.hyperbolic import HYPERBOLIC
from eigenwave.moveout.multifocusing import MULTIFOCUSING, PARAXIAL
from eigenwave.moveout.nonhyperbolic import NONHYPERBOLIC
from eigenwave.moveout.operator import Operator, evaluate
from eigenwave.moveout.zero_offset import Moveout

Choice = str | os.PathLike[str] | Moveout
"""A name of `MOVEOUTS`; a Python file that defines `time`, and perhaps `derivatives`; or both."""

MOVEOUTS = {
    "hyperbolic": HYPERBOLIC,
    "multifocusing": MULTIFOCUSING,
    "paraxial": PARAXIAL,
    "nonhyperbolic": NONHYPERBOLIC,
}


def operator_of(choice: Choice) -> Operator:
    if isinstance(choice, Moveout):
        return _as_it_is_now(choice).operator()
    if choice in MOVEOUTS:
        # A cluster's workers look a name up, rather than being sent the formula's code.
        named = MOVEOUTS[str(choice)].operator()
        return replace(named, formula=lambda relief: MOVEOUTS[str(choice)].compiled(relief))
    file = Path(choice).absolute()
    if file.suffix != ".py" or not file.is_file():
        raise InputError(
            f"operator={choice}: choose from {', '.join(MOVEOUTS)}, or name a Python file."
            + suggestion(str(choice), MOVEOUTS)
        )
    return _from_file(file).operator()


def _as_it_is_now(moveout: Moveout) -> Moveout:
    """Between two calls, a sweep may change a constant that the same function refers to."""
    return Moveout(snapshot(moveout.time), moveout.derivatives and snapshot(moveout.derivatives))


def _run(file: Path) -> dict[str, Any]:
    """The file may import its neighbours. Python would take their cached bytecode as current after
    an edit within the same second, so none is written."""
    before = sys.path[:], sys.dont_write_bytecode
    sys.path.insert(0, str(file.parent))
    sys.dont_write_bytecode = True
    try:
        return runpy.run_path(str(file))
    finally:
        sys.path[:], sys.dont_write_bytecode = before


def _from_file(file: Path) -> Moveout:
    try:
        names = _run(file)
        moveout = _as_it_is_now(Moveout(names["time"], names.get("derivatives")))
        evaluate(moveout.compiled(), (np.zeros(1), np.zeros(1)), 1, 2000, np.zeros(3))
    except Exception as error:
        cause = "\n".join(str(error).strip().splitlines()[:8])
        raise InputError(
            f"operator={file.name} must define time(dx, h, t0, v0, a, b, c) with arithmetic, sqrt "
            f"and if_above alone. {type(error).__name__}: {cause}"
        ) from error
    return moveout
