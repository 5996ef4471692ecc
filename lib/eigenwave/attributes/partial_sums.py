"""The kernels of the partial stack: which operators arrive at the nodes of a wanted trace, and the
mean window of the nearby traces along each."""

from typing import NamedTuple

import numpy as np

from eigenwave.backend_choice import on_gpu
from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.cuda.declaring import PerThread, Written
from eigenwave.backends.lane_arithmetic import add_to
from eigenwave.backends.lanes import LANES, Vector, aligned, invoke, load, store, zeros
from eigenwave.coherence.sampling import at_each_on_gpu
from eigenwave.coherence.semblance import Probe, aim, evaluate
from eigenwave.coherence.stacking import weigh_live
from eigenwave.coherence.windows import locate
from eigenwave.crs.events import overlap
from eigenwave.data.arrays import Array
from eigenwave.moveout.geometry import DX, H

STRIDE = LANES // 2
"""The samples between nodes. Windows of one vector then overlap by half, and sum to one."""
FAINT = 1e-3
"""An operator of at most this strength fills in where nothing stronger arrives, but is never added
as a second event."""
_HANN = np.asarray(np.sin(np.pi * np.arange(1, LANES + 1) / LANES) ** 2, np.float32)
# A second event is added at a node only if it has this share of the first's strength.
_RIVAL = 0.5
# The two operators must also coincide on no more than this share of the aperture.
_DISTINCT = 0.2
# Samples of one event number that lie within this many periods in t0 belong to one wavelet.
_WAVELET_PERIODS = 4


class SourceOperators(NamedTuple):
    """The zero-offset operators of a batch, on (position, source). A *source* is one event at one
    sample, and its index is event × samples per trace + sample."""

    p: Array
    strength: Array
    gain: Array


class WantedTraces(NamedTuple):
    """The traces to predict in a batch."""

    edges: Array
    """The traces of position k run from `edges[k]` to `edges[k + 1]`."""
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


def predict(
    probe: Probe, operators: SourceOperators, wanted: WantedTraces, period: float, leave_out: bool
) -> None:
    """Fill the wanted traces. With `leave_out`, an input trace has no part in its own
    prediction."""
    most = int(np.diff(wanted.edges).max())
    shape = 2, most, len(wanted.node)
    times = aligned(max(most, len(probe.scratch)))
    votes = _Votes(np.zeros(shape), np.zeros(shape, int), np.zeros(shape))
    rules = _Rules(period, leave_out)
    if not on_gpu():
        _predict_in_turn(probe, operators, wanted, votes, rules, times)
        return
    for position in np.flatnonzero(np.diff(wanted.edges)).tolist():
        _vote(probe, position, operators, wanted, period, votes, times)
        _sum_on_gpu(probe, position, operators, wanted, votes, rules)


class _Rules(NamedTuple):
    period: float
    leave_out: bool


class _NodeInputs(NamedTuple):
    """What the nodes of one position's wanted traces are predicted from."""

    position: int
    p: Array
    gain: Array
    layout: Array
    node: Array
    votes: _Votes
    rules: _Rules


@inlined
def _node_inputs(
    position: int, operators: SourceOperators, wanted: WantedTraces, votes: _Votes, rules: _Rules
) -> _NodeInputs:
    p, gain, layout = operators.p[position], operators.gain[position], wanted.layout[position]
    return _NodeInputs(position, p, gain, layout, wanted.node, votes, rules)


@kernel
def _predict_in_turn(
    probe: Probe,
    operators: SourceOperators,
    wanted: WantedTraces,
    votes: _Votes,
    rules: _Rules,
    times: Array,
) -> None:
    extent = probe.aperture.extent[0]
    for position in range(len(wanted.layout)):
        _vote(probe, position, operators, wanted, rules.period, votes, times)
        inputs = _node_inputs(position, operators, wanted, votes, rules)
        first = wanted.edges[position]
        for k in range(wanted.edges[position + 1] - first):
            extent.centre_dx, extent.centre_h = inputs.layout[DX, k], abs(inputs.layout[H, k])
            # The ellipse has moved, so its traces must be selected anew.
            extent.half_width = 0
            trace = wanted.data[first + k]
            for j in range(len(wanted.node)):
                if _add_node(probe, inputs, k, j, times, trace[j * STRIDE :]):
                    wanted.live[first + k] = True


