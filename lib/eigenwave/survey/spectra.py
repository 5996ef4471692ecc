"""Velocity spectra of supergathers, over a range wide enough for any line.

Semblance would mislead here. The nearest offsets line up at any velocity, and a surface wave lines
up wherever a hyperbola touches it. So the offsets are cut into thirds, and only products of traces
from different thirds count. Their mean is zero unless an event follows the whole hyperbola. This
package calls that measure the evidence of a reflection.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, grey_opening

from eigenwave.backends.compiling import kernel
from eigenwave.conditioning.editing import mute
from eigenwave.conditioning.filters import bandpass
from eigenwave.conditioning.gain import gain
from eigenwave.conditioning.mutes import live_range
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, rounded
from eigenwave.data.kinds import Traces
from eigenwave.notes import silenced
from eigenwave.runtime.blocks import run_blocks
from eigenwave.search.noise import MEDIAN_DEVIATION

STEP = 0.025
"""The step between trial velocities in their natural logarithm, so they lie 2.5% apart."""
VELOCITIES = np.exp(np.arange(math.log(40), math.log(24_000), STEP))
"""The trial velocities, in m/s. They run from shear waves in peat to hard rock, and on to hard rock
in feet a second, so that a line in feet is noticed."""
NARROW = 0.05
"""The half-width, as a share of the velocity, of a corridor that holds only what lies on a
trend."""
STRETCH = 1.45
"""The largest factor by which moveout may lengthen a wavelet."""

# The window of automatic gain is this many periods long: the customary half second at 25 Hz.
_AGC_PERIODS = 12
# An event that is nearly flat tells no velocity, and may well be hum or a blip of the trigger. It
# starts to count at this many periods of moveout over the spread, and counts fully at twice that.
_LEAST_MOVEOUT = 0.4
# A ridge that is wider than this many trials, a factor of 2.5 in velocity, is no peak.
_WIDEST_PEAK = 37
# A spectrum has this many times, evenly spread over the record.
_NODES = 160
# Each of those times averages hyperbolas that are tried this often in a period, so that no event
# falls between them.
_SAMPLES_PER_PERIOD = 3


class Evidence(NamedTuple):
    """How well events follow each hyperbola, on (supergather, time, velocity): the mean product of
    traces of unit power, times the square root of the number of their pairs."""

    values: Array
    time: Array

    def peaks(self) -> tuple[Array, float]:
        """The peaks of the mean spectrum on (time, velocity), and the standard deviation of its
        noise. A peak's height is measured above the level on both sides of it in velocity."""
        mean = gaussian_filter1d(self.values.mean(axis=0), 1.0, axis=0)
        # Events give positive products, so the negative ones show the noise.
        noise = -np.median(mean[mean < 0]) / MEDIAN_DEVIATION if mean.min() < 0 else 0.0
        positive = np.maximum(mean, 0)
        return positive - grey_opening(positive, (1, _WIDEST_PEAK), mode="nearest"), float(noise)

    def along(self, guide: Curve, corridor: float) -> float:
        """The mean over time of the best evidence within a corridor about the guide."""
        inside = np.abs(VELOCITIES / guide(self.time)[:, None] - 1) <= corridor
        return float(np.mean(np.max(self.peaks()[0] * inside, axis=1)))


