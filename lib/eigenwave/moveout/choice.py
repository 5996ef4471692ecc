"""Turns a user's choice of traveltime operator, such as a name or a file, into an `Operator`."""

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
"""A name in `MOVEOUTS`, a Python file that defines `time` and perhaps `derivatives`, or a `Moveout`
that holds those functions."""

MOVEOUTS = {
    "hyperbolic": HYPERBOLIC,
    "multifocusing": MULTIFOCUSING,
    "paraxial": PARAXIAL,
    "nonhyperbolic": NONHYPERBOLIC,
}


def operator_of(choice: Choice) -> Operator:
    if isinstance(choice, Moveout):
        return _frozen(choice).operator()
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


def _frozen(moveout: Moveout) -> Moveout:
    """Copy the functions with the current values of the constants that they refer to. A loop over
    parameters may change such a constant between two calls with the same function."""
    return Moveout(snapshot(moveout.time), moveout.derivatives and snapshot(moveout.derivatives))


def _run(file: Path) -> dict[str, Any]:
    """Run a user's file, and return the names that it defines.

    The file may import its neighbours. No bytecode is written for them, since Python would take it
    as current after an edit within the same second.
    """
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
        moveout = _frozen(Moveout(names["time"], names.get("derivatives")))
        # A trial call at arbitrary values shows now whether the formula compiles.
        evaluate(moveout.compiled(), (np.zeros(1), np.zeros(1)), 1, 2000, np.zeros(3))
    except Exception as error:
        cause = "\n".join(str(error).strip().splitlines()[:8])
        raise InputError(
            f"operator={file.name} must define time(dx, h, t0, v0, a, b, c) with arithmetic, sqrt "
            f"and if_above alone. {type(error).__name__}: {cause}"
        ) from error
    return moveout
