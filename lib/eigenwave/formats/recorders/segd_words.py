"""The header words of a SEG-D record's traces, from the standard's fields and the makers' own."""

import struct
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from eigenwave.conditioning.sorting import turns_in_groups
from eigenwave.data.arrays import Array
from eigenwave.formats.recorders import contents
from eigenwave.formats.recorders.contents import TraceTable
from eigenwave.formats.recorders.segd_headers import BLOCK, ChannelSet, RecordHeader, binary
from eigenwave.notes import log

TRACE_HEADER = 20

# These are manufacturers' codes, from the general header.
_SERCEL, _FAIRFIELD, _SMARTSOLO = 0x13, 0x20, 0x61
# The fields that we read by position lie within this many extensions of a trace header.
_EXTENSIONS_KEPT = 5
_TIME_STAMP_BLOCK, _POSITION_BLOCK = 0x42, 0x50
# The keys are the first half byte of the channel type. Any other type is coded as a signature.
_CHANNEL_TYPES = {
    0: contents.DUMMY,
    1: contents.SEISMIC,
    2: contents.TIME_BREAK,
    3: contents.UPHOLE,
    4: contents.WATER_BREAK,
    5: contents.TIMING,
}
# _SENSORS is indexed by the byte of the sensor type: 0 is undefined, 1 a hydrophone, 2 to 5 are
# geophones, and 6 to 9 accelerometers.
_MOTIONS = (contents.VERTICAL, contents.IN_LINE, contents.CROSS_LINE, contents.OTHER_HORIZONTAL)
_SENSORS = np.array([np.nan, contents.PRESSURE, *_MOTIONS, *_MOTIONS, *[np.nan] * 246])
# These trace edit codes mean that the recorder has zeroed the trace.
_ZEROED = (1, 2)
# A receiver's line or point number of all ones means that its extended field holds the number.
_UNSET = 0xFFFFFF


class FoundTrace(NamedTuple):
    channel_set: ChannelSet
    header: bytes
    """The trace header, with its extensions."""
    start: int
    samples: int


class _TraceBytes:
    """The fields of many trace headers. Block 0 is the header itself, and the others are its
    extensions. Bytes are numbered from one, and missing extensions are zeros."""

    def __init__(self, traces: Sequence[FoundTrace]) -> None:
        width = TRACE_HEADER + BLOCK * _EXTENSIONS_KEPT
        joined = b"".join(trace.header[:width].ljust(width, b"\0") for trace in traces)
        self._bytes = np.frombuffer(joined, np.uint8).reshape(len(traces), width)

    def _field(self, block: int, first: int, last: int) -> Array:
        at = TRACE_HEADER + BLOCK * (block - 1) if block else 0
        return self._bytes[:, at + first - 1 : at + last]

    def whole(self, block: int, first: int, last: int, signed: bool = False) -> Array:
        field = self._field(block, first, last)
        values = field @ 256.0 ** np.arange(last - first, -1, -1)
        return np.asarray(values - (signed & (field[:, 0] > 127)) * 256.0 ** (last - first + 1))

    def decimal(self, first: int, last: int) -> Array:
        """A binary-coded decimal field of block 0, with NaN where a digit is not decimal."""
        field = self._field(0, first, last)
        values = (10 * (field >> 4) + (field & 15)) @ 100.0 ** np.arange(last - first, -1, -1)
        return np.where(np.any((field >> 4 > 9) | (field & 15 > 9), axis=1), np.nan, values)

    def real(self, block: int, first: int, last: int) -> Array:
        field = self._field(block, first, last).copy()
        with np.errstate(invalid="ignore"):
            return field.view(f">f{last - first + 1}")[:, 0].astype(float)


