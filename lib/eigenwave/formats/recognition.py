"""Telling a file's format from its first bytes: SEG-2, SEG-D, or one that is refused by name."""

import re
import struct
from collections.abc import Callable
from pathlib import Path

from eigenwave.errors import InputError
from eigenwave.formats.recorders.seg2 import is_seg2
from eigenwave.formats.recorders.segd import is_segd
from eigenwave.formats.segy.samples import FORMATS
from eigenwave.formats.segy.tapes import Tape, TapeFile
from eigenwave.formats.segy.words import FILE_HEADER_BYTES, TRACE_HEADER_BYTES

# Signatures and telling lines of text are sought in this many bytes at the file's start.
_HEAD_BYTES = 4096

_TO_SEGY = "export it as SEG-Y from the radar's own software"
_BY_OBSPY = "cut it into shot records and write SEG-Y, as ObsPy can"
_UNPACK = "unpack it, and import what it holds"
_BY_PYTHON = "read it in Python, and make a dataset with eigenwave.Traces.along_x"
_NO_TRACES = "give a file of traces: SEG-Y, SU, SEG-2, SEG-D or RSF"
_TO_GEOMETRY = "import the traces, and give this file to ew-geometry {}="

# Each row has a pattern for a file's first bytes, the format's name, and what to do instead.
_SIGNATURES = (
    (rb"\x1f\x8b\x08", "compressed with gzip", _UNPACK),
    (rb"\x1f\x9d[\x89-\x90]", "compressed with compress (.Z)", _UNPACK),
    (rb"BZh[1-9]1AY&SY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ\0", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK),
    (rb"PK\x03\x04.{26}(\[Content_T|_rels/|mimetype|xl/|docP)", "an Office document", _NO_TRACES),
    (rb"PK(\x03\x04|\x05\x06)", "a zip archive", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb".{257}ustar[ \0]", "a tar archive", _UNPACK),
    (rb"%PDF-\d", "a PDF document", _NO_TRACES),
    (rb"%!PS", "a PostScript document", _NO_TRACES),
    (rb"\xd0\xcf\x11\xe0\xa1\xb1", "an Office document", _NO_TRACES),
    (rb"\x89PNG\r\n", "a PNG image", _NO_TRACES),
    (rb"\xff\xd8\xff[\xdb\xe0-\xef]", "a JPEG image", _NO_TRACES),
    (rb"GIF8[79]a", "a GIF image", _NO_TRACES),
    (rb"II\*\0|MM\0\*", "a TIFF image", _NO_TRACES),
    (rb"BM.{4}\0{4}.{4}[\x0c\x28\x6c\x7c]\0{3}", "a BMP image", _NO_TRACES),
    (rb"RIFF.{4}WAVE", "WAV sound", _BY_PYTHON),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _BY_PYTHON),
    (rb"CDF[\x01\x02\x05]", "netCDF", _BY_PYTHON),
    (rb"\x89HDF\r\n.*_NCProperties", "netCDF", _BY_PYTHON),
    (rb"TDSm.{4}[\x68\x69]\x12\0\0", "TDMS, as from a fibre-optic interrogator", _BY_PYTHON),
    (rb"SQLite format 3\0", "an SQLite database", _NO_TRACES),
    (rb"VBS\0[\x01-\x04]\0\0\0", "a ZGY volume", "export a line of it as SEG-Y"),
    (rb"LASF.{20}\x01[\0-\x04]", "a LAS point cloud", _NO_TRACES),
    (rb"[ \d]{4}V1\.00RECORD", "a DLIS well log", _NO_TRACES),
    (rb"\d{6}V[ *]0(05|08|10)", "a SEED volume", _BY_OBSPY),
    (rb"[\d \0]{5}\d[DRQM][ \0][\w -]{12}(\x07.|.\x07)", "miniSEED", _BY_OBSPY),
    (rb"MS\x03.{6}[\x07\x08]", "miniSEED", _BY_OBSPY),
    (rb"(?=.{304}(\0{3}[\6\7]|[\6\7]\0{3})).{440}.{0,184}-12345  ", "SAC", _BY_OBSPY),
    (rb"version https://git-lfs", "a Git LFS pointer to the data", "fetch them with git lfs pull"),
    (rb"\s*<(!DOCTYPE html|!doctype html|html)", "a web page", "download the data again"),
)  # fmt: skip
# These rows are alike, but their patterns may match any of the first lines of a text file.
_LINES = (
    (rb"H00 ?SPS|H00.*SPS ?\d|H26 ", "SPS geometry", _TO_GEOMETRY.format("sps")),
    (rb"H0[1-3]00.*\n(.*\n)*?H\d{4}", "UKOOA P1/90 navigation", _TO_GEOMETRY.format("p190")),
    (rb"OGP,OGP P[126]", "OGP P1/11 navigation", "have it written as P1/90, for ew-geometry p190="),
    (rb"(?i:~V.*\n(.*\n)*? *VERS *\.)", "a LAS well log", _NO_TRACES),
    (rb"NUMBER OF PTS/TRC", "the HD header of Sensors & Software radar (GPR) data", _TO_SEGY),
    (rb"SAMPLES: *\d+\s+FREQUENCY:", "the RAD header of MALA radar (GPR) data", _TO_SEGY),
    (rb"WID2 \d{4}/", "GSE2", _BY_OBSPY),
    (rb"([SR][ \w.-]{44}[ \d.-]{20}.*\n){3}", "SPS geometry", _TO_GEOMETRY.format("sps")),
    (rb"(X[ \w.-]{78}[ \d]\r?\n){3}", "SPS geometry", _TO_GEOMETRY.format("sps")),
)
# A file whose bytes match no signature is recognised by the ending of its name.
_RADAR_ENDINGS = {
    ".dzt": "GSSI's DZT",
    ".dt1": "Sensors & Software's DT1",
    ".rd3": "MALA's RD3",
    ".rd7": "MALA's RD7",
    ".iprb": "ImpulseRadar's IPRB",
    ".dt": "IDS's DT",
    ".gpr": "a maker's GPR",
}
_OTHER_ENDINGS = {
    ".nc": ("netCDF", _BY_PYTHON),
    ".mat": ("a MATLAB file", _BY_PYTHON),
    ".sac": ("SAC", _BY_OBSPY),
    ".mseed": ("miniSEED", _BY_OBSPY),
}


