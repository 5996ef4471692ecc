"""What the optimisers share.

An objective is a compiled function of `(context, x)`, or of `(context, x, gradient)`. A variable
whose bounds are equal is fixed. Optimisers allocate nothing: they work in `state` and `work`.
Called from Python they run uncompiled, on any function.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, routine
from eigenwave.data.arrays import Array

Objective = Callable[[Any, Array, Array], float]
Value = Callable[[Any, Array], float]

SUFFICIENT_DECREASE = 1e-4
"""Armijo's condition: a step must gain this share of the decrease that the slope predicts. This is
the customary value, which rejects only steps that gain next to nothing."""


class State(NamedTuple):
    """A point in a box, and the objective's gradient there."""

    x: Array
    gradient: Array
    lower: Array
    upper: Array
    seed: Array
    """An array whose first cell is the state of the random number generator."""


class Stop(NamedTuple):
    step: float
    """The search has converged once no variable is about to move by more than this."""
    evaluations: int
    """The budget of evaluations of the objective."""


def empty_state(size: int) -> State:
    return State(np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size), np.ones(1))


@inlined
def clip(value: float, lower: float, upper: float) -> float:
    return min(max(value, lower), upper)


@inlined
def copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inlined
def distance(one: Array, other: Array) -> float:
    squares = 0.0
    for k in range(len(one)):
        squares += (one[k] - other[k]) ** 2
    return math.sqrt(squares)


@routine
def conjugate_directions(hessian: Array, state: State, out: Array) -> None:
    """Fill the rows of `out` with directions that are conjugate under `hessian`, by Gram-Schmidt.
    Each is scaled to a second derivative of two. The directions of fixed variables are zero."""
    size = len(state.x)
    for k in range(size):
        for j in range(size):
            out[k, j] = j == k and state.upper[k] > state.lower[k]
        for earlier in range(k):
            share = _product(hessian, out[k], out[earlier]) / 2
            for j in range(size):
                out[k, j] -= share * out[earlier, j]
        # The floor keeps a direction of almost no curvature from being stretched more than tenfold.
        length = math.sqrt(max(_product(hessian, out[k], out[k]) / 2, 0.01))
        for j in range(size):
            out[k, j] /= length


@inlined
def _product(matrix: Array, one: Array, other: Array) -> float:
    product = 0.0
    for k in range(len(one)):
        for j in range(len(one)):
            product += one[k] * matrix[k, j] * other[j]
    return product
