"""SEG-2 (Pullan, 1990, Geophysics 55, 1260-1271), which engineering seismographs write.

A file descriptor points to each trace's descriptor, which its samples follow. Both descriptors
have 32 fixed bytes, and hold all else as strings of a keyword and a value.
"""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.quantities import FOOT
from eigenwave.errors import InputError
from eigenwave.formats.recorders import contents
from eigenwave.formats.recorders.codings import SEG2_CODINGS, Coding
from eigenwave.formats.recorders.contents import FieldFile, TraceTable, printable, stop_early
from eigenwave.formats.segy.tapes import TapeFile
from eigenwave.notes import log

_BYTE_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_TRACE_MARK = 0x4422
_FIXED_BYTES = 32
# At most this much of the file descriptor's strings is read, in case a pointer is damaged.
_MOST_STRING_BYTES = 1 << 20

# The value of UNITS is looked up without its final S, which makes INCHES into INCHE.
_UNITS = {"METER": 1.0, "METRE": 1.0, "FEET": FOOT, "FOOT": FOOT, "FT": FOOT, "M": 1.0}
_UNITS |= {"INCHE": 0.0254, "INCH": 0.0254, "CENTIMETER": 0.01, "CENTIMETRE": 0.01, "CM": 0.01}
_WORDS = {
    "fldr": "SHOT_SEQUENCE_NUMBER",
    "tracf": "CHANNEL_NUMBER",
    "source_point": "SOURCE_STATION_NUMBER",
    "receiver_point": "RECEIVER_STATION_NUMBER",
    "cdp": "CDP_NUMBER",
    "cdpt": "CDP_TRACE",
    "nvs": "STACK",
    "polarity": "POLARITY",
    "afilf": "ALIAS_FILTER",
    "nofilf": "NOTCH_FREQUENCY",
    "lcf": "LOW_CUT_FILTER",
    "hcf": "HIGH_CUT_FILTER",
}
# Each key is sought within the value of TRACE_TYPE. The standard has the first three, and makers
# add the others.
_TRACE_TYPES = {
    "DEAD": contents.DEAD,
    "TEST": contents.DUMMY,
    "UPHOLE": contents.UPHOLE,
    "SWEEP": contents.SWEEP,
    "PILOT": contents.SWEEP,
    "BREAK": contents.TIME_BREAK,
    "AUX": contents.SIGNATURE,
}
# Each key is sought within the value of RECEIVER.
_SENSORS = {
    "HYDROPHONE": contents.PRESSURE,
    "VERTICAL": contents.VERTICAL,
    "INLINE": contents.IN_LINE,
    "CROSSLINE": contents.CROSS_LINE,
    "HORIZONTAL": contents.OTHER_HORIZONTAL,
}
# These are the values of REGISTRATION_DIRECTION.
_DIRECTIONS = {"X": contents.IN_LINE, "Y": contents.CROSS_LINE, "Z": contents.VERTICAL}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@dataclass(frozen=True)
class _StringSyntax:
    endian: str
    terminator: bytes
    line_end: bytes

    def keywords(self, block: bytes) -> dict[str, str]:
        """The keywords of a descriptor, with their values. Each string starts with the distance to
        the next, and a distance of zero ends them."""
        found, at = {}, 0
        read_length = struct.Struct(self.endian + "H").unpack_from
        while at + 2 < len(block) and (length := read_length(block, at)[0]) >= 2:
            keyword, value = _keyword(block[at + 2 : at + length], self.terminator, self.line_end)
            found[keyword] = value
            at += length
        return found


# Most strings recur in every trace.
@lru_cache(256)
def _keyword(string: bytes, terminator: bytes, line_end: bytes) -> tuple[str, str]:
    if terminator.strip():
        string = string.partition(terminator)[0]
    text = string.partition(b"\0")[0].replace(line_end, b"\n").decode("latin-1")
    keyword, value, *_ = *text.split(None, 1), "", ""
    return keyword.upper(), value.strip()


@dataclass(frozen=True)
class _Descriptor:
    start: int
    count: int
    coding: Coding
    keywords: dict[str, str]

    @property
    def end(self) -> int:
        return self.start + self.coding.bytes_for(self.count)


