"""Prestack traces predicted by partial CRS stacks: Baykulov and Gajewski's method.

At nodes eight samples apart on a wanted trace, the operator that arrives there is laid over the
traces of nearby midpoints and offsets. Their windows are summed without stretch, and overlapped.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, kernel, routine
from eigenwave.backends.lanes import LANES, Vector, aligned, invoke, load, store, zeros
from eigenwave.coherence.aperture import make_ellipse
from eigenwave.coherence.semblance import Probe, aim, evaluate
from eigenwave.coherence.stacking import weigh_live
from eigenwave.coherence.windows import locate
from eigenwave.conditioning.convolution import running_maximum
from eigenwave.crs.events import overlap
from eigenwave.crs.sections import read_events, require_attributes
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.data.arrays import Array, concatenated, picked
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError
from eigenwave.moveout.choice import Choice, operator_of
from eigenwave.moveout.geometry import DX, H
from eigenwave.runtime.blocks import collect, in_runs
from eigenwave.search.batch import Batch
from eigenwave.search.noise import LEAST_GAIN, event_gain
from eigenwave.search.setup import Setup
from eigenwave.search.sweep import Found, Sweep

_STRIDE = LANES // 2
_HANN = np.asarray(np.sin(np.pi * np.arange(1, LANES + 1) / LANES) ** 2, np.float32)
_COARSE_STEPS = 1.25
_RIVAL = 0.5
_BLANKS = 512
FAINT = 1e-3
"""A strength this low fills in where nothing stronger arrives, but is never added to another."""
_DISTINCT = 0.2

# A batch's predictions are held together, and so batches are shorter than a search's.
_BATCH_POSITIONS = 8

Strength = Callable[[Array, Array, Array], Array]
"""Given on (event, x, time) the coefficients, the semblance and whether that is above noise: how
much say each sample has. Those with none predict nothing."""


class _Operators(NamedTuple):
    """On (position, source), where a source is an event's number times the samples in a trace, plus
    its sample."""

    p: Array
    strength: Array
    gain: Array


class _Wanted(NamedTuple):
    """The traces to predict in a batch."""

    edges: Array
    """Those of position k run from `edges[k]` to `edges[k + 1]`."""
    layout: Array
    """On (position, row of the geometry, trace of that position)."""
    node: Array
    """The times of their nodes."""
    data: Array
    live: Array


class _Votes(NamedTuple):
    """On (rank, wanted trace, node) of one position: the two strongest events that arrive there."""

    strength: Array
    source: Array
    arrival: Array


@dataclass(frozen=True)
class Predictor:
    section: Section
    aperture: Array
    offset_aperture: Array
    """Half-widths in midpoint and in full offset, at each time."""
    strength: Strength
    operator: Choice = "hyperbolic"
    most: int = 200
    """Traces in one sum."""
    leave_out: bool = False
    """Whether a trace has no part in its own prediction."""
    quiet: bool = False
    """Whether to turn down the operators that a search may have drawn out of noise."""

    def run(
        self,
        traces: Traces,
        wanted: Traces,
        label: str,
        reduce: Callable[[Array, Array], Mapping[str, Array]] = lambda _, data: {"data": data},
    ) -> Found:
        """`live`, and what `reduce` makes of rows of `wanted` and their predictions."""
        section, count = self.section, len(traces.time)
        setup = setup_for(section, traces)
        bins = np.searchsorted((setup.x[1:] + setup.x[:-1]) / 2, wanted.midpoint)
        covered = np.abs(wanted.midpoint - setup.x[bins]) <= np.minimum(
            setup.spacing, self.aperture.max()
        )
        order = np.flatnonzero(covered)[np.argsort(bins[covered], kind="stable")]
        beyond = np.flatnonzero(~covered)
        edges = np.searchsorted(bins[order], np.arange(len(setup.x) + 1))
        ends = [wanted[name] * (setup.z is not None) for name in ("source_z", "receiver_z")]
        depth = (ends[0] + ends[1]) / 2 - setup.datum[bins]
        places = np.array(
            [wanted.midpoint - setup.x[bins], wanted.offset / 2, depth, (ends[1] - ends[0]) / 2]
        )
        ellipse = make_ellipse(self.aperture, self.offset_aperture, setup.taper, _COARSE_STEPS)
        node = traces.axis.origin + traces.axis.interval * np.arange(0, count + _STRIDE, _STRIDE)

        def work(batch: Batch) -> dict[str, Array]:
            own = edges[batch.numbers[0] : batch.numbers[-1] + 2]
            rows, most = order[own[0] : own[-1]], int(np.diff(own).max())
            layout = aligned(len(batch.numbers), len(places), most)
            place = np.arange(own[0], own[-1]) - edges[bins[rows]]
            layout[bins[rows] - batch.numbers[0], :, place] = places[:, rows].T
            data, live = aligned(len(rows), _STRIDE * len(node) + LANES), np.zeros(len(rows), bool)
            probe, shape = batch.probe(ellipse._replace(most=self.most)), (2, most, len(node))
            _predict(
                probe,
                self._operators(setup, batch.numbers),
                _Wanted(own - own[0], layout, node, data, live),
                _Votes(np.zeros(shape), np.zeros(shape, int), np.zeros(shape)),
                setup.period,
                self.leave_out,
                aligned(max(most, len(probe.scratch))),
            )
            return {"live": live, **reduce(rows, data[:, _STRIDE - 1 : _STRIDE - 1 + count].copy())}

        def blank(block: range) -> dict[str, Array]:
            data = np.zeros((len(block), count), np.float32)
            return {"live": np.zeros(len(block), bool), **reduce(beyond[block], data)}

        # The buffer's windows are one sample longer at each end than a node's, for the cubic.
        reach = self.aperture + np.abs(places[DX, covered]).max(initial=0)
        wide = replace(
            setup,
            aperture=reach,
            max_offset=np.full(len(reach), np.inf),
            window=LANES * traces.axis.interval,
        )
        sweep = Sweep(traces, wide, operator_of(self.operator))
        found = sweep.run(work, label, join=True, most_positions=_BATCH_POSITIONS)
        if len(beyond):
            rest = collect(blank, in_runs(len(beyond), _BLANKS), "beyond the attributes")
            found = {name: concatenated([v, rest[name]], v.dtype) for name, v in found.items()}
        back = np.argsort(np.append(order, beyond))
        return {name: picked(values, back) for name, values in found.items()}

    def _operators(self, setup: Setup, numbers: Array) -> _Operators:
        section, knows_noise = self.section, "noise_semblance" in self.section
        events = read_events(section, setup, numbers)
        semblance, noise = (
            np.array([section.row(group + name, numbers) for group in section.events])
            for name in ("semblance", "noise_semblance" if knows_noise else "semblance")
        )
        strength = self.strength(events.p, semblance, semblance > noise) * events.present
        gain = np.ones(semblance.shape, np.float32)
        if self.quiet and knows_noise:
            period = setup.period / section.axis.interval
            # A weak event's side lobes lie near the noise, and would otherwise be dimmed.
            nearby = running_maximum(semblance, 2 * round(period / 4) + 1)
            gain = np.maximum(event_gain(nearby, noise, period), LEAST_GAIN)
        arrays = (values.swapaxes(0, 1) for values in (events.p, strength.astype(float), gain))
        return _Operators(
            *(np.ascontiguousarray(v).reshape(len(numbers), -1, *v.shape[3:]) for v in arrays)
        )


def setup_for(section: Section, traces: Traces) -> Setup:
    require_attributes(section)
    if "semblance" not in section:
        raise InputError(
            "the section has no semblance to tell events by; run crs-stack on it first"
        )
    return inherit(section, traces, Overrides())


@kernel
def _predict(
    probe: Probe,
    operators: _Operators,
    wanted: _Wanted,
    votes: _Votes,
    period: float,
    leave_out: bool,
    times: Array,
) -> None:
    for position in range(len(wanted.layout)):
        _vote(probe, position, operators, wanted, period, votes, times)
        _sum(probe, position, operators, wanted, votes, period, leave_out, times)


@routine
def _vote(
    probe: Probe,
    position: int,
    operators: _Operators,
    wanted: _Wanted,
    period: float,
    votes: _Votes,
    times: Array,
) -> None:
    p, strength, node = operators.p[position], operators.strength[position], wanted.node
    layout, count = wanted.layout[position], wanted.edges[position + 1] - wanted.edges[position]
    samples, step, v0 = len(probe.time), node[1] - node[0], probe.v0[position]
    for k in range(count):
        for j in range(len(node)):
            votes.strength[0, k, j] = votes.strength[1, k, j] = 0
    for rank in range(2):
        for source in range(len(p)):
            t0 = probe.time[source % samples]
            if not strength[source] > rank * FAINT or t0 <= 0:
                continue
            invoke(probe.formula.times, (layout, count, t0, v0, p[source], times))
            for k in range(count):
                place = (times[k] - node[0]) / step
                for j in (
                    range(int(place), int(place) + 2) if -1 < place < len(node) - 1 else range(0)
                ):
                    vote = strength[source] * (1 - 0.5 * min(abs(j - place), 1.0))
                    if rank:
                        first = votes.source[0, k, j]
                        same = (
                            abs(probe.time[first % samples] - t0) < 4 * period
                            and first // samples == source // samples
                        )
                        if same or vote < _RIVAL * votes.strength[0, k, j]:
                            continue
                    if vote > votes.strength[rank, k, j]:
                        votes.strength[rank, k, j], votes.source[rank, k, j] = vote, source
                        votes.arrival[rank, k, j] = times[k]


@routine
def _sum(
    probe: Probe,
    position: int,
    operators: _Operators,
    wanted: _Wanted,
    votes: _Votes,
    period: float,
    leave_out: bool,
    first_times: Array,
) -> None:
    p, gain, node = operators.p[position], operators.gain[position], wanted.node
    first, last, layout = (
        wanted.edges[position],
        wanted.edges[position + 1],
        wanted.layout[position],
    )
    data, live = wanted.data[first:last], wanted.live[first:last]
    extent, times = probe.aperture.extent[0], probe.windows.times
    for k in range(len(data)):
        extent.centre_dx, extent.centre_h, extent.half_width = layout[DX, k], abs(layout[H, k]), 0
        for j in range(len(node)):
            for rank in range(2):
                if not votes.strength[rank, k, j] > 0:
                    break
                source = votes.source[rank, k, j]
                # Both events share the first's aperture, so that their times can be compared.
                aim(probe, position * len(probe.time) + votes.source[0, k, j] % len(probe.time))
                t0, delay = (
                    probe.time[source % len(probe.time)],
                    node[j] - votes.arrival[rank, k, j],
                )
                evaluate(probe, probe.formula.times, t0, p[source], times)
                for i in range(0, extent.count, LANES):
                    store(times, i, load(times, i) + delay)
                    if not rank:
                        store(first_times, i, load(times, i))
                if rank and overlap(probe, first_times, period) > _DISTINCT:
                    break
                mean, weights = _mean_window(probe, layout[DX, k], layout[H, k], leave_out)
                if weights > 0:
                    at, live[k] = j * _STRIDE, True
                    store(data[k], at, load(data[k], at) + mean * gain[source] * load(_HANN, 0))


@inlined
def _mean_window(probe: Probe, dx: float, h: float, leave_out: bool) -> tuple[Vector, float]:
    """By cubic interpolation, of the live traces at `probe.windows.times`."""
    aperture, windows, samples = probe.aperture, probe.windows, probe.buffer.samples
    locate(probe.buffer, windows, aperture.start, aperture.extent[0].count, 0.0)
    weigh_live(probe, probe.scratch)
    total, weights = zeros(LANES), 0.0
    for i in range(np.uintp(aperture.extent[0].count)):
        if leave_out and aperture.layout[DX, i] == dx and aperture.layout[H, i] == h:
            continue
        at, f, w = windows.start[i], windows.fraction[i], probe.scratch[i]
        one, two = np.float32(1), np.float32(2)
        outer, inner = w * f * (f - one) * np.float32(1 / 6), w * (f + one) * (f - two) / two
        total = total + (
            outer * (two - f) * load(samples, at) + inner * (f - one) * load(samples, at + 1)
        )
        total = total + (
            outer * (f + one) * load(samples, at + 3) - inner * f * load(samples, at + 2)
        )
        weights += w
    return total * (probe.buffer.scale / weights), weights
