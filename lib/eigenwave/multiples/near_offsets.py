"""The traces between the source and the first channel, which no streamer records."""

import math

import numpy as np

from eigenwave.data.arrays import Array, Rows, concatenated, picked
from eigenwave.multiples.stations import WATER_VELOCITY, Regridding
from eigenwave.multiples.steering import Steering
from eigenwave.runtime.blocks import collect, in_runs

_TRACES = 3
"""The curvature of a midpoint's events is measured on this many of its nearest traces."""
# Curvatures are tried at steps that move the nearest trace by this share of a period. Their number
# is capped, since each costs several Fourier transforms of the block.
_CURVATURE_STEP, _MOST_CURVATURES = 1 / 12, 48
# After moveout, this share of the difference between the two nearest traces is extrapolated in
# offset squared. All of it would gain 0.6 dB in shallow water, but lift noise.
_TREND = 0.7
# Through dip or a pick's error, the sea floor's NIP radius may be only this share of what its time
# implies.
_LEAST_RADIUS = 0.8
_MIDPOINTS_IN_BLOCK = 64


def with_near_offsets(recorded: Array | Rows, grid: Regridding, earliest: float) -> Array | Rows:
    """Put the missing near offsets in front of the `recorded` ones, which are on the stations.

    An event is moved from the nearest traces of its midpoint along the moveout of a NIP wave of
    radius R in water, 2 (√(R² + h²) − R) / v. No reflection comes before the sample `earliest`,
    which bounds the radius from below.
    """
    stations, nearest = grid.stations, grid.nearest_span
    in_samples = stations.step / (WATER_VELOCITY * grid.traces.axis.interval)
    if not nearest:
        return recorded
    # Even and odd spans have different midpoints.
    parities = range(min(nearest, 2))
    blocks = [(p, run) for p in parities for run in in_runs(stations.count, _MIDPOINTS_IN_BLOCK)]

    def work(block: tuple[int, range]) -> dict[str, Array]:
        parity, run = block
        wanted = np.arange(parity, nearest, 2)
        known = np.minimum(wanted[-1] + 2 + 2 * np.arange(_TRACES), stations.widest)
        low = np.clip(np.array(run)[:, None] - known // 2, 0, stations.count - 1)
        samples = recorded[stations.row(low, known - nearest).ravel()].reshape(*low.shape, -1)
        steering = _steering(known * in_samples, wanted * in_samples, earliest, grid.period)
        return {"data": steering.applied(samples).reshape(-1, samples.shape[-1])}

    made = collect(work, blocks, "filling the near offsets")["data"]
    index, start = np.empty((nearest, stations.count), int), 0
    for parity in parities:
        wanted = np.arange(parity, nearest, 2)[:, None]
        middle = np.minimum(np.arange(stations.count) + wanted // 2, stations.count - 1)
        index[parity::2] = start + middle * len(wanted) + wanted // 2
        start += stations.count * len(wanted)
    return concatenated([picked(made, index.ravel()), recorded])


def _steering(known: Array, wanted: Array, earliest: float, period: float) -> Steering:
    """The trial moveouts and the weights that make the `wanted` offsets from the `known` ones.

    Everything is in samples. An offset is given as the time that sound takes to cross it.
    """
    # The moveouts are spaced evenly in the delay of the nearest trace, from none to the most.
    most = math.hypot(_LEAST_RADIUS * earliest, known[0]) - _LEAST_RADIUS * earliest
    count = min(math.ceil(most / (_CURVATURE_STEP * period)), _MOST_CURVATURES)
    delay = most * (np.arange(count + 1)[:, None] + 1e-3) / count
    radius = (known[0] ** 2 - delay**2) / (2 * delay)
    weights = np.zeros((len(wanted), len(known)))
    extrapolation = (
        _TREND * (known[0] ** 2 - wanted**2) / max(known[1] ** 2 - known[0] ** 2, known[0] ** 2 / 2)
    )
    weights[:, 0], weights[:, 1] = 1 + extrapolation, -extrapolation
    return Steering(
        weights,
        np.ones((len(wanted), len(known) - 1)),
        np.hypot(radius, known) - radius,
        np.hypot(radius, wanted) - radius,
        period,
    )
