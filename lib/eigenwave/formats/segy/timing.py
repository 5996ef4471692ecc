"""The time axis of a SEG-Y or SU file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.errors import InputError
from eigenwave.formats.segy.records import is_revision_2
from eigenwave.geometry.scalars import SCALARS, scaled
from eigenwave.notes import log

# An interval of at most this many microseconds draws a warning, since usual intervals in
# milliseconds, such as 2, 4 and 8, look like that.
_LIKELY_MILLISECONDS = 8
# No seismic trace is sampled at this many seconds, so such a d1 is a step in depth or frequency.
_NO_TIME_STEP = 0.1
# This share of the traces must state the same interval. The others are then marked as not live.
_AGREEING = 0.9


def sample_interval(headers: dict[str, Array], binary: Any | None, live: Array) -> float:
    """The sample interval in seconds. Revision 2's long word comes first, then the word dt of the
    trace and binary headers, which must agree, and then SU's d1."""
    if binary is not None and (long := long_interval(binary)):
        if _usable(short := binary["interval"]) and abs(long - short) >= 1:
            log.warning(
                "revision 2's extended sample interval, %g µs, overrides the standard word's %d "
                "µs; give dt= if it is junk",
                long,
                short,
            )
        return long / 1e6
    step = su_float(headers, "d1", live)
    words = headers["dt"][live] if _usable(headers["dt"][live]).any() else headers["dt"]
    stated, counts = np.unique(words[_usable(words)], return_counts=True)
    in_binary = int(binary["interval"]) if binary is not None and _usable(binary["interval"]) else 0
    if len(stated) > 1 and counts.max() < _AGREEING * counts.sum():
        listed = ", ".join(map(str, stated[:4]))
        raise InputError(f"its traces have different sample intervals ({listed} µs); give dt=")
    in_traces = float(stated[counts.argmax()]) if len(stated) else 0
    if in_traces and in_binary and abs(in_traces - in_binary) >= 1:
        raise InputError(
            f"its sample interval is {in_binary} µs in the binary header but {in_traces:g} µs in "
            f"the trace headers; give dt={in_binary / 1e6:g} or dt={in_traces / 1e6:g}"
        )
    if interval := in_traces or in_binary:
        if not _usable(words).all() or (binary is not None and not in_binary):
            log.warning("some headers lack the sample interval; the others say %g µs", interval)
        if interval <= _LIKELY_MILLISECONDS:
            log.warning(
                "the sample interval is only %g µs; if milliseconds were meant, give dt=%g",
                interval,
                interval / 1000,
            )
        if step >= _NO_TIME_STEP:
            log.warning(
                "SU's word d1=%g suggests samples in depth or frequency, but they are read as "
                "times, %g µs apart, as the word dt says",
                step,
                interval,
            )
        # The word dt holds only whole microseconds.
        return step if abs(step * 1e6 - interval) < 1 else interval / 1e6
    if step >= 1:
        raise InputError(
            f"it has no interval in time, and its step d1={step:g} is one of depth or frequency; "
            "give type=grid if it holds velocities, or dt= to read the samples as times"
        )
    if step > 0:
        if step >= _NO_TIME_STEP:
            log.warning("d1=%g is taken as seconds, but may be a step in depth or frequency", step)
        return step
    raise InputError("its headers state no usable sample interval; give dt=, in seconds")


def long_interval(binary: Any) -> float:
    """Revision 2's interval in microseconds, or zero if it is not set. A word of eight equal bytes
    is filler: EBCDIC blanks would read as 32.5."""
    value = float(binary["long_interval"])
    blank = len(set(binary["long_interval"].tobytes())) == 1
    return value if is_revision_2(binary) and 1e-6 < value < 1e9 and not blank else 0.0


def su_float(headers: Mapping[str, Array], name: str, live: Array) -> float:
    """The value of one of SU's own float words, or zero if it is absent or junk. segyread leaves
    SEG-Y's words in those bytes, and they are tiny as floats, or differ from trace to trace."""
    if name not in headers:
        return 0.0
    values = headers[name][live] if live.any() else headers[name]
    sound = 1e-12 < abs(values[0]) < 1e8 and np.all(values == values[0])
    return float(f"{values[0]:.7g}") if sound else 0.0


def sampled_otherwise(headers: dict[str, Array], live: Array) -> Array:
    """The few live traces that state another interval than the rest."""
    words, stated = headers["dt"], live & _usable(headers["dt"])
    other = stated & (words != np.median(words[stated])) if stated.any() else stated
    if other.any():
        log.warning(
            "%d traces state another sample interval, such as %g µs, and are marked as not live; "
            "give dt= if those headers are wrong",
            other.sum(),
            words[other][0],
        )
    elif stated.any() and np.any(~live & _usable(words) & (words != words[stated][0])):
        log.info("some traces that are not live state another sample interval")
    return np.asarray(other)


def _usable(words: Array) -> Array:
    """Which interval words are set and positive. The words are read as unsigned, but one of 32768
    or more is taken for a negative number unless it is a multiple of 50."""
    if words.dtype.kind == "f":
        return np.asarray(words > 0)
    return np.asarray((words > 0) & ((words < 2**15) | (words % 50 == 0)))


def delays(headers: dict[str, Array], live: Array) -> Array:
    """The time of each trace's first sample, in seconds. Dead traces get the earliest live one."""
    scalar = headers.get("sctrh", np.zeros(len(live), int))
    if np.any(junk := ~np.isin(scalar, SCALARS) & (headers["delrt"] != 0)):
        log.warning("the time scalar %d is not a power of ten, and is ignored", scalar[junk][0])
    delay = scaled(headers["delrt"], np.where(junk, 1, scalar)) / 1000
    if first := su_float(headers, "f1", live):
        # The word delrt holds only whole milliseconds, and means nothing without dt.
        if np.all(np.abs(delay - first) < 1e-3) or not (headers["dt"].any() or delay.any()):
            return np.full(len(live), first)
        log.warning(
            "SU's word f1 puts the first sample at %g, but delrt at %g s, which is used; t0= can "
            "overrule this",
            first,
            delay[live.argmax()],
        )
    # segyread leaves SEG-Y's time scalar in a word that SU does not assign.
    left = np.unique(headers.get("unass1", 0))
    if len(left) == 1 and abs(left[0]) > 1 and left[0] in SCALARS and delay.any():
        log.warning(
            "bytes 215-216 hold %d, which in SEG-Y is the time scalar. SU has none, so the delay "
            "is taken as %g s; t0= can overrule this",
            left[0],
            delay[live.argmax()],
        )
    return np.where(live, delay, delay[live].min()) if live.any() else np.full(len(live), delay[0])
