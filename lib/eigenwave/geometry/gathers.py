"""Traces grouped into gathers, whatever their order."""

from typing import Literal

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.geometry.binning import Bins, natural_origin, natural_size
from eigenwave.geometry.scale import extra_digits, fineness

End = Literal["source", "receiver"]

# Neighbouring positions within this many metres are one station, on a seismic line.
_SAME_PLACE = 0.05


def station_numbers(traces: Traces, end: End) -> Array:
    """Each trace's source or receiver, counted from zero along the line."""
    places, which = np.unique(traces[f"{end}_x"], return_inverse=True)
    apart = np.diff(places, prepend=places[0]) > _SAME_PLACE * fineness(traces)
    return np.asarray(np.cumsum(apart)[which])


def gathers_of(traces: Traces, kind: Literal["source", "receiver", "cmp"]) -> list[Array]:
    """The rows of each gather along the line, by increasing offset."""
    if kind == "cmp":
        size = natural_size(traces)
        number = Bins(size, natural_origin(traces, size)).number(traces.midpoint)
    else:
        number = station_numbers(traces, kind)
    order = np.lexsort((traces.offset, number))
    return np.split(order, np.flatnonzero(np.diff(number[order])) + 1)


def in_blocks(gathers: list[Array], traces: int) -> list[list[Array]]:
    """The gathers in consecutive groups, each of which holds about `traces` traces."""
    number = np.cumsum([len(rows) for rows in gathers]) // traces
    return [[gathers[k] for k in np.flatnonzero(number == n)] for n in np.unique(number)]


def usual_step(positions: Array) -> float:
    """The spacing of positions that have gaps, repeats and scatter; zero if they are all one."""
    steps = steps_between(positions)
    # Steps under a fifth of the median are scatter about one position, and are dropped.
    steps = steps[steps > 0.2 * np.median(steps)] if len(steps) else steps
    if not len(steps):
        return 0.0
    # A low quantile is a single step even if most steps span gaps. A gap is at least twice as long,
    # so the limit lies halfway.
    short = np.quantile(steps, 0.15, method="lower")
    return float(np.median(steps[steps <= 1.5 * short]))


def steps_between(positions: Array) -> Array:
    """The steps between neighbouring distinct positions. Positions are rounded to a millimetre
    first, or more finely on a small line."""
    digits = 3 + extra_digits(np.abs(positions).max(initial=0))
    return np.diff(np.unique(positions.round(digits)))
