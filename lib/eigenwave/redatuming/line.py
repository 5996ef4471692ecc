"""Redatuming of a whole line. Shot gathers move the receivers, and then, by reciprocity, receiver
gathers move the sources."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy.fft

from eigenwave.conditioning.mutes import finite
from eigenwave.conditioning.spectra import dominant_period, power_spectrum
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Range, Surface, Varying, rounded
from eigenwave.data.kinds import Model, Traces
from eigenwave.data.sizes import MOST_STATIONS, check_count, check_new_traces
from eigenwave.errors import InputError
from eigenwave.geometry.acquisition import Acquisition
from eigenwave.geometry.belonging import check_positions
from eigenwave.geometry.cmp_numbers import numbered_as
from eigenwave.geometry.footprints import map_settings
from eigenwave.geometry.gathers import gathers_of, in_blocks, steps_between, usual_step
from eigenwave.geometry.line import check_geometry
from eigenwave.geometry.strays import dropping_strays
from eigenwave.notes import chose, log
from eigenwave.redatuming.extrapolation import DatumGeometry
from eigenwave.redatuming.gather import Plan, Stations, redatum_gather
from eigenwave.redatuming.guided import GuidedGather, fill_and_redatum, fill_in_place, only_fills
from eigenwave.redatuming.inversion import GOLDEN_STEP, Inversion
from eigenwave.redatuming.medium import Overburden
from eigenwave.runtime.blocks import collect

# A gather with live traces at fewer places than this is left out. Twice as many make it full enough
# to be moved by default.
_LEAST_TRACES = 4
# Padding that more than doubles a trace, to over this many samples, points to a wrong datum.
_MOST_SAMPLES = 200_000
# Whole gathers are solved in blocks of about this many traces. It changes no result.
_BLOCK_TRACES = 200
# Validation tries these values of epsilon, about three times apart. Each costs an inversion of the
# `_VALIDATED_GATHERS` fullest gathers, with the share `_WITHHELD` of their inner traces withheld.
_EPSILONS = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
_VALIDATED_GATHERS, _WITHHELD = 3, 0.25
# Against wrap-around, traces are lengthened by the factor `_TIME_MARGIN`, and by the time that a
# wave takes to the datum if it moves up to `_MOST_TANGENT` times as far sideways: 76°.
_TIME_MARGIN, _MOST_TANGENT = 1.1, 4
# The default band ends `_BAND_MARGIN` times above the frequency beyond which the share
# `_LOST_POWER` of the power lies.
_BAND_MARGIN, _LOST_POWER = 1.1, 1e-4
# Steps outside these multiples of the spacing are repeated stations or gaps.
_SHORTEST_STEP, _LONGEST_STEP = 0.2, 1.6
# Stations are taken to lie on a grid if their mean phasor on it is longer than this. Its length is
# one for an exact grid, and near zero for scattered stations.
_ON_A_GRID = 0.3
# A trace's noise variance is taken to be at least this share of the median, so that no very quiet
# trace outweighs the rest.
_LEAST_VARIANCE = 0.1
_PLACE = ("x", "z", "east", "north")


@dataclass(frozen=True)
class Redatuming:
    """The settings of `redatum`. Lengths are in metres, and depth is minus the elevation.

    - `velocity`: The velocity between the stations and the datum, in m/s: a number or a model.
    - `datum`: The depth of the flat datum, by default that of the lowest station.
    - `dx`: The distance between the new stations, by default that between the old ones.
    - `source_dx`: The same for the sources, where they move.
    - `output`: Where the new stations lie. `surface` fills the gaps, and moves nothing to the
      datum.
    - `move`: Which stations to move. By default the gathers that the line has decide that.
    - `positions`: `regular` puts the new stations on a grid. `input` keeps each one's x, dead ones
      too.
    - `inversion`: The prior and the solver.
    - `validate`: Whether to choose epsilon by how well withheld traces are predicted.
    - `noise`: Times in seconds that hold noise alone. Traces are weighted by the inverse of its
      variance.
    - `high`: The highest frequency to keep, in Hz. By default it is the top of the data's band.
    - `accuracy`: The extrapolator's rms relative error for waves up to 45°. Zero gives the exact
      operator.
    - `steps`: The number of depth steps from the datum to the nearest station, by default enough
      for the velocity's variation.
    - `guide`: A stacking velocity in m/s. If it is given, gathers are filled along its moveout
      first, which undoes aliasing.
    """

    velocity: float | Model
    datum: float | None = None
    dx: float | None = None
    source_dx: float | None = None
    output: Literal["datum", "surface"] = "datum"
    move: Literal["receivers", "sources", "both"] | None = None
    positions: Literal["regular", "input"] = "regular"
    inversion: Inversion = Inversion()  # noqa: RUF009
    validate: bool = False
    noise: Range | None = None
    high: float | None = None
    accuracy: float = DatumGeometry.accuracy
    steps: int | None = None
    guide: Surface | Varying | None = None


def redatum(traces: Traces, how: Redatuming) -> Traces:
    """Regularise traces and move them to a flat datum, by least squares at each frequency.

    `how` holds the velocity and the other settings. Waves are taken to come from below, so the
    direct wave should be muted first. Traces that all have zero offset are taken as one gather,
    that of an exploding reflector, for which the velocity should be half the true one.

    Returns the new traces. They also hold the `iterations` and the `residual` at each `frequency`,
    as the worst of any gather.
    """
    traces = dropping_strays(traces)
    stacked = not traces.offset.any() and np.ptp(traces["receiver_x"]) > 0
    if not stacked:
        check_geometry(traces)
    elif not traces.live.any():
        raise InputError("every trace is dead; check the input with ew-info")
    if how.guide is not None:
        _check_guide(Surface.of(how.guide), traces)
    move = "receivers" if stacked else how.move or _natural_move(traces, how)
    ends = {"receivers": ["receiver"], "sources": ["source"], "both": ["receiver", "source"]}[move]
    x, z = (np.concatenate([traces[f"{end}_{name}"][traces.live] for end in ends]) for name in "xz")
    datum = how.datum
    if datum is None:
        datum = float(z.max())
        chose("datum", datum, "the depth of the lowest station")
    plan = _plan(traces, how, x, np.append(z, datum), datum)
    if move == "receivers" and how.source_dx:
        log.warning("source_dx= has no effect, since the sources do not move")
    if move == "both" and how.source_dx:
        _check_both_steps(traces, how.dx, how.source_dx)
    line, reports = traces, []
    for end in ends:
        shots = traces if end == "receiver" else _reciprocal(traces)
        if end == "receiver":
            spacing = how.dx
        else:
            spacing = how.source_dx or (None if move == "both" else how.dx)
        moved, report = _move_receivers(shots, how, plan, spacing, stacked, move == "both")
        traces = moved if end == "receiver" else _reciprocal(moved)
        reports.append(report)
    if "source" in ends or stacked:
        traces = traces.with_arrays(
            **Acquisition(traces["source_x"], traces["receiver_x"]).headers()
        )
    traces = numbered_as(line, traces)
    iterations, residual = np.concatenate(reports, axis=1).max(axis=1)
    frequency = np.array(plan.frequencies) / (plan.padded * plan.interval)
    if np.any(failed := residual > 1.001 * how.inversion.tolerance):
        log.warning(
            "it did not converge at %d of %d frequencies, from %.3g to %.3g Hz; raise iterations= "
            "or epsilon=",
            failed.sum(),
            len(failed),
            frequency[failed][0],
            frequency[failed][-1],
        )
    return traces.with_arrays(frequency=frequency, iterations=iterations, residual=residual)


def _check_guide(guide: Surface, traces: Traces) -> None:
    check_positions("guide", guide, traces)
    if not all(0 < speed < np.inf for curve in guide.curves for speed in curve.values):
        raise InputError("guide= must be positive everywhere; give stacking velocities in m/s")


def _check_both_steps(traces: Traces, dx: float | None, source_dx: float) -> None:
    """The sources move last, so their step is checked before the receivers' work is done."""
    x = traces["receiver_x"]
    # A receiver hears the shots of about one spread's length.
    spreads = [np.ptp(x[rows]) for rows in gathers_of(traces, "source")]
    shots = min(np.median(spreads), np.ptp(traces["source_x"][traces.live])) / source_dx
    receivers = np.ptp(x[traces.live]) / (dx or usual_step(x) or np.inf)
    asked = f"source_dx={source_dx:g}"
    check_count(shots, MOST_STATIONS, "positions in a gather", asked, "widen it")
    check_new_traces(shots * receivers, traces.data.shape, asked + " with dx=")


