"""The walk along the line that every search and stack makes: blocks of output traces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenwave.coherence.aperture import Ellipse, Gather
from eigenwave.coherence.buffer import TraceBuffer, fill_buffer
from eigenwave.coherence.semblance import Probe, make_probe
from eigenwave.data.arrays import Array, Rows, picked
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.scale import LEVEL, fineness
from eigenwave.moveout.hyperbolic import HYPERBOLIC
from eigenwave.moveout.operator import Operator
from eigenwave.runtime.blocks import collect, in_runs
from eigenwave.search.scan import Scanner
from eigenwave.search.setup import Setup

_BLOCK = 16
_SLACK = 1e-6

Found = dict[str, Array | Rows]


@dataclass(frozen=True)
class Site:
    """One output trace, and the live input traces within reach of it."""

    number: int
    gather: Gather
    buffer: TraceBuffer
    setup: Setup
    operator: Operator
    relief: bool

    def probe(self, ellipse: Ellipse, members: Array | None = None) -> Probe:
        gather = self.gather if members is None else self.gather.where(members)
        v0 = self.setup.v0[self.number]
        return make_probe(self.buffer, gather, ellipse, self.operator, self.setup.time, v0)

    def scanner(self, ellipse: Ellipse, members: Array | None = None) -> Scanner:
        return Scanner(self.probe(ellipse, members), self.setup.period, self.random)

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng([self.setup.seed, self.number])


@dataclass(frozen=True)
class Line:
    """Input traces, the output positions, and an operator for a line with or without relief."""

    traces: Traces
    setup: Setup
    operator: Callable[[bool], Operator] = HYPERBOLIC.compiled

    def sweep(
        self, work: Callable[[Site], Mapping[str, Array]], label: str, join: bool = False
    ) -> Found:
        """Run `work` at each output position. The arrays that it returns become rows along x, or
        with `join` are laid end to end."""
        traces, setup = self.traces, self.setup
        rows, midpoint, half_offset, depth, rise = usable_traces(traces, setup)
        reach = setup.aperture.max() + _SLACK
        starts, stops = np.searchsorted(midpoint, [setup.x - reach, setup.x + reach])
        if not np.any(stops > starts):
            raise InputError(_why_empty(traces, setup))
        datum = setup.datum
        depths = np.concatenate([depth - rise, depth + rise, datum])
        relief = bool(np.ptp(depths) > LEVEL * fineness(traces))
        data, axis, operator_for = traces.data, traces.axis, self.operator

        def run(block: range) -> dict[str, Array]:
            first, operator = starts[block].min(), operator_for(relief)
            buffer = fill_buffer(picked(data, rows[first : stops[block].max()]), axis, setup.window)
            results = []
            for number in block:
                near = np.arange(starts[number], stops[number])
                near = near[(buffer.first < buffer.last)[near - first]]
                dx, dz = midpoint[near] - setup.x[number], depth[near] - datum[number]
                gather = Gather(near - first, dx, half_offset[near], dz, rise[near])
                results.append(work(Site(number, gather, buffer, setup, operator, relief)))
            together = np.concatenate if join else np.stack
            return {name: together([result[name] for result in results]) for name in results[0]}

        count = len(setup.x)
        return collect(run, in_runs(count, min(_BLOCK, count // 8 + 1)), label)


def usable_traces(traces: Traces, setup: Setup) -> Gather:
    """The live traces within the largest offset, by midpoint, as seen from x = 0 and z = 0."""
    rows = traces.live_order()
    rows = rows[np.abs(traces.offset[rows]) <= setup.max_offset.max() + _SLACK]
    source, receiver = (
        traces[name][rows] * (setup.z is not None) for name in ("source_z", "receiver_z")
    )
    depth, rise = (source + receiver) / 2, (receiver - source) / 2
    return Gather(rows, traces.midpoint[rows], traces.offset[rows] / 2, depth, rise)


def _why_empty(traces: Traces, setup: Setup) -> str:
    live = traces.live
    if not live.any():
        return "every trace is dead; check the input with ew-info"
    if (nearest := np.abs(traces.offset[live]).min()) > setup.max_offset.max():
        return f"max_offset leaves no trace, since the nearest offset is {nearest:g} m; raise it"
    return (
        f"the section lies at x={setup.x.min():g}:{setup.x.max():g} m, but the traces' midpoints "
        f"at {traces.midpoint.min():g}:{traces.midpoint.max():g} m; give attributes of the "
        "same line"
    )
