"""The spectral projected gradient method.

Birgin, Martínez and Raydan, "Nonmonotone spectral projected gradient methods on convex sets",
algorithm SPG2: a safeguarded Barzilai-Borwein step, projected on the box, and a line search against
the worst of the last ten values.
"""

from typing import Any

import numpy as np

from eigenwave.backends.compiling import inlined
from eigenwave.data.arrays import Array
from eigenwave.optimisers.problem import SUFFICIENT_DECREASE, Objective, State, Stop, clip, copy

# A step must improve on the worst of this many recent values.
_MEMORY = 10
# The safeguard: the spectral step stays within this factor of the first step, either way.
_STEP_RANGE = 1e6


def spg_work(size: int) -> Array:
    return np.zeros((6, max(size, _MEMORY)))


@inlined
def spg(
    objective: Objective, context: Any, state: State, first_step: float, stop: Stop, work: Array
) -> tuple[float, int]:
    """Minimise from `state.x`. Leaves the best point met in `state`; returns its value and the
    number of evaluations. `first_step` should be near the inverse of the objective's curvature."""
    size = len(state.x)
    x, gradient, direction = work[0, :size], work[1, :size], work[2, :size]
    trial, trial_gradient, recent = work[3, :size], work[4, :size], work[5, :_MEMORY]
    for k in range(size):
        x[k] = state.x[k] = clip(state.x[k], state.lower[k], state.upper[k])
    best = value = objective(context, x, gradient)
    copy(gradient, state.gradient)
    for k in range(_MEMORY):
        recent[k] = value

    step, evaluations, iteration = first_step, 1, 0
    while evaluations < stop.evaluations:
        slope = longest = 0.0
        for k in range(size):
            direction[k] = clip(x[k] - step * gradient[k], state.lower[k], state.upper[k]) - x[k]
            slope += gradient[k] * direction[k]
            longest = max(longest, abs(direction[k]))
        worst = value
        for k in range(_MEMORY):
            worst = max(worst, recent[k])

        length, accepted, trial_value = 1.0, False, value
        while not accepted and length * longest > stop.step and evaluations < stop.evaluations:
            for k in range(size):
                trial[k] = x[k] + length * direction[k]
            trial_value = objective(context, trial, trial_gradient)
            evaluations += 1
            accepted = trial_value <= worst + SUFFICIENT_DECREASE * length * slope
            # Backtrack to the minimum of a parabola, or halve the step if that lies near either
            # end.
            parabola = -0.5 * length**2 * slope / (trial_value - value - length * slope)
            length = parabola if 0.1 * length <= parabola <= 0.9 * length else length / 2
        if not accepted:
            break

        moved = bent = 0.0
        for k in range(size):
            moved += (trial[k] - x[k]) ** 2
            bent += (trial[k] - x[k]) * (trial_gradient[k] - gradient[k])
        # Where the objective is concave the paper takes the longest step allowed. Doubling keeps
        # the search near its start, which matters when the objective has many minima.
        step = moved / bent if bent > 0 else 2 * step
        step = clip(step, first_step / _STEP_RANGE, first_step * _STEP_RANGE)
        copy(trial, x)
        copy(trial_gradient, gradient)
        iteration += 1
        recent[iteration % _MEMORY] = value = trial_value
        if value < best:
            best = value
            copy(x, state.x)
            copy(gradient, state.gradient)
    return best, evaluations