def _natural_move(traces: Traces, how: Redatuming) -> Literal["receivers", "sources", "both"]:
    """Which stations to move by default, judged by which kinds of gather are full enough."""

    def full(end: Literal["source", "receiver"]) -> bool:
        counts = np.array([traces.live[rows].sum() for rows in gathers_of(traces, end)])
        return bool(counts[counts >= 2 * _LEAST_TRACES].sum() > counts.sum() / 2)

    def overlapping() -> bool:
        """Whether receiver gathers will be full once the receivers stand on one grid."""
        x = traces["receiver_x"]
        ends = np.sort([(x[r].min(), x[r].max()) for r in gathers_of(traces, "source")], axis=0)
        shots = np.searchsorted(ends[:, 0], x, "right") - np.searchsorted(ends[:, 1], x)
        return bool(np.median(shots) >= 2 * _LEAST_TRACES)

    move: Literal["receivers", "sources", "both"] = "receivers"
    if not full("source"):
        move = "sources" if full("receiver") else move
    elif how.output == "datum" and (
        full("receiver") or (how.positions == "regular" and overlapping())
    ):
        move = "both"
    if move == "receivers" and how.output == "datum":
        log.info("the shots are too few or too far apart to be moved, and stay where they are")
    chose("move", move, "by the gathers that there are")
    return move


