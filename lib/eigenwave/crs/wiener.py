"""How far the stack reaches in midpoint: Wiener filters on local f-k spectra.

A cell whose signal has the power P and whose noise has the power V is kept by P / (P + V). Where
signal dominates, every cell is kept, and traces are not mixed. Where noise does, only the cells of
the events' dips are left, which averages along each event over the width of a patch.

P comes from a pilot. The first pilot keeps the cells that noise cannot explain, and each pass then
gives the pilot for the next.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

from eigenwave.coherence.patches import SMOOTHED_FREEDOM, Strip, power, smoothed
from eigenwave.crs.reach import TINY, Estimate, Rings, merge_rings
from eigenwave.data.arrays import Array
from eigenwave.search.noise import LEAST_GAIN, FalseAlarm, noise_power

# A second pass with a pilot gains 0.2 dB on long offsets over lenses, and a third nothing.
_PASSES = 2
# The deviations, in bins and in periods, of the Gaussian over which the guess is compared with the
# stack. From two thirds of these to twice as much, the scores move by 0.1 dB.
_CONFIRMING = (3.0, 0.33)
# Filtering the whole stack and filtering only its difference from the guess err in different
# places, and their mean is 0.5 dB better than either. This is the first one's largest share.
_WHOLE_SHARE = 0.45
# What the filter removed counts as lost signal once it exceeds the noise by this share, which is
# about the scatter of that comparison.
_CHANCE_EXCESS = 0.03
# In theory a cell of gain g loses signal of the power g (1 − g) V. A pilot understates weak signal,
# and on modelled basins the loss is this many times as large.
_DIMMED = 2.5
# Even the nearest offsets differ from zero offset. On modelled lines they do so by about this
# share of the amplitude.
_NEAREST_ERROR = 0.03


class Corrected(NamedTuple):
    """On (bin, time)."""

    data: Array
    noise: Array
    """The estimated rms error of `data`."""


def correct_guess(
    strips: Sequence[Strip], rings: Sequence[Rings], guess: Array, period: float
) -> Corrected:
    """The section that the rings of each strip and the guess agree on. `period` is in samples."""
    stacks = [merge_rings(ring) for ring in rings]
    guess = _confirmed(guess, _section(strips, [stack.spectra for stack in stacks], guess), period)
    guesses = [strip.spectra(strip.cut(guess)) for strip in strips]
    kept = [_filtered(*pair, None, 0.0) for pair in zip(stacks, guesses, strict=True)]
    for turn in range(1, _PASSES + 1):
        pilot = _section(strips, [spectra for spectra, _ in kept], guess)
        for k, strip in enumerate(strips):
            known = strip.spectra(strip.cut(pilot))
            stacks[k] = merge_rings(rings[k], known)
            kept[k] = _filtered(
                stacks[k], guesses[k], known, LEAST_GAIN if turn == _PASSES else 0.0
            )
    expected, excess = np.zeros((2, *guess.shape), np.float32)
    for strip, stack, (spectra, gain) in zip(strips, stacks, kept, strict=True):
        for error, total in zip(_errors(stack, spectra, gain), (expected, excess), strict=True):
            strip.add_variance(error, total)
    data = _section(strips, [spectra for spectra, _ in kept], guess)
    around = max(strip.width for strip in strips), round(6 * period)
    return Corrected(data, np.sqrt(expected + np.maximum(uniform_filter(excess, around), 0)))


def _section(strips: Sequence[Strip], spectra: Sequence[Array], like: Array) -> Array:
    section = np.zeros(like.shape, np.float32)
    for strip, own in zip(strips, spectra, strict=True):
        strip.add(own, section)
    return section


def _confirmed(guess: Array, stack: Array, period: float) -> Array:
    """As much of the guess as the stack of single bins holds. An operator that grazes a strong
    event at the aperture's edge makes a ghost of it, which is coherent but not in the bin itself.
    """
    around = _CONFIRMING[0], _CONFIRMING[1] * period
    shared, own = (gaussian_filter(guess * other, around, truncate=3) for other in (stack, guess))
    return np.asarray(guess * np.clip(shared / (own + TINY), 0, 1))


def _errors(stacked: Estimate, kept: Array, gain: Array) -> tuple[Array, Array]:
    """The power of the error in each cell, in two parts. The first is what a Wiener filter expects:
    the noise that passes, and the signal that it dims. The second is what was removed beyond the
    noise, and shows weak events that were missed once it is averaged over many cells."""
    dimmed = _DIMMED * np.maximum(gain - LEAST_GAIN, 0) * (1 - gain)
    expected = (gain**2 + dimmed) * stacked.variance + _NEAREST_ERROR**2 * power(kept)
    removed = power(stacked.spectra - kept)
    return expected, removed - ((1 - gain) ** 2 + _CHANCE_EXCESS) * stacked.variance


def _filtered(
    stacked: Estimate, guess: Array, pilot: Array | None, least: float
) -> tuple[Array, Array]:
    """The filtered spectra, and the gain by which the noise passes."""
    spectra, variance = stacked
    if pilot is None:
        level = float(noise_power(SMOOTHED_FREEDOM, FalseAlarm.PROMISING)) * variance
        whole, change = (
            np.maximum(1 - level / (smoothed(power(part)) + TINY), 0)
            for part in (spectra, spectra - guess)
        )
    else:
        whole, change = (p / (p + variance) for p in (power(pilot), power(pilot - guess)))
    # Where the traces of one bin say little, the guess stands alone.
    share, change = _WHOLE_SHARE * whole, np.maximum(change, least)
    corrected = guess + change * (spectra - guess)
    return share * whole * spectra + (1 - share) * corrected, share * whole + (1 - share) * change
