"""Whether slow surface waves are left in the band, and the velocity below which they lie.

Surface waves run away from the source, while random noise has both dips alike. So in the f-k
spectrum of one side of a shot, the excess of outward over inward energy measures the surface waves.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from eigenwave.data.functions import rounded
from eigenwave.data.kinds import Traces
from eigenwave.geometry.gathers import gathers_of, usual_step

# At most `_MOST_SIDES` sides of shots are measured, to save time. A side needs `_LEAST_TRACES`
# traces to resolve dips.
_MOST_SIDES, _LEAST_TRACES = 40, 12
# Slownesses are tried from that of the slowest reflection to this many times as much.
_SLOWEST = 12.0
# The filter is set this much faster than the velocity that nine tenths of the waves lie below.
_MARGIN = 1.25


class GroundRoll(NamedTuple):
    share: float
    """The ground roll's share of the traces' energy."""
    velocity: float
    """The velocity, in m/s, below which the dip filter should reject."""


def measure_ground_roll(traces: Traces, slowest_reflection: float) -> GroundRoll | None:
    """The ground roll in balanced traces, or None if no shot has enough traces on one side to
    resolve dips. Only waves slower than `slowest_reflection`, in m/s, count."""
    sides = []
    for rows in gathers_of(traces, "source"):
        for side in (rows[traces.offset[rows] > 0], rows[traces.offset[rows] < 0][::-1]):
            if len(side) >= _LEAST_TRACES and usual_step(traces.offset[side]):
                sides.append(side)
    if not sides:
        return None
    frequency = scipy.fft.rfftfreq(traces.axis.count, traces.axis.interval)[1:]
    edges = np.geomspace(1, _SLOWEST, 40) / slowest_reflection
    excess, energy = np.zeros(len(edges) - 1), 0.0
    for rows in sides[:: len(sides) // _MOST_SIDES + 1]:
        distance, step = np.abs(traces.offset[rows]), usual_step(traces.offset[rows])
        column = np.rint((distance - distance[0]) / step).astype(int)
        gather = np.zeros((column[-1] + 1, traces.axis.count), np.float32)
        gather[column] = traces.data[rows]
        count = 2 * len(gather)
        taper = np.hanning(len(gather) + 2)[1:-1, None] ** 0.5
        power = np.abs(scipy.fft.rfft2(gather * taper, (count, traces.axis.count))[:, 1:]) ** 2
        slowness = -scipy.fft.fftfreq(count, step)[:, None] / frequency
        outward, inward = (np.histogram(s * slowness, edges, weights=power)[0] for s in (1, -1))
        excess, energy = excess + outward - inward, energy + power.sum()
    if not excess.sum() > 0:
        return GroundRoll(0.0, slowest_reflection)
    below = np.cumsum(np.maximum(excess, 0))
    fastest = 1 / edges[np.searchsorted(below, 0.1 * below[-1])]
    return GroundRoll(
        float(excess.sum() / energy), rounded(min(_MARGIN * fastest, slowest_reflection), 2)
    )