def trace_table(record: RecordHeader, traces: Sequence[FoundTrace]) -> TraceTable:
    fields, sets = _TraceBytes(traces), [trace.channel_set for trace in traces]
    words = {name: np.full(len(traces), float(value)) for name, value in record.source.items()}
    for name in dict.fromkeys(name for each in record.sets for name in each.words):
        words[name] = np.array([each.words.get(name, np.nan) for each in sets], float)
    kinds = np.array([_CHANNEL_TYPES.get(each.kind >> 4, contents.SIGNATURE) for each in sets])
    zeroed = np.isin(fields.whole(0, 12, 12), _ZEROED) & (kinds == contents.SEISMIC)
    # A file number that does not fit four decimal digits stands in a wider, binary field.
    file_number = fields.decimal(1, 2)
    file_number = np.where(np.isnan(file_number), fields.whole(0, 18, 20), file_number)
    words |= {
        "fldr": np.where(file_number > 0, file_number, record.number),
        "trid": np.where(zeroed, contents.DEAD, kinds).astype(float),
        "duse": np.full(len(traces), 2.0 if record.is_test else 1.0),
        "channel_set": np.array([each.number for each in sets], float),
        "sensor": _SENSORS[fields.whole(1, 21, 21).astype(int)],
        "receiver_line": _station(fields, 1, 11),
        "receiver_point": _station(fields, 4, 16),
        "receiver_index": fields.whole(1, 7, 7),
    }
    words["tracf"] = _channels(record, fields, sets, kinds == contents.SEISMIC, words["sensor"])
    words |= _makers_words(record, fields)
    count, interval = np.array([t.samples for t in traces]), np.array([s.interval for s in sets])
    stamps = _time_stamps(record, fields, traces)
    words |= _clock(record, stamps, len(traces))
    _warn_of_nodes(words, stamps, count * interval)
    _warn_of_unread(record, traces[0])
    return TraceTable(
        np.array([trace.start for trace in traces]),
        count,
        contents.coding_column([record.coding] * len(traces)),
        np.array([each.scale for each in sets]),
        np.where(interval > 0, interval, np.nan),
        np.array([each.start for each in sets]),
        words,
    )


def _station(fields: _TraceBytes, short: int, extended: int) -> Array:
    """A receiver's line or point number. `short` and `extended` are the first bytes of its two
    fields, of which the extended one adds two bytes of a fraction."""
    fractional = fields.whole(1, extended, extended + 4, signed=True) / 2**16
    unset = fields.whole(1, short, short + 2) == _UNSET
    return np.where(unset, fractional, fields.whole(1, short, short + 2, signed=True))


def _channels(
    record: RecordHeader,
    fields: _TraceBytes,
    sets: Sequence[ChannelSet],
    seismic: Array,
    sensor: Array,
) -> Array:
    """Each trace's channel number.

    Trace numbers usually start again in each channel set, but the channels of SPS and P1/90
    continue through the record, so they are made to continue here. Sets of different components
    share their numbers.
    """
    which = np.unique([(s.scan_type, s.number) for s in sets], axis=0, return_inverse=True)[1]
    which, number = which.ravel(), fields.decimal(5, 6)
    if record.revision[0] >= 3:
        number = np.where(np.isnan(number), fields.whole(1, 22, 24), number)
    order, turn = np.argsort(which, kind="stable"), np.empty(len(which))
    turn[order] = turns_in_groups(which[order]) + 1
    number = np.where(number > 0, number, turn)
    highest: dict[tuple[int, float], float] = {}
    for rows in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
        if seismic[rows[0]]:
            key = sets[rows[0]].scan_type, np.nan_to_num(sensor[rows[0]])
            if number[rows].min() == 1:
                number[rows] += highest.get(key, 0)
            highest[key] = max(highest.get(key, 0), number[rows].max())
    return number


def _makers_words(record: RecordHeader, fields: _TraceBytes) -> dict[str, Array]:
    """Coordinates and other words from Sercel's and Fairfield's own fields. Before revision 3, the
    standard has no place for coordinates."""
    if record.revision[0] >= 3:
        return {}
    if record.maker == _SERCEL:
        return _sercel_words(record, fields)
    if record.maker != _FAIRFIELD or record.revision != (1, 6):
        return {}
    # Fairfield's extensions 2 and 5 hold the final positions, in tenths of a metre.
    source, receiver = (
        [fields.whole(block, at, at + 3, signed=True) / 10 for at in (18, 22)] for block in (2, 5)
    )
    words = _placed(contents.SOURCE_PLACE, source) | _placed(contents.RECEIVER_PLACE, receiver)
    if binary(record.extended, BLOCK + 16, BLOCK + 16) == 1:
        return words  # a continuous record counts its slices where the shot points belong
    places = {"source_line": (1, 4), "source_point": (5, 8), "source_index": (9, 9)}
    return words | {name: fields.whole(2, *place) for name, place in places.items()}


