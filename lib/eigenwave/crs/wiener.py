"""How far the stack reaches in midpoint: Wiener filters on local f-k spectra.

A cell whose signal has the power P and whose noise has the power V is scaled by P / (P + V). Where
signal dominates, every cell is kept, and traces are not mixed. Where noise dominates, only the
cells of the events' dips are left, which averages along each event over the width of a patch.

P comes from a *pilot*, an earlier estimate of the section. The first pilot keeps the cells that
noise cannot explain, and each pass then gives the pilot for the next.
"""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, kernel, routine
from eigenwave.backends.lane_arithmetic import (
    larger,
    load_complex,
    minus,
    plus,
    power,
    scaled,
    store_complex,
)
from eigenwave.backends.lanes import LANES, fused, load, store
from eigenwave.coherence.patches import (
    SMOOTHED_FREEDOM,
    Strip,
    Strips,
    add_cut,
    cut_strip,
    from_spectra,
    sizes,
    smooth_cells,
    strip_at,
    to_spectra,
    to_variance,
)
from eigenwave.conditioning.convolution import blurred, boxcar, gaussian
from eigenwave.crs import adaptive_policy as policy
from eigenwave.crs.reach import Drift, Estimate, drift_sums, merge_rings
from eigenwave.crs.rings import Rings, TileRings, rings_at
from eigenwave.data.arrays import Array
from eigenwave.search.noise import LEAST_GAIN, FalseAlarm, noise_power

# A cell enters the first pilot once its power is this many times what noise would give it.
_THRESHOLD = float(noise_power(SMOOTHED_FREEDOM, FalseAlarm.PROMISING))
_UNFILTERED, _WITHOUT_PILOT, _WITH_PILOT, _LAST = range(4)
"""The kinds of pass over the strips, in order: the merged rings as they are; the first pilot; a
Wiener filter; and the last Wiener filter, which also estimates the error."""


class Corrected(NamedTuple):
    """The adaptive stack of a tile, on (bin, time)."""

    data: Array
    noise: Array
    """The estimated rms error of `data`."""


class _StripFilter(NamedTuple):
    """The spectra and the cells that a pass works with, for one strip."""

    stack: Estimate
    drift: Drift
    guess: Array
    pilot: Array
    kept: Array
    """The spectra of the filtered result."""
    whole: Array
    change: Array
    """The gains for the whole stack, and for its difference from the guess."""
    passing: Array
    """The gain by which noise passes."""
    cut: Array
    halfway: Array


def correct_guess(
    strips: Strips,
    rings: TileRings,
    guess: Array,
    wanted: slice,
    period: float,
    width: int,
) -> Corrected:
    """Correct the `guess`, on (bin, time), by the rings of each strip, and return the `wanted`
    samples. `period` is in samples, and `width` is that of the line's widest patch, in bins."""
    errors = np.zeros((2, *guess.shape), np.float32)
    memory = strips.rows(10), strips.rows(5, 2), drift_sums(strips)
    needed = (strips.starts > wanted.start - strips.length) & (strips.starts < wanted.stop)

    def run(kind: int, guess: Array, pilot: Array) -> Array:
        section = np.zeros(guess.shape, np.float32)
        # A pilot is needed in the margins too, but the last pass only at the wanted samples.
        numbers = np.flatnonzero(needed) if kind == _LAST else np.arange(len(needed))
        _filter_strips(strips, numbers, rings, kind, guess, pilot, *memory, section, errors)
        return section

    guess = _confirmed(guess, run(_UNFILTERED, guess, guess), period)
    data = guess
    for kind in (_WITHOUT_PILOT, *[_WITH_PILOT] * (policy.PILOT_PASSES - 1), _LAST):
        data = run(kind, guess, data)
    expected, excess = errors[..., wanted]
    # One cell's excess is mostly chance, so it is averaged over a patch's width and six periods.
    excess = blurred(excess, boxcar(width), boxcar(round(6 * period)))
    return Corrected(data[:, wanted], np.sqrt(expected + np.maximum(excess, 0)))


def _confirmed(guess: Array, stack: Array, period: float) -> Array:
    """The guess, scaled down wherever the `stack` of single bins does not confirm it.

    An operator that grazes a strong event at the aperture's edge makes a ghost of that event, which
    is coherent but is absent from the bin's own traces.
    """
    around = gaussian(policy.CONFIRMING[0], 3), gaussian(policy.CONFIRMING[1] * period, 3)
    shared, own = (blurred(guess * other, *around) for other in (stack, guess))
    return np.asarray(guess * np.clip(shared / (own + policy.TINY), 0, 1))