class SupergatherScanner(NamedTuple):
    """Scans the same supergathers, whatever has been done to their traces."""

    gathers: list[Array]
    """The rows of each supergather, in order of distance from the source."""
    top: Array | None = None
    """The time of each trace's mute."""

    def balanced(self, traces: Traces, low: float, high: float) -> Traces:
        """The traces filtered to a band in Hz, muted, and under automatic gain. The filter comes
        first, as it would ring at the edge of a mute."""
        traces, period = bandpass(traces, low, high), band_period(low, high)
        if self.top is not None:
            with silenced():
                traces = mute(traces, self.top, taper=period / 2)
        return gain(traces, agc=agc_length(traces, period))

    def scan_band(self, traces: Traces, low: float, high: float) -> Evidence:
        part, own = self.apart(traces)
        return own.scan(own.balanced(part, low, high), band_period(low, high))

    def apart(self, traces: Traces) -> tuple[Traces, "SupergatherScanner"]:
        """The supergathers' traces alone, and the scanner for those."""
        rows = np.concatenate(self.gathers)
        edges = np.cumsum([0, *map(len, self.gathers)])
        top = None if self.top is None else self.top[rows]
        return traces.take("trace", rows), SupergatherScanner(
            [np.arange(*e) for e in pairwise(edges)], top
        )

    def scan(self, traces: Traces, period: float) -> Evidence:
        """The velocity spectra of traces that are balanced already, and have this dominant
        period."""
        axis = traces.axis
        start = max(axis.origin, 0.0)
        cell = (float(traces.time[-1]) - start) / _NODES
        count = math.ceil(cell / max(period / _SAMPLES_PER_PERIOD, axis.interval))
        times = start + cell * (np.arange(_NODES * count) + 0.5) / count
        clock = _ScanAxis(
            times / axis.interval, axis.origin / axis.interval, period / axis.interval
        )

        def work(rows: Array) -> Array:
            data = np.ascontiguousarray(traces.data[rows], np.float32)
            ends = np.array(live_range(data), np.float32)
            # Interpolation reads the next sample too, so it must stop short of the last one.
            ends[1] = np.minimum(ends[1], axis.count - 1.001)
            values = np.zeros((len(times), len(VELOCITIES)), np.float32)
            distance = np.abs(traces.offset[rows]) / axis.interval
            _scan(data, ends, distance, clock, VELOCITIES, np.zeros(len(rows), np.float32), values)
            return np.asarray(values.reshape(_NODES, count, -1).mean(axis=1))

        values = np.array(list(run_blocks(work, self.gathers, "velocity spectra")))
        return Evidence(values, start + cell * (np.arange(_NODES) + 0.5))


def band_period(low: float, high: float) -> float:
    """The period at the geometric centre of a band."""
    return 1 / math.sqrt(low * high)


def agc_length(traces: Traces, period: float) -> float:
    """The window of automatic gain in seconds, kept between four samples and a third of the
    record."""
    longest = float(np.ptp(traces.time)) / 3
    return rounded(max(min(_AGC_PERIODS * period, longest), 4 * traces.axis.interval), 2)


class _ScanAxis(NamedTuple):
    """The zero-offset times to try, the first sample's time and the period, all in samples."""

    times: Array
    origin: float
    period: float


@kernel
def _scan(
    data: Array,
    ends: Array,
    distance: Array,
    clock: _ScanAxis,
    velocities: Array,
    samples: Array,
    evidence: Array,
) -> None:
    """Fill `evidence`, on (time, velocity), for one supergather whose traces go by distance.

    `ends` holds each trace's first and last live sample. `distance` is divided by the sample
    interval, so that a distance over a velocity is a time in samples. `samples` is scratch space.
    """
    for j, t0 in enumerate(clock.times):
        for n, velocity in enumerate(velocities):
            count, slowness, first, last = 0, 1 / velocity, 0.0, 0.0
            for i in range(len(data)):
                arrival = math.sqrt(t0 * t0 + (distance[i] * slowness) ** 2)
                if arrival > STRETCH * t0:
                    break
                place = arrival - clock.origin
                if ends[0, i] <= place <= ends[1, i]:
                    k = int(place)
                    samples[count] = data[i, k] + (place - k) * (data[i, k + 1] - data[i, k])
                    first, last, count = first if count else arrival, arrival, count + 1
            resolved = min((last - first) / clock.period / _LEAST_MOVEOUT - 1, 1.0)
            if count < 3:
                continue
            if resolved <= 0:
                # Over the whole spread, higher velocities have less moveout still.
                if last == arrival and first <= math.hypot(t0, distance[0] * slowness) + 1e-6:
                    break
                continue
            third, near, middle, far = count // 3, 0.0, 0.0, 0.0
            for i in range(third):
                near, far = near + samples[i], far + samples[count - 1 - i]
            for i in range(third, count - third):
                middle += samples[i]
            pairs = third * (2 * count - 3 * third)
            evidence[j, n] = resolved * (near * far + middle * (near + far)) / math.sqrt(pairs)
