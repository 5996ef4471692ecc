"""A quick stack, from the windows of nodes half a window apart.

One semblance already sums a whole window along a node's operator. So the windows of neighbouring
nodes are faded into each other, which gives every sample for a tenth of the exact stack's work.
Within a window the operator is delayed but keeps its shape, and so the wavelet is not stretched.
"""

import numpy as np

from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.lanes import LANES, load, total, zeros
from eigenwave.coherence.semblance import Probe, aim, follow
from eigenwave.coherence.stacking import Stack, coherence_of, empty_stack, faded, stack, weigh_live
from eigenwave.coherence.windows import sum_windows
from eigenwave.data.arrays import Array


def quick_stack(probe: Probe, p: Array, nodes: Array) -> Stack:
    """Along `p[node]`. The `nodes` are samples at most half a window apart, and include the first
    and the last of each trace. Semblance, fold and error are interpolated between them."""
    if len(nodes) == len(p):
        return stack(probe, p)
    result = empty_stack(len(p))
    _overlap(probe, nodes, np.ascontiguousarray(p[nodes], float), result)
    np.rint(result.fold, out=result.fold)
    return faded(result)


@kernel
def _overlap(probe: Probe, nodes: Array, p: Array, result: Stack) -> None:
    buffer, summed = probe.buffer, probe.windows.stack
    for i, node in enumerate(nodes):
        t0 = aim(probe, node)
        follow(probe, t0, p[i])
        live, weights, squares, timeless = weigh_live(probe, probe.scratch)
        if not live:
            continue
        count, fold = probe.aperture.extent[0].count, weights * weights / squares
        coherent, energy = sum_windows(buffer, probe.windows, probe.scratch, count)
        semblance, error = coherence_of(buffer, coherent, energy, weights, timeless, fold)
        dimming = _dimming(probe) / weights
        above, below = node - nodes[max(i - 1, 0)], nodes[min(i + 1, len(nodes) - 1)] - node
        for lag in range(min(1 - above, 0), max(below, 1)):
            if t0 + lag / buffer.rate < 0 <= t0:
                continue
            share = 1 - abs(lag) / max(above if lag < 0 else below, 1)
            at, k = node + lag, buffer.width // 2 + lag
            value = summed[k] - dimming * (summed[k - 1] - 2 * summed[k] + summed[k + 1])
            result.data[at] += share * value * buffer.scale / weights
            result.semblance[at] += share * semblance
            result.fold[at] += share * live
            result.effective_fold[at] += share * fold
            result.error[at] += share * error


@inlined
def _dimming(probe: Probe) -> float:
    """Σ w f (1 − f) / 2, for the fractions f of a sample at which the traces were read.

    Linear interpolation adds that much of a trace's second difference, which dims high frequencies.
    """
    summed = zeros(LANES)
    for i in range(0, probe.aperture.extent[0].count, LANES):
        fraction = load(probe.windows.fraction, i)
        summed = summed + load(probe.scratch, i) * fraction * (1 - fraction)
    value: float = total(summed) / 2
    return value
