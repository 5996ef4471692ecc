"""One smooth moveout for the whole section, fitted to the attributes of its reliable events.

A search fits each sample's operator to that sample's own noise, which then stacks up into worms. A
smooth operator cannot do so. What varies slowly from one event to the next, whatever their dips, is
m = a² + c = 4 / v_mig², so that is what is smoothed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d, maximum_filter1d

from eigenwave.crs.limits import searched_c
from eigenwave.crs.sections import read_events
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.moveout.attributes import A, C
from eigenwave.runtime.blocks import collect, in_runs
from eigenwave.search.setup import Setup

_CELLS_PER_BLOCK = 4
# Deviations of the Gaussians, in cells of half an aperture by half a period. The widest fill the
# stretches that have no event. Halving or doubling the finest moves a basin's score by 0.2 dB.
_SCALES = ((27, 40), (9, 14), (3, 5), (1, 2.5))
# A fit follows its finest scale wherever the weights reach this share of an ordinary event's.
_FAINT = 0.01
# Cells whose m lies this far from the fit, as a fraction, count half: they are multiples or noise.
_OUTLIER = 0.08
# Near a semblance of one, the error of an attribute is the operator's and no longer the noise's.
_CLEAREST = 0.05
# A pick within this share of a limit sits on it.
_ON_LIMIT = 0.01
# If no event at all is reliable, the unreliable picks still lie within the range that was searched.
_UNRELIABLE = 1e-9


class Moveouts(NamedTuple):
    """What a search found on one trace: three arrays on (event, time), and two on time."""

    a: Array
    m: Array
    free: Array
    """False where a pick sits on a limit of the search."""
    usual: Array
    slowest: Array
    """The m of the middle of the searched range, and the largest c that it allowed."""


@dataclass(frozen=True)
class Background:
    """Smooth fields on a coarse grid of cells."""

    x: Array
    time: Array
    m: Array
    """4 / v_mig²."""
    a: Array
    """The slope of the strongest events."""
    slowest: Array
    """The largest c that the search allowed."""
    half_offset: float = 0.0
    """That of the section, from which the traces' half-offsets count."""

    @classmethod
    def fit(cls, section: Section, setup: Setup, read: Callable[[int], Moveouts]) -> Self:
        """`read` gives the moveouts of one of the section's traces."""
        order = np.argsort(setup.x, kind="stable")
        column = (setup.x[order] - setup.x.min()) // max(setup.aperture.mean() / 2, setup.spacing)
        columns = np.split(order, np.flatnonzero(np.diff(column)) + 1)
        period = setup.period / section.axis.interval
        starts = np.arange(0, len(setup.time), max(round(period / 2), 1))

        def work(block: range) -> dict[str, Array]:
            sums = [
                sum(_weighted(section, setup, n, read(n)) for n in columns[k].tolist())
                for k in block
            ]
            return {"sums": np.add.reduceat(np.array(sums), starts, axis=-1)}

        found = collect(work, in_runs(len(columns), _CELLS_PER_BLOCK), "smoothing the moveout")
        weight, *sums, count, middle, slowest = np.asarray(found["sums"]).swapaxes(0, 1)
        ratio, a = (summed / (weight + 1e-300) for summed in sums)
        fitted, trust = _filled(weight, ratio), weight
        for _ in range(2):
            trust = weight / (1 + ((ratio - fitted) / _OUTLIER) ** 2)
            fitted = _filled(trust, ratio)
        x = np.array([setup.x[rows].mean() for rows in columns])
        time = np.add.reduceat(setup.time, starts) / np.diff(starts, append=len(setup.time))
        return cls(x, time, np.exp(middle / count + fitted), _filled(trust, a), slowest / count)

    def at(self, x: Array, time: Array) -> tuple[Array, Array, Array]:
        """m, a and the slowest c on (x, time), by linear interpolation."""
        place = np.interp(x, self.x, np.arange(len(self.x)))
        left, share = place.astype(int), place[:, None] % 1
        first, last = left.min(), min(left.max() + 1, len(self.x) - 1)

        def spread(field: Array) -> Array:
            rows = np.array([np.interp(time, self.time, row) for row in field[first : last + 1]])
            before, after = rows[left - first], rows[np.minimum(left + 1, last) - first]
            return np.asarray(before + share * (after - before), np.float32)

        return spread(self.m), spread(self.a), spread(self.slowest)


def redundancy(fold: Array, setup: Setup) -> Array:
    """From zero, where an aperture of this fold holds one trace in each bin, to one at three.

    On one shot's traces any event lines up with many operators, so its semblance proves little.
    """
    # An ellipse fills π / 4 of its rectangle.
    bins = np.maximum(np.pi / 2 * setup.aperture / setup.spacing, 1)
    return np.asarray(np.clip((fold / bins - 1) / 2, 0, 1), np.float32)


def zero_offset_moveouts(section: Section, setup: Setup, number: int) -> Moveouts:
    p = read_events(section, setup, number).p
    ends = searched_c(section, setup, number)
    fastest, slowest = (np.broadcast_to(c, setup.time.shape) for c in ends)
    a, c = p[..., A], p[..., C]
    free = (c > fastest * (1 + _ON_LIMIT)) & (c < slowest * (1 - _ON_LIMIT))
    return Moveouts(a, (a**2 + c) * (c > 0), free, np.sqrt(fastest * slowest), slowest)


def _weighted(section: Section, setup: Setup, number: int, found: Moveouts) -> Array:
    """Six rows for one trace: weights; the same times ln m, and times a; ones; the usual ln m; and
    the slowest. The first ln m counts from the usual one, so that where there is no event the fit
    keeps the shape of a guide."""
    sums, usual = np.zeros((3, len(setup.time))), np.log(found.usual)
    period = setup.period / section.axis.interval
    for group, a, m, free in zip(section.events, found.a, found.m, found.free, strict=True):
        data, semblance, noise, fold = (
            section.row(group + name, number).astype(float)
            for name in ("data", "semblance", "noise_semblance", "fold")
        )
        # Semblance is as high on a wavelet's tails as on its peak, but their velocity is off.
        energy = gaussian_filter1d(data**2, period / 4)
        central = energy / (maximum_filter1d(energy, int(4 * period) + 1) + 1e-300)
        weight = np.maximum(semblance - noise, 0) * central * fold / (1 + _CLEAREST - semblance)
        weight *= redundancy(fold, setup) ** 2 + _FAINT
        # A pick on a limit may be right there, as a sea floor's often is. If it is chasing
        # something beyond the limit, most often a multiple, its semblance is low.
        weight *= np.where(free, 1, semblance**2)
        weight = (weight + _UNRELIABLE) * (setup.time > 0) * (m > 0)
        sums += weight * [np.ones(len(m)), np.log(np.maximum(m, 1e-300)) - usual, a]
    return np.vstack([sums, np.ones(len(usual)), usual, found.slowest])


def _filled(weight: Array, values: Array) -> Array:
    """The weighted mean at the finest scale that has weight enough. It so stays level across a lone
    wavelet, which a slope would stretch, and changes between events."""
    if not weight.any():
        return np.zeros(values.shape)
    # The weight of the median cell, when each is counted by the square root of its own.
    usual = np.quantile(weight, 0.5, weights=np.sqrt(weight), method="inverted_cdf")
    fitted = np.full(values.shape, np.average(values, weights=weight))
    for scale in _SCALES:
        summed, support = (
            gaussian_filter(w, scale, mode="constant") for w in (weight * values, weight)
        )
        wider = _FAINT * usual / scale[0]
        fitted = (summed + wider * fitted) / (support + wider)
    return fitted
