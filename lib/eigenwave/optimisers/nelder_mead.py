"""The simplex method of Nelder and Mead, with the usual coefficients, kept in a box."""

from typing import Any

import numpy as np

from eigenwave.backends.compiling import inlined, routine
from eigenwave.data.arrays import Array
from eigenwave.optimisers.line_search import Line, along, extent
from eigenwave.optimisers.problem import State, Stop, Value, clip, copy, distance


def nelder_mead_work(size: int) -> Array:
    """Work space: a row for each vertex, and then for their values, the centroid and two trials."""
    return np.zeros((size + 5, size + 1))


@routine
def nelder_mead(
    objective: Value,
    context: Any,
    state: State,
    value: float,
    directions: Array,
    edge: float,
    stop: Stop,
    work: Array,
) -> tuple[float, int]:
    """Minimise from `state.x`, where the objective is `value`. The first simplex has an `edge`
    along each row of `directions`. Returns the least value and the number of evaluations."""
    size = len(state.x)
    values, centre = work[size + 1], work[size + 2, :size]
    trial, other = work[size + 3, :size], work[size + 4, :size]
    copy(state.x, work[0])
    values[0], count = value, 1
    for k in range(size):
        low, high = extent(state, directions[k])
        if high > low:
            step = min(edge, high) if high >= min(edge, -low) else max(-edge, low)
            copy(along(state, Line(directions[k], values, trial), step, trial), work[count])
            values[count] = objective(context, trial)
            count += 1

    spent = count - 1
    while _sorted_span(work, values, count, size) > stop.step and spent < stop.evaluations:
        worst = work[count - 1, :size]
        for k in range(size):
            centre[k] = 0
            for j in range(count - 1):
                centre[k] += work[j, k] / (count - 1)
        # Reflect the worst vertex through the centroid of the others.
        found = objective(context, _towards(state, centre, worst, -1.0, trial))
        spent += 1
        if found < values[0] or found >= values[count - 2]:
            # Expand beyond a new best point. Otherwise contract, outside the simplex or inside it.
            expands = found < values[0]
            factor = -2.0 if expands else -0.5 if found < values[count - 1] else 0.5
            second = objective(context, _towards(state, centre, worst, factor, other))
            spent += 1
            if second < min(found, values[count - 1]):
                copy(other, trial)
                found = second
            elif not expands:
                # Contraction failed too, so shrink the simplex towards its best vertex.
                for j in range(1, count):
                    _towards(state, work[0, :size], work[j, :size], 0.5, trial)
                    copy(trial, work[j])
                    values[j] = objective(context, trial)
                spent += count - 1
                continue
        copy(trial, worst)
        values[count - 1] = found
    copy(work[0, :size], state.x)
    return values[0], spent


@inlined
def _towards(state: State, origin: Array, point: Array, factor: float, out: Array) -> Array:
    for k in range(len(out)):
        out[k] = clip(origin[k] + factor * (point[k] - origin[k]), state.lower[k], state.upper[k])
    return out


@routine
def _sorted_span(simplex: Array, values: Array, count: int, size: int) -> float:
    """Sort the vertices, the best first, and return how far the others lie from it."""
    for i in range(1, count):
        for j in range(i, 0, -1):
            if values[j] < values[j - 1]:
                values[j], values[j - 1] = values[j - 1], values[j]
                for k in range(size):
                    simplex[j, k], simplex[j - 1, k] = simplex[j - 1, k], simplex[j, k]
    span = 0.0
    for j in range(1, count):
        span = max(span, distance(simplex[0, :size], simplex[j, :size]))
    return span
