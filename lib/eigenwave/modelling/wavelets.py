"""Zero-phase wavelets, and their sum into traces at any times and phases."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from eigenwave.backends.compiling import kernel
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import TimeAxis
from eigenwave.data.sizes import MOST_SAMPLES, check_count
from eigenwave.errors import InputError

# A wavelet is cut off this many dominant periods from its centre. It dies away much sooner itself,
# but has longer tails once a caustic has turned its phase.
_PERIODS = 4
# Its table has this many samples in a period, so linear interpolation errs by under 1e-5.
_PER_PERIOD = 1024
# The peak frequency may be at most this share of the sampling rate, which is half of Nyquist's.
_MOST_CYCLES_PER_SAMPLE = 0.25


@dataclass(frozen=True)
class Wavelet:
    """A zero-phase wavelet whose peak, at time zero, is one.

    `shape` is `ricker` or `gabor`, and `frequency` is that of the spectrum's peak, in Hz. Call it
    with times in seconds to get its values.
    """

    shape: Literal["ricker", "gabor"] = "ricker"
    frequency: float = 25.0

    def __call__(self, time: Array) -> Array:
        phase = 2 * np.pi * self.frequency * time
        if self.shape == "ricker":
            return np.asarray((1 - phase**2 / 2) * np.exp(-(phase**2) / 4))
        return np.asarray(np.cos(phase) * np.exp(-((phase / 4) ** 2)))

    def check_sampling(self, axis: TimeAxis) -> None:
        """Refuse a time axis on which the wavelet would alias, or would take too many samples."""
        if self.frequency * axis.interval > _MOST_CYCLES_PER_SAMPLE:
            raise InputError(
                f"a wavelet of frequency={self.frequency:g} would alias at dt={axis.interval:g}; "
                f"lower it to {_MOST_CYCLES_PER_SAMPLE / axis.interval:g} Hz, or shorten dt"
            )
        length = 2 * _PERIODS / (self.frequency * axis.interval)
        asked = f"frequency={self.frequency:g} at dt={axis.interval:g}"
        check_count(length, MOST_SAMPLES, "samples in a wavelet", asked, "they are in Hz and s")

    @cached_property
    def _table(self) -> Array:
        """The finely sampled wavelet after 0 to 3 caustics, each of which advances it by 90°."""
        # The phase is turned on an axis of 64 periods, so that the tails hardly wrap around.
        half, size = _PERIODS * _PER_PERIOD, 64 * _PER_PERIOD
        periods = (np.arange(size) - size // 2) / _PER_PERIOD
        wavelet = self(periods / self.frequency)
        turned = np.fft.irfft(1j * np.fft.rfft(wavelet))
        turned *= np.sin(np.pi / 2 * np.clip(_PERIODS - np.abs(periods), 0, 1)) ** 2
        kept = slice(size // 2 - half, size // 2 + half + 1)
        return np.array([wavelet[kept], turned[kept], -wavelet[kept], -turned[kept]])

    def render(self, events: "Spikes", count: int, axis: TimeAxis) -> Array:
        """Sum a wavelet for each of the `events` into `count` traces, on (trace, time)."""
        traces = np.zeros((count, axis.count), np.float32)
        step = axis.interval * self.frequency * _PER_PERIOD
        place = (events.time - axis.origin) / axis.interval
        _add(traces, events.trace, place, events.amplitude, events.caustics, self._table, step)
        return traces


@dataclass(frozen=True)
class Spikes:
    """Arrivals. Each has the number of its trace, a time in seconds, an amplitude, and the number
    of caustics that its ray has passed."""

    trace: Array
    time: Array
    amplitude: Array
    caustics: Array


@kernel
def _add(
    traces: Array,
    trace: Array,
    place: Array,
    amplitude: Array,
    turns: Array,
    table: Array,
    step: float,
) -> None:
    """Add a wavelet from `table` to `traces` for each event. `place` is its time in samples,
    `turns` its phase in quarter turns, and `step` the table's entries in one sample of a trace."""
    half = table.shape[1] // 2
    for event in range(len(trace)):
        wavelet, reach = table[turns[event] % 4], (half - 1) / step
        first = max(0.0, np.ceil(place[event] - reach))
        last = min(traces.shape[1] - 1.0, np.floor(place[event] + reach))
        for sample in range(int(first), int(last) + 1):
            at = half + (sample - place[event]) * step
            i = int(at)
            value = wavelet[i] + (at - i) * (wavelet[i + 1] - wavelet[i])
            traces[trace[event], sample] += amplitude[event] * value
