"""How far the stack reaches in offset, chosen for each cell of the local f-k spectra.

Far offsets lower the noise, but stretch, amplitude trends and moveout that no hyperbola fits make
their signal drift from that at zero offset. So the classes are gathered into a few rings, and a
Kalman filter runs inward through them. At each ring the estimate so far loses weight by the drift
that the data show. Where noise dominates, no drift shows, and all offsets count alike. Where signal
does, the nearest ring takes over, unless that would let a multiple in.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from eigenwave.coherence.patches import SMOOTHED_FREEDOM, Strip, over_frequency, power, smoothed
from eigenwave.crs.offset_classes import Classes
from eigenwave.crs.slow_events import Leftover
from eigenwave.data.arrays import Array
from eigenwave.search.noise import FalseAlarm, noise_power

# The outer edges of the inner rings, as shares of the live offsets. More rings gained nothing.
_RINGS = (0.72, 0.5, 0.3, 0.12)
# Beside this share of a full patch of differences between classes, the spread over wavenumbers
# counts equally as a measure of noise. It is all that there is at a fold of one.
_FEW_DIFFERENCES = 0.1
# A cell's own noise counts where it exceeds the median over wavenumbers by more than its scatter.
_OWN_CELL = 0.85
# Noise that was measured on few differences is raised, by about as much as Fisher's F exceeds χ²:
# by half for one difference, and by a twentieth for fourteen.
_CAUTION = 0.75
# In a narrower patch, one event fills half of the wavenumbers. The differences of the whole strip
# then take the place of that spread.
_NARROWEST = 6
# The deviation expected of the ratio between one ring's signal and the next's, before any data.
_RATIO_DEVIATION = 0.5
# The share of the signal's power that is taken to drift at each ring, even where none shows.
_LEAST_DRIFT = 0.02
# Between these shares of slow events in what a patch's stack leaves, it comes to keep all offsets.
_SLOW_SHARE = (0.15, 0.5)
# Neighbouring cells of a tapered patch are not independent: about this many count as one.
_CELLS_PER_VALUE = 4
# Powers are floored here, on the scale of a block's amplitudes, so that silence divides safely.
TINY = 1e-14


class Estimate(NamedTuple):
    """Spectra of the zero-offset section, and the power of their error."""

    spectra: Array
    variance: Array


class Rings(NamedTuple):
    """The spectra of one strip's rings, from the furthest inward."""

    spectra: Array
    weight: Array
    """For each ring and patch, the inverse of its noise's power, over that of one trace."""
    noise: Array
    """The power of one trace's noise in each cell."""
    held: Array
    """For each patch, from zero to one: how firmly it keeps all its offsets, against multiples."""


def make_rings(
    strip: Strip, classes: Classes, offsets: Array, filler: Array, leftover: Leftover
) -> Rings:
    """From classes of these half-offsets, with `filler` where none of them has a trace.

    A ring may lack traces in any bin. So it is taken as the difference of two stacks, one out to
    each of its edges, of which the inner one falls back on the outer where it is empty.
    """
    mean, fold = strip.cut(classes.mean), strip.cut(classes.fold)
    live = np.flatnonzero(fold.any(axis=(1, 2)))
    kept = slice(live[0], live[-1] + 1) if len(live) else slice(1)
    mean, fold, offsets = mean[kept], fold[kept], offsets[kept]
    edges = offsets[0] + np.ptp(offsets) * np.array([1, *_RINGS])
    stacks, variances = [strip.cut(filler)], [np.zeros(fold.shape[1:], np.float32)]
    summed = mean * fold
    for count in np.unique(np.searchsorted(offsets, edges * (1 + 1e-9), "right"))[::-1]:
        traces = fold[:count].sum(axis=0)
        share = 1 / np.maximum(traces, 1)
        stacks.append(np.where(traces > 0, summed[:count].sum(axis=0) * share, stacks[-1]))
        variances.append(np.where(traces > 0, share, variances[-1]))
    nested, variance = strip.spectra(np.array(stacks[1:])), strip.power_of(np.array(variances[1:]))
    weight = 1 / (variance + 1e-6 * strip.energy / len(fold))
    noise = _trace_noise(strip, mean, fold, power(nested[0]) * weight[0])
    spectra = nested * weight
    spectra[:-1] -= spectra[1:]
    weight[:-1] = np.maximum(weight[:-1] - weight[1:], 1e-4 * weight[1:])
    whole, slow = (strip.power_of(strip.cut(energy)) for energy in leftover)
    held = np.interp(slow / (whole + TINY), _SLOW_SHARE, (0, 1)).astype(np.float32)
    return Rings(spectra / weight, weight, noise, held)


