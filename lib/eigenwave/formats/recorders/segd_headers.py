"""The headers that start a SEG-D record: general headers and channel set descriptors.

`binary` and `decimal` number the bytes of each block from one, as the standards do, while a plain
index such as `block[22]` counts from zero. Many numbers have one decimal digit in each half byte,
and all ones in such a field mean that a later block holds a larger number.
"""

import re
import struct
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from eigenwave.errors import InputError
from eigenwave.formats.recorders.codings import SEGD_CODINGS, Coding
from eigenwave.formats.recorders.contents import CUT_SHORT, printable
from eigenwave.formats.segy.tapes import TapeFile

BLOCK = 32
MULTIPLEXED = (0x15, 0x22, 0x24, 0x36, 0x38, 0x42, 0x44, 0x48, 0x58, 0x80)
"""The format codes of multiplexed data, which are recognised only to be refused."""

# Revision 3 gives each block's type in its last byte.
_SOURCE_BLOCKS = range(0x15, 0x20)
_TEXT_BLOCKS = {0x10: "Crew", 0x11: "Survey area", 0x12: "Client", 0x13: "Job", 0x14: "Line"}
# Revision 3 gives this as the trailer's count of blocks if that is unknown.
_UNCOUNTED = 0xFFFFFFFF
# The makers' words that we read lie within this many bytes of the extended header.
_EXTENDED_KEPT = 1024


class RecordFault(InputError):
    """The file ends, or makes no sense, at some place. What came before may be sound."""


@dataclass(frozen=True)
class ChannelSet:
    scan_type: int
    number: int
    channels: int
    kind: int
    """The channel type, as in revision 3: 0x10 is seismic."""
    start: float
    """The time of the first sample. It is in seconds, as are `end` and `interval`."""
    end: float
    interval: float
    samples: int
    """The count of samples in a trace. It is zero before revision 3, which first states it."""
    scale: float
    """The factor that turns the samples into millivolts."""
    words: dict[str, float]
    """The SEG-Y header words that the set gives to all its traces."""


@dataclass(frozen=True)
class RecordHeader:
    revision: tuple[int, int]
    code: int
    number: int
    maker: int
    time: datetime | None
    length: float
    """The record's length, in seconds."""
    is_test: bool
    polarity: int
    source: dict[str, float]
    """The source's line, point and index."""
    sets: tuple[ChannelSet, ...]
    """The channel sets, without those that have no channels."""
    extended: bytes
    """The start of the extended header, whose layout is each maker's own."""
    texts: tuple[str, ...]
    first_trace: int
    """The byte of the file at which the first trace's header starts."""
    trailer_bytes: int | None
    """The length of the general trailer, or None if that is unknown."""

    @property
    def coding(self) -> Coding:
        return SEGD_CODINGS[self.code]


def binary(block: bytes, first: int, last: int, signed: bool = False) -> int:
    """The big-endian integer in the bytes `first` to `last`, counted from one."""
    return int.from_bytes(block[first - 1 : last], "big", signed=signed)


def decimal(block: bytes, first: int, last: int, larger: int = 0) -> int:
    """The binary-coded decimal number in the bytes `first` to `last`. A field of all ones means
    that the number did not fit, and gives `larger`, which the caller reads from another field."""
    digits = block[first - 1 : last].hex()
    if not digits.strip("f"):
        return larger
    if not digits.isdecimal():
        raise RecordFault(f"it is damaged: a header has {digits} where decimal digits belong")
    return int(digits)


def has_label(head: bytes) -> bool:
    """Whether the bytes start with a tape's storage unit label, which revision 2 introduced."""
    return bool(re.match(rb"[ \d]{4}SD[0-3]\.\d", head))


def starts_record(block: bytes) -> bool:
    """Whether this can be the first general header, of multiplexed data or not."""
    code = binary(block, 3, 4)
    if len(block) < BLOCK or not (code in SEGD_CODINGS or code in MULTIPLEXED):
        return False
    date, counts = block[10:16].hex(), block[27:32].hex()
    digits = date[:2] + date[3:] + counts.replace("ff", "99")
    return digits.isdecimal() and block[27] > 0 and block[28] > 0


