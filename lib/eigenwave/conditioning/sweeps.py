"""A vibrator's sweep, as an observer's log describes it."""

import re
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.functions import format_number, parse_number
from eigenwave.errors import InputError

Law = Literal["linear", "exponential"]

# Crews taper each end over about this share of the sweep: half a second of a sweep of ten.
_TAPER_SHARE = 0.05


@dataclass(frozen=True)
class VibratorSweep:
    """A vibrator's sweep, from the frequency `start` to `end` in Hz, over `duration` seconds.

    `law` says whether the frequency changes linearly or exponentially with time. `tapers` are the
    lengths in seconds of the cosine ramps at the two ends, by default 5% of the duration each.
    `phase` is in degrees: zero is a cosine, as in Seismic Unix's suvibro, and −90 a sine.
    """

    start: float
    end: float
    duration: float
    law: Law = "linear"
    tapers: tuple[float, float] | None = None
    phase: float = 0.0

    def __post_init__(self) -> None:
        if min(self.start, self.end) < 0 or self.start == self.end or self.duration <= 0:
            raise InputError("a sweep has two different frequencies in Hz, and a length in seconds")
        if self.law == "exponential" and not min(self.start, self.end):
            raise InputError("an exponential sweep cannot reach 0 Hz; give its lowest frequency")
        if self.tapers and sum(self.tapers) > self.duration:
            raise InputError(f"the tapers outlast the sweep's {self.duration:g} s; give seconds")

    def samples(self, interval: float) -> Array:
        """The waveform, of unit amplitude, every `interval` seconds from zero to the duration."""
        if (highest := max(self.start, self.end)) > 0.5 / interval:
            raise InputError(
                f"the sweep reaches {highest:g} Hz, but the traces hold nothing above "
                f"{0.5 / interval:g} Hz; write it as first Hz:last Hz:seconds"
            )
        time = interval * np.arange(round(self.duration / interval) + 1)
        if self.law == "linear":
            cycles = self.start * time + (self.end - self.start) * time**2 / (2 * self.duration)
        else:
            rate = np.log(self.end / self.start) / self.duration
            cycles = self.start * np.expm1(rate * time) / rate
        wave = np.cos(2 * np.pi * cycles + np.radians(self.phase))
        tapers = self.tapers or (_TAPER_SHARE * self.duration,) * 2
        for since, length in zip((time, time[-1] - time), tapers, strict=True):
            if length:
                wave *= np.sin(np.pi / 2 * np.minimum(since / length, 1)) ** 2
        return np.asarray(wave)


@dataclass(frozen=True)
class Pilot:
    """What `sweep=` says in numbers: a channel, or `first Hz:last Hz:seconds`."""

    numbers: tuple[float, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        numbers = tuple(parse_number(part) for part in re.split("[:,]", text))
        if len(numbers) != 3 and not (len(numbers) == 1 and numbers[0].is_integer()):
            raise InputError("give the pilot's channel, or first Hz:last Hz:seconds, as in 8:80:12")
        return cls(numbers)

    def __str__(self) -> str:
        return ":".join(map(format_number, self.numbers))
