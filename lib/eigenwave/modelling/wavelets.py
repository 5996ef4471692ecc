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

_PERIODS = 4
_PER_PERIOD = 1024


@dataclass(frozen=True)
class Wavelet:
    shape: Literal["ricker", "gabor"] = "ricker"
    frequency: float = 25.0
    """Of the spectrum's peak, in Hz."""

    def __call__(self, time: Array) -> Array:
        phase = 2 * np.pi * self.frequency * time
        if self.shape == "ricker":
            return np.asarray((1 - phase**2 / 2) * np.exp(-(phase**2) / 4))
        return np.asarray(np.cos(phase) * np.exp(-((phase / 4) ** 2)))

    def check_sampling(self, axis: TimeAxis) -> None:
        if self.frequency * axis.interval > 0.25:
            raise InputError(
                f"a wavelet of frequency={self.frequency:g} would alias at dt={axis.interval:g}; "
                f"lower it to {0.25 / axis.interval:g} Hz, or shorten dt"
            )
        length = 2 * _PERIODS / (self.frequency * axis.interval)
        asked = f"frequency={self.frequency:g} at dt={axis.interval:g}"
        check_count(length, MOST_SAMPLES, "samples in a wavelet", asked, "they are in Hz and s")

    @cached_property
    def _table(self) -> Array:
        """The finely sampled wavelet after 0 to 3 caustics, each of which advances it by 90°."""
        half, size = _PERIODS * _PER_PERIOD, 64 * _PER_PERIOD
        periods = (np.arange(size) - size // 2) / _PER_PERIOD
        wavelet = self(periods / self.frequency)
        turned = np.fft.irfft(1j * np.fft.rfft(wavelet))
        turned *= np.sin(np.pi / 2 * np.clip(_PERIODS - np.abs(periods), 0, 1)) ** 2
        kept = slice(size // 2 - half, size // 2 + half + 1)
        return np.array([wavelet[kept], turned[kept], -wavelet[kept], -turned[kept]])

    def render(self, events: "Spikes", count: int, axis: TimeAxis) -> Array:
        """`count` traces that hold the events."""
        traces = np.zeros((count, axis.count), np.float32)
        step = axis.interval * self.frequency * _PER_PERIOD
        place = (events.time - axis.origin) / axis.interval
        _add(traces, events.trace, place, events.amplitude, events.caustics, self._table, step)
        return traces


@dataclass(frozen=True)
class Spikes:
    """Arrivals, each on one trace."""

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