def read_record_header(file: TapeFile, at: int, size: int) -> RecordHeader:
    """Read all the headers of the record that starts at byte `at` of a file of `size` bytes."""

    def take(count: int, most: int | None = None) -> bytes:
        """Advance by `count` bytes, and return them, or only the first `most` of them."""
        nonlocal at
        if (at := at + count) > size:
            raise RecordFault(CUT_SHORT)
        return file.read_at(at - count, count if most is None else min(count, most))

    first = take(BLOCK)
    if (code := binary(first, 3, 4)) in MULTIPLEXED:
        raise InputError(
            f"it is multiplexed SEG-D (format {code:04x}), which is not read; have it "
            "demultiplexed, to SEG-D or SEG-Y"
        )
    # This many general header blocks follow the first.
    further = first[11] >> 4
    second = take(BLOCK) if further else bytes(BLOCK)
    if not 1 <= second[10] <= 3 and second[18] != 2:
        second = bytes(BLOCK)  # before revision 1, further blocks were the maker's own
    revision = second[10], second[11]
    revision_3 = revision[0] >= 3
    if revision_3:
        further = binary(second, 23, 24) if further == 15 else further
    blocks = [take(BLOCK) for _ in range(further - 1)]
    # The base scan interval is stored in sixteenths of a millisecond.
    base_interval = first[22] / 16e3
    if revision_3 and first[22] in (0, 0xFF):
        base_interval = binary(second, 25, 27) / 1e6
    skew_bytes = BLOCK * decimal(first, 30, 30, binary(second, 9, 10) if revision_3 else 0)
    read_set = _newer_set if revision_3 else _older_set
    sets = []
    # Each scan type has its channel set descriptors, and then its blocks of sample skews.
    for _ in range(decimal(first, 28, 28)):
        for _ in range(decimal(first, 29, 29, binary(second, 4, 5))):
            block = take(3 * BLOCK if revision_3 else BLOCK)
            if any(block[20:23] if revision_3 else block[8:10]):
                sets.append(read_set(block, base_interval))
        take(skew_bytes, 0)
    counts = ((6, 8), (28, 30), (13, 16)) if revision_3 else ((6, 7), (8, 9), (13, 14))
    extended_blocks, external_blocks, trailer = (binary(second, *place) for place in counts)
    extended = take(BLOCK * decimal(first, 31, 31, extended_blocks), _EXTENDED_KEPT)
    take(BLOCK * decimal(first, 32, 32, external_blocks), 0)
    if revision_3:
        sources = [b for b in blocks if b[31] in _SOURCE_BLOCKS]
    else:
        sources = blocks if any(second) else []
    texts = [(_TEXT_BLOCKS.get(b[31]), b[:31].decode("latin-1")) for b in blocks if revision_3]
    return RecordHeader(
        revision=revision,
        code=code,
        number=decimal(first, 1, 2, binary(second, 1, 3)),
        maker=first[16],
        time=_time(first),
        length=_record_length(first, second, revision_3),
        is_test=first[25] >> 4 == 2,
        polarity=first[23] >> 4,
        source=_source_words(sources[0]) if sources else {},
        sets=tuple(sets),
        extended=extended,
        texts=tuple(f"{name}: {printable(text)}" for name, text in texts if name),
        first_trace=at,
        trailer_bytes=None if trailer == _UNCOUNTED else BLOCK * trailer,
    )


def _older_set(block: bytes, base_interval: float) -> ChannelSet:
    """A channel set from its descriptor of 32 bytes, as before revision 3."""
    # The descaling exponent MP has a sign, five whole bits and ten of a fraction, low byte first.
    exponent = ((block[7] & 0x7F) << 8 | block[6]) / 1024 * (-1 if block[7] & 0x80 else 1)
    filters = {"afilf": block[12:14], "afils": block[14:16], "lcf": block[16:18]}
    words = {name: float(b.hex()) for name, b in filters.items() if b.hex().isdecimal()}
    return ChannelSet(
        scan_type=decimal(block, 1, 1),
        number=decimal(block, 2, 2, binary(block, 27, 28)),
        channels=decimal(block, 9, 10),
        kind=block[10] & 0xF0,
        start=binary(block, 3, 4) / 500,  # Times are stored in steps of 2 ms.
        end=binary(block, 5, 6) / 500,
        interval=base_interval / 2 ** (block[11] >> 4),
        samples=0,
        scale=2**exponent,
        words=words | {"nvs": block[29]},
    )


def _newer_set(block: bytes, base_interval: float) -> ChannelSet:
    """A channel set from revision 3's descriptor of 96 bytes, whose times are in microseconds."""
    (scale,) = struct.unpack_from(">f", block, 16)
    alias, low_cut, slope = struct.unpack_from(">3f", block, 32)
    return ChannelSet(
        scan_type=decimal(block, 1, 1),
        number=binary(block, 2, 3),
        channels=binary(block, 21, 23),
        kind=block[3],
        start=binary(block, 5, 8, signed=True) / 1e6,
        end=binary(block, 9, 12, signed=True) / 1e6,
        interval=binary(block, 24, 26) / 1e6 or base_interval,
        samples=binary(block, 13, 16),
        scale=scale if scale and np.isfinite(scale) else 1.0,
        words={"afilf": alias, "afils": slope, "lcf": low_cut, "nvs": block[29]},
    )


def _source_words(block: bytes) -> dict[str, float]:
    line, point = (binary(block, at, at + 4, signed=True) / 2**16 for at in (4, 9))
    return {"source_line": line, "source_point": point, "source_index": block[13]}


def _record_length(first: bytes, second: bytes, revision_3: bool) -> float:
    digits = first[25:27].hex()[1:]
    if digits.isdecimal():
        return int(digits) * 0.1024  # in tenths of 1.024 s
    return binary(second, 17, 20) / 1e6 if revision_3 else binary(second, 15, 17) / 1e3


def _time(first: bytes) -> datetime | None:
    digits = first[10:16].hex()
    year, day, hour, minute, second = (
        int(digits[at:end]) for at, end in ((0, 2), (3, 6), (6, 8), (8, 10), (10, 12))
    )
    if not 1 <= day <= 366:
        return None
    # The year has two digits. The standard dates from 1975, so those below 70 are after 2000.
    new_year = datetime(year + (1900 if year >= 70 else 2000), 1, 1)
    return new_year + timedelta(days=day - 1, hours=hour, minutes=minute, seconds=second)
