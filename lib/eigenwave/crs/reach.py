"""How far the stack reaches in offset, chosen for each cell of the local f-k spectra.

Far offsets lower the noise, but stretch, amplitude trends and moveout that no hyperbola fits make
their signal drift from that at zero offset. So the offset classes are grouped into a few ranges,
the *rings*, and a Kalman filter runs through them from far to near. At each ring the estimate so
far loses weight by the drift that the data show. Where noise dominates, no drift shows, and all
offsets count alike. Where signal dominates, the nearest ring takes over, unless that would let a
multiple in.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, routine
from eigenwave.backends.lane_arithmetic import (
    blank,
    clear,
    conjugate,
    larger,
    load_complex,
    minus,
    plus,
    power,
    scaled,
    store_complex,
    times,
)
from eigenwave.backends.lanes import LANES, Vector, fused, load, sqrt, store, zeros
from eigenwave.coherence.patches import SMOOTHED_FREEDOM, Strip, Strips, cell_at, smooth_cells
from eigenwave.crs import adaptive_policy as policy
from eigenwave.crs.rings import Rings
from eigenwave.data.arrays import Array
from eigenwave.search.noise import FalseAlarm, noise_power

# A cell's own drift counts once its power is this many times what noise would give it.
_THRESHOLD = float(noise_power(SMOOTHED_FREEDOM, FalseAlarm.PROMISING, len(policy.RING_EDGES)))
# Drift is summed over seven patches and five frequencies, with binomial weights of about one in the
# middle.
_PATCH_WEIGHTS = tuple(3 * math.comb(6, k) / 4**3 for k in range(7))
_FREQUENCY_WEIGHTS = tuple(3 * math.comb(4, k) / 4**2 for k in range(5))
# These index `Drift.sums`. The first three give the ratio by least squares. The last two are the
# misfit beyond what noise would give, and the variance of that excess in noise alone.
_EVIDENCE, _REAL_CHANGE, _IMAGINARY_CHANGE, _EXCESS, _CHANCE = range(5)


class Estimate(NamedTuple):
    """Spectra of the zero-offset section, and the power of their error."""

    spectra: Array
    variance: Array


class Drift(NamedTuple):
    """How the estimate from the outer rings differs from the next ring."""

    ratio: Array
    """On (frequency, patch): the complex ratio of the outer signal to the ring's, which holds
    stretch, amplitude trend and residual moveout."""
    share: Array
    """On (frequency, patch): the share of the signal's power that this ratio leaves unexplained."""
    misfit: Array
    smoothed: Array
    """The power that the ratio leaves in each cell, before and after smoothing."""
    weight: Array
    """The weight of each cell in the sums."""
    sums: Array
    """Five sums over wavenumbers, on (frequency, patch), within a border of zeros."""


def drift_sums(strips: Strips) -> Array:
    """Memory for `Drift.sums` that serves any of the strips."""
    frequencies = strips.length // 2 + len(_FREQUENCY_WEIGHTS)
    return blank(5, frequencies, int(np.diff(strips.patches).max()) + LANES)


@routine
def merge_rings(
    strip: Strip, rings: Rings, pilot: Array, piloted: bool, drift: Drift, merged: Estimate
) -> None:
    """Merge a strip's rings into `merged`, the spectra at zero offset and their error.

    If `piloted`, drift that is too weak to show in any one cell is measured over all the nearby
    cells in which the `pilot` spectra hold signal.
    """
    for patch in range(0, strip.patches, LANES):
        share = 1.0 / load(rings.weight[0], patch)
        for i in range(patch, len(rings.noise), strip.patches):
            store_complex(merged.spectra, i, load_complex(rings.spectra[0], i))
            store(merged.variance, i, load(rings.noise, i) * share)
    for i in range(0, len(drift.share), LANES):
        store_complex(drift.ratio, i, (zeros(LANES) + 1.0, zeros(LANES)))
        store(drift.share, i, zeros(LANES))
    for kind in range(len(drift.sums)):
        for f in range(drift.sums.shape[1]):
            clear(drift.sums[kind, f])
    for ring in range(1, len(rings.spectra)):
        if piloted:
            _fit_ratio(strip, rings, ring, pilot, merged, drift)
        _find_misfit(strip, rings, ring, piloted, merged, drift)
        _kalman_step(strip, rings, ring, pilot, piloted, drift, merged)
    _hold_offsets(strip, rings, merged)


@routine
def _fit_ratio(
    strip: Strip, rings: Rings, ring: int, pilot: Array, outer: Estimate, drift: Drift
) -> None:
    """Fit `drift.ratio` by least squares, with the pilot in the place of the unknown signal."""
    for f in range(strip.frequencies):
        for patch in range(0, strip.patches, LANES):
            per_trace = 1.0 / load(rings.weight[ring], patch)
            evidence, change = zeros(LANES), (zeros(LANES), zeros(LANES))
            for k in range(strip.width):
                i = cell_at(strip, f, k, patch)
                known = load_complex(pilot, i)
                signal = power(known)
                noise = fused(load(rings.noise, i), per_trace, load(outer.variance, i))
                weight = signal / (signal + noise) / noise
                step = minus(load_complex(outer.spectra, i), load_complex(rings.spectra[ring], i))
                evidence = fused(weight, signal, evidence)
                change = plus(change, scaled(times(step, conjugate(known)), weight))
                store(drift.weight, i, weight)
            _store_sum(drift.sums[_EVIDENCE], f, patch, evidence)
            _store_sum(drift.sums[_REAL_CHANGE], f, patch, change[0])
            _store_sum(drift.sums[_IMAGINARY_CHANGE], f, patch, change[1])
    prior = policy.CELLS_PER_VALUE / policy.RATIO_DEVIATION**2
    for f in range(strip.frequencies):
        for patch in range(0, strip.patches, LANES):
            evidence = _regional_sum(drift.sums[_EVIDENCE], f, patch) + prior
            real = _regional_sum(drift.sums[_REAL_CHANGE], f, patch) / evidence
            imaginary = _regional_sum(drift.sums[_IMAGINARY_CHANGE], f, patch) / evidence
            store_complex(drift.ratio, f * strip.patches + patch, (1.0 + real, imaginary))


