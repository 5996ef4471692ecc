"""The walk along the line that every search and stack makes: blocks of output traces."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eigenwave.coherence.aperture import Ellipse, Gather
from eigenwave.coherence.pool import Pool, make_pool
from eigenwave.coherence.semblance import Probe, make_probe
from eigenwave.crs.setup import Setup
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.execution.blocks import run_blocks
from eigenwave.moveout.operator import Operator

_BLOCK = 16
_SLACK = 1e-6


@dataclass(frozen=True)
class Site:
    """One output trace, and the live input traces within reach of it."""

    number: int
    gather: Gather
    pool: Pool
    setup: Setup
    operator: Operator

    def probe(self, ellipse: Ellipse, members: Array | None = None) -> Probe:
        gather = self.gather if members is None else Gather(*(a[members] for a in self.gather))
        v0 = self.setup.v0[self.number]
        return make_probe(self.pool, gather, ellipse, self.operator, self.setup.time, v0)


def sweep(
    traces: Traces,
    setup: Setup,
    operator: Operator,
    work: Callable[[Site], dict[str, Array]],
    label: str,
) -> dict[str, Array]:
    """Run `work` at each output position, and join the arrays that it returns along x."""
    rows = traces.live_order()
    rows = rows[np.abs(traces.offset[rows]) <= setup.max_offset.max() + _SLACK]
    midpoint, half_offset, axis = traces.midpoint[rows], traces.offset[rows] / 2, traces.axis
    reach = setup.aperture.max() + _SLACK
    starts, stops = np.searchsorted(midpoint, [setup.x - reach, setup.x + reach])
    if not np.any(stops > starts):
        raise InputError(_why_empty(traces, setup))

    def run(block: range) -> list[dict[str, Array]]:
        first = starts[block].min()
        pool = make_pool(traces.data[rows[first : stops[block].max()]], axis, setup.window)
        results = []
        for number in block:
            near = np.arange(starts[number], stops[number])
            near = near[(pool.first < pool.last)[near - first]]
            gather = Gather(near - first, midpoint[near] - setup.x[number], half_offset[near])
            results.append(work(Site(number, gather, pool, setup, operator)))
        return results

    numbers = range(len(setup.x))
    size = min(_BLOCK, len(numbers) // 8 + 1)
    blocks = [numbers[start : start + size] for start in numbers[::size]]
    joined: dict[str, Array] = {}
    for block, results in zip(blocks, run_blocks(run, blocks, label), strict=True):
        for number, result in zip(block, results, strict=True):
            for name, values in result.items():
                if name not in joined:
                    joined[name] = np.empty((len(numbers), *values.shape), values.dtype)
                joined[name][number] = values
    return joined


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
