"""Quasi-Newton steps in a box, which finish a minimisation that is already near its end.

The caller gives an approximate Hessian, and BFGS updates it after each step.
"""

from typing import Any

import numpy as np

from eigenwave.backends.compiling import inlined, routine
from eigenwave.data.arrays import Array
from eigenwave.optimisers.problem import SUFFICIENT_DECREASE, Objective, State, Stop, clip, copy


def newton_work(size: int) -> Array:
    return np.zeros((4 + size, size))


@inlined
def newton(
    objective: Objective,
    context: Any,
    state: State,
    value: float,
    hessian: Array,
    stop: Stop,
    work: Array,
) -> tuple[float, int]:
    """Descend from `state`, where the objective is `value`; return the new value and the number of
    evaluations. `hessian` must be positive definite, and is overwritten."""
    x, gradient = state.x, state.gradient
    direction, trial, trial_gradient = work[0], work[1], work[2]
    evaluations, length = 0, 1.0
    while evaluations < stop.evaluations:
        _solve_for_free(hessian, state, work[4:], direction)
        slope = longest = 0.0
        for k in range(len(x)):
            trial[k] = clip(x[k] + length * direction[k], state.lower[k], state.upper[k])
            slope += gradient[k] * (trial[k] - x[k])
            longest = max(longest, abs(trial[k] - x[k]))
        if not longest > stop.step:
            # This near the minimum the quadratic model holds, so the last step is taken, and its
            # value predicted, without an evaluation.
            if length == 1 and longest > 0:
                copy(trial, x)
                value += slope / 2
            break
        trial_value = objective(context, trial, trial_gradient)
        evaluations += 1
        if not trial_value < value + SUFFICIENT_DECREASE * min(slope, 0.0):
            length /= 3
            continue
        _update(hessian, state, trial, trial_gradient, work[3])
        copy(trial, x)
        copy(trial_gradient, gradient)
        value, length = trial_value, 1.0
    return value, evaluations


@routine
def _solve_for_free(hessian: Array, state: State, matrix: Array, direction: Array) -> None:
    """The Newton step of the variables that the gradient does not press against a bound."""
    size = len(direction)
    for k in range(size):
        copy(hessian[k], matrix[k])
    for k in range(size):
        direction[k] = -state.gradient[k]
        if state.x[k] == (state.lower[k] if direction[k] < 0 else state.upper[k]):
            for j in range(size):
                matrix[j, k] = matrix[k, j] = 0
            matrix[k, k], direction[k] = 1, 0
    # Gauss-Jordan elimination, which a positive definite matrix allows without pivoting.
    for k in range(size):
        for j in range(size):
            if j != k:
                factor = matrix[j, k] / matrix[k, k]
                direction[j] -= factor * direction[k]
                for i in range(size):
                    matrix[j, i] -= factor * matrix[k, i]
    for k in range(size):
        direction[k] /= matrix[k, k]


@routine
def _update(hessian: Array, state: State, x: Array, gradient: Array, expected: Array) -> None:
    """Update `hessian` by BFGS for the move from `state` to `x`, unless the curvature along that
    move is too small to keep it positive definite. `expected` is work space."""
    size = len(x)
    bent = predicted = 0.0
    for k in range(size):
        expected[k] = 0
        for j in range(size):
            expected[k] += hessian[k, j] * (x[j] - state.x[j])
        bent += (x[k] - state.x[k]) * (gradient[k] - state.gradient[k])
        predicted += (x[k] - state.x[k]) * expected[k]
    if bent > 1e-6 * predicted > 0:
        for k in range(size):
            for j in range(size):
                changes = (gradient[k] - state.gradient[k]) * (gradient[j] - state.gradient[j])
                hessian[k, j] += changes / bent - expected[k] * expected[j] / predicted
