"""CMP gathers, joined with their neighbours where they have too few offsets to tell moveouts."""

from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.geometry.gathers import gathers_of

FOLD = 20
"""The different offsets that a gather should have."""
LEAST_FOLD = 6
"""The fewest different offsets in a usable gather. An arrival has three terms in offset, so with
fewer almost any curve would fit."""
# Offsets are the same if they differ by less than this share of the largest.
_SAME_OFFSET = 1 / 256
# A supergather is no wider than this share of the largest offset, since reflectors bend.
_WIDEST = 1 / 6
# With only a few shots, even the best CMPs span less than this share of the line's offsets. No
# neighbours would mend that, so each side of a shot then stands for a supergather.
_LEAST_SPAN = 0.25


@dataclass(frozen=True)
class Supergather:
    rows: Array
    """Live traces, by increasing distance from the source."""
    x: float
    """The mean midpoint."""
    distance: Array
    """Each trace's absolute offset."""
    dx: Array
    """Each midpoint's distance from `x`, less its linear trend with offset."""
    drift: float
    """How far that trend moves the midpoint from the nearest offset to the furthest. A dip over
    this distance looks like moveout."""


def supergathers(traces: Traces, fold: int = FOLD) -> list[Supergather]:
    """Join CMPs into supergathers, each of as few as give it `fold` different offsets.

    Those that still have fewer than `LEAST_FOLD` are left out.
    """
    live, distance, midpoint = traces.live, np.abs(traces.offset), traces.midpoint
    cmps = [rows[live[rows]] for rows in gathers_of(traces, "cmp") if live[rows].any()]
    x, far = np.array([midpoint[rows].mean() for rows in cmps]), distance[live].max()
    # The arbitrary shift keeps regular offsets off the classes' edges, where rounding would decide.
    offset_class = (np.where(live, distance, 0) / far / _SAME_OFFSET + 0.37).astype(int)

    def enough(rows: Array) -> bool:
        return len(set(offset_class[rows].tolist())) >= LEAST_FOLD

    spans = [np.ptp(distance[rows]) for rows in cmps]
    if np.quantile(spans, 0.9) < _LEAST_SPAN * np.ptp(distance[live]):
        sides = _sides_of_shots(traces)
        if np.median([len(rows) for rows in sides]) >= fold / 2:
            joined = (_joined(rows, distance, midpoint) for rows in sides if enough(rows))
            return sorted(joined, key=lambda gather: gather.x)
    runs = _runs([set(offset_class[rows].tolist()) for rows in cmps], x, fold, _WIDEST * far)
    members = (np.concatenate(cmps[run.start : run.stop]) for run in runs)
    return [_joined(rows, distance, midpoint) for rows in members if enough(rows)]


def _runs(offsets: list[set[int]], x: Array, fold: int, width: float) -> list[range]:
    """The CMPs of each supergather, from the offsets that each CMP has."""
    runs: list[range] = []
    first, before = 0, set[int]()
    # The factor keeps regular CMPs off the limit, where rounding would decide.
    ends = np.searchsorted(x, x + 1.0001 * width)
    while first < len(x):
        held, last = offsets[first], first
        for other in range(first + 1, ends[first]):
            if len(held) >= fold:
                break
            if not offsets[other] <= held:
                held, last = held | offsets[other], other
        # At the end of a line the fold runs out, so the last CMPs join the supergather before them.
        if len(held) < fold and len(held) < len(before) and last < ends[runs[-1].start]:
            runs[-1] = range(runs[-1].start, last + 1)
        else:
            runs.append(range(first, last + 1))
            before = held
        first = last + 1
    return runs


def _sides_of_shots(traces: Traces) -> list[Array]:
    live, ahead = traces.live, traces.offset >= 0
    shots = (rows[live[rows]] for rows in gathers_of(traces, "source"))
    sides = (side for rows in shots for side in (rows[~ahead[rows]], rows[ahead[rows]]))
    return [rows for rows in sides if len(rows)]


def _joined(rows: Array, distance: Array, midpoint: Array) -> Supergather:
    """The supergather of some `rows`. `distance` and `midpoint` are given for the whole line."""
    rows = rows[np.argsort(distance[rows], kind="stable")]
    distance, midpoint = distance[rows], midpoint[rows]
    dx, spread = midpoint - midpoint.mean(), distance - distance.mean()
    slope = float(np.sum(dx * spread) / (np.sum(spread**2) or 1))
    drift = abs(slope) * float(np.ptp(distance))
    return Supergather(rows, float(midpoint.mean()), distance, dx - slope * spread, drift)
