"""The loops over an aperture's traces, as one thread of a GPU makes them.

A CPU works out the times of all the traces, and then sums their windows. The tens of thousands of
threads of a GPU have no fast memory for such lists, so each goes through its aperture in runs of
one vector, which fit in its registers. The arithmetic and its order are those of `semblance`.
"""

import numpy as np

from eigenwave.backends.compiling import Pointer, inlined, routine
from eigenwave.backends.lane_arithmetic import add_to
from eigenwave.backends.lanes import LANES, invoke, load, private, private_rows, store, total, zeros
from eigenwave.coherence import semblance
from eigenwave.coherence.aperture import select
from eigenwave.coherence.semblance import SILENCE, Probe
from eigenwave.coherence.windows import (
    USED,
    Windows,
    add_interpolated,
    add_nearest,
    end_interpolated,
    end_nearest,
    locate,
    no_sums,
    project_slopes,
    ratios_of,
)
from eigenwave.data.arrays import Array

MOST_COEFFICIENTS = 8
"""The most coefficients that an operator may have on a GPU, where a thread's private arrays need a
constant size. The 3-D CRS operator has this many."""

REAL, INDEX = np.dtype(np.float32), np.dtype(np.int32)
_CELLS, _TWO_VECTORS = MOST_COEFFICIENTS * LANES, 2 * LANES


@inlined
def run_windows(probe: Probe, times: Array, start: Array, fraction: Array) -> Windows:
    """The probe's windows, with a thread's private arrays as the places of one run."""
    own = probe.windows
    return Windows(times, start, fraction, own.stack, own.energy, own.inside, own.padded)


@inlined
def follow_run(probe: Probe, t0: float, p: Array, first: int, bias: float, run: Windows) -> int:
    """Place the windows of the run from the trace numbered `first`, and return their number."""
    _evaluate_run(probe, probe.formula.times, t0, p, first, run.times)
    locate(probe.buffer, run, probe.aperture.start[first:], LANES, bias)
    count: int = min(probe.aperture.extent[0].count - first, LANES)
    return count


@inlined
def _evaluate_run(
    probe: Probe, function: Pointer, t0: float, p: Array, first: int, out: Array
) -> None:
    v0 = probe.v0[probe.aperture.extent[0].position]
    invoke(function, (probe.aperture.layout[:, first:], LANES, t0, v0, p, out))


@inlined
def _is_selected(aperture: object, candidates: object, ellipse: object, at: int, size: int) -> None:
    """Stands in for `select`, and does nothing: a thread's aperture is selected before it
    starts."""


@routine
def _window_sums(probe: Probe, t0: float, p: Array) -> tuple[float, float]:
    run = run_windows(probe, private(LANES, REAL), private(LANES, INDEX), private(LANES, REAL))
    extent, weight = probe.aperture.extent[0], probe.aperture.weight
    coherent = energy = zeros(LANES)
    for lane in range(0, probe.buffer.width, USED):
        sums = no_sums()
        for first in range(0, extent.count, LANES):
            count = follow_run(probe, t0, p, first, 0.0, run)
            sums = add_interpolated(sums, probe.buffer, run, weight[first:], count, lane)
        coherent, energy = end_interpolated(coherent, energy, sums, run, lane)
    return total(coherent), total(energy) + SILENCE * extent.weight


@routine
def _rough_ratios(probe: Probe, t0: float, p: Array, lag: int) -> tuple[float, float]:
    run = run_windows(probe, private(LANES, REAL), private(LANES, INDEX), private(LANES, REAL))
    extent, weight, totals = probe.aperture.extent[0], probe.aperture.weight, no_sums()
    for lane in range(0, probe.buffer.width + lag, LANES):
        sums = no_sums()
        for first in range(0, extent.count, LANES):
            count = follow_run(probe, t0, p, first, 0.5, run)
            sums = add_nearest(sums, probe.buffer, run, weight[first:], count, lane)
        totals = end_nearest(totals, sums, probe.buffer, run, lane, lag)
    return ratios_of(totals, SILENCE * extent.weight)


@routine
def _slope_products(probe: Probe, t0: float, p: Array, balance: float, out: Array) -> None:
    run = run_windows(probe, private(LANES, REAL), private(LANES, INDEX), private(LANES, REAL))
    slopes, sums = private(_TWO_VECTORS, REAL), private(_CELLS, REAL)
    derivatives = private_rows(MOST_COEFFICIENTS, REAL)
    _zero_sums(sums, len(p))
    for first in range(0, probe.aperture.extent[0].count, LANES):
        count = follow_run(probe, t0, p, first, 0.0, run)
        project_slopes(probe.buffer, run, count, balance, slopes)
        _evaluate_run(probe, probe.formula.derivatives, t0, p, first, derivatives)
        weighted = load(probe.aperture.weight, first) * load(slopes, 0)
        for k in range(len(p)):
            add_to(sums, k * LANES, weighted * load(derivatives[k], 0))
    for k in range(len(p)):
        out[k] = total(load(sums, k * LANES))


@routine
def _moveout_covariance(probe: Probe, t0: float, p: Array, covariance: Array) -> None:
    extent, weight = probe.aperture.extent[0], probe.aperture.weight
    mean, sums = private(MOST_COEFFICIENTS, REAL), private(_CELLS, REAL)
    derivatives = private_rows(MOST_COEFFICIENTS, REAL)
    # The first pass finds the means, and each further one a row of the matrix.
    for row in range(-1, len(p)):
        _zero_sums(sums, len(p))
        for first in range(0, extent.count, LANES):
            _evaluate_run(probe, probe.formula.derivatives, t0, p, first, derivatives)
            for k in range(len(p) if row < 0 else 0):
                add_to(sums, k * LANES, load(weight, first) * load(derivatives[k], 0))
            for k in range(row + 1):
                weighted = load(weight, first) * (load(derivatives[k], 0) - mean[k])
                add_to(sums, k * LANES, weighted * (load(derivatives[row], 0) - mean[row]))
        for k in range(len(p) if row < 0 else 0):
            mean[k] = total(load(sums, k * LANES)) / extent.weight
        for k in range(row + 1):
            covariance[k, row] = covariance[row, k] = total(load(sums, k * LANES)) / extent.weight


@inlined
def _zero_sums(sums: Array, count: int) -> None:
    for k in range(count):
        store(sums, k * LANES, zeros(LANES))


ON_A_GPU = {
    select: _is_selected,
    semblance.window_sums: _window_sums,
    semblance.rough_ratios: _rough_ratios,
    semblance.slope_products: _slope_products,
    semblance.moveout_covariance: _moveout_covariance,
}
"""For each of the CPU's loops, the function that replaces it in a GPU kernel."""
