"""How a file's samples are stored: what its headers say, tried against the bits themselves."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array
from eigenwave.errors import InputError
from eigenwave.formats.segy.records import FileLayout, read_records
from eigenwave.formats.segy.samples import (
    FORMATS,
    IBM,
    IEEE,
    INT32,
    WITH_GAIN,
    decode,
    doubt,
    in_other_order,
    proven_format,
)
from eigenwave.notes import log

# A weighting factor beyond 2 to this power would take counts out of the range of float32.
_HEAVIEST = 90
# These bits of an IEEE float hold its exponent.
_EXPONENT_BITS = 0x7F800000
# The format is judged by about this many samples, to bound the time taken.
_TESTED_SAMPLES = 500_000


@dataclass(frozen=True)
class Encoding:
    """How to decode a file's records: its format code, the samples' byte order, and the bytes of
    header before them."""

    code: int
    endian: str
    header_bytes: int

    def samples(self, records: Array) -> Array:
        return decode(records[:, self.header_bytes :], self.code, self.endian)

    def filled(self, records: Array) -> tuple[Array, int]:
        """Which traces are not all zeros, and how many samples are NaN or infinite."""
        raw = records[:, self.header_bytes :]
        if FORMATS[self.code].kind != "f" and self.code != WITH_GAIN:
            # Conversion is slow, and the bytes tell as much: IBM and integers have no NaN.
            return np.asarray(raw.max(axis=1) > 0), 0
        if self.code != IEEE:
            return self._filled_by_value(records)
        # The exponent's bits settle most traces: all are set in NaN and infinity, and none in zero.
        mask = np.array(_EXPONENT_BITS, self.endian + "u4").view(np.uint32)
        highest = (raw.view(np.uint32) & mask).max(axis=1)
        filled, unsettled = highest > 0, (highest == 0) | (highest == mask)
        filled[unsettled], bad = self._filled_by_value(records[unsettled])
        return filled, bad

    def _filled_by_value(self, records: Array) -> tuple[Array, int]:
        samples = self.samples(records)
        cleaned = finite(samples)
        bad = 0 if cleaned is samples else int(np.count_nonzero(~np.isfinite(samples)))
        return np.asarray((cleaned != 0).any(axis=1)), bad


def find_encoding(
    path: Path, layout: FileLayout, binary: Any | None, given: int | None
) -> Encoding:
    """The encoding that the user has `given`, or else the one that the samples prove, or else the
    one that the header states. Only formats of four bytes can be tested."""
    label, endian = IEEE if binary is None else int(binary["format"]), layout.endian
    fits = label in FORMATS and FORMATS[label].size == layout.sample_bytes
    if given or (fits and label not in (IBM, INT32, WITH_GAIN, IEEE)):
        return Encoding(given or label, endian, layout.header_bytes)
    code = None
    if layout.sample_bytes == 4:
        words = _some_words(path, layout)
        if label in (IBM, IEEE) and in_other_order(words):
            words, endian = words.byteswap(), "<" if endian == ">" else ">"
            log.warning(
                "the samples are %s-endian, although the headers have the other byte order; give "
                "format= to overrule this",
                "big" if endian == ">" else "little",
            )
        code = _of_su(words) if binary is None else _of_segy(words, label)
    if code is None and not fits:
        names = "|".join(f.name for f in FORMATS.values() if f.size == layout.sample_bytes)
        raise InputError(
            f"its headers imply samples of {layout.sample_bytes} bytes, which its format code "
            f"{label} does not name; give format={names}, or format= and samples="
        )
    return Encoding(code or label, endian, layout.header_bytes)


def _of_su(words: Array) -> int:
    """The format code of an SU file. It should be IEEE, but a file that was made by cutting the
    file headers off SEG-Y still has that file's samples."""
    proven = proven_format(words, IEEE) or IEEE
    if proven != IEEE:
        name = FORMATS[proven].name.upper()
        log.warning("SU holds IEEE samples, but these are %s; give format= to overrule this", name)
    return proven


def _of_segy(words: Array, label: int) -> int | None:
    """The format code that the words prove, or None. `label` is the binary header's code."""
    if label == WITH_GAIN and not np.any(words >> 24):
        log.warning(
            "the obsolete format 4 is read as a two's complement value times 2 to the power of its "
            "gain byte. Recorders differed in this, so check the amplitudes"
        )
        return label
    proven = proven_format(words, label)
    if proven is None and label == WITH_GAIN:
        raise InputError(
            "its samples are not in format 4, fixed point with gain, as its header says; give "
            "format=, such as ibm, ieee or int32"
        )
    if proven is None and (message := doubt(words, label)):
        log.warning("%s", message)
    if proven not in (None, label):
        log.warning(
            "the format code is %d, but the samples are %s; give format= to overrule this",
            label,
            FORMATS[proven].name.upper(),
        )
    return proven


def _some_words(path: Path, layout: FileLayout) -> Array:
    count = min(layout.traces, max(2, _TESTED_SAMPLES // layout.samples))
    rows = np.unique(np.linspace(0, layout.traces - 1, count).astype(int))
    words = read_records(path, layout, rows)[:, layout.header_bytes :].view(layout.endian + "u4")
    return words.astype(np.uint32).ravel()


def weights(trwf: Array, live: Array, code: int, wanted: bool | None) -> Array | None:
    """The factor for each trace, 2 to the power of -trwf, if it is to be applied.

    The factor is the value of a sample's least significant bit, so by default it applies only to
    integer samples, as in Seismic Unix's segyread. Since export writes floats, no trace is ever
    weighted twice.
    """
    stated = trwf[live].astype(int)
    if wanted is False or not stated.any():
        return None
    span = f"{stated.min()} to {stated.max()}" if np.ptp(stated) else str(stated[0])
    if np.abs(stated).max() > _HEAVIEST:
        log.warning("the trace weighting factor, trwf, is %s, which is junk and is ignored", span)
        return None
    if not wanted and (code == IBM or FORMATS[code].kind == "f"):
        log.warning(
            "the trace weighting factor, trwf, is %s, but the samples are floats, and are taken "
            "as weighted already; weighting=yes would apply it",
            span,
        )
        return None
    log.info("the samples are divided by 2 to the power of the weighting factor, trwf: %s", span)
    return np.asarray(2.0 ** -np.where(np.abs(trwf.astype(int)) > _HEAVIEST, 0, trwf), np.float32)
