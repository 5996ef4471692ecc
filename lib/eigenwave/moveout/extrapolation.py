"""An event carried from one position to another, along its own operator.

With the tangent t = t0 + a Δx + δ, where δ is the delay that the datum's relief causes, the event
arrives at T = √(t² + b Δx²). Any slope s of the operator becomes (s t + m Δx) / T there, where m is
the curvature that couples that slope to the midpoint: b for the dip a itself.
"""

import math

from eigenwave.backends.compiling import inlined

# The sine of 72°. Near the horizontal, a ray would move without bound.
_STEEPEST = 0.95


@inlined
def datum_delay(a: float, sinking: float, v0: float) -> float:
    """δ, for an event of slope `a` and a datum that is deeper by `sinking` at the new position."""
    if sinking == 0:
        return 0.0
    cosine = math.sqrt(max(1 - (a * v0 / 2) ** 2, 0.0))
    return -2 * sinking * cosine / v0


@inlined
def sideways(a: float, sinking: float, v0: float) -> float:
    """How far along the line a normal ray moves as it rises by `sinking`. The event bends as if Δx
    were longer by this."""
    sine = min(max(a * v0 / 2, -_STEEPEST), _STEEPEST)
    return sinking * sine / math.sqrt(1 - sine * sine)


@inlined
def arrival(t0: float, a: float, b: float, dx: float, delay: float) -> float:
    """T. It is zero where the event does not reach the new position."""
    tangent = t0 + a * dx + delay
    square = tangent * tangent + b * dx * dx
    return math.sqrt(square) if tangent > 0 and square > 0 else 0.0


@inlined
def carried_slope(slope: float, coupling: float, dx: float, tangent: float, time: float) -> float:
    """A slope at the new position, where the event arrives at `time`."""
    return (slope * tangent + coupling * dx) / time
