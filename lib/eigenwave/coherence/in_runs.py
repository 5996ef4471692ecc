"""The loops over an aperture's traces, as one thread of a GPU makes them.

A CPU works out the times of all the traces, and then sums their windows. The tens of thousands of
threads of a GPU have no fast memory for such lists, so each goes through its aperture in runs of
one vector, which fit in its registers. The arithmetic and its order are those of `semblance`.
"""

from collections.abc import Callable

import numpy as np

from eigenwave.backends.compiling import Pointer, inlined, routine
from eigenwave.backends.lane_arithmetic import add_to
from eigenwave.backends.lanes import (
    LANES,
    fetch,
    invoke,
    leading,
    load,
    never_inline,
    private,
    private_rows,
    store,
    total,
    zeros,
)
from eigenwave.coherence import semblance
from eigenwave.coherence.aperture import select
from eigenwave.coherence.semblance import SILENCE, Probe
from eigenwave.coherence.windows import (
    USED,
    Sums,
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
MOST_ROWS = 8
"""The most rows that an operator's geometry may have, for the same reason. Every aperture's layout
has at least this many."""
SHORT = 11
"""Windows of up to this many samples get kernels of their own, which leave out the other lanes of a
vector. That is one period of 25 Hz at 4 ms, and makes the sums a third faster on an H200."""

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
    start = private(LANES, INDEX)
    fetch(start, probe.aperture.start, first)
    locate(probe.buffer, run, start, LANES, bias)
    count: int = min(probe.aperture.extent[0].count - first, LANES)
    return count


@inlined
def _evaluate_run(
    probe: Probe, function: Pointer, t0: float, p: Array, first: int, out: Array
) -> None:
    v0 = probe.v0[probe.aperture.extent[0].position]
    # The compiler drops the rows that the formula does not read.
    layout = private_rows(MOST_ROWS, REAL)
    for row in range(MOST_ROWS):
        fetch(layout[row], probe.aperture.layout[row], first)
    invoke(function, (layout, LANES, t0, v0, p, out))


@inlined
def _add_run(
    add: Callable[..., Sums], sums: Sums, probe: Probe, run: Windows, first: int, lane: int
) -> Sums:
    """Add the located windows of the run from the trace numbered `first`, by `add_interpolated` or
    `add_nearest`. Traces past the aperture's last have no weight.

    An array stays in registers only if all its indices are constants. So the loop over the four
    quarters of the run is written out.
    """
    weight, count = private(LANES, REAL), probe.aperture.extent[0].count - first
    fetch(weight, probe.aperture.weight, first)
    sums = add(sums, probe.buffer, _from(run, 0), weight, 4, lane)
    if count > 4:
        sums = add(sums, probe.buffer, _from(run, 4), weight[4:], 4, lane)
    if count > 8:
        sums = add(sums, probe.buffer, _from(run, 8), weight[8:], 4, lane)
    if count > 12:
        sums = add(sums, probe.buffer, _from(run, 12), weight[12:], 4, lane)
    return sums


@inlined
def _from(run: Windows, i: int) -> Windows:
    times, start, fraction, stack, energy, inside, padded = run
    return Windows(times[i:], start[i:], fraction[i:], stack, energy, inside, padded)


@inlined
def _needed(sums: Sums) -> Sums:
    """The sums, without the lanes that no window can use."""
    one, two, three, four = sums
    return leading(one, USED), leading(two, USED), leading(three, USED), leading(four, USED)


@inlined
def _needed_if_short(sums: Sums) -> Sums:
    one, two, three, four = sums
    return leading(one, SHORT), leading(two, SHORT), leading(three, SHORT), leading(four, SHORT)


@inlined
def _is_selected(aperture: object, candidates: object, ellipse: object, at: int, size: int) -> None:
    """Stands in for `select`, and does nothing: a thread's aperture is selected before it
    starts."""


@routine
def _window_sums(probe: Probe, t0: float, p: Array) -> tuple[float, float]:
    # An optimiser calls this from a dozen places. With a copy of the loop at each, Powell's climbs
    # took twice as long on an H200.
    never_inline()
    run = run_windows(probe, private(LANES, REAL), private(LANES, INDEX), private(LANES, REAL))
    extent = probe.aperture.extent[0]
    coherent = energy = zeros(LANES)
    for lane in range(0, probe.buffer.width, USED):
        sums = no_sums()
        for first in range(0, extent.count, LANES):
            follow_run(probe, t0, p, first, 0.0, run)
            sums = _add_run(add_interpolated, sums, probe, run, first, lane)
        coherent, energy = end_interpolated(coherent, energy, _needed(sums), run, lane)
    return total(coherent), total(energy) + SILENCE * extent.weight


@routine
def _rough_ratios(probe: Probe, t0: float, p: Array, lag: int) -> tuple[float, float]:
    run = run_windows(probe, private(LANES, REAL), private(LANES, INDEX), private(LANES, REAL))
    extent, totals = probe.aperture.extent[0], no_sums()
    for lane in range(0, probe.buffer.width + lag, LANES):
        sums = no_sums()
        for first in range(0, extent.count, LANES):
            follow_run(probe, t0, p, first, 0.5, run)
            sums = _add_run(add_nearest, sums, probe, run, first, lane)
        totals = end_nearest(totals, sums, probe.buffer, run, lane, lag)
    return ratios_of(totals, SILENCE * extent.weight)


@routine
def _slope_products(probe: Probe, t0: float, p: Array, balance: float, out: Array) -> None:
    never_inline()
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
WITH_SHORT_WINDOWS = ON_A_GPU | {_needed: _needed_if_short}
