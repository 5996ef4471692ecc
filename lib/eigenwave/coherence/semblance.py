"""Semblance along an operator, and its gradient. With aperture weights w,

    S = Σ_t (Σ w u)² / (Σ w · Σ_t Σ w u²).

Here Σ w is the whole aperture's, whatever the operator, so that a search gains nothing by steering
traces into a mute or off the record. `coherence.stacking` gives the semblance of the live traces.
"""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import Pointer, inlined, routine
from eigenwave.backends.lanes import LANES, aligned, invoke, load, store, total, zeros
from eigenwave.coherence.aperture import Aperture, Candidates, Ellipse, empty_aperture, select
from eigenwave.coherence.buffer import TraceBuffer
from eigenwave.coherence.windows import (
    Windows,
    empty_windows,
    locate,
    nearest_ratios,
    project_slopes,
    sum_windows,
)
from eigenwave.data.arrays import Array
from eigenwave.moveout.operator import Formula, Operator

SILENCE = 1e-16
"""Energy per unit weight that counts as none, on the buffer's scale."""


class Probe(NamedTuple):
    """Everything that a kernel needs to measure coherence at the samples of a batch.

    `aim` selects a sample's aperture, and `follow` places the windows along an operator. Samples
    are numbered through the whole batch, as position index × `len(time)` + time index.
    """

    buffer: TraceBuffer
    candidates: Candidates
    ellipse: Ellipse
    formula: Formula
    time: Array
    v0: Array
    """The near-surface velocity at each position."""
    aperture: Aperture
    windows: Windows
    derivatives: Array
    scratch: Array
    """This and the three fields before it are work space, which each measurement overwrites."""


def make_probe(
    buffer: TraceBuffer,
    candidates: Candidates,
    ellipse: Ellipse,
    operator: Operator,
    relief: bool,
    time: Array,
    v0: Array,
) -> Probe:
    count = candidates.most()
    return Probe(
        buffer,
        candidates,
        ellipse,
        operator.formula(relief),
        time,
        np.array(v0, float),
        empty_aperture(candidates),
        empty_windows(count, buffer.width),
        aligned(len(operator.coefficients), count + LANES),
        aligned(count + LANES),
    )


@inlined
def aim(probe: Probe, sample: int) -> float:
    """Select the aperture of an output sample, and return its time."""
    position = sample // len(probe.time)
    moment = sample - position * len(probe.time)
    size = moment if len(probe.ellipse.half_width) == len(probe.time) else sample
    select(probe.aperture, probe.candidates, probe.ellipse, position, size)
    t0: float = probe.time[moment]
    return t0


@inlined
def evaluate(probe: Probe, function: Pointer, t0: float, p: Array, out: Array) -> None:
    """Call one of the formula's functions on the aperture that is selected."""
    extent = probe.aperture.extent[0]
    invoke(function, (probe.aperture.layout, extent.count, t0, probe.v0[extent.position], p, out))


@inlined
def follow(probe: Probe, t0: float, p: Array) -> None:
    """Place the windows along the operator with coefficients `p`."""
    aperture = probe.aperture
    evaluate(probe, probe.formula.times, t0, p, probe.windows.times)
    locate(probe.buffer, probe.windows, aperture.start, aperture.extent[0].count, 0.0)


@inlined
def window_sums(probe: Probe, t0: float, p: Array) -> tuple[float, float]:
    """Σ_t (Σ w u)² and Σ_t Σ w u² along an operator. The second is never quite zero."""
    extent = probe.aperture.extent[0]
    follow(probe, t0, p)
    coherent, energy = sum_windows(probe.buffer, probe.windows, probe.aperture.weight, extent.count)
    return coherent, energy + SILENCE * extent.weight


@inlined
def semblance(probe: Probe, t0: float, p: Array) -> float:
    weight: float = probe.aperture.extent[0].weight
    if weight == 0:
        return 0.0
    coherent, energy = window_sums(probe, t0, p)
    return coherent / (weight * energy)


@inlined
def rough_semblances(probe: Probe, t0: float, p: Array, lag: int) -> tuple[float, float]:
    """Two semblances from the nearest samples, without interpolation, which is enough to rank the
    trials of a scan. The second is that of the same operator `lag` samples later, which a vector's
    spare lanes give for nothing."""
    first, second = rough_ratios(probe, t0, p, lag)
    weight = probe.aperture.extent[0].weight
    return first / weight, second / weight


@inlined
def rough_ratios(probe: Probe, t0: float, p: Array, lag: int) -> tuple[float, float]:
    """`rough_semblances` before the division by Σ w."""
    aperture, extent, windows = probe.aperture, probe.aperture.extent[0], probe.windows
    evaluate(probe, probe.formula.times, t0, p, windows.times)
    # A bias of half a sample rounds each window's start to the nearest sample.
    locate(probe.buffer, windows, aperture.start, extent.count, 0.5)
    silence = SILENCE * extent.weight
    return nearest_ratios(probe.buffer, windows, aperture.weight, extent.count, lag, silence)


@routine
def semblance_gradient(probe: Probe, t0: float, p: Array, gradient: Array) -> float:
    """The semblance of an aperture that is not empty, with dS/dp in `gradient`.

    With s = Σ w u and E = Σ_t Σ w u², moving trace i gives

        ∂S/∂T_i = 2 w_i Σ_t u′_i (s − u_i Σ_t s² / E) / (E Σ w).
    """
    weight = probe.aperture.extent[0].weight
    coherent, energy = window_sums(probe, t0, p)
    slope_products(probe, t0, p, coherent / energy, gradient)
    for k in range(len(p)):
        gradient[k] *= 2 * probe.buffer.rate / (weight * energy)
    value: float = coherent / (weight * energy)
    return value


@inlined
def slope_products(probe: Probe, t0: float, p: Array, balance: float, out: Array) -> None:
    """Σ w ∂T/∂p Σ_t u′ (s − balance · u), along the operator that was summed last."""
    count = probe.aperture.extent[0].count
    project_slopes(probe.buffer, probe.windows, count, balance, probe.scratch)
    evaluate(probe, probe.formula.derivatives, t0, p, probe.derivatives)
    for k in range(len(p)):
        out[k] = _weighted_dot(probe.aperture, probe.scratch, probe.derivatives[k])


@routine
def moveout_covariance(probe: Probe, t0: float, p: Array, covariance: Array) -> None:
    """The weighted covariance of ∂T/∂p over the aperture.

    An event of angular frequency ω loses the share ω² δpᵀ C δp of its semblance to an error δp,
    so this gives both the natural scale of each coefficient and a Gauss-Newton Hessian.
    """
    aperture, extent, derivatives = probe.aperture, probe.aperture.extent[0], probe.derivatives
    evaluate(probe, probe.formula.derivatives, t0, p, derivatives)
    for k in range(len(p)):
        mean = zeros(LANES)
        for i in range(0, extent.count, LANES):
            mean = mean + load(aperture.weight, i) * load(derivatives[k], i)
        for i in range(0, extent.count, LANES):
            store(derivatives[k], i, load(derivatives[k], i) - total(mean) / extent.weight)
        for j in range(k + 1):
            product = _weighted_dot(aperture, derivatives[j], derivatives[k])
            covariance[j, k] = covariance[k, j] = product / extent.weight


@routine
def _weighted_dot(aperture: Aperture, first: Array, second: Array) -> float:
    products = zeros(LANES)
    for i in range(0, aperture.extent[0].count, LANES):
        products = products + load(aperture.weight, i) * load(first, i) * load(second, i)
    value: float = total(products)
    return value
