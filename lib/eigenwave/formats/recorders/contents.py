"""What a parser finds in a recorder's file, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.errors import InputError
from eigenwave.formats.recorders.codings import Coding
from eigenwave.notes import log

# SEG-Y's trace identification codes.
SEISMIC, DEAD, DUMMY, TIME_BREAK, UPHOLE, SWEEP, TIMING, WATER_BREAK, SIGNATURE = range(1, 10)
PRESSURE, VERTICAL, CROSS_LINE, IN_LINE = 11, 12, 13, 14
# SEG-Y has no code for a horizontal sensor of any other direction.
OTHER_HORIZONTAL = SEISMIC

CUT_SHORT = "it is cut short (truncated)"
SOURCE_PLACE, RECEIVER_PLACE = ("sx", "sy", "selev"), ("gx", "gy", "gelev")
CLOCK_WORDS = ("year", "day", "hour", "minute", "sec")


@dataclass(frozen=True)
class TraceTable:
    """Where each trace's samples lie in its file, and what its headers say. Every array has one
    entry for each trace."""

    start: Array
    """The byte at which the samples start."""
    count: Array
    """The number of samples."""
    coding: Array
    """Objects of the class `Coding`."""
    scale: Array
    """The factor that turns the samples into millivolts."""
    interval: Array
    """The sample interval in seconds, or NaN if the file states none."""
    delay: Array
    """The time of the first sample, in seconds."""
    words: dict[str, Array]
    """Header words as floats, NaN where the file gives none. Positions need no scalar."""

    def __len__(self) -> int:
        return len(self.start)

    @classmethod
    def joined(cls, tables: Sequence[Self]) -> Self:
        names = dict.fromkeys(name for table in tables for name in table.words)
        words = {name: np.concatenate([table.word(name) for table in tables]) for name in names}
        columns = ("start", "count", "coding", "scale", "interval", "delay")
        joined = {name: np.concatenate([getattr(t, name) for t in tables]) for name in columns}
        return cls(**joined, words=words)

    def word(self, name: str) -> Array:
        return self.words[name] if name in self.words else np.full(len(self), np.nan)


@dataclass(frozen=True)
class FieldFile:
    """One parsed file, without its samples."""

    format: str
    """The format's name and variant, for the summary."""
    traces: TraceTable
    records: int
    text: str
    """The file's description of itself, as plain lines."""
    unit: float | None = None
    """The metres in the file's unit of length, if it states one."""


def coding_column(codings: Sequence[Coding]) -> Array:
    return np.fromiter(codings, object, len(codings))


def clock_words(time: datetime | None) -> tuple[float, ...]:
    """The values of `CLOCK_WORDS`."""
    if time is None:
        return (np.nan,) * len(CLOCK_WORDS)
    return time.year, time.timetuple().tm_yday, time.hour, time.minute, time.second


def printable(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def stop_early(fault: str, whole: int, partial: bool) -> None:
    """Refuse a file whose reading has ended at a `fault`. With `partial`, only warn, provided that
    some `whole` traces came before it."""
    if not whole:
        raise InputError(f"{fault}, before its first whole trace; get a sound copy of the file")
    if not partial:
        raise InputError(
            f"{fault}, after {whole} whole traces; get a sound copy of the file, or give "
            "partial=yes to take those"
        )
    log.warning("%s; its %d whole traces are taken", fault, whole)
