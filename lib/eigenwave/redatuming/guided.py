"""One gather, filled along the moveout of a guide velocity before it goes to the datum."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d, median_filter

from eigenwave.data.arrays import Array
from eigenwave.data.functions import Surface
from eigenwave.data.sizes import MOST_STATIONS
from eigenwave.geometry.gathers import steps_between, usual_step
from eigenwave.redatuming.alignment import CommonAxis, moveout_lags
from eigenwave.redatuming.gather import Plan, Stations, redatum_gather
from eigenwave.redatuming.kriging import Band, krige
from eigenwave.redatuming.phase_shift import MOST_DECAY
from eigenwave.runtime.blocks import run_blocks

# A patch has this many known traces to each side of its centre, and shares half with the next.
# From 4 to 8 the field records change by 0.3 dB; more cost more, and follow curves less well.
_REACH = 5
# A place within this many station spacings of a station is that station.
_SAME_STATION = 1e-3
# A new trace within this many spacings of a recorded one keeps much of that one's noise, as a
# receiver there would.
_NEAR_STATION = 0.2
# The inversion's grid is at most this many times finer than the stations, which bounds its cost.
_MOST_REFINED = 4
# A filled gather is inverted with this share of epsilon. It needs the prior only for stability, and
# at full weight the prior would dim steep events.
_PRIOR_SHARE = 0.1


@dataclass(frozen=True)
class GuidedGather:
    """The live traces of a gather, by increasing position, and how events move out across it."""

    samples: Array
    weight: Array
    stations: Stations
    offset: Array
    midpoint: Array
    time: Array
    guide: Surface
    period: float
    """The dominant period, in seconds."""


def only_fills(plan: Plan, z: Array) -> bool:
    """Whether stations at these depths stay where they are, so that nothing is to be inverted."""
    at_datum = np.abs(z - plan.datum).max() <= _SAME_STATION * plan.dx
    return plan.output == "surface" or bool(at_datum)


def fill_in_place(
    plan: Plan, gather: GuidedGather, wanted: Stations, cut: bool
) -> dict[str, Array]:
    """Fill a gather without moving it, and return the same arrays as `redatum_gather`. With `cut`,
    frequencies above the plan's are removed."""
    data = fill(plan, gather, wanted)
    none = np.zeros((1, len(plan.frequencies)))
    if cut:
        kept = scipy.fft.rfft(data, plan.padded)[:, : plan.frequencies.stop]
        data = scipy.fft.irfft(kept, plan.padded)[:, : data.shape[1]]
    return {"data": data, "iterations": none, "residual": none}


def fill(plan: Plan, gather: GuidedGather, wanted: Stations) -> Array:
    """The traces at the `wanted` places on the surface. Where a trace was recorded it is kept, and
    elsewhere one is kriged."""
    x, data = gather.stations.x, np.zeros((len(wanted.x), len(gather.time)), np.float32)
    spacing = min(plan.dx, usual_step(x) or plan.dx)
    first, last = (np.searchsorted(x, wanted.x + s * _SAME_STATION * spacing) for s in (-1, 1))
    for row in np.flatnonzero(last > first):
        data[row] = gather.samples[first[row] : last[row]].mean(axis=0)

    # The trend of amplitudes is taken out and put back. The median leaves a wild trace out of it,
    # and smoothing leaves out the channels' own gains, which say nothing of their neighbours'.
    level = np.sqrt(np.mean(np.square(gather.samples, dtype=float), axis=1))
    level = np.maximum(median_filter(level, 3, mode="nearest"), 1e-6 * level.max()) + 1e-300
    level = np.exp(gaussian_filter1d(np.log(level), 1, mode="nearest"))
    levelled = replace(gather, samples=(gather.samples / level[:, None]).astype(np.float32))

    # Each new trace blends the two patches whose centres lie around it.
    place = np.interp(wanted.x, x, np.arange(len(x))) / _REACH
    new = np.flatnonzero(last == first)
    centres = np.unique([np.floor(place[new]), np.ceil(place[new])]).astype(int).tolist()

    def patch(centre: int) -> tuple[Array, Array]:
        rows = new[np.abs(place[new] - centre) < 1]
        start = max(min((centre - 1) * _REACH, len(x) - 2 * _REACH - 1), 0)
        known = np.arange(start, min(start + 2 * _REACH + 1, len(x)))
        found = _in_patch(plan, levelled, known, Stations(wanted.x[rows], wanted.z[rows]), spacing)
        share = (1 - np.abs(place[rows] - centre)) * np.interp(wanted.x[rows], x, level)
        return rows, share[:, None] * found

    for rows, found in run_blocks(patch, centres, "filling"):
        data[rows] += found
    return data