@routine
def _find_misfit(
    strip: Strip, rings: Rings, ring: int, piloted: bool, outer: Estimate, drift: Drift
) -> None:
    """Measure what the ratio leaves unexplained: in each cell, and if `piloted` also in each region
    of neighbouring frequencies and patches."""
    for f in range(strip.frequencies):
        for patch in range(0, strip.patches, LANES):
            ratio = load_complex(drift.ratio, f * strip.patches + patch)
            per_trace = power(ratio) / load(rings.weight[ring], patch)
            excess = chance = zeros(LANES)
            for k in range(strip.width):
                i = cell_at(strip, f, k, patch)
                predicted = times(load_complex(rings.spectra[ring], i), ratio)
                misfit = power(minus(load_complex(outer.spectra, i), predicted))
                expected = fused(load(rings.noise, i), per_trace, load(outer.variance, i))
                weight = load(drift.weight, i)
                excess = fused(weight, misfit - expected, excess)
                chance = fused(weight * expected, weight * expected, chance)
                store(drift.misfit, i, misfit)
            _store_sum(drift.sums[_EXCESS], f, patch, excess)
            _store_sum(drift.sums[_CHANCE], f, patch, chance)
    smooth_cells(strip, drift.misfit, drift.smoothed)
    if not piloted:
        return
    for f in range(strip.frequencies):
        for patch in range(0, strip.patches, LANES):
            # Half a standard deviation of the excess is put down to chance.
            chance = sqrt(_regional_sum(drift.sums[_CHANCE], f, patch))
            excess = larger(_regional_sum(drift.sums[_EXCESS], f, patch) - chance, 0.0)
            share = excess / (_regional_sum(drift.sums[_EVIDENCE], f, patch) + 1e-6)
            store(drift.share, f * strip.patches + patch, share + policy.LEAST_DRIFT)


@routine
def _kalman_step(
    strip: Strip,
    rings: Rings,
    ring: int,
    pilot: Array,
    piloted: bool,
    drift: Drift,
    merged: Estimate,
) -> None:
    """Merge a ring into the estimate, weighting each by the inverse of its error's power."""
    for f in range(strip.frequencies):
        for patch in range(0, strip.patches, LANES):
            ratio = load_complex(drift.ratio, f * strip.patches + patch)
            share = load(drift.share, f * strip.patches + patch)
            per_trace = 1.0 / load(rings.weight[ring], patch)
            for k in range(strip.width):
                i = cell_at(strip, f, k, patch)
                own, variance = load(rings.noise, i) * per_trace, load(merged.variance, i)
                local = load(drift.smoothed, i) - _THRESHOLD * fused(power(ratio), own, variance)
                regional = share * power(load_complex(pilot, i)) if piloted else zeros(LANES)
                outer = variance + larger(local, regional)
                both = 1.0 / fused(power(ratio), own, outer)
                inner = scaled(load_complex(rings.spectra[ring], i), outer * both)
                so_far = times(load_complex(merged.spectra, i), conjugate(ratio))
                store_complex(merged.spectra, i, plus(inner, scaled(so_far, own * both)))
                store(merged.variance, i, own * (outer * both))


@routine
def _hold_offsets(strip: Strip, rings: Rings, merged: Estimate) -> None:
    """Move the estimate toward the plain mean of all rings, as far as multiples call for it."""
    for patch in range(0, strip.patches, LANES):
        held, weight = load(rings.held, patch), zeros(LANES)
        for ring in range(len(rings.spectra)):
            weight = weight + load(rings.weight[ring], patch)
        share = held / weight
        for i in range(patch, len(rings.noise), strip.patches):
            mean = scaled(load_complex(merged.spectra, i), 1.0 - held)
            for ring in range(len(rings.spectra)):
                own = share * load(rings.weight[ring], patch)
                mean = plus(mean, scaled(load_complex(rings.spectra[ring], i), own))
            store_complex(merged.spectra, i, mean)
            variance = (1.0 - held) * load(merged.variance, i)
            store(merged.variance, i, fused(share, load(rings.noise, i), variance))


@inlined
def _store_sum(sums: Array, f: int, patch: int, value: Vector) -> None:
    """Store a value at (f, patch), inside the border of zeros."""
    store(sums[f + len(_FREQUENCY_WEIGHTS) // 2], patch + len(_PATCH_WEIGHTS) // 2, value)


@routine
def _regional_sum(sums: Array, f: int, patch: int) -> Vector:
    """The weighted sum of the values that `_store_sum` stored around (f, patch)."""
    summed = zeros(LANES)
    for i in range(len(_FREQUENCY_WEIGHTS)):
        row = zeros(LANES)
        for j in range(len(_PATCH_WEIGHTS)):
            row = fused(_PATCH_WEIGHTS[j], load(sums[f + i], patch + j), row)
        summed = fused(_FREQUENCY_WEIGHTS[i], row, summed)
    return summed
