"""The band of frequencies in which reflections are coherent."""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.conditioning.gain import gain
from eigenwave.conditioning.spectra import power_spectrum
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, rounded
from eigenwave.data.kinds import Traces
from eigenwave.search.noise import FalseAlarm, normal_deviate
from eigenwave.survey.spectra import NARROW, Evidence, SupergatherScanner

# Bands an octave wide are tried at steps of half an octave. Their tops run from the share
# `_HIGHEST` of the Nyquist frequency, where recorders' filters set in, down to `_FEWEST_CYCLES`
# cycles in the record.
_HIGHEST, _FEWEST_CYCLES = 0.8, 8
# An octave with less than this share of the strongest one's power holds too little to matter.
_EMPTY = 2e-3
# Reflections count as present while they have this share of the evidence of their best octave.
_PRESENT = 0.08
# A wider band is preferred, for its sharper wavelet, while it keeps these shares of the best score:
# one for the low corner and one for the high. The high corner may cost more, since statics and a
# rough guide spoil the evidence of high frequencies first.
_NEARLY_BEST_LOW, _NEARLY_BEST_HIGH = 0.9, 0.75
_HALF_OCTAVE = math.sqrt(2)


class Octave(NamedTuple):
    centre: float
    """The geometric mean of the octave's corners, in Hz."""
    evidence: Evidence


def scan_octaves(traces: Traces, scanner: SupergatherScanner) -> list[Octave]:
    """The velocity spectra of each octave that holds some power, from the lowest up. Each octave is
    balanced by itself, so that loud surface waves hide nothing outside their own band."""
    length = float(np.ptp(traces.time))
    frequency, power = power_spectrum(gain(traces, agc=max(length / 8, 4 * traces.axis.interval)))
    highest = _HIGHEST * frequency[-1]
    count = max(int(2 * math.log2(highest * length / _FEWEST_CYCLES)), 1)
    tops = highest / _HALF_OCTAVE ** np.arange(count)[::-1]
    held = np.array([power[(frequency > top / 2) & (frequency <= top)].sum() for top in tops])
    return [
        Octave(top / _HALF_OCTAVE, scanner.scan_band(traces, top / 2, top))
        for top in tops[held >= _EMPTY * held.max()]
    ]


def whitened(octaves: list[Octave]) -> Evidence:
    """The sum of all the octaves' evidence. Each is weighted by the square root of its number of
    independent samples, which is in proportion to its frequency."""
    values = sum(octave.evidence.values * math.sqrt(octave.centre) for octave in octaves)
    return Evidence(np.asarray(values), octaves[0].evidence.time)


def find_band(
    traces: Traces, scanner: SupergatherScanner, octaves: list[Octave], guide: Curve
) -> tuple[float, float]:
    """The low and high corners of a band-pass filter, in Hz.

    Reflections may be coherent in an octave, and yet be drowned there by noise so loud that it
    spoils a wider band: surface waves below, or ringing geophones above. So the corners are found
    by trial, as the widest pair that leaves nearly the most evidence along the guide.
    """
    found = np.array([octave.evidence.along(guide, NARROW) for octave in octaves]) + 1e-12
    chance = np.array([octave.evidence.peaks()[1] for octave in octaves])
    centres = np.array([octave.centre for octave in octaves])
    floor = np.maximum(_PRESENT * found.max(), chance * normal_deviate(FalseAlarm.PROMISING.value))
    # The range of octaves grows from the best one for as long as reflections are present.
    bottom = top = int(np.argmax(found * np.sqrt(centres)))
    best = centres[top]
    period = 1 / best
    while top + 1 < len(octaves) and found[top + 1] > floor[top + 1]:
        top += 1
    while bottom > 0 and found[bottom - 1] > floor[bottom - 1]:
        bottom -= 1
    part, own = scanner.apart(traces)

    def worth(low: float, high: float) -> float:
        """The evidence, times the square root of the number of independent samples."""
        inside = (centres > low) & (centres < high)
        frequency = np.average(centres[inside], weights=found[inside] ** 2)
        evidence = own.scan(own.balanced(part, low, high), period)
        return evidence.along(guide, NARROW) * math.sqrt(frequency)

    def widest(corners: Array, scores: list[float], share: float) -> float:
        return float(corners[np.argmax(np.array(scores) >= share * max(scores))])

    # The band keeps an octave and a half around the best frequency, since less would ring.
    lows = centres[(centres >= centres[bottom]) & (centres <= best)] / _HALF_OCTAVE
    highs = centres[(centres >= best) & (centres <= centres[top])][::-1] * _HALF_OCTAVE
    highs = highs[: max(len(highs) - 1, 1)]
    low = widest(lows, [worth(low, highs[-1]) for low in lows], _NEARLY_BEST_LOW)
    high = widest(highs, [worth(low, high) for high in highs], _NEARLY_BEST_HIGH)
    return rounded(min(low, high / _HALF_OCTAVE**3), 2), rounded(high, 2)


def loudest_band(traces: Traces) -> tuple[float, float]:
    """The band for a line that shows no reflection. It leaves out the lowest 12% of the power,
    where surface waves lie, and the highest 3%, and is kept between 2 and about 4 octaves wide."""
    frequency, power = power_spectrum(traces)
    low, high = np.interp([0.12, 0.97], np.cumsum(power) / power.sum(), frequency)
    high = min(high, _HIGHEST * frequency[-1])
    return rounded(max(min(low, high / 4), high / 20), 2), rounded(high, 2)