def recorder_format(path: Path) -> str | None:
    """`seg2` or `segd`, or None for what may be SEG-Y or SU. Other known formats are refused."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if not head or _fits_segy_or_su(TapeFile(file, Tape.of(path))):
            return None
    if is_seg2(head):
        return "seg2"
    if is_segd(head):
        return "segd"
    if foreign := _foreign(head, path.suffix.lower()):
        raise InputError("it is {}, which ew-import does not read; {}".format(*foreign))
    return None


def _fits_segy_or_su(file: TapeFile) -> bool:
    """Whether the headers and the size agree as those of SEG-Y or SU do. This is tested first,
    since a text header or the first trace's number may spell any signature by chance."""
    size = file.size

    def word(at: int, endian: str) -> int:
        return int(struct.unpack(endian + "H", file.read_at(at, 2).ljust(2, b"\0"))[0])

    # Byte offsets count from zero. 3220 and 3224 are the binary header's sample count and format.
    # 114 is a trace header's sample count, which for SEG-Y's first trace lies at 3714.
    for endian in "><":
        samples, coding = word(3220, endian), FORMATS.get(word(3224, endian))
        if coding and samples:
            record = TRACE_HEADER_BYTES + coding.size * samples
            if word(3714, endian) == samples or (size - FILE_HEADER_BYTES) % record == 0:
                return True
        samples = word(114, endian)
        record = TRACE_HEADER_BYTES + 4 * samples
        if samples and size % record == 0 and word(size - record + 114, endian) == samples:
            return True
    return False


def _foreign(head: bytes, ending: str) -> tuple[str, str] | None:
    """The name of a known format that we do not read, and advice for the user; or None."""
    for pattern, name, advice in _SIGNATURES:
        if re.match(pattern, head, re.DOTALL):
            return name, advice
    if b"\0" not in head:
        for pattern, name, advice in _LINES:
            if re.search(rb"^(?:" + pattern + rb")", head, re.MULTILINE):
                return name, advice
    tests: dict[str, Callable[[bytes], bool]] = {".dzt": _is_dzt, ".dt1": _is_dt1}
    radar = next((key for key, test in tests.items() if test(head)), ending)
    if radar in _RADAR_ENDINGS:
        return f"ground-penetrating radar (GPR) data in {_RADAR_ENDINGS[radar]} format", _TO_SEGY
    if code := _older_tape_format(head):
        return f"multiplexed {code}", "have it demultiplexed, to SEG-Y"
    return _OTHER_ENDINGS.get(ending)


def _is_dzt(head: bytes) -> bool:
    """Whether the file starts as GSSI's DZT does: with its tag, the size of its header, and
    plausible counts of samples and of bits in a sample."""
    tag, start, samples, bits = struct.unpack_from("<4H", head.ljust(8))
    return bool(tag & 0xF0FF == 0xFF and start and 64 <= samples <= 2**15 and bits in (8, 16, 32))


def _is_dt1(head: bytes) -> bool:
    """Whether the file starts with a DT1 trace header. That is made of floats, of which the first
    is the trace's number, the third its count of samples, and the sixth the bytes in a sample."""
    number, _, samples, _, _, width = struct.unpack_from("<6f", head.ljust(24))
    return bool(number == 1 and 16 <= samples <= 2**15 and samples % 1 == 0 and width in (2, 4))


def _older_tape_format(head: bytes) -> str | None:
    """ "SEG-B" or "SEG-C" if the file is one of those, or else None. Like SEG-D, they start with
    binary-coded decimal digits, of which the fifth to the eighth are a format code."""
    digits = head[:16].hex()
    if not digits.isdecimal() or digits[8:].count("0") > 20 or len(head) < TRACE_HEADER_BYTES:
        return None
    # Their scans start with three bytes of all ones.
    has_scans = head.count(b"\xff\xff\xff") > 1
    return {"0200": "SEG-B", "0080": "SEG-C"}.get(digits[4:8]) if has_scans else None
