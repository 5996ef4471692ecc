"""One-parameter scans of semblance along an output trace.

Trials are evenly spaced in the time shift that they cause at the aperture's edge, which is what
the data can resolve. A window sees an event from half its length away, so the whole range is
scanned only at nodes that far apart, and the samples between them try their nodes' results.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenwave.coherence.pool import window_samples
from eigenwave.coherence.semblance import Probe, aim, semblance
from eigenwave.crs.setup import Setup
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import TimeAxis
from eigenwave.execution.compiling import kernel, routine
from eigenwave.moveout.attributes import A, C

_MOST_TRIALS = 5000
# A trial must win by more than rounding error, or flat semblance would give random picks.
_MARGIN = 1 + 1e-5


class Bounds(NamedTuple):
    """Of the coefficients, on (time, 3)."""

    lower: Array
    upper: Array


class Picks(NamedTuple):
    """The best coefficients at some samples of an output trace."""

    samples: Array
    p: Array
    semblance: Array
    fold: Array
    """The aperture's effective fold: noise alone has a semblance of about 1 / fold."""
    step: Array
    """The spacing of the trials that found them, in seconds at the aperture's edge."""

    def where(self, chosen: Array) -> "Picks":
        return Picks(*(values[chosen] for values in self))

    def above_noise(self, factor: float) -> Array:
        """Where semblance is `factor` times that of noise, or a half if the fold is low."""
        return np.asarray(self.semblance > np.minimum(factor / np.maximum(self.fold, 1), 0.5))


def picks_at(samples: Array, p: Array) -> Picks:
    return Picks(samples, p[samples], *(np.zeros(len(samples)) for _ in range(3)))


def nodes(setup: Setup, stride: int | None = None) -> Array:
    """Samples half a window apart, or `stride`, and the last."""
    count = len(setup.time)
    if stride is None:
        stride = max(1, window_samples(setup.window, TimeAxis.of(setup.time)) // 2)
    return np.unique(np.append(np.arange(0, count, stride), count - 1))


def flanking(node: Array, samples: Array) -> tuple[Array, Array]:
    """For each sample, the places in `node` of the nodes at or before it, and at or after it."""
    return np.searchsorted(node, samples, "right") - 1, np.searchsorted(node, samples)


@dataclass(frozen=True)
class Scanner:
    probe: Probe
    period: float

    def scan(self, picks: Picks, coefficient: int, bounds: Bounds, trials: int = 0) -> None:
        """Improve `picks` over a coefficient's whole range, by default in sixths of a period."""
        picks.step[:] = np.inf
        _scan(self.probe, picks, coefficient, bounds, trials, self.period / 6)

    def rescan(self, picks: Picks, coefficient: int, bounds: Bounds) -> None:
        """Improve `picks` by a finer scan, to one of their steps on either side."""
        _scan(self.probe, picks, coefficient, bounds, 0, self.period / 11.9)

    def spread(self, found: Picks, samples: Array, own: Array, bounds: Bounds) -> Picks:
        """At each sample, the best of its own coefficients and those of the nodes around it."""
        before, after = flanking(found.samples, samples)
        lower, upper = bounds.lower[samples], bounds.upper[samples]
        picks = picks_at(samples, own)
        rivals = np.stack([found.p[node].clip(lower, upper) for node in (before, after)])
        self.choose(picks, rivals)
        picks.step[:] = np.maximum(found.step[before], found.step[after])
        return picks

    def choose(self, picks: Picks, rivals: Array | None = None) -> None:
        """Measure `picks`, and replace each by the best of `rivals[:, pick]` that beats it."""
        _choose(self.probe, picks, np.zeros((0, 1, 3)) if rivals is None else rivals)


@routine
def _shift(coefficient: int, value: float, t0: float, reach: float) -> float:
    if coefficient == A:
        return value * reach
    return float(np.sqrt(max(t0 * t0 + value * reach * reach, 0.0)) - t0)


@routine
def _value(coefficient: int, shift: float, t0: float, reach: float) -> float:
    return shift / reach if coefficient == A else shift * (2 * t0 + shift) / (reach * reach)


@kernel
def _scan(
    probe: Probe, picks: Picks, coefficient: int, bounds: Bounds, trials: int, resolution: float
) -> None:
    extent = probe.aperture.extent[0]
    for k, sample in enumerate(picks.samples):
        t0, p = aim(probe, sample), picks.p[k]
        start, best = p[coefficient], semblance(probe, t0, p)
        radius, picks.step[k] = picks.step[k], 0
        picks.semblance[k], picks.fold[k] = best, extent.fold
        reach = extent.largest_h if coefficient == C else extent.largest_dx
        if t0 <= 0 or reach == 0:
            continue
        here = _shift(coefficient, start, t0, reach)
        low = max(_shift(coefficient, bounds.lower[sample, coefficient], t0, reach), here - radius)
        high = min(_shift(coefficient, bounds.upper[sample, coefficient], t0, reach), here + radius)
        if not high > low:
            continue
        count = trials or int(min(max(np.ceil((high - low) / resolution) + 1, 3), _MOST_TRIALS))
        step = picks.step[k] = (high - low) / (count - 1)

        top, peak, before, after, previous = 0, -1.0, 0.0, 0.0, 0.0
        for trial in range(count):
            p[coefficient] = _value(coefficient, low + trial * step, t0, reach)
            value = semblance(probe, t0, p)
            if value > peak:
                top, peak, before = trial, value, previous
            elif trial == top + 1:
                after = value
            previous = value

        winner = _value(coefficient, low + top * step, t0, reach)
        if 0 < top < count - 1:
            vertex = top + (after - before) / (2 * (2 * peak - before - after))
            p[coefficient] = _value(coefficient, low + vertex * step, t0, reach)
            value = semblance(probe, t0, p)
            if value > peak:
                winner, peak = p[coefficient], value
        p[coefficient], picks.semblance[k] = (
            (winner, peak) if peak > best * _MARGIN else (start, best)
        )


@kernel
def _choose(probe: Probe, picks: Picks, rivals: Array) -> None:
    for k, sample in enumerate(picks.samples):
        t0, p = aim(probe, sample), picks.p[k]
        best = semblance(probe, t0, p)
        for rival in range(len(rivals)):
            other = rivals[rival, k]
            if other[0] == p[0] and other[1] == p[1] and other[2] == p[2]:
                continue
            value = semblance(probe, t0, other)
            if value > best * _MARGIN:
                best, p[0], p[1], p[2] = value, other[0], other[1], other[2]
        picks.semblance[k], picks.fold[k] = best, probe.aperture.extent[0].fold
