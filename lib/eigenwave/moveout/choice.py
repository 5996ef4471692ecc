"""Operators by name, or from a user's file."""

import os
import runpy
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from eigenwave.errors import InputError, suggestion
from eigenwave.execution.compiling import inlined
from eigenwave.moveout.hyperbolic import HYPERBOLIC
from eigenwave.moveout.multifocusing import MULTIFOCUSING, PARAXIAL
from eigenwave.moveout.nonhyperbolic import NONHYPERBOLIC
from eigenwave.moveout.operator import Moveout, Operator, evaluate

Choice = str | os.PathLike[str] | Moveout
"""A name of `MOVEOUTS`; a Python file that defines `time`, and perhaps `derivatives`; or both."""

MOVEOUTS = {
    "hyperbolic": HYPERBOLIC,
    "multifocusing": MULTIFOCUSING,
    "paraxial": PARAXIAL,
    "nonhyperbolic": NONHYPERBOLIC,
}


def operator_of(choice: Choice) -> Callable[[bool], Operator]:
    """What gives the operator for a line with or without relief, here or on a cluster's worker."""
    if isinstance(choice, Moveout):
        return choice.compiled
    if choice in MOVEOUTS:
        return lambda relief: MOVEOUTS[str(choice)].compiled(relief)
    file = Path(choice).absolute()
    if file.suffix != ".py" or not file.is_file():
        raise InputError(
            f"operator={choice}: choose from {', '.join(MOVEOUTS)}, or name a Python file."
            + suggestion(str(choice), MOVEOUTS)
        )
    text = file.read_bytes()
    _from_file(file, text)
    return lambda relief: _from_file(file, text).compiled(relief)


@cache
def _from_file(file: Path, text: bytes) -> Moveout:
    try:
        names = runpy.run_path(str(file))
        slopes = names.get("derivatives")
        moveout = Moveout(inlined(names["time"]), slopes and inlined(slopes))
        evaluate(moveout.compiled(), (np.zeros(1), np.zeros(1)), 1, 2000, np.zeros(3))
    except Exception as error:
        cause = "\n".join(str(error).strip().splitlines()[:8])
        raise InputError(
            f"operator={file.name} must define time(dx, h, t0, v0, a, b, c) with arithmetic, sqrt "
            f"and if_above alone. {type(error).__name__}: {cause}"
        ) from error
    return moveout
