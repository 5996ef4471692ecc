"""The frequency content of a dataset, from a sample of its traces."""

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Seismic
from eigenwave.data.kinds import Traces
from eigenwave.data.remembering import remembered
from eigenwave.errors import InputError
from eigenwave.geometry.scale import fineness

# At most this many traces are read, so that the cost does not grow with the line.
_SAMPLED = 400
# Midpoints within this many metres count as one, so that rounding does not reorder the traces. The
# distance is scaled down on a small line.
_SAME_PLACE = 0.25
# Silent traces have no period. They are given that of 25 Hz at 4 ms, in samples.
_USUAL_PERIOD = 10.0
# The spectrum is smoothed over one part in this many of the band, so that no spike sets its peak.
_SMOOTHING_PARTS = 50


@remembered
def sample_rows(dataset: Seismic) -> Array:
    """A few hundred live traces, the same ones whatever the file's order, the line's direction or
    the rounding of its coordinates."""
    rows = np.arange(len(dataset.data))
    if isinstance(dataset, Traces):
        rows = dataset.live_order()
        apart = np.diff(dataset.midpoint[rows], prepend=0) > _SAME_PLACE * fineness(dataset)
        place = np.cumsum(apart)
        rows = rows[np.lexsort((dataset.offset[rows], place))]
    if len(rows) > _SAMPLED:
        # Steps of the golden ratio do not fall in step with the fold.
        chosen = (np.arange(_SAMPLED // 2) * 0.6180339887 % 1 * len(rows) / 2).astype(int)
        rows = rows[np.unique([chosen, len(rows) - 1 - chosen])]
    return finite(dataset.data[rows])


@remembered
def power_spectrum(dataset: Seismic) -> tuple[Array, Array]:
    """Frequencies, and the mean power at each. Every trace counts equally, however loud."""
    samples = sample_rows(dataset).astype(float)
    samples = samples[samples.any(axis=1)]
    power = np.abs(np.fft.rfft(samples - samples.mean(axis=1, keepdims=True))) ** 2
    power = power[power.any(axis=1)]
    if not len(power):
        raise InputError("the traces are all dead, zero or constant; check the input")
    frequency = np.fft.rfftfreq(dataset.axis.count, dataset.axis.interval)
    return frequency, np.mean(power / power.sum(axis=1, keepdims=True), axis=0)


def dominant_period(dataset: Seismic) -> float:
    """The dominant period in seconds: the inverse of the spectrum's mean frequency. Only the power
    above the level halfway from its minimum to its peak counts, which leaves out white noise."""
    frequency, power = power_spectrum(dataset)
    width = max(1, len(power) // _SMOOTHING_PARTS)
    smooth = np.convolve(power, np.ones(width) / width, "same")
    weight = np.maximum(smooth - (smooth.max() + smooth.min()) / 2, 0) + 1e-30
    return float(1 / np.average(frequency[1:], weights=weight[1:]))


def samples_in(periods: float, dataset: Seismic) -> int:
    """The whole number of samples nearest to so many dominant periods, and at least one."""
    try:
        period = dominant_period(dataset) / dataset.axis.interval
    except InputError:
        period = _USUAL_PERIOD
    return max(round(periods * period), 1)
