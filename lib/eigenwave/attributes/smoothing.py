"""Event-consistent smoothing of the attributes.

Neighbouring samples share most of their traces, and so their errors. After outliers have given way
to their neighbours' consensus, each event is followed for several apertures, up to any break.
Splines are fitted to its times and attributes, as stiff as their noise allows.
"""

import math
from dataclasses import replace

import numpy as np

from eigenwave.attributes import smoothing_policy as policy
from eigenwave.attributes.bias_pooling import PooledBias
from eigenwave.attributes.carrying import fit_along_events
from eigenwave.attributes.consensus import SectionFrame, find_consensus
from eigenwave.attributes.track_fits import Splines
from eigenwave.attributes.tracks import phases
from eigenwave.backends.lanes import aligned
from eigenwave.conditioning.mutes import finite
from eigenwave.crs.sections import describe_attributes, read_events, require_reliability
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.crs.spread_bias import POOLED, unbiased, with_bias_of
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.data.quantities import OF_THE_SPREAD
from eigenwave.errors import InputError
from eigenwave.moveout.attributes import A
from eigenwave.moveout.operator import INSTANT
from eigenwave.runtime.blocks import collect, in_runs
from eigenwave.search.setup import Setup

# One block of work holds about this many samples at most.
_BLOCK_SAMPLES = 1 << 16


def smooth(
    section: Section,
    length: float = 6.0,
    tolerance: float = 1.0,
    adaptive: bool = True,
    stride: int | None = None,
) -> Section:
    """Smooth β, K_N and K_NIP along their events, and return the section with the new attributes.

    `section` comes from `zo_scan` or a later step. Its stack and semblance stay as they are, so
    stack again with the result.

    `length` is the longest half-width to smooth over, in apertures. If `adaptive`, the smoothing
    reaches only as far as the noise calls for, and otherwise always over about that length.
    Operators that differ by more than `tolerance`, an rms phase in radians, belong to different
    events.

    One fit serves its event's samples that are fewer than `stride` traces away, by default those
    within about an aperture. With a stride of one, every sample has a fit of its own.
    """
    require_reliability(section)
    if stride is not None and stride < 1:
        raise InputError(f"stride={stride}: it must be at least 1")
    setup, groups = inherit(section, section, Overrides()), section.events
    frame = _frame(section, setup, tolerance, stride)
    time, count = setup.time, len(setup.x)
    # Dividing (a, b, c) by this gives the values that are smoothed, (a, b / t0, c / t0).
    per_time = np.column_stack([np.ones(len(time)), *[np.maximum(time, INSTANT)] * 2])
    near = int(np.clip(setup.aperture.mean() / setup.spacing / 3, 1, policy.MOST_NEAR))
    reach = min(int(length * setup.aperture.max() / setup.spacing) + 1, count)
    splines = Splines.adaptive() if adaptive else Splines.stiff(length)

    def around(block: range, margin: int) -> tuple[Array, SectionFrame, range]:
        """The rows of a block and its margins, their frame, and the block's place among them."""
        rows = np.arange(max(block.start - margin, 0), min(block.stop + margin, count))
        local = frame._replace(x=frame.x[rows], z=frame.z[rows], v0=frame.v0[rows])
        return rows, local, range(block.start - rows[0], block.stop - rows[0])

    def consensus(block: range) -> dict[str, Array]:
        rows, local, inside = around(block, near)
        p, present = read_events(section, setup, rows)
        columns = [*np.moveaxis(p / per_time, -1, 0), _weights(section, setup, rows) * present]
        field = np.stack(columns, axis=2, dtype=np.float32).swapaxes(0, 1)
        agreed = find_consensus(local, field, near, inside).swapaxes(2, 3)
        stacks = np.stack([finite(section.row(g + "data", rows[inside])) for g in groups], axis=1)
        # `data` is the sum of all the events, so the first event is what the others leave.
        stacks[:, 0] -= stacks[:, 1:].sum(axis=1)
        found = phases(stacks, setup.period, section.axis.interval)
        return {"field": np.concatenate([agreed, found], axis=-1, dtype=np.float32)}

    # Even a short line is cut into about eight blocks, so that several threads have work.
    size = min(_BLOCK_SAMPLES // len(time), count // 8) + 1
    agreed = collect(consensus, in_runs(count, size), "rejecting outliers")["field"]

    def follow(block: range) -> dict[str, Array]:
        rows, local, inside = around(block, reach)
        own, present = read_events(section, setup, rows[inside])
        values, weight = fit_along_events(local, agreed[rows], inside, length, splines, stride)
        p = np.where(weight[..., None] > 0, values * per_time, own) * present[..., None]
        found: dict[str, Array] = {}
        for group, coefficients in zip(groups, p, strict=True):
            described = describe_attributes(coefficients, time, setup.v0[block, None])
            found |= {group + name: array for name, array in described.items()}
        return found | {"slopes": p[0, ..., A].astype(np.float32)}

    found = collect(follow, in_runs(count, size), "following events")
    slopes = found.pop("slopes")
    smoothed = replace(section, arrays={**section.arrays, **found})
    measured = section.is_unbiased and all(name in section for name in OF_THE_SPREAD)
    if not measured or section.settings.get(POOLED):
        return with_bias_of(section, smoothed)
    pooled = PooledBias.of(section, setup, slopes, length)

    def spread_out(block: range) -> dict[str, Array]:
        rows = np.array(block)
        bias, error = pooled.at(rows, slopes[rows])
        return {"k_nip_bias": bias, "k_nip_error": error}

    measures = collect(spread_out, in_runs(count, size), "correcting K_NIP")
    return unbiased(replace(smoothed, settings={**section.settings, POOLED: 1.0}), measures)


def _frame(section: Section, setup: Setup, tolerance: float, stride: int | None) -> SectionFrame:
    half_offset = np.minimum(setup.max_offset, section.settings.get("largest_offset", np.inf)) / 2
    sizes = np.array([setup.aperture, setup.aperture**2, half_offset**2])
    leverage = aligned(*sizes.shape)
    leverage[:, : len(setup.time)] = (
        sizes * np.c_[[*policy.APERTURE_DEVIATIONS]] * math.tau / setup.period
    )
    places = setup.x, setup.datum, setup.v0, setup.time, setup.aperture
    correlation = policy.CORRELATION if stride == 1 else policy.LATTICE_CORRELATION
    return SectionFrame(
        *places, leverage, setup.period, setup.spacing, float(tolerance), correlation
    )


def _weights(section: Section, setup: Setup, rows: Array) -> Array:
    """The weight of each sample's attributes, on (event, x, time). It is zero where the sample is
    not reliable."""
    semblance, noise, fold = (
        np.array([section.row(group + name, rows) for group in section.events])
        for name in ("semblance", "noise_semblance", "fold")
    )
    reliable = (semblance > noise) & (setup.time > 0)
    weight = np.where(reliable, fold * semblance / (1 + policy.CLEAREST - semblance), 0)
    x = setup.x[rows, None]
    inside = np.minimum(x - setup.x.min(), setup.x.max() - x) / setup.aperture
    return np.asarray(weight * np.minimum(policy.AT_END + inside, 1) ** 2)
