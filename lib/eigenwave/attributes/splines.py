"""Smoothing splines on even nodes, as stiff as the data allow.

A spline f minimises Σ w (y − f)² + Σ w' (y' − f')² + λ Σ (Δⁿf)², for values y and slopes y'. With
the weights as inverse variances, each λ has a likelihood, and the splines are averaged by it.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.attributes import smoothing_policy as policy
from eigenwave.backends.compiling import routine
from eigenwave.data.arrays import Array

VALUE, VALUE_WEIGHT, SLOPE, SLOPE_WEIGHT = range(4)
"""The rows of a series. Slopes are per node, and the end nodes have none."""

# The normal equations have this many diagonals above the main one: the highest order of a spline.
_BAND = 4
# On (order, node): the coefficients of a difference, which are binomial with alternating signs.
_DIFFERENCES = np.array(
    [[(-1.0) ** j * math.comb(order, j) for j in range(_BAND + 1)] for order in range(_BAND + 1)]
)
# This share of a usual weight is added to the diagonal. Without it, fewer values than the order
# would leave the equations singular.
_STEADYING = 1e-6


class Spline(NamedTuple):
    """A family of smoothing splines of one order, which differ in stiffness."""

    order: int
    """The order n of the penalised difference. Polynomials of lower degree pass unchanged."""
    lengths: Array
    """The smoothing lengths (λ / w)^(1 / 2n) to try, in apertures, from the stiffest down. A spline
    halves the amplitude of waves that are 2π times as long as its length."""


class BandedSystem(NamedTuple):
    """The memory for a spline's normal equations."""

    band: Array
    right: Array
    """The right-hand side, and then the solution."""

    @classmethod
    def of(cls, nodes: int) -> "BandedSystem":
        return cls(np.zeros((nodes + _BAND, _BAND + 1)), np.zeros(nodes + _BAND))


@routine
def fit(
    series: Array, spline: Spline, weight: float, aperture: float, system: BandedSystem, out: Array
) -> None:
    """Write to `out` the mean of the splines through `series`, weighted by their likelihoods.

    `series` is on (row, node). `weight` is that of a typical value, and `aperture` is in nodes.
    """
    count, best, total = len(out), math.inf, 0.0
    for i in range(count):
        out[i] = 0.0
    for length in spline.lengths:
        stiffness = weight * min(length * aperture, count) ** (2 * spline.order)
        _equations(series, count, spline.order, stiffness, _STEADYING * weight, system)
        # The cost is −2 ln(likelihood), apart from a constant.
        cost = _solve(count, system) - (count - spline.order) * math.log(stiffness)
        cost += _minimum(series, system.right[:count], spline.order, stiffness, _STEADYING * weight)
        if cost > best + policy.HOPELESS:
            break
        # `out` is a running mean, whose likelihoods are kept relative to the best so far.
        lowest = min(best, cost)
        total, share = total * math.exp((lowest - best) / 2), math.exp((lowest - cost) / 2)
        best, total = lowest, total + share
        for i in range(count):
            out[i] += (system.right[i] - out[i]) * (share / total)


@routine
def _equations(
    series: Array, count: int, order: int, stiffness: float, steadying: float, system: BandedSystem
) -> None:
    """The normal equations. `band[i, k]` is the matrix's element (i, i + k)."""
    band, right = system.band, system.right
    for i in range(count + _BAND):
        right[i] = 0.0
        for k in range(_BAND + 1):
            band[i, k] = 0.0
    for i in range(count):
        band[i, 0] += series[VALUE_WEIGHT, i] + steadying
        right[i] += series[VALUE_WEIGHT, i] * series[VALUE, i]
        w = series[SLOPE_WEIGHT, i] / 4
        if w > 0:
            band[i - 1, 0], band[i + 1, 0] = band[i - 1, 0] + w, band[i + 1, 0] + w
            band[i - 1, 2] -= w
            right[i - 1] -= 2 * w * series[SLOPE, i]
            right[i + 1] += 2 * w * series[SLOPE, i]
    for j in range(order + 1):
        for k in range(j, order + 1):
            product = stiffness * _DIFFERENCES[order, j] * _DIFFERENCES[order, k]
            for i in range(j, count - order + j):
                band[i, k - j] += product


@routine
def _solve(count: int, system: BandedSystem) -> float:
    """Solve the banded system in place, by elimination. Returns the logarithm of its
    determinant."""
    band, f, logarithm, product = system.band, system.right, 0.0, 1.0
    for i in range(count):
        inverse = 1 / band[i, 0]
        product *= band[i, 0]
        # One logarithm serves as many pivots as a double has room for.
        if not 1e-200 < product < 1e200:
            logarithm, product = logarithm + math.log(product), 1.0
        for k in range(1, _BAND + 1):
            factor = band[i, k] * inverse
            for j in range(k, _BAND + 1):
                band[i + k, j - k] -= factor * band[i, j]
            f[i + k] -= factor * f[i]
            band[i, k] = factor
        f[i] *= inverse
    for i in range(count - 1, -1, -1):
        for k in range(1, _BAND + 1):
            f[i] -= band[i, k] * f[i + k]
    return logarithm + math.log(product)


@routine
def _minimum(series: Array, f: Array, order: int, stiffness: float, steadying: float) -> float:
    """The sum that the spline f minimises. The elimination would give it too, but as the difference
    of two large numbers, which a stiff spline's rounding spoils."""
    misfit = roughness = 0.0
    for i in range(len(f)):
        misfit += series[VALUE_WEIGHT, i] * (series[VALUE, i] - f[i]) ** 2 + steadying * f[i] ** 2
        if series[SLOPE_WEIGHT, i] > 0:
            misfit += series[SLOPE_WEIGHT, i] * (series[SLOPE, i] - (f[i + 1] - f[i - 1]) / 2) ** 2
        if i >= order:
            difference = 0.0
            for j in range(order + 1):
                difference += _DIFFERENCES[order, j] * f[i - j]
            roughness += difference * difference
    return misfit + stiffness * roughness
