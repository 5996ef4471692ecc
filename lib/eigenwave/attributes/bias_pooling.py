"""Averages the measured bias of K_NIP along the events.

One sample's measure of the bias is noisy, but the bias changes slowly. Most of it comes from the
layering, which the velocities above an event show far more exactly. So the measures' departures
from the layering's bias are averaged over several apertures, and kept as far as they stand out from
their own error. Where the data are good enough, the departures of a shorter average are added.
"""

from dataclasses import dataclass

import numpy as np

from eigenwave.attributes import smoothing_policy as policy
from eigenwave.crs.sections import read_events
from eigenwave.crs.spread_bias import UNKNOWN, share_taken
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.kinds import Section
from eigenwave.moveout.attributes import A, C
from eigenwave.runtime.blocks import collect, in_runs
from eigenwave.search.setup import Setup

# One block of work pools this many traces of the lattice.
_BLOCK = 64


@dataclass(frozen=True)
class PooledBias:
    """The pooled bias and its standard error, computed on every few traces of a section."""

    setup: Setup
    lattice: Array
    """The indices of those traces, in the order of their positions."""
    values: Array | Rows
    """On (trace of the lattice, bias or error, time)."""

    @classmethod
    def of(
        cls, section: Section, setup: Setup, slopes: Array | Rows, length: float
    ) -> "PooledBias":
        """Pool the section's measures along the events' `slopes`, which are dt/dx on (x, time).
        `length` is the smoothing's longest half-width, in apertures."""
        aperture = float(setup.aperture.mean())
        stride = max(round(policy.BIAS_STEP * aperture / setup.spacing), 1)
        lattice = np.argsort(setup.x, kind="stable")[::stride]
        step = stride * setup.spacing / aperture
        deviations = (
            np.array([policy.BIAS_LONG * length, min(policy.BIAS_SHORT, length / 4)]) / step
        )
        # The Gaussians are cut off at 2.5 standard deviations of the longer one.
        reach = min(int(2.5 * deviations[0]), len(lattice) - 1)

        def work(block: range) -> dict[str, Array]:
            near = np.arange(max(block.start - reach, 0), min(block.stop + reach, len(lattice)))
            rows = lattice[near]
            error = section.row("k_nip_error", rows).astype(float)
            weight = np.where((error > 0) & (error < UNKNOWN), 1 / np.maximum(error, 1e-6) ** 2, 0)
            # The search stored only a share of each measure, so the whole one is restored.
            measured = section.row("k_nip_bias", rows) / share_taken(error)
            own = np.array(block) - near[0]
            p = read_events(section, setup, rows).p[0]
            c = np.where(p[..., C] > 0, p[..., C], np.inf)
            stretch = (
                (section.row("spread", rows) / 2) ** 2
                * p[..., C]
                / np.maximum(setup.time, setup.period) ** 2
            )
            values = measured, 4 / (p[..., A] ** 2 + c), stretch
            fields = np.array([weight, weight > 0, *(weight * each for each in values)])
            sums = _along_events(setup, setup.x[rows], slopes[rows], fields, own, deviations, reach)
            estimate = _pooled_estimate(setup, sums, policy.BIAS_CORRELATION / step)
            return {"values": estimate.astype(np.float32)}

        pooled = collect(work, in_runs(len(lattice), _BLOCK), "pooling the bias")["values"]
        return cls(setup, lattice, pooled)

    def at(self, numbers: Array, slopes: Array) -> tuple[Array, Array]:
        """The bias and its error on the traces `numbers`, each on (x, time). They are read from the
        nearest trace of the lattice, along the events' `slopes`."""
        x, places = self.setup.x[numbers], self.setup.x[self.lattice]
        nearest = np.searchsorted((places[1:] + places[:-1]) / 2, x)
        arrival = self.setup.time + slopes * (places[nearest] - x)[:, None]
        sample = _nearest_samples(self.setup, arrival)
        found = np.take_along_axis(self.values[nearest], sample[:, None], axis=2)
        return found[:, 0], found[:, 1]


def _nearest_samples(setup: Setup, time: Array) -> Array:
    place = (time - setup.time[0]) / (setup.time[1] - setup.time[0])
    return np.asarray(np.rint(place).clip(0, len(setup.time) - 1), np.intp)


