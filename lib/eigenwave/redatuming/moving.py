"""One pass over a line, which redatums the receivers of every shot gather."""

from dataclasses import replace

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.conditioning.spectra import dominant_period
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Surface, rounded
from eigenwave.data.kinds import Traces
from eigenwave.data.sizes import MOST_STATIONS, check_count, check_new_traces
from eigenwave.errors import InputError
from eigenwave.geometry.footprints import map_settings
from eigenwave.geometry.gathers import gathers_of, in_blocks
from eigenwave.notes import chose, log
from eigenwave.redatuming.gather import Plan, Stations, redatum_gather
from eigenwave.redatuming.guided import GuidedGather, fill_and_redatum, fill_in_place, only_fills
from eigenwave.redatuming.inversion import GOLDEN_STEP
from eigenwave.redatuming.new_stations import PLACE, grid_anchor, new_receivers, station_interval
from eigenwave.redatuming.planning import LEAST_TRACES
from eigenwave.redatuming.settings import Redatuming
from eigenwave.runtime.blocks import collect

# Whole gathers are solved in blocks of about this many traces. It changes no result.
_BLOCK_TRACES = 200
# Validation tries these values of epsilon, about three times apart. Each costs an inversion of the
# `_VALIDATED_GATHERS` fullest gathers, with the share `_WITHHELD` of their inner traces withheld.
_EPSILONS = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
_VALIDATED_GATHERS, _WITHHELD = 3, 0.25
# A trace's noise variance is taken to be at least this share of the median, so that no very quiet
# trace outweighs the rest.
_LEAST_VARIANCE = 0.1


def move_receivers(
    traces: Traces, how: Redatuming, plan: Plan, dx: float | None, stacked: bool, one_grid: bool
) -> tuple[Traces, Array]:
    """Redatum the receivers of every shot gather. With `one_grid` all the new receivers lie on one
    grid, so that they form receiver gathers afterwards.

    Returns the new traces, and the iterations and residuals on (2, gather, frequency).
    """
    x, live = traces["receiver_x"], traces.live
    every = [np.arange(len(x))] if stacked else gathers_of(traces, "source")
    every = [rows[np.argsort(x[rows], kind="stable")] for rows in every]
    gathers = [rows for rows in every if len(np.unique(x[rows[live[rows]]])) >= LEAST_TRACES]
    if not gathers:
        raise InputError(
            f"too few live traces: no gather has {LEAST_TRACES} at different places. Give whole "
            "shot gathers, or receiver gathers with move=sources; a few CMPs hold neither"
        )
    if len(gathers) < len(every):
        log.warning(
            "%d of %d gathers have too few live traces, and are left out",
            len(every) - len(gathers),
            len(every),
        )
    if dx is None:
        dx = rounded(float(np.median([station_interval(x[rows]) for rows in gathers])), 6)
        log.info("the stations that move are %g m apart", dx)
    counts = [np.ptp(x[rows]) / dx + 1 for rows in gathers]
    check_count(max(counts), MOST_STATIONS, "positions in a gather", f"dx={dx:g}", "widen it")
    check_new_traces(sum(counts), traces.data.shape, f"dx={dx:g}")
    plan = replace(plan, dx=dx)
    if one_grid:
        anchor = [grid_anchor(x[live], dx)] * len(gathers)
    else:
        anchor = [grid_anchor(x[rows], dx) for rows in gathers]
    places = [
        new_receivers(traces, rows, how, plan, at) for rows, at in zip(gathers, anchor, strict=True)
    ]

    guide = None if how.guide is None else Surface.of(how.guide)
    period = dominant_period(traces) if guide else 0.0
    filling = guide is not None and only_fills(plan, traces["receiver_z"][live])

    def solve(plan: Plan, number: int, rows: Array, wanted: Stations) -> dict[str, Array]:
        samples, given = finite(traces.data[rows]), Stations(x[rows], traces["receiver_z"][rows])
        weight = _weights(samples, traces, how)
        if guide is None:
            return redatum_gather(plan, samples, weight, given, wanted, anchor[number])
        offset, midpoint = traces.offset[rows], traces.midpoint[rows]
        gather = GuidedGather(samples, weight, given, offset, midpoint, traces.time, guide, period)
        if filling:
            return fill_in_place(plan, gather, wanted, how.high is not None)
        return fill_and_redatum(plan, gather, wanted, anchor[number])

    def misfit(epsilon: float) -> float:
        trial = replace(plan, inversion=replace(plan.inversion, epsilon=epsilon), output="surface")
        total = 0.0
        fullest = np.argsort([-live[rows].sum() for rows in gathers], kind="stable")
        for number in fullest[:_VALIDATED_GATHERS]:
            rows = gathers[number][live[gathers[number]]]
            out = rows[1:-1][(np.arange(len(rows) - 2) * GOLDEN_STEP) % 1 < _WITHHELD]
            found = solve(
                trial,
                number,
                rows[~np.isin(rows, out)],
                Stations(x[out], traces["receiver_z"][out]),
            )
            total += float(np.sum(np.square(found["data"] - finite(traces.data[out]), dtype=float)))
        return total

    if how.validate and not filling:
        epsilon = min(_EPSILONS, key=misfit)
        chose("epsilon", epsilon, "it predicts withheld traces best")
        plan = replace(plan, inversion=replace(plan.inversion, epsilon=epsilon))
    numbers = {rows[0]: number for number, rows in enumerate(gathers)}

    def work(block: list[Array]) -> dict[str, Array]:
        results = []
        for rows in block:
            number = numbers[rows[0]]
            place = places[number]
            wanted = Stations(place["receiver_x"], place["receiver_z"])
            results.append(solve(plan, number, rows[live[rows]], wanted))
        return {name: np.concatenate([result[name] for result in results]) for name in results[0]}

    found = collect(work, in_blocks(gathers, _BLOCK_TRACES), "redatuming")
    arrays = {name: np.concatenate([place[name] for place in places]) for name in places[0]}
    if stacked:
        arrays |= {f"source_{name}": arrays[f"receiver_{name}"] for name in PLACE}
        arrays |= {"offset": 0 * arrays["offset"]}
    report = np.array([np.asarray(found[name]) for name in ("iterations", "residual")], np.float32)
    samples = {"data": found["data"], "time": traces.time}
    return Traces({**samples, **arrays}, map_settings(traces), texts=traces.texts), report


def _weights(samples: Array, traces: Traces, how: Redatuming) -> Array:
    """Each trace's weight in the misfit: the inverse of its noise variance, scaled to a mean of
    one."""
    if how.noise is None:
        return np.ones(len(samples))
    if not (quiet := how.noise.contains(traces.time)).any():
        raise InputError(f"noise={how.noise} holds no sample; give times within the record")
    variance = np.mean(np.square(samples[:, quiet], dtype=float), axis=1)
    # A muted window is no sign of a clean trace.
    usual = np.median(variance[variance > 0]) if variance.any() else 1.0
    weight = 1 / np.where(variance > 0, np.maximum(variance, _LEAST_VARIANCE * usual), usual)
    return np.asarray(weight / weight.mean())
