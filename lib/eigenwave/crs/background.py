"""The background: one smooth moveout for the whole section, fitted to its reliable attributes.

A search fits each sample's operator to that sample's own noise, which then stacks up into false
events. A smooth operator cannot do so. What varies slowly from one event to the next, whatever
their dips, is m = a² + c = 4 / v_mig², so that is what is smoothed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from eigenwave.conditioning.convolution import blurred, correlated, gaussian, running_maximum
from eigenwave.crs import adaptive_policy as policy
from eigenwave.crs.guided import sea_floor_multiples
from eigenwave.crs.limits import searched_c
from eigenwave.crs.sections import read_events
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.moveout.attributes import A, C, c_of_velocity
from eigenwave.runtime.blocks import collect, in_runs
from eigenwave.search.setup import Setup

_SAMPLES_PER_BLOCK = 1 << 16
_SMALLEST = float(np.finfo(np.float32).tiny)


class Moveouts(NamedTuple):
    """The moveouts that a search found on some of a section's traces."""

    a: Array
    m: Array
    """The slope a = dt/dx and m = 4 / v_mig² are on (event, x, time)."""
    free: Array
    """On (event, x, time): false where a pick sits on a limit of the search."""
    usual: Array
    """On (x, time): the m in the middle of the searched range."""
    slowest: Array
    """On (x, time): the largest c that the search allowed."""


@dataclass(frozen=True)
class Background:
    """The smooth moveout, on a coarse grid whose cells are half an aperture by half a period."""

    x: Array
    time: Array
    m: Array
    """4 / v_mig²."""
    a: Array
    """The slope of the strongest events."""
    slowest: Array
    """The largest c that the search allowed."""
    half_offset: float = 0.0
    """The section's own half-offset, from which those of the input traces are measured."""

    @classmethod
    def fit(cls, section: Section, setup: Setup, read: Callable[[Array], Moveouts]) -> Self:
        """Fit the smooth fields to the moveouts that `read` gives for indices of the section's
        traces."""
        order = np.argsort(setup.x, kind="stable")
        column = (setup.x[order] - setup.x.min()) // max(setup.aperture.mean() / 2, setup.spacing)
        columns = np.split(order, np.flatnonzero(np.diff(column)) + 1)
        period = setup.period / section.axis.interval
        starts = np.arange(0, len(setup.time), max(round(period / 2), 1))

        def work(block: range) -> dict[str, Array]:
            own = columns[block.start : block.stop]
            rows, edges = np.concatenate(own), np.cumsum([len(numbers) for numbers in own])
            weighted = _terms_of_fit(section, setup, rows, read(rows))
            sums = [
                part.sum(axis=1, dtype=float) for part in np.split(weighted, edges[:-1], axis=1)
            ]
            return {"sums": np.add.reduceat(np.array(sums), starts, axis=-1)}

        size = math.ceil(_SAMPLES_PER_BLOCK * len(columns) / (len(order) * len(setup.time)))
        found = collect(work, in_runs(len(columns), size), "smoothing the moveout")
        weight, *sums, count, middle, slowest = np.asarray(found["sums"]).swapaxes(0, 1)
        ratio, a = (summed / (weight + 1e-300) for summed in sums)
        fitted, trust = _multiscale_mean(weight, ratio), weight
        # Two rounds of reweighting turn down the cells that lie far from the fit.
        for _ in range(2):
            trust = weight / (1 + ((ratio - fitted) / policy.MOVEOUT_OUTLIER) ** 2)
            fitted = _multiscale_mean(trust, ratio)
        x = np.array([setup.x[rows].mean() for rows in columns])
        time = np.add.reduceat(setup.time, starts) / np.diff(starts, append=len(setup.time))
        return cls(
            x, time, np.exp(middle / count + fitted), _multiscale_mean(trust, a), slowest / count
        )

    def at(self, x: Array, time: Array) -> tuple[Array, Array, Array]:
        """m, a and the slowest c on (x, time), by linear interpolation."""
        left, right, across = bracket(x, self.x)
        above, below, down = bracket(time, self.time)
        first, stop = left.min(), right.max() + 1

        def spread(field: Array) -> Array:
            near = field[first:stop].astype(np.float32)
            rows = np.ascontiguousarray(near[:, above] + down * (near[:, below] - near[:, above]))
            before, after = rows[left - first], rows[right - first]
            return np.asarray(before + across[:, None] * (after - before))

        return spread(self.m), spread(self.a), spread(self.slowest)