def _sercel_words(record: RecordHeader, fields: _TraceBytes) -> dict[str, Array]:
    """The words of Sercel's land recorders. Their extended header is recognised by its length, and
    by the record's count of traces in bytes 9 to 12."""
    extended, everywhere = record.extended, np.ones(len(fields.decimal(1, 2)))
    if len(extended) < 1024 or binary(extended, 9, 12) != sum(s.channels for s in record.sets):
        return {}
    source = [value * everywhere for value in struct.unpack_from(">ddf", extended, 572)]
    receiver = [fields.real(2, *place) for place in ((1, 8), (9, 16), (17, 20))]
    words = _placed(contents.SOURCE_PLACE, source) | _placed(contents.RECEIVER_PLACE, receiver)
    words["sut"] = binary(extended, 69, 72, signed=True) / 1000 * everywhere
    if binary(extended, 29, 32) == 2:
        # The source is a vibrator, and processes 3 and 4 are those that correlate.
        words["corr"] = (2 if binary(extended, 141, 144) in (3, 4) else 1) * everywhere
        words["stype"] = everywhere
        words["slen"] = binary(extended, 505, 508) * everywhere
    if (delay := binary(extended, 81, 84, signed=True)) > 0 and not record.sets[-1].start:
        log.warning("Sercel's refraction delay of %d ms is not applied; t0= can give it", delay)
    return words


def _placed(names: Sequence[str], values: Sequence[Array]) -> dict[str, Array]:
    """The coordinates as header words, with NaN where x and y are both zero. A recorder writes
    those if it was given no position."""
    unset = (values[0] == 0) & (values[1] == 0)
    return {name: np.where(unset, np.nan, v) for name, v in zip(names, values, strict=False)}


def _time_stamps(
    record: RecordHeader, fields: _TraceBytes, traces: Sequence[FoundTrace]
) -> Array | None:
    """When each trace starts, in seconds, if the traces have clocks of their own."""
    if record.revision[0] >= 3:
        blocks = (_extension(trace, _TIME_STAMP_BLOCK) for trace in traces)
        stamps = np.array([binary(block, 1, 8, signed=True) for block in blocks], float)
    elif record.maker in (_FAIRFIELD, _SMARTSOLO):
        stamps = fields.whole(3 if record.maker == _FAIRFIELD else 2, 1, 8)
    else:
        return None
    # Stamps are in microseconds. 1e16 of those are over 300 years, so larger ones are junk.
    return stamps / 1e6 if np.all((stamps > 0) & (stamps < 1e16)) else None


def _extension(trace: FoundTrace, kind: int) -> bytes:
    """A revision 3 trace's first extension of this `kind`, which its last byte gives. It is empty
    if there is none."""
    number = trace.header[TRACE_HEADER + BLOCK - 1 :: BLOCK].find(kind)
    return trace.header[TRACE_HEADER + BLOCK * number :][:BLOCK] if number >= 0 else b""


def _clock(record: RecordHeader, stamps: Array | None, count: int) -> dict[str, Array]:
    """The header words for each trace's date and time.

    Fairfield's stamps count from 1970. Others are GPS times, so only their differences are used,
    and added to the record's own time. That needs no table of leap seconds.
    """
    zero = record.time
    if stamps is not None and record.maker == _FAIRFIELD and record.revision[0] < 3:
        zero = datetime(1970, 1, 1) + timedelta(seconds=stamps[0])
    later, which = np.unique(
        np.zeros(count) if stamps is None else stamps - stamps[0], return_inverse=True
    )
    values = [contents.clock_words(zero and zero + timedelta(seconds=step)) for step in later]
    return dict(zip(contents.CLOCK_WORDS, np.array(values, float)[which].T, strict=True))


def _warn_of_nodes(words: dict[str, Array], stamps: Array | None, duration: Array) -> None:
    """Say so if the traces start at different times, and so are not one shot's record."""
    same_set = np.diff(words["channel_set"]) == 0
    if stamps is None or not np.any(steps := np.diff(stamps)[same_set]):
        return
    # Slices of a continuous record start one trace length apart. The 2% allows for slices that
    # share a sample.
    if np.median(np.abs(steps / np.maximum(duration[1:][same_set], 1e-9) - 1)) < 0.02:
        log.warning(
            "it is a node's continuous record, in slices of %g s. Its traces are no shots, and "
            "their times count from each slice's start; have the shots cut out at their times",
            np.median(steps),
        )
    else:
        log.info("it is a receiver gather: each trace is of another shot")


def _warn_of_unread(record: RecordHeader, trace: FoundTrace) -> None:
    if 1 < record.polarity <= 8:
        degrees = 45 * (record.polarity - 1)
        log.warning("its polarity code states a phase of %d°, which is not corrected", degrees)
    if record.revision[0] >= 3 and _extension(trace, _POSITION_BLOCK):
        log.warning("its position blocks are not read")
    if record.revision[0] == 0 and record.maker == _SERCEL and not record.source:
        log.warning("Sercel's SN358 and SN368 have a descaling of their own, which is not applied")
