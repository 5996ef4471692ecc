"""Event-consistent smoothing of the attributes.

Neighbouring samples share most of their traces, and so their errors. After outliers have given way
to their neighbours' consensus, each event is followed for several apertures, up to any break.
Splines are fitted to its times and attributes, as stiff as their noise allows.
"""

import math
from dataclasses import replace

import numpy as np

from eigenwave.attributes.consensus import Frame, agree
from eigenwave.attributes.track_fits import Scratch, Splines, fit_along
from eigenwave.attributes.tracks import phases
from eigenwave.conditioning.mutes import finite
from eigenwave.crs.sections import describe_attributes, read_events, require_reliability
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.moveout.operator import INSTANT
from eigenwave.runtime.blocks import collect, in_runs

_BLOCK = 48
_MOST_NEAR = 3
# A weight is about the inverse variance of a phase, and semblance near one says little more.
_CLEAREST = 0.01
_AT_END = 0.2


def smooth(
    section: Section, length: float = 6.0, tolerance: float = 1.0, adaptive: bool = True
) -> Section:
    """`length` is the longest half-width in apertures. Operators that differ by more than
    `tolerance`, an rms phase in radians, belong to different events. Unless `adaptive`, it always
    smooths over about that length."""
    require_reliability(section)
    setup, groups = inherit(section, section, Overrides()), section.events
    x, time, count = setup.x, setup.time, len(setup.x)
    half_offset = np.minimum(setup.max_offset, section.settings.get("largest_offset", np.inf)) / 2
    # The deviations of Δx, Δx² / 2 and h² / 2 over a tapered ellipse.
    spread = np.column_stack(
        [0.46 * setup.aperture, 0.11 * setup.aperture**2, 0.11 * half_offset**2]
    )
    frame = Frame(
        x,
        setup.datum,
        setup.v0,
        time,
        setup.aperture,
        spread * math.tau / setup.period,
        setup.period,
        setup.spacing,
        tolerance,
    )
    per_time = np.column_stack([np.ones(len(time)), *[np.maximum(time, INSTANT)] * 2])
    near = int(np.clip(setup.aperture.mean() / setup.spacing / 3, 1, _MOST_NEAR))
    reach = min(int(length * setup.aperture.max() / setup.spacing) + 1, count)
    ends, splines = (x.min(), x.max()), Splines.adaptive() if adaptive else Splines.stiff(length)

    def read(number: int) -> Array:
        events = read_events(section, setup, number)
        s, noise, fold = (
            np.array([section.row(g + n, number) for g in groups])
            for n in ("semblance", "noise_semblance", "fold")
        )
        weight = (s > noise) * events.present * (time > 0) * fold * s / (1 + _CLEAREST - s)
        # Where the line's end cuts the aperture, the attributes trade off against each other.
        inside = min(x[number] - ends[0], ends[1] - x[number]) / setup.aperture
        weight = weight * np.minimum(_AT_END + inside, 1) ** 2
        return np.concatenate([events.p / per_time, weight[..., None]], axis=-1)

    def around(block: range, margin: int) -> tuple[Array, Frame, slice]:
        rows = np.arange(max(block.start - margin, 0), min(block.stop + margin, count))
        local = frame._replace(x=x[rows], z=frame.z[rows], v0=frame.v0[rows])
        return rows, local, slice(block.start - rows[0], block.stop - rows[0])

    def consensus(block: range) -> dict[str, Array]:
        rows, local, inside = around(block, near)
        field = np.stack([*map(read, rows)], axis=1)
        result = np.zeros(field.shape)
        agree(local, field, near, np.zeros((400, 4)), result)
        stacks = np.array([finite(section.row(g + "data", np.array(block))) for g in groups], float)
        stacks[0] -= stacks[1:].sum(axis=0)
        columns = [result[:, inside], phases(stacks, setup.period, section.axis.interval)]
        return {"field": np.concatenate(columns, axis=-1, dtype=np.float32).swapaxes(0, 1)}

    blocks = in_runs(count, min(_BLOCK, count // 8 + 1))
    agreed = collect(consensus, blocks, "rejecting outliers")["field"]

    def follow(block: range) -> dict[str, Array]:
        rows, local, inside = around(block, reach)
        events = [read_events(section, setup, number) for number in block]
        own, present = np.array([e.p for e in events]), np.array([e.present for e in events])
        values = own / per_time
        scratch = Scratch.of(2 * reach + 1, length)
        fit_along(local, agreed[rows], inside.start, float(length), splines, scratch, values)
        p = values * per_time * present[..., None]
        found: dict[str, Array] = {}
        for k, group in enumerate(groups):
            described = describe_attributes(p[:, k], time, setup.v0[block, None])
            found |= {group + name: array for name, array in described.items()}
        return found

    return replace(
        section, arrays={**section.arrays, **collect(follow, blocks, "following events")}
    )