def is_seg2(head: bytes) -> bool:
    """Whether the file starts with SEG-2's mark. A text could spell that too, but not the zero byte
    in the revision number that follows."""
    return head[:2] in _BYTE_ORDERS and 0 in head[2:4]


def read_seg2(file: TapeFile, size: int, partial: bool) -> FieldFile:
    head = file.read_at(0, _FIXED_BYTES)
    if (endian := _BYTE_ORDERS.get(head[:2])) is None:
        raise InputError("it does not start as SEG-2 does; leave out type=")
    if len(head) < _FIXED_BYTES:
        stop_early(contents.CUT_SHORT, 0, partial)
    pointer_bytes, count = struct.unpack_from(endian + "HH", head, 4)
    if not count:
        raise InputError("it is SEG-2, but has no traces; leave this file out")
    if len(table := file.read_at(_FIXED_BYTES, 4 * count)) < 4 * count:
        stop_early(contents.CUT_SHORT, 0, partial)
    pointers = struct.unpack(f"{endian}{count}I", table)
    # Bytes 8 and 11 give the lengths of the string terminator and of the line terminator, each of
    # which follows its length.
    syntax = _StringSyntax(endian, head[9:11][: head[8]], head[12:14][: head[11]] or b"\n")
    start = _FIXED_BYTES + max(pointer_bytes, 4 * count)
    length = min(max(pointers[0] - start, 0), _MOST_STRING_BYTES)
    shared = syntax.keywords(file.read_at(start, length))
    traces = _descriptors(file, size, pointers, syntax, partial)
    lines = (f"{k} {v}" for k, v in (*shared.items(), *traces[0].keywords.items()))
    text = "\n".join(filter(None, map(printable, "\n".join(lines).split("\n"))))
    keywords = [shared | trace.keywords for trace in traces]
    name = f"SEG-2, {'big' if endian == '>' else 'little'}-endian"
    return FieldFile(name, _table(traces, keywords), 1, text, _unit(keywords[0]))


def _descriptors(
    file: TapeFile, size: int, pointers: Sequence[int], syntax: _StringSyntax, partial: bool
) -> list[_Descriptor]:
    """The traces' descriptors, up to the first fault in the file."""
    traces: list[_Descriptor] = []
    ordered = sorted({p for p in pointers if p < size})
    # A trace must end before the next descriptor starts. Each entry is removed once it is used, so
    # a pointer that repeats counts as damage.
    room = dict(zip(ordered, [*ordered[1:], np.inf], strict=False))
    for number, pointer in enumerate(pointers, start=1):
        fixed, fault = file.read_at(pointer, _FIXED_BYTES), contents.CUT_SHORT
        if len(fixed) == _FIXED_BYTES:
            mark, length, _, count, code = struct.unpack_from(syntax.endian + "HHIIB", fixed)
            coding = SEG2_CODINGS[syntax.endian].get(code)
            if mark != _TRACE_MARK or length < _FIXED_BYTES or pointer not in room:
                fault = f"it is damaged: trace {number} has no descriptor of its own"
            elif coding is None:
                fault = f"it is damaged: trace {number} has the unknown sample format {code}"
            else:
                trace = _Descriptor(pointer + length, count, coding, {})
                if trace.end > room.pop(pointer):
                    fault = f"it is damaged: the samples of trace {number} run into the next"
                elif trace.end <= size:
                    strings = file.read_at(pointer + _FIXED_BYTES, length - _FIXED_BYTES)
                    trace.keywords.update(syntax.keywords(strings))
                    traces.append(trace)
                    continue
        stop_early(fault, len(traces), partial)
        break
    return traces


