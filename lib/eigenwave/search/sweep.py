"""The walk along the line that every search and stack makes, one batch after another."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenwave.coherence.buffer import fill_buffer
from eigenwave.coherence.gathers import Gathers
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.scale import LEVEL, fineness
from eigenwave.moveout.geometry import DEPTH, RISE, Places
from eigenwave.moveout.operator import Operator
from eigenwave.runtime.blocks import collect, in_runs
from eigenwave.search import policy
from eigenwave.search.batch import Batch
from eigenwave.search.setup import Setup

# A trace that lies on the aperture's edge is within reach, whatever its rounding.
_SLACK = 1e-6

Found = dict[str, Array | Rows]


@dataclass(frozen=True)
class Sweep:
    """Input traces, the output positions, and the operator that ties them together."""

    traces: Traces
    setup: Setup
    operator: Operator

    @cached_property
    def places(self) -> Places:
        """The traces that any aperture may hold."""
        largest, elevations = float(self.setup.max_offset.max()), self.setup.z is not None
        return self.operator.geometry.places(self.traces, largest, elevations)

    def run(
        self,
        work: Callable[[Batch], Mapping[str, Array]],
        label: str,
        join: bool = False,
        most_positions: int = policy.BATCH_POSITIONS,
    ) -> Found:
        """Run `work` on each batch. The arrays that it returns, which have equally many entries for
        each position, become rows along x. With `join` they are laid end to end as they are."""
        setup, operator, (rows, geometry) = self.setup, self.operator, self.places
        reach = setup.aperture.max() + _SLACK
        starts, stops = np.searchsorted(geometry[0], [setup.x - reach, setup.x + reach])
        if not np.any(stops > starts):
            raise InputError(_why_empty(self.traces, setup))
        centres = np.zeros((len(geometry), len(setup.x)))
        centres[: operator.geometry.dimensions] = setup.x if setup.y is None else (setup.x, setup.y)
        centres[DEPTH] = setup.datum
        data, axis, relief = self.traces.data, self.traces.axis, self._has_relief

        def run(block: range) -> dict[str, Array]:
            numbers = np.array(block)
            first, counts = starts[numbers].min(), stops[numbers] - starts[numbers]
            buffer = fill_buffer(data, axis, setup.window, rows[first : stops[numbers].max()])
            position = np.repeat(np.arange(len(numbers)), counts)
            near = np.arange(len(position)) + (stops[numbers] - np.cumsum(counts))[position]
            live = (buffer.first < buffer.last)[near - first]
            position, near = position[live], near[live]
            seen = geometry.take(near, axis=1) - centres.take(numbers[position], axis=1)
            gathers = Gathers.of(len(numbers), position, near - first, seen, operator.geometry)
            batch = Batch(numbers, gathers, buffer, setup, operator, relief)
            return {name: v if join else batch.rows(v) for name, v in work(batch).items()}

        count = len(setup.x)
        size = min(most_positions, count // policy.FEWEST_BATCHES + 1)
        size = min(size, policy.BATCH_SAMPLES // len(setup.time) + 1)
        return collect(run, in_runs(count, size), label)

    @cached_property
    def _has_relief(self) -> bool:
        depth, rise = self.places.geometry[[DEPTH, RISE]]
        depths = np.concatenate([depth - rise, depth + rise, self.setup.datum])
        return bool(np.ptp(depths) > LEVEL * fineness(self.traces))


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