def bracket(wanted: Array, known: Array) -> tuple[Array, Array, Array]:
    """Prepare linear interpolation from the increasing `known` positions to the `wanted` ones.

    Returns the indices of the known positions before and after each wanted one, and the weight of
    the second. Beyond either end, the nearest position takes all the weight.
    """
    place = np.interp(wanted, known, np.arange(len(known)))
    before = place.astype(int)
    return before, np.ceil(place).astype(int), (place - before).astype(np.float32)


def redundancy(fold: Array, setup: Setup) -> Array:
    """How far the semblance of an aperture of this `fold` can be trusted, from zero to one.

    It is zero at one trace in each bin, and one from three up. On one shot's traces any event lines
    up with many operators, so its semblance proves little.
    """
    # An ellipse fills π / 4 of its rectangle.
    bins = np.maximum(np.pi / 2 * setup.aperture / setup.spacing, 1).astype(np.float32)
    return np.asarray(np.clip((fold / bins - 1) / 2, 0, 1), np.float32)


def zero_offset_moveouts(section: Section, setup: Setup, numbers: Array) -> Moveouts:
    """The `Moveouts` of the traces `numbers` of a zero-offset section."""
    p = read_events(section, setup, numbers).p
    fastest, slowest = searched_c(section, setup, numbers)
    a, c = p[..., A], p[..., C]
    free = (c > fastest * (1 + policy.ON_LIMIT)) & (c < slowest * (1 - policy.ON_LIMIT))
    usual = np.sqrt(fastest * slowest)
    if "guide" in section and "rejected" in section:
        # Where the search kept to its guide, it measured no velocity, and allowed none slower.
        guide, kept = section.row("guide", numbers), section.row("rejected", numbers) > 0
        free[0] &= ~kept
        water = sea_floor_multiples(guide, setup.v0[numbers, None], setup.time)
        slowest = np.where(kept, c_of_velocity(guide), np.minimum(slowest, water))
    return Moveouts(a, (a**2 + c) * (c > 0), free, usual, slowest)


def _terms_of_fit(section: Section, setup: Setup, numbers: Array, found: Moveouts) -> Array:
    """The six arrays on (x, time) that `Background.fit` sums in each cell.

    They are the weight, weight · ln(m / usual m), weight · a, ones, ln(usual m), and the slowest c.
    Since m is fitted relative to the usual one, the fit keeps the shape of a guide where there is
    no event.
    """
    sums = np.zeros((6, len(numbers), len(setup.time)), np.float32)
    sums[3], sums[4], sums[5] = 1, np.log(found.usual), found.slowest
    period = setup.period / section.axis.interval
    for group, a, m, free in zip(section.events, found.a, found.m, found.free, strict=True):
        data, semblance, noise, fold = (
            section.row(group + name, numbers).astype(np.float32, copy=False)
            for name in ("data", "semblance", "noise_semblance", "fold")
        )
        # Semblance is as high on a wavelet's tails as on its peak, but their velocity is off.
        peak = np.maximum(np.abs(data).max(axis=1, keepdims=True), _SMALLEST)
        energy = correlated((data / peak) ** 2, gaussian(period / 4))
        central = energy / (running_maximum(energy, int(4 * period) + 1) + _SMALLEST)
        weight = np.maximum(semblance - noise, 0) * central * fold
        weight /= 1 + policy.CLEAREST - semblance
        weight *= redundancy(fold, setup) ** 2 + policy.FAINT_EVENT
        # A pick on a limit may be right there, as a sea floor's often is. If it is chasing
        # something beyond the limit, most often a multiple, its semblance is low.
        weight *= np.where(free, 1, semblance**2)
        weight = (weight + policy.UNRELIABLE_WEIGHT) * ((setup.time > 0) & (m > 0))
        sums[0] += weight
        sums[1] += weight * (np.log(np.maximum(m, _SMALLEST)) - sums[4])
        sums[2] += weight * a
    return sums


def _multiscale_mean(weight: Array, values: Array) -> Array:
    """The local weighted mean of `values`, at the finest scale that has enough weight.

    The result stays level across a lone wavelet, which a sloping moveout would stretch, and changes
    between events.
    """
    if not weight.any():
        return np.zeros(values.shape)
    # An ordinary event's weight is the median of the cells' weights. Each cell counts by the square
    # root of its weight, so that the many empty ones do not decide it.
    usual = np.quantile(weight, 0.5, weights=np.sqrt(weight), method="inverted_cdf")
    fitted = np.full(values.shape, np.average(values, weights=weight))
    both = np.array([weight * values, weight], np.float32)
    for across, down in policy.BACKGROUND_SCALES:
        summed, support = blurred(both, gaussian(across), gaussian(down), "zero")
        wider = policy.FAINT_EVENT * usual / across
        fitted = (summed + wider * fitted) / (support + wider)
    return fitted
