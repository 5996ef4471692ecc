"""The header words of SEG-Y and SU, under their Seismic Unix names.

segyio gives the names and places of revision 1. What it lacks is added here: the end of SU's
header, and the words of revision 2.
"""

from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np
from segyio import su

from eigenwave.errors import InputError, suggestion

Container = Literal["segy", "su"]

BYTE_ORDERS: dict[str | None, str] = {"big": ">", "little": "<"}
TEXT_BYTES = 3200
FILE_HEADER_BYTES = 3600
TRACE_HEADER_BYTES = 240
COORDINATE_WORDS = ("sx", "sy", "gx", "gy", "cdpx", "cdpy")

# SEG-Y and SU agree on the first 180 bytes of a trace header. Revision 1's words of the binary
# header, apart from those from byte 3501 on, end at byte 3260.
_SHARED_BYTES, _REVISION_1_ENDS = 180, 3260
# segyio misspells stas. The other three get plainer names.
_RENAMED = {"stat": "stas", "hdt": "interval", "hns": "samples", "mfeet": "measurement"}
# Counts and intervals cannot be negative, so they may use the sign bit.
_UNSIGNED = ("ns", "dt", "interval", "dto", "samples", "nso")

_Table = dict[str, tuple[int, str]]
"""Each word with its first byte, counted from one as in the standard, and its type."""


def _from_segyio(first: int, last: int) -> _Table:
    """The integer words in those bytes. Each reaches to the start of the next."""
    places = {
        byte: _RENAMED.get(name, name)
        for name, byte in vars(su.words).items()
        if isinstance(byte, int) and first <= byte <= last
    }
    starts = sorted(places)
    return {
        places[start]: (start, f"{'u' if places[start] in _UNSIGNED else 'i'}{end - start}")
        for start, end in zip(starts, [*starts[1:], last + 1], strict=True)
    }


def _in_a_row(first: int, kind: str, names: str) -> _Table:
    return {name: (first + k * int(kind[1]), kind) for k, name in enumerate(names.split())}


_SHARED = _from_segyio(1, _SHARED_BYTES)
_TAILS = {
    "segy": _from_segyio(_SHARED_BYTES + 1, TRACE_HEADER_BYTES),
    "su": _in_a_row(181, "f4", "d1 f1 d2 f2 ungpow unscale")
    | _in_a_row(205, "i4", "ntr")
    | _in_a_row(209, "i2", "mark shortpad " + " ".join(f"unass{k}" for k in range(14))),
}
# Trace header extension 1. A word that is not zero overrides the standard one of its name.
_EXTENSION = (
    _in_a_row(1, "i8", "tracl tracr fldr cdp")
    | _in_a_row(33, "f8", "gelev gdepth selev sdepth gdel sdel swdep gwdep sx sy gx gy offset")
    | {"ns": (137, "u4"), "nanoseconds": (141, "i4"), "dt": (145, "f8"), "cable": (153, "i4")}
    | _in_a_row(161, "f8", "cdpx cdpy")
)
_BINARY = _from_segyio(TEXT_BYTES + 1, _REVISION_1_ENDS) | {
    "long_ntrpr": (3261, "i4"),
    "long_nart": (3265, "i4"),
    "long_samples": (3269, "i4"),
    "long_interval": (3273, "f8"),
    "long_dto": (3281, "f8"),
    "long_nso": (3289, "i4"),
    "long_fold": (3293, "i4"),
    "byte_order": (3297, "u4"),
    "revision": (3501, "u1"),
    "minor_revision": (3502, "u1"),
    "fixed_length": (3503, "i2"),
    "text_headers": (3505, "i2"),
    "extensions": (3507, "i4"),
    "time_basis": (3511, "i2"),
    "traces": (3513, "u8"),
    "first_trace": (3521, "u8"),
    "trailers": (3529, "i4"),
}


def _dtype(table: _Table, endian: str, first: int, size: int) -> np.dtype[np.void]:
    return np.dtype(
        {
            "names": list(table),
            "formats": [endian + kind for _, kind in table.values()],
            "offsets": [byte - first for byte, _ in table.values()],
            "itemsize": size,
        }
    )


@cache
def trace_header(container: Container, endian: str) -> np.dtype[np.void]:
    return _dtype(_SHARED | _TAILS[container], endian, 1, TRACE_HEADER_BYTES)


def extension_header(endian: str) -> np.dtype[np.void]:
    return _dtype(_EXTENSION, endian, 1, TRACE_HEADER_BYTES)


@cache
def binary_header(endian: str) -> np.dtype[np.void]:
    return _dtype(_BINARY, endian, TEXT_BYTES + 1, FILE_HEADER_BYTES - TEXT_BYTES)


def parse_positions(entries: Sequence[str]) -> dict[str, int]:
    """The byte position of each moved word, from entries such as `sx:181`. An entry names a word
    that both SEG-Y and SU have, and its first byte, counted from one."""
    sizes = {name: int(kind[1]) for name, (_, kind) in _SHARED.items()}
    positions = {}
    for entry in entries:
        name, _, byte = entry.lower().partition(":")
        if name not in sizes:
            raise InputError(f"words={entry}: {name} is no header word.{suggestion(name, sizes)}")
        last = TRACE_HEADER_BYTES + 1 - sizes[name]
        if not (byte.isdecimal() and 1 <= int(byte) <= last):
            raise InputError(f"words={entry}: write {name}:BYTE, with a byte from 1 to {last}")
        positions[name] = int(byte)
    return positions
