"""Extrapolation of an event's time and slopes to another position, along its own operator.

With the tangent t = t0 + a Δx + δ, where δ is the delay that the datum's relief causes, the event
arrives at T = √(t² + b Δx²). Any slope s of the operator becomes (s t + m Δx) / T there, where m is
the curvature that couples that slope to the midpoint: b for the dip a itself.
"""

import math

from eigenwave.backends.compiling import inlined

# `sideways` takes no ray to be steeper than this sine, that of 72°. The shift of a ray near the
# horizontal would grow without bound.
_STEEPEST = 0.95


@inlined
def datum_delay(a: float, dz: float, v0: float) -> float:
    """δ, for an event of slope `a` and a datum that is deeper by `dz` at the new position."""
    if dz == 0:
        return 0.0
    cosine = math.sqrt(max(1 - (a * v0 / 2) ** 2, 0.0))
    return -2 * dz * cosine / v0


@inlined
def sideways(a: float, dz: float, v0: float) -> float:
    """How far along the line a normal ray moves as it rises by `dz`. The curvature term of the
    event's time acts as if Δx were longer by this distance."""
    sine = min(max(a * v0 / 2, -_STEEPEST), _STEEPEST)
    return dz * sine / math.sqrt(1 - sine * sine)


@inlined
def arrival(t0: float, a: float, b: float, dx: float, delay: float) -> float:
    """The event's time T at the new position, or zero if the event does not reach it."""
    tangent = t0 + a * dx + delay
    square = tangent * tangent + b * dx * dx
    return math.sqrt(square) if tangent > 0 and square > 0 else 0.0


@inlined
def carried_slope(slope: float, coupling: float, dx: float, tangent: float, time: float) -> float:
    """A slope at the new position, where the event arrives at `time`."""
    return (slope * tangent + coupling * dx) / time
