"""Traces beyond the first and the last shot.

The streamer of the first shots lies over sea floor that no shot was fired above, and multiples
bounce there too. The missing traces are copies of the outermost one of their offset, shifted in
time to follow the sea floor. The floor's shape there is read from the longer offsets, whose
midpoints reach further out.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.fft

from eigenwave.data.arrays import Array, Rows
from eigenwave.data.dataset import TimeAxis
from eigenwave.data.kinds import Traces
from eigenwave.multiples.stations import WATER_VELOCITY, Regridding, StationGrid
from eigenwave.multiples.steering import advance

# The sea floor is followed while its reflection is within 70 degrees of the vertical. At wider
# angles its time says too little of its depth.
_LEAST_COSINE = 0.34
# The dips that are tried, in zero-offset seconds per metre: up to 22 degrees either way.
_DIPS = np.linspace(-0.5e-3, 0.5e-3, 201)


@dataclass(frozen=True)
class LineEnds:
    stations: StationGrid
    nearest: int
    """The smallest recorded span: the offset, in station steps, of the first section."""
    covered: Array
    """The first and the last recorded midpoint of each span from the nearest on."""
    floor: tuple[Array, Array]
    """Midpoints beyond both ends, and the sea floor's zero-offset times there."""
    axis: TimeAxis

    @classmethod
    def of(cls, grid: Regridding, data: Array | Rows, onsets: Array, period: float) -> Self:
        """Follow the sea floor outwards from both ends of the line.

        `data` are on the stations. `onsets` are the zero-offset times at which the floor's
        reflection sets in at the two ends. They and the dominant `period` are in seconds.
        """
        first, last = (
            _follow_floor(grid, data, end, onsets[end] + period / 2, period) for end in (0, 1)
        )
        x, times = np.concatenate([first[::-1], last]).T
        return cls(grid.stations, grid.nearest_span, grid.covered, (x, times), grid.traces.axis)

    def guessed(self, traces: Traces) -> Array:
        """The live traces whose first sea-floor multiple reflects beyond an end of the line, where
        the floor is only guessed. It reflects a quarter of the offset to either side of the
        midpoint."""
        quarter, (first, last) = np.abs(traces.offset) / 4, self.covered[0]
        beyond = (traces.midpoint - quarter < first) | (traces.midpoint + quarter > last)
        return np.flatnonzero(beyond & traces.live)

    def continued(self, data: Array | Rows) -> Rows:
        """The gridded `data`, with the copies beyond the ends shifted to follow the sea floor."""
        count = self.axis.count

        def fetch(rows: Array) -> Array:
            section, low = np.divmod(rows, self.stations.count)
            span = section + self.nearest
            midpoint = self.stations.origin + self.stations.step * (low + span / 2)
            copied = np.clip(midpoint, *self.covered[section].T)
            direct = span * self.stations.step / WATER_VELOCITY
            there, here = (np.hypot(np.interp(x, *self.floor), direct) for x in (copied, midpoint))
            moved = np.abs(midpoint - copied) >= self.stations.step
            samples = data[rows]
            if moved.any():
                length = scipy.fft.next_fast_len(count * 5 // 4, real=True)
                shift = np.clip((there - here)[moved] / self.axis.interval, -count / 4, count / 4)
                spectra = scipy.fft.rfft(samples[moved], length) * advance(shift, length)
                samples[moved] = scipy.fft.irfft(spectra, length)[:, :count]
            return samples

        return Rows(data.shape, fetch)


def _follow_floor(
    grid: Regridding, data: Array | Rows, end: int, time: float, period: float
) -> Array:
    """Follow the sea floor outwards from one `end` of the line, which is 0 or 1.

    Its zero-offset time there is `time`. Each longer offset gives the next dip, from the lag
    between its two outermost traces. The result's rows are pairs of midpoint and time.
    """
    stations, axis, outwards = grid.stations, grid.traces.axis, 2 * end - 1
    frequency, start = scipy.fft.rfftfreq(axis.count, axis.interval), (grid.covered[0, end], time)
    points = [start]
    for section, edge in enumerate(grid.covered[:, end]):
        span, (x, time) = section + grid.nearest_span, points[-1]
        arrival = math.hypot(time, span * stations.step / WATER_VELOCITY)
        if outwards * (edge - x) <= 0 or time < _LEAST_COSINE * arrival:
            continue
        outer = np.abs(stations.midpoints(span) - edge).argmin()
        low = np.clip([outer, outer - outwards], 0, stations.count - 1)
        window = np.exp(-(((axis.values() - arrival) / (1.25 * period)) ** 4))
        one, other = scipy.fft.rfft(data[stations.row(low, section)] * window)
        lags = _DIPS * stations.step * time / arrival
        alike = (np.exp(2j * np.pi * np.outer(lags, frequency)) @ (one * other.conj())).real
        dip = _DIPS[alike.argmax()] if alike.max() > 0 else 0.0
        points.append((edge, max(time + dip * abs(edge - x), period / 2)))
    # Further out than any midpoint, the floor keeps the mean dip that it had.
    (x, time), further = points[-1], outwards * stations.widest * stations.step
    dip = (time - start[1]) / (x - start[0]) if abs(x - start[0]) > 4 * stations.step else 0.0
    return np.array([*points, (x + further, max(time + dip * further, period / 2))])