def _along_events(
    setup: Setup, x: Array, slopes: Array, fields: Array, own: Array, deviations: Array, reach: int
) -> Array:
    """Sum `fields`, on (field, trace, time), along the events that pass through the traces `own`.

    The weights are Gaussians of these standard `deviations`, cut off at `reach`, both in traces.
    The result is on (deviation, field, trace of `own`, time).
    """
    sums = np.stack([fields[:, own]] * len(deviations))
    for way in (1, -1):
        time, here = np.tile(setup.time, (len(own), 1)), own[:, None]
        slope = slopes[own]
        for lag in range(1, reach + 1):
            there = np.clip(here + way, 0, len(x) - 1)
            step = x[there] - x[here]
            ahead = slopes[there, _nearest_samples(setup, time + step * slope)]
            time = time + step * (slope + ahead) / 2
            found = fields[:, there, _nearest_samples(setup, time)] * (there != here)
            sums += np.exp(-((lag / deviations) ** 2) / 2)[:, None, None, None] * found
            here, slope = there, ahead
    return sums


def _layering_bias(setup: Setup, weight: Array, square: Array, stretch: Array) -> Array:
    """The bias on (trace, time) that level layers would give. `square` is the squared rms velocity
    v², and `stretch` is (x / v t0)² at the spread x.

    Under such layers T² = t0² + x² / v² − (S − 1) x⁴ / (4 t0² v⁴), with S the mean of v_int⁴ over
    v⁴, as Taner and Koehler showed. The layers are those of Dix's equation between a few groups of
    events.
    """
    time, found = np.maximum(setup.time, 0), np.zeros(weight.shape)
    thick = max(policy.BIAS_LAYER * setup.period, time[-1] / policy.BIAS_LAYERS)
    bell = np.hanning(2 * round(0.6 * thick / (setup.time[1] - setup.time[0])) + 1)
    for row, share, squares in zip(found, weight, square, strict=True):
        # Events are grouped between the minima of their smoothed density in time.
        density = np.convolve(share, bell)[len(bell) // 2 :][: len(share)]
        lowest = (density[1:-1] < density[:-2]) & (density[1:-1] <= density[2:])
        group = np.append([0, 0], np.cumsum(lowest))
        total, when, product = (np.bincount(group, share * v) for v in (1, time, time * squares))
        known = (total > policy.BIAS_FAINT * total.max()) & (when > 0)
        if known.any():
            when, product = when[known] / total[known], product[known] / total[known]
            steps, rms = np.diff(when, prepend=0), product / when
            # Dix's v_int² is held between half and four times v², and `uneven` is S.
            layers = np.clip(np.diff(product, prepend=0) / steps, rms / 2, 4 * rms)
            uneven = np.cumsum(layers**2 * steps) * when / np.cumsum(layers * steps) ** 2
            row[:] = np.interp(time, when, uneven - 1) / 4
    # The sixth-order term takes back a part of the fourth-order one.
    return np.asarray(-found * stretch / (1 + stretch / 2))


def _pooled_estimate(setup: Setup, sums: Array, shared: float) -> Array:
    """The bias and its error, on (trace, bias or error, time), from the sums of `_along_events`.

    The estimate starts at the layering's bias, and moves towards the long average and then the
    short one, each as far as its variance allows. `shared` is the number of neighbouring lattice
    traces whose errors are alike.
    """
    weight, count = np.maximum(sums[:, 0], 1e-12), sums[:, 1]
    long, square, stretch = sums[0, 2:] / weight[0]
    short = sums[1, 2] / weight[1]
    long_variance, short_variance = np.clip(count, 1, shared) / weight
    expected = _layering_bias(setup, count[0], square, stretch)
    change = policy.BIAS_CHANGE**2
    # A departure that is far beyond its error shows that the layering does not explain it all.
    clear = np.maximum((long - expected) ** 2 - policy.BIAS_CLEAR**2 * long_variance, 0)
    trusted = count[0] / weight[0] < policy.BIAS_TRUSTED**2
    possible = change + clear * trusted
    kept, share = possible / (possible + long_variance), change / (change + short_variance)
    mean = expected + kept * (long - expected)
    error = np.sqrt(
        kept * long_variance + share * short_variance + policy.HYPERBOLA_VARIANCE * short_variance
    )
    known = count[0] > policy.BIAS_LEAST
    return np.stack(
        [(mean + share * (short - mean)) * known, np.where(known, error, UNKNOWN).clip(0, UNKNOWN)],
        axis=1,
    )
