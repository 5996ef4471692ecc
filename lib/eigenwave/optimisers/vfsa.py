"""Ingber's very fast simulated annealing.

With D free variables, the temperature at step k is T = T0 exp(−c k^(1/D)). Each variable moves by
sign(u − ½) T [(1 + 1/T)^|2u − 1| − 1] times its range, for uniform u, and the move is accepted by
Metropolis's rule.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from eigenwave.backends.compiling import routine
from eigenwave.data.arrays import Array
from eigenwave.optimisers.chance import uniform
from eigenwave.optimisers.problem import State, Value, copy

# A move that leaves the box is drawn again. After this many draws the variable stays where it is.
_MOST_DRAWS = 20


class Schedule(NamedTuple):
    """The cooling schedule of very fast simulated annealing.

    - `steps`: the number of moves tried, each of which costs one evaluation.
    - `first`, `last`: the temperatures at the first step and the last. They have no unit. At a
      temperature of one a move may span a parameter's whole range, and lower ones favour shorter
      moves.
    - `acceptance`: the temperature of Metropolis's rule, as a multiple of that of the moves. It is
      in the objective's units, which for a CRS search are those of −ln(semblance). Larger values
      accept more uphill moves.
    - `hopeless`: the search gives up halfway if the objective has not yet fallen to this value.
    """

    steps: int
    first: float = 1.0
    last: float = 1e-3
    acceptance: float = 10.0
    hopeless: float = math.inf


def vfsa_work(size: int) -> Array:
    return np.zeros((2, size))


@routine
def vfsa(
    objective: Value,
    context: Any,
    state: State,
    value: float,
    schedule: Schedule,
    work: Array,
    history: Array,
) -> tuple[float, int]:
    """Minimise from `state.x`, where the objective is `value`, and leave the best point there.

    Returns the best value and the number of evaluations. `history[k]` gets the best value after
    step k, for as many steps as it has room for.
    """
    size, free = len(state.x), 0
    x, trial, best = work[0], work[1], value
    copy(state.x, x)
    for k in range(size):
        free += state.upper[k] > state.lower[k]
    if not free:
        return value, 0
    decay = math.log(schedule.first / schedule.last) / max(schedule.steps - 1, 1) ** (1 / free)
    for step in range(schedule.steps):
        if step == schedule.steps // 2 and best > schedule.hopeless:
            return best, step
        temperature = schedule.first * math.exp(-decay * step ** (1 / free))
        growth = math.log(1 + 1 / temperature)
        for k in range(size):
            width, trial[k] = state.upper[k] - state.lower[k], x[k]
            if not width > 0:
                continue
            for _ in range(_MOST_DRAWS):
                u = 2 * uniform(state.seed) - 1
                move = math.copysign(temperature * (math.exp(growth * abs(u)) - 1), u) * width
                if state.lower[k] <= x[k] + move <= state.upper[k]:
                    trial[k] += move
                    break
        found = objective(context, trial)
        if found < value - schedule.acceptance * temperature * math.log(uniform(state.seed)):
            copy(trial, x)
            value = found
        if found < best:
            copy(trial, state.x)
            best = found
        if step < len(history):
            history[step] = best
    return best, schedule.steps
