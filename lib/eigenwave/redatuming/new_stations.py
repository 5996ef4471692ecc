"""Where the stations of a redatumed gather lie."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.geometry.gathers import steps_between, usual_step
from eigenwave.redatuming.gather import Plan
from eigenwave.redatuming.settings import Redatuming

# Steps outside these multiples of the spacing are repeated stations or gaps.
_SHORTEST_STEP, _LONGEST_STEP = 0.2, 1.6
# Stations are taken to lie on a grid if their mean phasor on it is longer than this. Its length is
# one for an exact grid, and near zero for scattered stations.
_ON_A_GRID = 0.3
# The coordinates that a source or a receiver has.
PLACE = ("x", "z", "east", "north")


def station_interval(x: Array) -> float:
    """The station interval: the mean of the steps that span no gap. `usual_step` is only the first
    guess, since it comes out short where stations scatter."""
    spacing, steps = usual_step(x), steps_between(x)
    for _ in range(3):
        regular = (steps > _SHORTEST_STEP * spacing) & (steps <= _LONGEST_STEP * spacing)
        spacing = float(np.mean(steps[regular]))
    return spacing


def grid_anchor(x: Array, dx: float) -> float:
    """One point of the grid of step `dx` that fits the stations best."""
    phase = np.mean(np.exp(2j * np.pi * (x - x.min()) / dx))
    return float(
        x.min() + (round(np.angle(phase) / (2 * np.pi) * dx, 6) if abs(phase) > _ON_A_GRID else 0)
    )


def new_receivers(
    traces: Traces, rows: Array, how: Redatuming, plan: Plan, anchor: float
) -> dict[str, Array]:
    """The geometry and the header arrays of one gather's new traces."""
    old = x = traces["receiver_x"][rows]
    if how.positions == "regular":
        first, last = np.rint((old[[0, -1]] - anchor) / plan.dx)
        x = anchor + plan.dx * np.arange(first, last + 1)
    arrays = {
        f"source_{name}": np.full(len(x), traces[f"source_{name}"][rows[0]]) for name in PLACE
    }
    # Each array is interpolated as its departure from a straight line of this slope in x, so that
    # it follows that line beyond the last station. None stands for the slope between the gather's
    # ends.
    straight = {"offset": 1, "receiver_east": None, "receiver_north": None, "receiver_z": 0}
    for name, slope in straight.items():
        values = traces[name][rows]
        slope = (values[-1] - values[0]) / (old[-1] - old[0]) if slope is None else slope
        arrays[name] = np.interp(x, old, values - slope * old) + slope * x
    if how.output == "datum":
        arrays["receiver_z"] = np.full(len(x), plan.datum)
    if "headers/fldr" in traces:
        arrays["headers/fldr"] = np.full(len(x), traces["headers/fldr"][rows[0]])
    return arrays | {"receiver_x": x, "headers/tracf": np.arange(1, len(x) + 1, dtype=np.int32)}
