"""The sampling in which a line's Radon transforms work, and the arrivals that they may use."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from eigenwave.conditioning.fourier import fast_length
from eigenwave.conditioning.spectra import dominant_period, power_spectrum
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import TimeAxis
from eigenwave.data.kinds import Traces
from eigenwave.multiples.hyperbolic_transform import Arrivals, GatherLayout
from eigenwave.multiples.supergathers import Supergather

PERIOD = 6.5
"""The grid's samples in one period of a Ricker wavelet's peak frequency.

An arrival's waveform, of 16 samples, then spans 2.5 periods.
"""
# The grid's interval puts the top of the band, below which _BAND of the power lies, at _TOP of the
# sampling rate. For a Ricker wavelet that gives PERIOD. Broader bands get more samples to a period,
# but at most twice as many.
_BAND, _TOP = 0.95, 0.25
# Zeros after each trace keep its end from wrapping round to its start as it is resampled.
_PADDING = 32
# The steps between candidate arrivals, in samples: of t0, of the time at the far offset, and of the
# shift that a dip gives at a supergather's edge. Making a step a third larger costs up to 1 dB
# where events are few, and for the dip's up to 5 dB.
_TIME_STEP, _MOVEOUT_STEP, _DIP_STEP = 6, 2.0, 2.0
# At most this many dips are tried to either side. Each costs as much as all the level arrivals.
_MOST_DIPS = 3
# Very slow arrivals would cost much and resolve nothing. So none may leave the record within
# _LEAST_SEEN of the spread. Nor may one take more than _LONGEST_CROSSING samples to cross the
# spread, or _ALIASED samples for each trace if that is more.
_LEAST_SEEN, _LONGEST_CROSSING, _ALIASED = 1 / 3, 1000, 3 * PERIOD


@dataclass(frozen=True)
class RadonGrid:
    """A time axis whose interval follows the data's band, so that one set of tuned numbers, in
    samples, serves any line."""

    given: TimeAxis
    """The traces' own time axis."""
    axis: TimeAxis
    lengths: tuple[int, int]
    """The lengths of two Fourier transforms that span the same time, on `given` and on `axis`."""
    far: float
    """The line's largest offset."""

    @classmethod
    def of(cls, traces: Traces) -> Self:
        given, wanted = traces.axis, _interval(traces)
        long = fast_length(given.count + math.ceil(_PADDING * wanted / given.interval))
        least = math.ceil(long * given.interval / wanted)
        # Factors of five and seven are fast too, and bring the interval within a few percent.
        short = min(odd * fast_length(math.ceil(least / odd)) for odd in (1, 5, 7, 25, 35))
        interval = given.interval * long / short
        axis = TimeAxis(given.origin, interval, math.ceil(given.count * short / long))
        return cls(given, axis, (long, short), float(np.abs(traces.offset[traces.live]).max()))

    @property
    def origin(self) -> float:
        """The time of the first sample, in samples."""
        return self.axis.origin / self.axis.interval

    @property
    def end(self) -> float:
        return self.origin + self.axis.count

    def resampled(self, samples: Array) -> tuple[Array, Array]:
        """Traces on the grid, and which of their samples are not muted."""
        nearest = np.arange(self.axis.count) * self.lengths[0] // self.lengths[1]
        kept = recorded(samples)[:, nearest]
        return _resampled(samples, *self.lengths)[:, : self.axis.count] * kept, kept

    def restored(self, samples: Array) -> Array:
        """Resample traces from the grid back to their own time axis."""
        return _resampled(samples, *self.lengths[::-1])[:, : self.given.count]

    def moveout(self, velocity: Array | float) -> Array:
        """Convert a velocity in m/s to the `moveout` of `Arrivals`."""
        return np.asarray((self.far / self.axis.interval / velocity) ** 2)

    def velocity(self, moveout: Array) -> Array:
        return np.asarray(self.far / self.axis.interval / np.sqrt(moveout))

    def layout(self, gather: Supergather) -> GatherLayout:
        distance, dx = gather.distance / self.far, gather.dx / self.far
        return GatherLayout.of(distance, dx, self.origin, self.axis.count)

    def level_arrivals(self, slowest: float, fold: int) -> Arrivals:
        """Candidates without dip, in order of time, for every t0 and every velocity down to
        `slowest`, in m/s. `fold` is the number of traces in the largest gather."""
        end, times, moveouts = self.end, [], []
        crossing = min(end / _LEAST_SEEN, max(_LONGEST_CROSSING, _ALIASED * fold))
        most = min(float(self.moveout(slowest)), crossing**2)
        t0 = np.arange(0, end, _TIME_STEP, dtype=float)
        moveout = np.zeros(len(t0))
        while len(t0):
            times.append(t0)
            moveouts.append(moveout)
            # Each step delays the curve by the same time at the far offset, or where it leaves the
            # record if that is nearer.
            last = np.minimum(np.sqrt(t0**2 + moveout), end)
            seen = np.minimum((end**2 - t0**2) / np.maximum(moveout, 1e-9), 1)
            moveout = moveout + _MOVEOUT_STEP * (2 * last + _MOVEOUT_STEP) / seen
            t0, moveout = t0[moveout <= most], moveout[moveout <= most]
        t0, moveout = np.concatenate(times), np.concatenate(moveouts)
        order = np.lexsort((moveout, t0))
        return Arrivals(*np.array([t0[order], moveout[order], 0 * t0], np.float32))

    def with_dips(self, level: Arrivals, gather: Supergather, steepest: float) -> Arrivals:
        """Repeat the `level` arrivals for each dip that the supergather is wide enough to resolve,
        up to about `steepest`, in s/m."""
        reach = 2 * gather.dx.std()
        step = _DIP_STEP * self.axis.interval / max(reach, 1e-30)
        if not (count := min(round(steepest / step), _MOST_DIPS)):
            return level
        dips = np.arange(-count, count + 1) * step * self.far / self.axis.interval
        t0, moveout = (np.repeat(array, len(dips)) for array in level[:2])
        return Arrivals(t0, moveout, np.tile(dips.astype(np.float32), len(level.t0)))


def recorded(samples: Array) -> Array:
    """Which samples are not muted. Any run of zeros is a mute, but a lone zero is not, since data
    that were recorded as integers have those."""
    sound = np.pad(samples != 0, ((0, 0), (1, 1)))
    return np.asarray(sound[:, 1:-1] | (sound[:, :-2] & sound[:, 2:]))


def _interval(traces: Traces) -> float:
    """The grid's sample interval, in seconds."""
    frequency, power = power_spectrum(traces)
    # The quietest eighth of the spectrum gives the level of white noise, which is taken off with a
    # margin of half as much again.
    floor = min(part.mean() for part in np.array_split(power, min(8, len(power))))
    summed = np.cumsum(np.maximum(power - 1.5 * floor, 0))
    top = max(frequency[np.searchsorted(summed, _BAND * summed[-1])], frequency[1])
    usual = dominant_period(traces) / PERIOD
    return float(np.clip(_TOP / top, usual / 2, 1.1 * usual))


def _resampled(samples: Array, old: int, new: int) -> Array:
    spectrum = np.fft.rfft(samples, old)[:, : (min(old, new) + 1) // 2]
    # A ramp over the last fifth of the band keeps a strong event from ringing.
    ramp = np.minimum(np.linspace(5, 0, spectrum.shape[1]), 1) if new < old else 1
    return np.fft.irfft(spectrum * np.asarray(ramp * new / old, np.float32), new)
