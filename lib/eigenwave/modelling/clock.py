"""The time steps of finite differences, and the removal of the dispersion that they cause.

Stepping at dt makes a frequency ω behave as 2 sin(ω dt / 2) / dt. That is undone exactly, by
warping the frequencies of the source before modelling and of the records after it, as Koene et al.
do.
"""

import math
from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import TimeAxis
from eigenwave.modelling.wavelets import Wavelet

# Modelling starts this many dominant periods before time zero, since the wavelet is zero-phase. It
# goes on for as long after the last sample, where the records are tapered.
_LEAD_PERIODS = 2.0
# Records are transformed at about this many frequencies at a time, which bounds the memory.
_FREQUENCIES = 256
# The records keep frequencies up to this multiple of the wavelet's peak. Little lies beyond.
_BANDWIDTH = 4
# They also keep ω dt below this, since the warp has no inverse beyond 2.
_MOST_PHASE_STEP = 1.9


@dataclass(frozen=True)
class TimeStepping:
    """The time steps that model a wavelet on the output's time `axis`."""

    axis: TimeAxis
    every: int
    """The number of steps in one sample of the axis."""
    time: Array
    """The sample times of the raw records, which start before the wavelet and end after the
    axis."""
    wavelet: Wavelet

    @classmethod
    def of(cls, axis: TimeAxis, wavelet: Wavelet, every: int) -> "TimeStepping":
        lead = math.ceil(_LEAD_PERIODS / wavelet.frequency / axis.interval)
        end = math.ceil(axis.values()[-1] / axis.interval) + lead
        return cls(axis, every, axis.interval * np.arange(-lead, end + 1), wavelet)

    @property
    def step(self) -> float:
        return self.axis.interval / self.every

    @property
    def steps(self) -> int:
        return (len(self.time) - 1) * self.every + 1

    def source(self) -> Array:
        """The wavelet at every time step, with its frequencies warped in advance."""
        count = 2 * round(-self.time[0] / self.step) + 1
        time = self.time[0] + self.step * np.arange(count)
        frequency = 2 * np.pi * np.fft.rfftfreq(count, self.step)
        acting = 2 * np.sin(frequency * self.step / 2) / self.step
        spectrum = np.cos(np.outer(acting, time)) @ self.wavelet(time)
        signal = np.zeros(self.steps + count, np.float32)
        # Rounding error in its tails would make each processor's wavefield a little different.
        signal[:count] = np.fft.fftshift(np.fft.irfft(spectrum, count)).round(8)
        return signal

    def corrected(self, records: Array) -> Array:
        """Undo the warp in raw records on (raw time, receiver). Return traces on (receiver,
        time)."""
        # The transform is half as long again as the records, so that nothing wraps around.
        count = 3 * len(self.time) // 2
        wanted = 2 * np.pi * np.fft.rfftfreq(count, self.axis.interval)
        highest = _BANDWIDTH * 2 * np.pi * self.wavelet.frequency
        wanted = wanted[wanted < min(highest, _MOST_PHASE_STEP / self.step)]
        fade = np.clip((self.time[-1] - self.time) / -self.time[0], 0, 1)
        # In double precision, BLAS's order of summing does not show in the result.
        records = records * np.sin(np.pi / 2 * fade)[:, None] ** 2
        parts = []
        for part in np.array_split(wanted, len(wanted) // _FREQUENCIES + 1):
            phase = np.outer(2 * np.arcsin(part * self.step / 2) / self.step, self.time)
            phase -= part[:, None] * self.axis.origin
            parts.append(np.cos(phase) @ records - 1j * (np.sin(phase) @ records))
        return np.asarray(
            np.fft.irfft(np.concatenate(parts).T, count)[:, : self.axis.count], np.float32
        )