def _table(traces: Sequence[_Descriptor], keywords: Sequence[dict[str, str]]) -> TraceTable:
    def column(keyword: str) -> Array:
        return np.array([_numbers(each.get(keyword, ""))[0] for each in keywords])

    def needed(keyword: str, default: float) -> Array:
        values = column(keyword)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if stated := keywords[row].get(keyword):
                shown = printable(stated)[:20]
                log.warning("its %s, %r, is no number, and is taken as %g", keyword, shown, default)
                break
        return np.where(np.isnan(values), default, values)

    words = {name: column(keyword) for name, keyword in _WORDS.items()}
    words["tracf"] = _channels(words["tracf"])
    words["trid"] = np.array([_code(each.get("TRACE_TYPE", ""), _TRACE_TYPES) for each in keywords])
    words["sensor"] = np.array([_sensor(each) for each in keywords])
    for end, names in (("SOURCE", contents.SOURCE_PLACE), ("RECEIVER", contents.RECEIVER_PLACE)):
        places = np.array([_numbers(each.get(f"{end}_LOCATION", "")) for each in keywords])
        words |= dict(zip(names, places.T, strict=True))
    clock = contents.clock_words(_time(keywords[0]))
    for name, value in zip(contents.CLOCK_WORDS, clock, strict=True):
        words[name] = np.full(len(traces), float(value))
    if not (scale := needed("DESCALING_FACTOR", 1)).all():
        log.warning("a DESCALING_FACTOR of zero is taken as 1")
    _tell_what_is_not_applied(words["polarity"], column("SKEW"))
    return TraceTable(
        np.array([trace.start for trace in traces]),
        np.array([trace.count for trace in traces]),
        contents.coding_column([trace.coding for trace in traces]),
        np.where(scale == 0, 1, scale),
        column("SAMPLE_INTERVAL"),
        needed("DELAY", 0),
        words,
    )


@lru_cache(1024)
def _numbers(value: str) -> tuple[float, ...]:
    """The first three numbers of a value, with NaN for those that are missing. Some recorders write
    decimal commas, and others separate the numbers by commas."""
    decimal_commas = "." not in value and not re.search(r",\s|,\S*,", value)
    found = []
    for word in value.replace(",", "." if decimal_commas else " ").split()[:3]:
        try:
            found.append(number if abs(number := float(word)) < 1e30 else np.nan)
        except ValueError:
            break
    return (*found, *[np.nan] * (3 - len(found)))


def _channels(stated: Array) -> Array:
    """The stated channel numbers, or a count from 1 if any is missing or all are the same."""
    unusable = np.isnan(stated).any() or (len(stated) > 1 and not np.ptp(stated))
    return np.arange(1.0, len(stated) + 1) if unusable else stated


def _code(value: str, codes: dict[str, int]) -> float:
    """The code of the first key that occurs within `value`, or NaN."""
    letters = value.upper().replace("_", "").replace("-", "")
    return next((code for part, code in codes.items() if part in letters), np.nan)


def _sensor(keywords: dict[str, str]) -> float:
    direction = _DIRECTIONS.get(keywords.get("REGISTRATION_DIRECTION", "").upper())
    return direction or _code(keywords.get("RECEIVER", ""), _SENSORS)


def _unit(keywords: dict[str, str]) -> float | None:
    name = printable(keywords.get("UNITS", "")).upper()
    unit = _UNITS.get(name.removesuffix("S"))
    if unit is None and name not in ("", "NONE"):
        log.warning("its UNITS, %r, are unknown; unless they are metres, give units=", name[:20])
    return unit


def _time(keywords: dict[str, str]) -> datetime | None:
    """The time of recording, or None. Only a date that names its month is read, since otherwise the
    day and the month could be swapped."""
    stated = f"{keywords.get('ACQUISITION_DATE')} {keywords.get('ACQUISITION_TIME', '0:0:0')}"
    if not (parts := re.match(r"(\d\d?)\W(\w{3})\W(\d{4}) (\d\d?):(\d\d?):(\d\d?)", stated)):
        return None
    day, month, year, hour, minute, second = parts.groups()
    try:
        number = _MONTHS.index(month.upper()) + 1
        return datetime(int(year), number, int(day), int(hour), int(minute), int(second))
    except ValueError:
        return None


def _tell_what_is_not_applied(polarity: Array, skew: Array) -> None:
    if (polarity < 0).any():
        log.warning(
            "%d traces have POLARITY -1. They are left as recorded, and the header word polarity "
            "marks them, for ew-sum signs=polarity or ew-math",
            np.sum(polarity < 0),
        )
    if len(skews := np.unique(skew[np.isfinite(skew)])) > 1:
        log.warning("the traces' SKEW differs by %.3g ms, and is not applied", 1000 * np.ptp(skews))
    elif skews.any():
        log.info("a SKEW of %.3g ms is not applied; t0= can include it", 1000 * skews[0])
