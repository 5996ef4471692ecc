"""Which samples have their event fitted, and how each fit is carried to the samples around.

A fit draws on several apertures of its event, so those of neighbouring samples would be nearly the
same. One fit therefore serves a stretch of its track, and the samples of the same event just above
and below. Its weight falls linearly in both directions, so that neighbouring fits blend.
"""

from typing import NamedTuple

import numpy as np

from eigenwave.attributes import smoothing_policy as policy
from eigenwave.attributes.consensus import WEIGHT, SectionFrame, alike
from eigenwave.attributes.track_fits import SplineNodes, Splines, TrackFit, fit_track, fitted_values
from eigenwave.attributes.tracks import COLUMNS, EVENT, SAMPLE, TRACE, follow
from eigenwave.backends.compiling import inlined, kernel, routine
from eigenwave.data.arrays import Array


class _Blend(NamedTuple):
    """The weighted sums of the fits, and how far each fit is carried."""

    first: int
    """The trace of the field at which the sums start."""
    traces: Array
    """At each time, the distance in traces at which a fit's weight has fallen to zero."""
    samples: float
    """The distance in samples at which a fit's weight has fallen to zero."""
    sums: Array
    """On (event, x, time, value and weight)."""


def fit_along_events(
    frame: SectionFrame,
    field: Array,
    wanted: range,
    length: float,
    splines: Splines,
    stride: int | None,
) -> tuple[Array, Array]:
    """The smooth values of the `wanted` traces on (event, x, time, value), and the weight of the
    fits that gave them, which is zero where a sample has no consensus.

    `field` is on (x, event, time, column), and events are followed for `length` apertures.
    """
    samples = policy.CARRIED_PERIODS * frame.period / (frame.time[1] - frame.time[0])
    if stride is None:
        traces = min(policy.CARRIED_APERTURES, length / 4) * frame.aperture / frame.spacing
    else:
        traces, samples = np.full(len(frame.time), float(stride)), min(samples, stride)
    sums = np.zeros((field.shape[1], len(wanted), field.shape[2], WEIGHT + 1))
    blend = _Blend(wanted.start, np.maximum(traces, 1), float(max(samples, 1)), sums)
    track = np.zeros((len(field), COLUMNS))
    _fit_events(frame, field, float(length), splines, track, TrackFit.of(length), blend)
    weight = sums[..., WEIGHT]
    return sums[..., :WEIGHT] / np.maximum(weight, 1e-300)[..., None], weight


@kernel
def _fit_events(
    frame: SectionFrame,
    field: Array,
    length: float,
    splines: Splines,
    track: Array,
    fit: TrackFit,
    blend: _Blend,
) -> None:
    for row in range(blend.sums.shape[1]):
        trace = blend.first + row
        for event in range(field.shape[1]):
            weights, covered = field[trace, event, :, WEIGHT], blend.sums[event, row, :, WEIGHT]
            for sample in range(len(weights)):
                while weights[sample] > 0 and covered[sample] < policy.COVERED:
                    k = _clearest(weights, covered, sample, blend.samples)
                    reach = length * frame.aperture[k]
                    count = follow(frame, field, trace, event, k, reach, track)
                    nodes = fit_track(frame, k, track[:count], reach, splines, fit)
                    _carry(frame, field, k, track[:count], nodes, fit.fitted, blend)


@inlined
def _clearest(weights: Array, covered: Array, sample: int, spread: float) -> int:
    """Choose where to fit next: the sample of greatest weight among those that still lack a fit,
    and that lie close enough below `sample` for their fit to cover it."""
    best = sample
    for k in range(sample + 1, min(sample + int((1 - policy.COVERED) * spread) + 1, len(weights))):
        if weights[k] > weights[best] and covered[k] < policy.COVERED:
            best = k
    return best


@routine
def _carry(
    frame: SectionFrame,
    field: Array,
    k: int,
    track: Array,
    nodes: SplineNodes,
    fitted: Array,
    blend: _Blend,
) -> None:
    """Add a fit to the sums. Its own sample always gains a weight of one."""
    for point in track:
        trace, event, sample = int(point[TRACE]), int(point[EVENT]), int(point[SAMPLE])
        along = 1 - abs(trace - track[0, TRACE]) / blend.traces[k]
        if along <= 0 or not 0 <= trace - blend.first < blend.sums.shape[1]:
            continue
        values = fitted_values(frame, k, track[0], point, nodes, fitted)
        others, sums = field[trace, event], blend.sums[event, trace - blend.first]
        spread = int(blend.samples)
        for m in range(max(sample - spread, 0), min(sample + spread + 1, len(others))):
            weight = along * (1 - abs(m - sample) / blend.samples)
            same = m == sample or (others[m, WEIGHT] > 0 and alike(frame, m, point, others[m], 0.0))
            if same and weight > 0:
                for column in range(WEIGHT):
                    sums[m, column] += weight * values[column]
                sums[m, WEIGHT] += weight
