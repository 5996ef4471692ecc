"""Redatuming of a whole line. Shot gathers move the receivers, and then, by reciprocity, receiver
gathers move the sources."""

import numpy as np

from eigenwave.data.functions import Surface
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.acquisition import Acquisition
from eigenwave.geometry.cmp_numbers import numbered_as
from eigenwave.geometry.line import check_geometry
from eigenwave.geometry.strays import dropping_strays
from eigenwave.notes import chose, log
from eigenwave.redatuming.moving import move_receivers
from eigenwave.redatuming.new_stations import PLACE
from eigenwave.redatuming.planning import check_both_steps, check_guide, make_plan, natural_move
from eigenwave.redatuming.settings import Redatuming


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
        check_guide(Surface.of(how.guide), traces)
    move = "receivers" if stacked else how.move or natural_move(traces, how)
    ends = {"receivers": ["receiver"], "sources": ["source"], "both": ["receiver", "source"]}[move]
    x, z = (np.concatenate([traces[f"{end}_{name}"][traces.live] for end in ends]) for name in "xz")
    datum = how.datum
    if datum is None:
        datum = float(z.max())
        chose("datum", datum, "the depth of the lowest station")
    plan = make_plan(traces, how, x, np.append(z, datum), datum)
    if move == "receivers" and how.source_dx:
        log.warning("source_dx= has no effect, since the sources do not move")
    if move == "both" and how.source_dx:
        check_both_steps(traces, how.dx, how.source_dx)
    line, reports = traces, []
    for end in ends:
        shots = traces if end == "receiver" else _reciprocal(traces)
        if end == "receiver":
            spacing = how.dx
        else:
            spacing = how.source_dx or (None if move == "both" else how.dx)
        moved, report = move_receivers(shots, how, plan, spacing, stacked, move == "both")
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


def _reciprocal(traces: Traces) -> Traces:
    """The traces with their sources and receivers exchanged."""
    ends = ("source", "receiver")
    swapped = {
        f"{a}_{name}": traces[f"{b}_{name}"] for a, b in (ends, ends[::-1]) for name in PLACE
    }
    return traces.with_arrays(offset=0 - traces.offset, **swapped)