@kernel
def _filter_strips(
    strips: Strips,
    numbers: Array,
    rings: TileRings,
    kind: int,
    guess: Array,
    pilot: Array,
    rows: Array,
    spectra: Array,
    sums: Array,
    section: Array,
    errors: Array,
) -> None:
    """All strips work in the same `rows`, `spectra` and `sums`, cut down to the size of each."""
    for number in numbers:
        strip = strip_at(strips, number)
        (cut, halfway, n), regions = sizes(strip), strip.frequencies * strip.patches
        ratio, share = spectra[4, : 2 * regions], rows[4, :regions]
        own = _StripFilter(
            stack=Estimate(spectra[0, : 2 * n], rows[0, :n]),
            drift=Drift(ratio, share, rows[1, :n], rows[2, :n], rows[3, :n], sums),
            guess=spectra[1, : 2 * n],
            pilot=spectra[2, : 2 * n],
            kept=spectra[3, : 2 * n],
            whole=rows[5, :n],
            change=rows[6, :n],
            passing=rows[7, :n],
            cut=rows[8, :cut],
            halfway=rows[9, :halfway],
        )
        _filter_strip(
            strip, rings_at(strips, rings, number), kind, guess, pilot, own, section, errors
        )


@inlined
def _filter_strip(
    strip: Strip,
    rings: Rings,
    kind: int,
    guess: Array,
    pilot: Array,
    own: _StripFilter,
    section: Array,
    errors: Array,
) -> None:
    """Add the strip's share to the `section`, and in the last pass to its two `errors`."""
    piloted = kind >= _WITH_PILOT
    if piloted:
        cut_strip(strip, pilot, own.cut)
        to_spectra(strip, own.cut, own.halfway, own.pilot)
    merge_rings(strip, rings, own.pilot, piloted, own.drift, own.stack)
    if kind != _UNFILTERED:
        cut_strip(strip, guess, own.cut)
        to_spectra(strip, own.cut, own.halfway, own.guess)
        if piloted:
            _wiener_gains(own)
        else:
            _first_gains(strip, own)
        _apply_gains(own, LEAST_GAIN if kind == _LAST else 0.0)
    spectra = own.stack.spectra if kind == _UNFILTERED else own.kept
    from_spectra(strip, spectra, own.halfway, own.cut)
    add_cut(strip, own.cut, section)
    if kind == _LAST:
        _find_errors(own, own.whole, own.change)
        for part, cells in enumerate((own.whole, own.change)):
            to_variance(strip, cells, own.cut)
            add_cut(strip, own.cut, errors[part])


@routine
def _first_gains(strip: Strip, own: _StripFilter) -> None:
    """Keep what stands above the noise, once the power is smoothed over neighbouring cells."""
    # The first round filters the whole stack, and the second its difference from the guess.
    for guessed, gain in enumerate((own.whole, own.change)):
        for i in range(0, len(gain), LANES):
            known = scaled(load_complex(own.guess, i), float(guessed))
            store(own.passing, i, power(minus(load_complex(own.stack.spectra, i), known)))
        smooth_cells(strip, own.passing, gain)
        for i in range(0, len(gain), LANES):
            level = _THRESHOLD * load(own.stack.variance, i)
            store(gain, i, larger(1.0 - level / (load(gain, i) + policy.TINY), 0.0))


@routine
def _wiener_gains(own: _StripFilter) -> None:
    for i in range(0, len(own.whole), LANES):
        pilot, noise = load_complex(own.pilot, i), load(own.stack.variance, i)
        whole, change = power(pilot), power(minus(pilot, load_complex(own.guess, i)))
        store(own.whole, i, whole / (whole + noise))
        store(own.change, i, change / (change + noise))


@routine
def _apply_gains(own: _StripFilter, least: float) -> None:
    """Blend the filtered stack with the corrected guess, into `kept`. The gain of the correction is
    at least `least`."""
    for i in range(0, len(own.whole), LANES):
        whole, change = load(own.whole, i), larger(load(own.change, i), least)
        stack, guess = load_complex(own.stack.spectra, i), load_complex(own.guess, i)
        # Where the traces of one bin say little, the guess stands alone.
        share = policy.WHOLE_SHARE * whole
        corrected = plus(guess, scaled(minus(stack, guess), change))
        kept = plus(scaled(stack, share * whole), scaled(corrected, 1.0 - share))
        store_complex(own.kept, i, kept)
        store(own.passing, i, fused(share, whole, (1.0 - share) * change))


@routine
def _find_errors(own: _StripFilter, expected: Array, excess: Array) -> None:
    """The power of the error in each cell, in two parts. The first is what a Wiener filter expects:
    the noise that passes, and the signal that it dims. The second is what was removed beyond the
    noise, and shows weak events that were missed once it is averaged over many cells."""
    for i in range(0, len(expected), LANES):
        gain, noise = load(own.passing, i), load(own.stack.variance, i)
        kept, stopped = load_complex(own.kept, i), 1.0 - gain
        dimmed = policy.DIMMED * larger(gain - LEAST_GAIN, 0.0) * stopped
        store(expected, i, (gain * gain + dimmed) * noise + policy.NEAREST_ERROR**2 * power(kept))
        removed = power(minus(load_complex(own.stack.spectra, i), kept))
        store(excess, i, removed - (stopped * stopped + policy.CHANCE_EXCESS) * noise)
