"""A bounded line search without derivatives, as Minarto and Gajewski describe it.

`look` samples the line, uphill too, for a lower valley. `descend` then finds that valley's minimum.
It stops by the strong Wolfe-Powell rule, with slopes taken from a parabola through three values.
"""

import math
from typing import Any, NamedTuple

from eigenwave.backends.compiling import inlined, routine
from eigenwave.data.arrays import Array
from eigenwave.optimisers.problem import SUFFICIENT_DECREASE, State, Value, clip

# The curvature condition of that rule: a search may stop once the slope has fallen to this share of
# its first value. A smaller share gives a more exact minimum for more evaluations.
_FLATNESS = 0.4
# These two cap the evaluations of one `descend` and of one `look`, and so only bound their cost.
_MOST_STEPS = 12
_MOST_LOOKS = 2000
# The first guess rests on an old curvature, so it is trusted for at most this many probe lengths.
_FURTHEST_GUESS = 8


class Line(NamedTuple):
    """The line through `state.x` that is being searched."""

    direction: Array
    curvature: Array
    """One cell: half the second derivative along the line, as last measured."""
    trial: Array
    """Work space for a point on the line."""


@routine
def extent(state: State, direction: Array) -> tuple[float, float]:
    """The steps between which the line stays in the box."""
    low, high = -math.inf, math.inf
    for k in range(len(state.x)):
        if direction[k] != 0:
            one = (state.lower[k] - state.x[k]) / direction[k]
            other = (state.upper[k] - state.x[k]) / direction[k]
            low, high = max(low, min(one, other)), min(high, max(one, other))
    return (min(low, 0.0), max(high, 0.0)) if high < math.inf else (0.0, 0.0)


@inlined
def along(state: State, line: Line, step: float, out: Array) -> Array:
    """Write to `out`, and return, the point `step` along the line, clipped to the box."""
    for k in range(len(state.x)):
        out[k] = clip(state.x[k] + step * line.direction[k], state.lower[k], state.upper[k])
    return out


@routine
def look(
    objective: Value,
    context: Any,
    state: State,
    value: float,
    line: Line,
    reach: float,
    spacing: float,
) -> tuple[float, int]:
    """Move `state.x` to the lowest of evenly spaced points within `reach` on both sides. Returns
    its value and the number of evaluations."""
    low, high = extent(state, line.direction)
    low, high = max(low, -reach), min(high, reach)
    spacing = max(spacing, (high - low) / _MOST_LOOKS)
    best, spent = 0.0, 0
    for number in range(math.ceil(low / spacing), math.floor(high / spacing) + 1):
        if number:
            found = objective(context, along(state, line, number * spacing, line.trial))
            spent += 1
            if found < value:
                best, value = number * spacing, found
    along(state, line, best, state.x)
    return value, spent


@routine
def descend(
    objective: Value,
    context: Any,
    state: State,
    value: float,
    line: Line,
    probe: float,
    tolerance: float,
) -> tuple[float, int]:
    """Move `state.x` to the nearest minimum, and return its value and the number of evaluations.

    One step of length `probe` and the line's known curvature give the first guess.
    """
    low, high = extent(state, line.direction)
    if high - low <= tolerance:
        return value, 0
    # The best point is b, and a and c are the others that the parabola passes through.
    a = min(probe, high) if high >= min(probe, -low) else max(-probe, low)
    f_a = objective(context, along(state, line, a, line.trial))
    bend = line.curvature[0]
    first_slope = (f_a - value) / a - bend * a
    b, f_b = 0.0, value
    furthest = _FURTHEST_GUESS * probe
    c = clip(-first_slope / (2 * bend), max(low, -furthest), min(high, furthest))
    if f_a < f_b:
        a, f_a, b, f_b = b, f_b, a, f_a
    spent = 1
    while spent < _MOST_STEPS and min(abs(c - b), abs(c - a)) > tolerance:
        f_c = objective(context, along(state, line, c, line.trial))
        spent += 1
        if f_c < f_b:
            b, f_b, c, f_c = c, f_c, b, f_b
        bend = ((f_c - f_b) / (c - b) - (f_a - f_b) / (a - b)) / (c - a)
        slope = (f_a - f_b) / (a - b) - bend * (a - b)
        if spent == 2:
            first_slope = slope - 2 * bend * b
        if bend > 0:
            # One parabola may change the remembered curvature only by a factor of four.
            line.curvature[0] = clip(bend, line.curvature[0] / 4, line.curvature[0] * 4)
        lower = f_b <= value + SUFFICIENT_DECREASE * b * first_slope
        if b and lower and abs(slope) <= _FLATNESS * abs(first_slope):
            break
        stride = 2 * max(abs(a - b), abs(c - b))
        if abs(c - b) < abs(a - b):
            a, f_a = c, f_c
        step = -slope / (2 * bend) if bend > 0 else -math.copysign(stride, slope)
        c = clip(b + clip(step, -stride, stride), low, high)
    along(state, line, b, state.x)
    return f_b, spent