def _trace_noise(strip: Strip, mean: Array, fold: Array, stacked: Array) -> Array:
    """The noise of one trace, from the differences between each class and the last live one before
    it. Unlike a stack with random signs, these keep the dips of ground roll and of multiples, which
    so count as noise in their own cells. `stacked` is the stack's power, scaled to one trace."""
    earlier, earlier_fold = mean[:-1].copy(), fold[:-1].copy()
    for k in range(1, len(earlier)):
        for values in (earlier, earlier_fold):
            np.copyto(values[k], values[k - 1], where=fold[k] == 0)
    weight = fold[1:] * earlier_fold / np.maximum(fold[1:] + earlier_fold, 1)
    summed = power(strip.spectra((mean[1:] - earlier) * np.sqrt(weight))).sum(axis=0)
    counted = strip.power_of((weight > 0).sum(axis=0))
    if strip.width >= _NARROWEST:
        across = np.median(over_frequency(stacked), axis=-2, keepdims=True)
    else:
        across = summed.sum(axis=0).mean(axis=0) / (counted.sum() + TINY)
    few = _FEW_DIFFERENCES * strip.energy
    fallback = few * np.maximum(1 - counted / strip.energy, 0)
    noise = smoothed((summed + fallback * across) / (counted + fallback))
    # A cell's estimate scatters, and one that falls below the others' would let noise through.
    noise = np.maximum(_OWN_CELL * noise, np.median(noise, axis=-2, keepdims=True))
    return np.asarray(noise * (1 + _CAUTION / (counted / strip.energy + 0.5)) + TINY)


def merge_rings(rings: Rings, pilot: Array | None = None) -> Estimate:
    """The zero-offset spectra. With a `pilot` of them, drift that is too weak to show in any one
    cell is measured over all the cells around that hold signal."""
    threshold = float(noise_power(SMOOTHED_FREEDOM, FalseAlarm.PROMISING, len(_RINGS)))
    spectra, variance = rings.spectra[0], rings.noise / rings.weight[0]
    for ring, weight in zip(rings.spectra[1:], rings.weight[1:], strict=True):
        own = rings.noise / weight
        ratio, drift = np.ones((1, 1, 1), np.complex64), np.zeros((1, 1, 1), np.float32)
        if pilot is not None:
            ratio, drift = _regional_drift(spectra, variance, ring, own, pilot)
        expected = variance + power(ratio) * own
        local = smoothed(power(spectra - ratio * ring)) - threshold * expected
        outer = variance + np.maximum(drift, local)
        variance = 1 / (1 / own + power(ratio) / outer)
        spectra = (variance / own) * ring + (variance / outer) * ratio.conj() * spectra
    weight, held = rings.weight.sum(axis=0), rings.held
    stack = np.sum(rings.spectra * rings.weight, axis=0) / weight
    return Estimate(
        spectra + held * (stack - spectra), variance + held * (rings.noise / weight - variance)
    )


def _regional_drift(
    outer: Array, outer_variance: Array, ring: Array, own: Array, pilot: Array
) -> tuple[Array, Array]:
    """The complex ratio of the outer signal to the ring's, which holds stretch, amplitude trend and
    residual moveout; and the power of the drift that this ratio leaves unexplained."""
    signal, both = power(pilot), outer_variance + own
    weight = signal / (signal + both) / both
    evidence = _around(weight * signal)
    change = _around(weight * (outer - ring) * pilot.conj())
    ratio = 1 + change / (evidence + _CELLS_PER_VALUE / _RATIO_DEVIATION**2)
    expected = outer_variance + power(ratio) * own
    excess = _around(weight * (power(outer - ratio * ring) - expected))
    # Half a standard deviation of that sum is put down to chance.
    chance = np.sqrt(_around((weight * expected) ** 2))
    share = np.maximum(excess - chance, 0) / (evidence + 1e-6)
    return ratio, (share + _LEAST_DRIFT) * signal


def _around(values: Array) -> Array:
    """Sums over all wavenumbers, five frequencies and seven patches, weighted to the middle."""
    patches, _, frequencies = values.shape
    summed = _neighbours(patches, 3) @ values.sum(axis=1) @ _neighbours(frequencies, 2)
    return np.asarray(summed[:, None])


@cache
def _neighbours(count: int, reach: int) -> Array:
    """The matrix of binomial weights, which are about one in the middle."""
    lag = np.abs(np.arange(count) - np.arange(count)[:, None])
    weights = [3 * math.comb(2 * reach, reach + k) / 4**reach for k in range(count)]
    return np.asarray(np.array(weights, np.float32)[lag])
