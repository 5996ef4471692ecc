"""What an aperture can resolve: by how much time each coefficient moves the operator."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.moveout.operator import INSTANT, Coefficient
from eigenwave.search import policy
from eigenwave.search.batch import Batch
from eigenwave.search.noise import NoiseTest
from eigenwave.search.picks import Bounds

# The standard deviations of a coordinate, and of half its square, over a tapered ellipse of unit
# semi-axes. They turn a slope and a curvature into an rms shift. Without a taper they would be 0.5
# and 0.125.
_SLOPE_DEVIATION, _CURVATURE_DEVIATION = 0.46, 0.11


def shift_span(coefficient: Coefficient, ends: Sequence[Array], t0: Array, reach: Array) -> Array:
    """The time in seconds between the operators that have a coefficient's two `ends`, at the
    aperture's edge. `reach` is on (row of the geometry, ...)."""
    lower, upper = ends
    if coefficient.second_row is None:
        return np.asarray(np.maximum(upper - lower, 0) * reach[coefficient.row])
    area = reach[coefficient.row] * reach[coefficient.second_row]
    area = area if coefficient.row == coefficient.second_row else 2 * area
    early, late = (np.sqrt(np.maximum(t0**2 + end * area, 0)) for end in ends)
    return np.asarray(np.maximum(late - early, 0))


def count_trials(
    batch: Batch, bounds: Bounds, scanned: Sequence[int] | None = None, samples: Array | None = None
) -> Array:
    """The number of operators that give independent semblances in noise, within the bounds of the
    `scanned` coefficients, by default of all. It is given at all the samples of the batch, or at
    some."""
    coefficients, chosen = batch.operator.coefficients, np.s_[:] if samples is None else samples
    t0, reach = batch.time[chosen], batch.reach[:, chosen]
    trials = np.ones(len(t0))
    for k in range(len(coefficients)) if scanned is None else scanned:
        span = shift_span(coefficients[k], [end[chosen, k] for end in bounds], t0, reach)
        trials *= 1 + policy.INDEPENDENT_TRIALS / batch.setup.period * span
    return trials


def noise_test(batch: Batch, bounds: Bounds, scanned: Sequence[int] | None = None) -> NoiseTest:
    """The noise test for picks that are the best within the bounds of the `scanned`
    coefficients."""
    trials = partial(count_trials, batch, bounds, scanned)
    return NoiseTest(batch.setup.freedom, trials, batch.setup.by_fold)


def phase_difference(batch: Batch, samples: Array, one: Array, other: Array) -> Array:
    """The rms phase, in radians, by which two operators differ over the aperture of each sample."""
    reach, t0 = batch.reach[:, samples], np.maximum(batch.time[samples], INSTANT)
    square = np.zeros(len(samples))
    for k, (_, row, second_row) in enumerate(batch.operator.coefficients):
        lever = _SLOPE_DEVIATION
        if second_row is not None:
            lever = _CURVATURE_DEVIATION * reach[second_row] / t0
        square += ((one[:, k] - other[:, k]) * lever * reach[row]) ** 2
    return np.asarray(np.sqrt(square) * math.tau / batch.setup.period)
