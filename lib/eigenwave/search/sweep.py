"""The walk along the line that every search and stack makes, one batch after another."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenwave.coherence.buffer import fill_buffer, usual_scale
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

# Added to the aperture, in metres, so that rounding cannot drop a trace on its very edge.
_SLACK = 1e-6
# A search holds about this many bytes for each output sample, and for each entry of the gathers.
_SAMPLE_BYTES, _ENTRY_BYTES = 400, 130

Found = dict[str, Array | Rows]
"""What a sweep collected from its batches: arrays by name, in memory or on disk."""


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
        most_positions: int | None = None,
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
        data, axis = self.traces.data, self.traces.axis
        relief, scale = self._has_relief, self._scale

        def run(block: range) -> dict[str, Array]:
            numbers = np.array(block)
            first, counts = starts[numbers].min(), stops[numbers] - starts[numbers]
            held = rows[first : stops[numbers].max()]
            buffer = fill_buffer(data, axis, setup.window, held, scale)
            # List each position's traces one after another: `near` runs from its start to its stop.
            position = np.repeat(np.arange(len(numbers)), counts)
            near = np.arange(len(position)) + (stops[numbers] - np.cumsum(counts))[position]
            live = (buffer.first < buffer.last)[near - first]
            position, near = position[live], near[live]
            seen = geometry.take(near, axis=1) - centres[:, numbers].take(position, axis=1)
            gathers = Gathers.of(len(numbers), position, near - first, seen, operator.geometry)
            batch = Batch(numbers, gathers, buffer, setup, operator, relief)
            return {name: v if join else batch.rows(v) for name, v in work(batch).items()}

        size = self._batch_size(float(np.max(stops - starts)))
        return collect(run, in_runs(len(setup.x), min(size, most_positions or size)), label)

    def _batch_size(self, within_reach: float) -> int:
        """The number of positions in a batch, if none has more than `within_reach` traces."""
        count, trace_bytes = len(self.setup.x), 4 * len(self.traces.time)
        wanted = min(policy.USUAL_POSITIONS, count // policy.FEWEST_BATCHES + 1)
        wanted = max(wanted, math.ceil(count / policy.MOST_BATCHES))
        each = _SAMPLE_BYTES * len(self.setup.time) + _ENTRY_BYTES * within_reach
        each += trace_bytes * len(self.places.trace) / count
        # The first position's traces are needed however small the batch is.
        room = max(policy.BATCH_BYTES - trace_bytes * within_reach, policy.BATCH_BYTES / 2)
        return max(min(wanted, int(room / each)), 1)

    @cached_property
    def _scale(self) -> float:
        return usual_scale(self.traces.data, self.places.trace)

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