def fill_and_redatum(
    plan: Plan, gather: GuidedGather, wanted: Stations, anchor: float
) -> dict[str, Array]:
    """As `redatum_gather`, after filling the gather so closely that its waves are not aliased."""
    given = gather.stations
    dx = plan.dx / _refinement(plan, gather, wanted)
    ends = np.concatenate([given.x, wanted.x])
    first, last = np.rint((np.array([ends.min(), ends.max()]) - anchor) / dx)
    x = anchor + dx * np.setdiff1d(np.arange(first, last + 1), np.rint((given.x - anchor) / dx))
    new = Stations(x, np.interp(x, given.x, given.z))
    inversion = replace(plan.inversion, epsilon=_PRIOR_SHARE * plan.inversion.epsilon)
    every = np.concatenate([given.x, x])
    order = np.argsort(every, kind="stable")
    return redatum_gather(
        replace(plan, dx=dx, inversion=inversion),
        np.concatenate([gather.samples, fill(plan, gather, new)])[order],
        np.concatenate([gather.weight, np.ones(len(x))])[order],
        Stations(every[order], np.concatenate([given.z, new.z])[order]),
        wanted,
        anchor,
    )


def _refinement(plan: Plan, gather: GuidedGather, wanted: Stations) -> int:
    """How many steps of the inversion's grid make one of the output's. No wave is steeper than a
    horizontal one, at the velocity of either the medium or the guide."""
    x = gather.stations.x
    slowest = min(min(curve.values) for curve in gather.guide.curves)
    slowness = min(plan.medium.between(x, plan.datum, plan.datum).max(), 1 / slowest)
    unaliased = 1 / (2 * plan.highest * slowness)
    finest = min(plan.dx, usual_step(x) or plan.dx) / _MOST_REFINED
    most = MOST_STATIONS * plan.dx // np.ptp(np.concatenate([x, wanted.x]))
    return max(int(min(np.ceil(plan.dx / unaliased), round(plan.dx / finest), most)), 1)


def _in_patch(
    plan: Plan, gather: GuidedGather, known: Array, wanted: Stations, spacing: float
) -> Array:
    """Krige traces at the `wanted` stations from the gather's traces numbered `known`."""
    x = gather.stations.x[known]
    both = Stations(np.append(x, wanted.x), np.append(gather.stations.z[known], wanted.z))
    lags = _lags(plan, gather, both, float(wanted.x.mean())) / plan.interval
    alignment = CommonAxis.of(lags[: len(x)], lags[len(x) :])
    steps = steps_between(x)
    step = float(np.median(steps)) if len(steps) else spacing
    distance = np.abs(wanted.x[:, None] - x) / (_NEAR_STATION * spacing)
    own = np.exp(-np.minimum(distance**2, MOST_DECAY))
    own /= np.maximum(own.sum(axis=1, keepdims=True), 1)
    flat = krige(
        alignment.flatten(gather.samples[known]),
        x / step,
        wanted.x / step,
        1 / gather.weight[known],
        own,
        Band(plan.interval / gather.period, plan.interval * plan.highest),
    )
    return alignment.restore(flat)


def _lags(plan: Plan, gather: GuidedGather, stations: Stations, centre: float) -> Array:
    """How much later events reach each station than a trace at x = `centre`, in seconds on
    (station, time). It is the guide's moveout plus the vertical delay of the station's
    elevation."""
    x, given = np.append(stations.x, centre), gather.stations.x

    def along(values: Array) -> Array:
        """Values at the gather's stations, interpolated to `x`. Beyond the ends they go on with the
        slope between the first station and the last."""
        slope = (values[-1] - values[0]) / (given[-1] - given[0])
        return np.asarray(np.interp(x, given, values - slope * given) + slope * x)

    t0 = np.linspace(0, np.abs(gather.time).max(), len(gather.time))
    arrivals = np.hypot(
        t0, along(gather.offset)[:, None] / gather.guide(along(gather.midpoint), t0)
    )
    slowness = plan.medium.between(stations.x, stations.z.min(), stations.z.max())
    rise = (stations.z.mean() - stations.z) * slowness
    return np.asarray(moveout_lags(gather.time, arrivals[:-1], arrivals[-1]) + rise[:, None])
