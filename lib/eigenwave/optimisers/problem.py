"""What the optimisers share.

An objective is a compiled function `objective(context, x, gradient) -> value`. A variable whose
bounds are equal is fixed. Optimisers allocate nothing: they work in `state` and `work`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.execution.compiling import inlined

Objective = Callable[[Any, Array, Array], float]

SUFFICIENT_DECREASE = 1e-4


class State(NamedTuple):
    """A point in a box, and the objective's gradient there."""

    x: Array
    gradient: Array
    lower: Array
    upper: Array


class Stop(NamedTuple):
    step: float
    """Converged once no variable is about to move by more than this."""
    evaluations: int


def empty_state(size: int) -> State:
    return State(*(np.zeros(size) for _ in State._fields))


@inlined
def clip(value: float, lower: float, upper: float) -> float:
    return min(max(value, lower), upper)


@inlined
def copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]
