"""Powell's conjugate directions: the algorithm of Minarto and Gajewski, steps 1 to 6."""

import math
from typing import Any, NamedTuple

import numpy as np

from eigenwave.backends.compiling import routine
from eigenwave.data.arrays import Array
from eigenwave.optimisers.chance import normal
from eigenwave.optimisers.line_search import Line, along, descend, look
from eigenwave.optimisers.problem import State, Stop, Value, copy, distance


class Lines(NamedTuple):
    """How to search a line, in lengths of its direction."""

    probe: float
    """The first step."""
    reach: float
    """How far to look for a lower valley. Infinity is the whole line, and zero nowhere."""
    spacing: float
    """Between those looks."""
    restarts: int = 0
    """Random directions to look along at the end, which the paper does not have."""


def powell_work(size: int) -> Array:
    return np.zeros((4, size))


@routine
def powell(
    objective: Value,
    context: Any,
    state: State,
    value: float,
    directions: Array,
    lines: Lines,
    stop: Stop,
    work: Array,
) -> tuple[float, int]:
    """Minimise from `state.x`, where the objective is `value`, along the rows of `directions`,
    which are overwritten. Returns the least value and the number of evaluations."""
    value, spent = _iterate(objective, context, state, value, directions, lines, stop, work)
    random = Line(work[0], work[2, :1], work[1])
    for _ in range(lines.restarts):
        if spent >= stop.evaluations:
            break
        length = 1e-300
        for k in range(len(state.x)):
            random.direction[k] = normal(state.seed) * (state.upper[k] > state.lower[k])
            length += random.direction[k] ** 2
        for k in range(len(state.x)):
            random.direction[k] /= math.sqrt(length)
        found, looks = look(objective, context, state, value, random, lines.reach, lines.spacing)
        spent += looks
        if found < value:
            rest = Stop(stop.step, stop.evaluations - spent)
            value, more = _iterate(objective, context, state, found, directions, lines, rest, work)
            spent += more
    return value, spent


@routine
def _iterate(
    objective: Value,
    context: Any,
    state: State,
    value: float,
    directions: Array,
    lines: Lines,
    stop: Stop,
    work: Array,
) -> tuple[float, int]:
    size, spent, looking = len(state.x), 0, lines.reach > 0
    start, trial, curvatures, move = work[0], work[1], work[2], work[3]
    for k in range(size):
        curvatures[k] = 1.0
    while spent < stop.evaluations:
        copy(state.x, start)
        first, best, largest, jumped = value, 0, 0.0, False
        for k in range(size):
            line, before = Line(directions[k], curvatures[k : k + 1], trial), value
            if looking:
                value, looks = look(
                    objective, context, state, value, line, lines.reach, lines.spacing
                )
                spent, jumped = spent + looks, jumped or value < before
            value, steps = descend(objective, context, state, value, line, lines.probe, stop.step)
            spent += steps
            if before - value > largest:
                best, largest = k, before - value
        # Looks are repeated only from another valley.
        looking, length = jumped, distance(state.x, start)
        # Each line search leaves at most a share of its step undone.
        if length <= 3 * stop.step:
            break

        for k in range(size):
            move[k] = (state.x[k] - start[k]) / length
        line = Line(move, curvatures[best : best + 1], trial)
        # With one direction doing nearly all the work, the test could only bring it back.
        if largest < 0.9 * (first - value):
            beyond = objective(context, along(state, line, length, trial))
            spent += 1
            bent = (first - 2 * value + beyond) * (first - value - largest) ** 2
            if beyond < first and bent < 0.5 * largest * (first - beyond) ** 2:
                copy(move, directions[best])
                value, steps = descend(
                    objective, context, state, value, line, lines.probe, stop.step
                )
                spent += steps
    return value, spent
