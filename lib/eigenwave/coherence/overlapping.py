"""A quick stack, from the windows of nodes half a window apart.

One semblance already sums a whole window along a node's operator. So the windows of neighbouring
nodes are faded into each other, which gives every sample for a fifth of the exact stack's work.
Within a window the operator is delayed but keeps its shape, and so the wavelet is not stretched.
The two sums of semblance are faded in the same way, and then summed over each sample's own window.
"""

from typing import NamedTuple

import numpy as np

from eigenwave.backend_choice import on_gpu
from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.cuda.declaring import Written
from eigenwave.backends.lanes import LANES, load, total, zeros
from eigenwave.coherence.buffer import TraceBuffer
from eigenwave.coherence.sampling import at_each, at_each_on_gpu
from eigenwave.coherence.semblance import Probe, aim, follow
from eigenwave.coherence.stacking import Stack, coherence_of, empty_stack, faded, stack, weigh_live
from eigenwave.coherence.windows import sum_windows
from eigenwave.data.arrays import Array


class _Profiles(NamedTuple):
    """The terms of semblance at each sample of a batch, before they are summed over a window. The
    live traces' weights are scaled to a sum of one."""

    power: Array
    """(Σ w u)²."""
    energy: Array
    """Σ w u²."""
    timeless: Array
    """The weight of the traces to which the operator gives no time."""


def quick_stack(probe: Probe, p: Array, nodes: Array) -> Stack:
    """The stack at every sample, along the operators `p[node]`. The `nodes` are samples at most
    half a window apart, and include the first and the last of each trace."""
    if len(nodes) == len(p):
        return stack(probe, p)
    result, sums = empty_stack(len(p)), _Profiles(*np.zeros((len(_Profiles._fields), len(p))))
    arguments = nodes, np.ascontiguousarray(p[nodes], float), Written(result), Written(sums)
    if on_gpu():
        # Two neighbours add to the same samples, and so must not run at once.
        for items in (np.arange(first, len(nodes), 2) for first in (0, 1)):
            at_each_on_gpu(_add_window, probe, nodes, *arguments, lists=True, items=items)
    else:
        at_each(_add_window, probe, nodes, *arguments, lists=True)
    _sum_profiles(probe.buffer, len(probe.time), result, sums)
    return faded(result)


@kernel
def _sum_profiles(buffer: TraceBuffer, count: int, result: Stack, sums: _Profiles) -> None:
    """Sum the profiles over each sample's own window, which gives its semblance and its error. A
    trace has `count` samples."""
    half = buffer.width // 2
    for sample in range(len(result.data)):
        result.fold[sample] = np.rint(result.fold[sample])
        first, power, energy = sample - sample % count, 0.0, 0.0
        for k in range(max(sample - half, first), min(sample + half + 1, first + count)):
            power, energy = power + sums.power[k], energy + sums.energy[k]
        result.semblance[sample], result.error[sample] = coherence_of(
            buffer, power, energy, 1.0, sums.timeless[sample], result.effective_fold[sample]
        )


@inlined
def _add_window(
    probe: Probe, i: int, nodes: Array, p: Array, result: Stack, sums: _Profiles
) -> None:
    """Add the stacked window of node `i` to the result, with a weight that falls linearly to zero
    at the nodes above and below."""
    node = nodes[i]
    above = max(node - nodes[max(i - 1, 0)], 1)
    below = max(nodes[min(i + 1, len(nodes) - 1)] - node, 1)
    buffer, windows, t0 = probe.buffer, probe.windows, aim(probe, node)
    follow(probe, t0, p[i])
    live, weights, squares, timeless = weigh_live(probe, probe.scratch)
    if not live:
        return
    sum_windows(buffer, windows, probe.scratch, probe.aperture.extent[0].count)
    dimming = _dimming(probe) / weights
    for lag in range(1 - above, below):
        if t0 + lag / buffer.rate < 0 <= t0:
            continue
        at, k = node + lag, buffer.width // 2 + lag
        share, mean = 1 - abs(lag) / (above if lag < 0 else below), windows.stack[k] / weights
        bend = (windows.stack[k - 1] + windows.stack[k + 1]) / weights - 2 * mean
        result.data[at] += share * (mean - dimming * bend) * buffer.scale
        result.fold[at] += share * live
        result.effective_fold[at] += share * weights * weights / squares
        sums.power[at] += share * mean * mean
        sums.energy[at] += share * windows.energy[k] / weights
        sums.timeless[at] += share * timeless / weights


@inlined
def _dimming(probe: Probe) -> float:
    """Σ w f (1 − f) / 2, for the fractions f of a sample at which the traces were read.

    Linear interpolation adds that much of a trace's second difference, which dims high frequencies.
    The caller subtracts it again.
    """
    summed = zeros(LANES)
    for i in range(0, probe.aperture.extent[0].count, LANES):
        fraction = load(probe.windows.fraction, i)
        summed = summed + load(probe.scratch, i) * fraction * (1 - fraction)
    value: float = total(summed) / 2
    return value