def _plan(traces: Traces, how: Redatuming, x: Array, z: Array, datum: float) -> Plan:
    """The plan for stations at `x`, where `z` holds their depths and the datum's. Its `dx` is left
    at zero for `_move_receivers` to set."""
    medium, axis = Overburden.of(how.velocity, x, z), traces.axis
    # Oblique waves take longer than the vertical way, and must not wrap around.
    way = np.hypot(np.ptp(z), min(np.ptp(x), _MOST_TANGENT * np.ptp(z)))
    count = _TIME_MARGIN * axis.count + way * medium.limits(x, z)[1] / axis.interval
    if (
        count > max(_MOST_SAMPLES, 2 * axis.count)
        or np.ptp(z) * medium.limits(x, z)[0] > np.abs(traces.time).max()
    ):
        raise InputError(
            f"datum={datum:g} lies further from the stations than the record is long; it is a "
            "depth in metres, and velocity= is in m/s"
        )
    padded, high = scipy.fft.next_fast_len(int(count), real=True), how.high
    if high is None:
        frequency, power = power_spectrum(traces)
        top = frequency[np.searchsorted(np.cumsum(power), 1 - _LOST_POWER)]
        high = min(rounded(_BAND_MARGIN * top + frequency[1]), 0.5 / axis.interval)
        chose("high", high, "all but 0.01% of the power")
    frequencies = range(1, max(min(int(high * padded * axis.interval), padded // 2), 1) + 1)
    return Plan(
        medium,
        datum,
        0.0,
        padded,
        axis.interval,
        frequencies,
        how.inversion,
        how.output,
        how.accuracy,
        how.steps,
    )


def _reciprocal(traces: Traces) -> Traces:
    """The traces with their sources and receivers exchanged."""
    ends = ("source", "receiver")
    swapped = {
        f"{a}_{name}": traces[f"{b}_{name}"] for a, b in (ends, ends[::-1]) for name in _PLACE
    }
    return traces.with_arrays(offset=0 - traces.offset, **swapped)


def _move_receivers(
    traces: Traces, how: Redatuming, plan: Plan, dx: float | None, stacked: bool, one_grid: bool
) -> tuple[Traces, Array]:
    """Redatum the receivers of every shot gather. With `one_grid` all the new receivers lie on one
    grid, so that they form receiver gathers afterwards.

    Returns the new traces, and the iterations and residuals on (2, gather, frequency).
    """
    x, live = traces["receiver_x"], traces.live
    every = [np.arange(len(x))] if stacked else gathers_of(traces, "source")
    every = [rows[np.argsort(x[rows], kind="stable")] for rows in every]
    gathers = [rows for rows in every if len(np.unique(x[rows[live[rows]]])) >= _LEAST_TRACES]
    if not gathers:
        raise InputError(
            f"too few live traces: no gather has {_LEAST_TRACES} at different places. Give whole "
            "shot gathers, or receiver gathers with move=sources; a few CMPs hold neither"
        )
    if len(gathers) < len(every):
        log.warning(
            "%d of %d gathers have too few live traces, and are left out",
            len(every) - len(gathers),
            len(every),
        )
    if dx is None:
        dx = rounded(float(np.median([_spacing(x[rows]) for rows in gathers])), 6)
        log.info("the stations that move are %g m apart", dx)
    counts = [np.ptp(x[rows]) / dx + 1 for rows in gathers]
    check_count(max(counts), MOST_STATIONS, "positions in a gather", f"dx={dx:g}", "widen it")
    check_new_traces(sum(counts), traces.data.shape, f"dx={dx:g}")
    plan = replace(plan, dx=dx)
    if one_grid:
        anchor = [_anchor(x[live], dx)] * len(gathers)
    else:
        anchor = [_anchor(x[rows], dx) for rows in gathers]
    places = [
        _new_receivers(traces, rows, how, plan, at)
        for rows, at in zip(gathers, anchor, strict=True)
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
        arrays |= {f"source_{name}": arrays[f"receiver_{name}"] for name in _PLACE}
        arrays |= {"offset": 0 * arrays["offset"]}
    report = np.array([np.asarray(found[name]) for name in ("iterations", "residual")], np.float32)
    samples = {"data": found["data"], "time": traces.time}
    return Traces({**samples, **arrays}, map_settings(traces), texts=traces.texts), report


def _spacing(x: Array) -> float:
    """The station interval: the mean of the steps that span no gap. `usual_step` is only the first
    guess, since it comes out short where stations scatter."""
    spacing, steps = usual_step(x), steps_between(x)
    for _ in range(3):
        regular = (steps > _SHORTEST_STEP * spacing) & (steps <= _LONGEST_STEP * spacing)
        spacing = float(np.mean(steps[regular]))
    return spacing


def _anchor(x: Array, dx: float) -> float:
    """One point of the grid of step `dx` that fits the stations best."""
    phase = np.mean(np.exp(2j * np.pi * (x - x.min()) / dx))
    return float(
        x.min() + (round(np.angle(phase) / (2 * np.pi) * dx, 6) if abs(phase) > _ON_A_GRID else 0)
    )


def _new_receivers(
    traces: Traces, rows: Array, how: Redatuming, plan: Plan, anchor: float
) -> dict[str, Array]:
    """The geometry and the header arrays of one gather's new traces."""
    old = x = traces["receiver_x"][rows]
    if how.positions == "regular":
        first, last = np.rint((old[[0, -1]] - anchor) / plan.dx)
        x = anchor + plan.dx * np.arange(first, last + 1)
    arrays = {
        f"source_{name}": np.full(len(x), traces[f"source_{name}"][rows[0]]) for name in _PLACE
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
