"""Powell's conjugate directions: the algorithm of Minarto and Gajewski, steps 1 to 6."""

import math
from typing import Any, NamedTuple

import numpy as np

from eigenwave.backends.compiling import routine
from eigenwave.data.arrays import Array
from eigenwave.optimisers.chance import normal
from eigenwave.optimisers.line_search import Line, along, descend, look
from eigenwave.optimisers.problem import State, Stop, Value, copy, distance

ROUND_TOLERANCE = 3
"""The search ends when a whole round moves by less than this many times `stop.step`. A line search
leaves only a part of its step undone, so the error that remains is smaller than that last move."""
# If one direction gave this share of a round's decrease, the round's net move is nearly that same
# direction, and testing it as a replacement would waste an evaluation.
_DOMINANT = 0.9


class Lines(NamedTuple):
    """The settings of the line searches. Lengths are in multiples of a line's direction vector."""

    probe: float
    """The length of the first trial step."""
    reach: float
    """How far to sample a line for a lower valley. Infinity is the whole line, and zero skips
    this."""
    spacing: float
    """The distance between those samples."""
    restarts: int = 0
    """The number of random directions to sample at the end. This is an addition to the paper."""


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
        # The tiny start avoids a division by zero when every variable is fixed.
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
    """Repeat rounds of one line search along each direction, until a round hardly moves."""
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
        # The lines are sampled again only if this round jumped to another valley.
        looking = jumped
        length = distance(state.x, start)
        if length <= ROUND_TOLERANCE * stop.step:
            break

        for k in range(size):
            move[k] = (state.x[k] - start[k]) / length
        line = Line(move, curvatures[best : best + 1], trial)
        if largest < _DOMINANT * (first - value):
            # Powell's test of whether the net move should replace the direction that gained most.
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