def _sum_on_gpu(
    probe: Probe,
    position: int,
    operators: SourceOperators,
    wanted: WantedTraces,
    votes: _Votes,
    rules: _Rules,
) -> None:
    """A thread takes each node. Neighbouring windows overlap, and so are added up afterwards."""
    first, stop = wanted.edges[position : position + 2]
    inputs = _node_inputs(position, operators, wanted, votes, rules)
    k, j = np.nonzero(votes.strength[0, : stop - first] > 0)
    samples = position * len(probe.time) + votes.source[0, k, j] % len(probe.time)
    centres = np.column_stack([inputs.layout[DX, k], np.abs(inputs.layout[H, k])])
    windows, live = np.zeros((len(k), LANES), np.float32), np.zeros(len(k), bool)
    room = PerThread(aligned(min(len(probe.scratch), probe.ellipse.most + LANES)))
    arguments = inputs, k, j, room, Written(windows), Written(live)
    at_each_on_gpu(_node_of_thread, probe, samples, *arguments, lists=True, centres=centres)
    wanted.live[first + k[live]] = True
    for half in (np.arange(STRIDE, LANES), np.arange(STRIDE)):
        wanted.data[first + k[:, None], STRIDE * j[:, None] + half] += windows[:, half]


@inlined
def _node_of_thread(
    probe: Probe,
    i: int,
    inputs: _NodeInputs,
    k: Array,
    j: Array,
    times: Array,
    windows: Array,
    live: Array,
) -> None:
    live[i] = _add_node(probe, inputs, k[i], j[i], times, windows[i])


@kernel
def _vote(
    probe: Probe,
    position: int,
    operators: SourceOperators,
    wanted: WantedTraces,
    period: float,
    votes: _Votes,
    times: Array,
) -> None:
    """Fill `votes` with the two strongest events that arrive at each node of a position's traces.

    An operator votes at the node before and the node after its arrival, more strongly at the nearer
    one.
    """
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
                if not -1 < place < len(node) - 1:
                    continue
                for j in range(int(place), int(place) + 2):
                    vote = strength[source] * (1 - 0.5 * min(abs(j - place), 1.0))
                    if rank:
                        first = votes.source[0, k, j]
                        same = (
                            abs(probe.time[first % samples] - t0) < _WAVELET_PERIODS * period
                            and first // samples == source // samples
                        )
                        if same or vote < _RIVAL * votes.strength[0, k, j]:
                            continue
                    if vote > votes.strength[rank, k, j]:
                        votes.strength[rank, k, j], votes.source[rank, k, j] = vote, source
                        votes.arrival[rank, k, j] = times[k]


@inlined
def _add_node(
    probe: Probe, inputs: _NodeInputs, k: int, j: int, first_times: Array, out: Array
) -> bool:
    """Add to `out` the windows of the events at node `j` of trace `k`. False if it has none."""
    position, p, gain, layout, node, votes, rules = inputs
    extent, times, added = probe.aperture.extent[0], probe.windows.times, False
    for rank in range(2):
        if not votes.strength[rank, k, j] > 0:
            break
        source = votes.source[rank, k, j]
        # Both events share the first's aperture, so that their times can be compared.
        aim(probe, position * len(probe.time) + votes.source[0, k, j] % len(probe.time))
        t0, delay = probe.time[source % len(probe.time)], node[j] - votes.arrival[rank, k, j]
        evaluate(probe, probe.formula.times, t0, p[source], times)
        for i in range(0, extent.count, LANES):
            store(times, i, load(times, i) + delay)
            if not rank:
                store(first_times, i, load(times, i))
        if rank and overlap(probe, first_times, rules.period) > _DISTINCT:
            break
        mean, weights = _mean_window(probe, layout[DX, k], layout[H, k], rules.leave_out)
        if weights > 0:
            add_to(out, 0, mean * gain[source] * load(_HANN, 0))
            added = True
    return added


@inlined
def _mean_window(probe: Probe, dx: float, h: float, leave_out: bool) -> tuple[Vector, float]:
    """The weighted mean window of the live traces at `probe.windows.times`, and the sum of their
    weights. Interpolation is cubic. With `leave_out`, the trace at (`dx`, `h`) is skipped."""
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
