"""Where the traces of a SEG-Y or SU file lie, worked out from its content.

Headers often lie about this, so each layout that they suggest is tried against the file: under the
right one, trace headers recur at the record length and the last trace ends the file. A frame is a
layout whose number of samples is still open.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, Literal

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.errors import InputError
from eigenwave.formats.segy.damage import (
    LEAST_ZEROS,
    LENGTH_AND_INTERVAL,
    LONGEST_TRAILER,
    alike,
    checked,
)
from eigenwave.formats.segy.records import FileLayout, read_binary_header
from eigenwave.formats.segy.samples import FORMATS, IEEE
from eigenwave.formats.segy.tapes import TEXT_CODECS, Tape, TapeFile, is_text
from eigenwave.formats.segy.trace_codes import AUXILIARY
from eigenwave.formats.segy.words import (
    FILE_HEADER_BYTES,
    TEXT_BYTES,
    TRACE_HEADER_BYTES,
    Container,
    trace_header,
)

# These two limits only keep junk words from costing time and memory.
_MOST_TEXT_HEADERS = 1000
_MOST_SAMPLES = 10_000_000
# Traces of uneven length are refused if padding them would multiply their size by more than this.
_MOST_PADDING = 20
# These sizes of a sample, in bytes, are tried in case the format code is wrong.
_WIDTHS = (4, 2, 1, 8)
# The sample count in trace header extension 1, which overrides the standard word.
_LONG_COUNT = slice(376, 380)
# If the headers' sample counts fail, at most this many that divide the file evenly are tried.
_MOST_DIVISORS = 200


@dataclass(frozen=True)
class Hints:
    """What the user has stated about the layout. Whatever is left as None is worked out."""

    container: Container | None = None
    endian: str | None = None
    format: int | None = None
    samples: int | None = None
    thorough: bool = False
    """Whether to look at every header, even if a few of them and the file's size agree."""


def find_layout(stream: BinaryIO, tape: Tape, hints: Hints) -> FileLayout:
    """The layout of the file's traces. Every header is checked if the file's end looks odd."""
    if hints.container != "su" and _states_swapped_pairs(TapeFile(stream, tape)):
        tape = replace(tape, swapped_from=TEXT_BYTES)
        hints = replace(hints, endian=None)
    file = TapeFile(stream, tape)
    layout = _search(file, file.size, hints)
    if tape.swapped_from is None and not hints.endian and _shows_swapped_pairs(file, layout):
        tape = replace(tape, swapped_from=TEXT_BYTES if layout.container == "segy" else 0)
        file = TapeFile(stream, tape)
        layout = _search(file, file.size, replace(hints, endian=">"))
    if tape.swapped_from is not None and layout.sample_bytes % 2:
        raise InputError(
            "its bytes are swapped in pairs, which the standard does not define for samples of "
            f"{layout.sample_bytes} bytes; have it written big-endian"
        )
    layout = replace(layout, tape=tape)
    last = file.read_at(
        layout.start + max(layout.traces - 1, 0) * layout.record, TRACE_HEADER_BYTES
    )
    unsure = layout.left_over or hints.thorough or last.count(0) < LEAST_ZEROS
    return checked(file, layout) if unsure and layout.traces and not layout.counts else layout


def _states_swapped_pairs(file: TapeFile) -> bool:
    """Whether revision 2's byte order word, the bytes 1, 2, 3 and 4, is swapped in pairs."""
    return file.read_at(3296, 4) in (b"\2\1\4\3", b"\3\4\1\2")


def _shows_swapped_pairs(file: TapeFile, layout: FileLayout) -> bool:
    """Whether the first two headers show swapped pairs. Such a file passes for little-endian, but
    the seven counters that start each header then go up in steps of 65536."""
    if layout.endian != "<" or layout.traces < 2 or layout.counts or layout.sample_bytes % 2:
        return False
    first, second = (
        np.frombuffer(file.read_at(layout.start + k * layout.record, 28), "<i4").astype(int)
        for k in (0, 1)
    )
    steps = second - first
    return bool(np.any(steps == 1 << 16) and not np.any(steps % (1 << 16)))


def _search(file: TapeFile, size: int, hints: Hints) -> FileLayout:
    """The best layout. The sample counts that the headers state are tried first, then traces of
    uneven length, then any count that divides the file, and last the first headers alone."""
    if _is_raw_grid(file):
        raise InputError("it seems to be a raw grid of velocities; give nx= or nz=, and dx=")
    stated = list(dict.fromkeys(_guesses(file, size, hints, True)))
    best, evidence = _best(file, (_tried(file, size, guess, hints) for guess in stated), 1)
    if evidence < 3 and not hints.samples:
        for frame in dict.fromkeys(replace(guess, samples=0) for guess in stated):
            if uneven := _walk_uneven(file, size, frame):
                return uneven
    if best is None or (evidence == 1 and best.left_over):
        dividing = dict.fromkeys(_guesses(file, size, hints, False))
        best = _best(file, (_tried(file, size, guess, hints) for guess in dividing), 3)[0] or best
    if best is None:
        best = _best(file, (_tried_at_start(file, size, guess) for guess in stated), 1)[0]
    if best is None:
        raise InputError(_why_not(file, size, hints))
    return best


def _best(
    file: TapeFile, trials: Iterator[tuple[FileLayout, int]], least: int
) -> tuple[FileLayout | None, int]:
    """The best of the trials whose evidence is at least `least`, and its evidence."""
    scores = {
        layout: (evidence, *_preference(file, layout))
        for layout, evidence in trials
        if evidence >= least
    }
    if not scores:
        return None, 0
    best = max(scores, key=scores.__getitem__)
    mirrored = replace(best, endian="<" if best.endian == ">" else ">")
    if scores.get(mirrored) == scores[best]:
        raise InputError("it reads alike in both byte orders; give endian=big or little")
    return best, int(scores[best][0])


def _walk_uneven(file: TapeFile, size: int, frame: FileLayout) -> FileLayout | None:
    """The layout of traces that differ in length, if each header's own count of samples leads to
    the next header."""
    order: Literal["big", "little"] = "big" if frame.endian == ">" else "little"
    at = frame.start
    counts: list[int] = []
    intervals: set[bytes] = set()
    while at + frame.header_bytes <= size:
        header = file.read_at(at, frame.header_bytes)
        count = int.from_bytes(header[_LONG_COUNT], order) or int.from_bytes(header[114:116], order)
        if not count or header.count(0, 0, TRACE_HEADER_BYTES) < LEAST_ZEROS:
            if is_text(file.read_at(at, TEXT_BYTES)):
                return _uneven(frame, counts, size - at, False) if len(intervals) < 2 else None
            return None
        # Auxiliary traces may have an interval of their own.
        if int.from_bytes(header[28:30], order) not in AUXILIARY:
            intervals.add(header[116:118])
        if (end := at + frame.header_bytes + count * frame.sample_bytes) > size:
            break
        at = end
        counts.append(count)
    if len(intervals) > 1 and at < size:
        return None
    return _uneven(frame, counts, size - at, size - at >= TRACE_HEADER_BYTES)


def _uneven(
    frame: FileLayout, counts: list[int], left_over: int, cut_short: bool
) -> FileLayout | None:
    if len(set(counts)) < 2:
        return None
    if max(counts) * len(counts) > _MOST_PADDING * sum(counts):
        raise InputError(
            f"its traces have {min(counts)} to {max(counts)} samples, and padding would make them "
            f"over {_MOST_PADDING} times as large; split the file by trace length"
        )
    found = replace(frame, samples=max(counts), traces=len(counts), counts=tuple(counts))
    return replace(found, left_over=left_over, cut_short=cut_short)


def _guesses(file: TapeFile, size: int, hints: Hints, stated: bool) -> Iterator[FileLayout]:
    """The layouts to try. Their sample counts are those that the headers state if `stated`, and
    otherwise any that divide the file into whole traces."""
    for endian in [hints.endian] if hints.endian else [">", "<"]:
        frames: list[tuple[FileLayout, list[int]]] = []
        if hints.container != "segy":
            width = FORMATS[hints.format or IEEE].size
            frames.append((FileLayout("su", endian, 0, TRACE_HEADER_BYTES, width, 0), []))
        if hints.container != "su" and size >= FILE_HEADER_BYTES:
            frames += _segy_frames(file, size, endian, hints)
        for frame, counts in frames:
            if frame.start + frame.header_bytes > size:
                continue
            if hints.samples:
                counts = [hints.samples]
            elif stated:
                counts = [*counts, int(_first_header(file, frame)["ns"])]
            else:
                counts = _dividing_counts(size - frame.start, frame)
            yield from (replace(frame, samples=n) for n in counts if 0 < n <= _MOST_SAMPLES)


def _segy_frames(
    file: TapeFile, size: int, endian: str, hints: Hints
) -> Iterator[tuple[FileLayout, list[int]]]:
    """Each frame that the binary header allows, with the sample counts that it states."""
    header = read_binary_header(file, endian)
    code = hints.format or int(header["format"])
    if code not in FORMATS and int(header["format"].byteswap()) in FORMATS and not hints.endian:
        return
    labelled = [FORMATS[code].size] if code in FORMATS else []
    widths = labelled if hints.format else [*labelled, *_WIDTHS]
    texts = max(int(header["text_headers"]), 0), _count_text_headers(file, size), 0
    starts = [FILE_HEADER_BYTES + TEXT_BYTES * count for count in texts]
    extensions, counts = [0], [int(header["samples"])]
    if 2 in (header["revision"], header["minor_revision"]):
        stated = (int(header["first_trace"]) - before for before in (0, file.tape.label))
        starts = [*(max(start, FILE_HEADER_BYTES) for start in stated), *starts]
        # Revision 2.1 shortened the count of extensions to two bytes.
        short = np.frombuffer(file.read_at(3506, 2), endian + "i2")[0]
        extensions = [n for n in (int(header["extensions"]), int(short), 0) if 0 <= n < 256]
        counts.insert(0, int(header["long_samples"]))
    for start in starts:
        for extension in extensions:
            for width in widths:
                header_bytes = TRACE_HEADER_BYTES * (1 + extension)
                yield FileLayout("segy", endian, start, header_bytes, width, 0), counts


def _count_text_headers(file: TapeFile, size: int) -> int:
    """The number of extended text headers, counted up to the stanza that ends them, or to the first
    block that is not text."""
    most = min(_MOST_TEXT_HEADERS, (size - FILE_HEADER_BYTES) // TEXT_BYTES)
    for count in range(most):
        block = file.read_at(FILE_HEADER_BYTES + TEXT_BYTES * count, TEXT_BYTES)
        texts = [block.decode(code).lower().replace(" ", "") for code in TEXT_CODECS]
        if any("endtext))" in text for text in texts):
            return count + 1
        if block[:TRACE_HEADER_BYTES].count(0) > LEAST_ZEROS:
            return count
    return most


def _dividing_counts(length: int, frame: FileLayout) -> list[int]:
    """The smallest sample counts with which `length` bytes make two or more whole traces."""
    small = np.arange(1, math.isqrt(length) + 1)
    small = small[length % small == 0]
    data = np.union1d(small, length // small)[:-1] - frame.header_bytes
    counts = data[(data > 0) & (data % frame.sample_bytes == 0)] // frame.sample_bytes
    return [int(count) for count in counts[:_MOST_DIVISORS]]


def _first_header(file: TapeFile, layout: FileLayout) -> Any:
    content = file.read_at(layout.start, TRACE_HEADER_BYTES)
    return np.frombuffer(content, trace_header(layout.container, layout.endian))[0]


def _tried(file: TapeFile, size: int, guess: FileLayout, hints: Hints) -> tuple[FileLayout, int]:
    """The layout with its traces counted, and the evidence for it: two points if the headers
    recur, one if the file ends with a trace."""

    def header(trace: int) -> Array:
        content = file.read_at(guess.start + trace * guess.record, TRACE_HEADER_BYTES)
        return np.frombuffer(content, np.uint8)

    whole = (size - guess.start) // guess.record
    first, traces = header(0), whole
    if first.all():  # text, since a header always has some zero bytes
        return guess, 0
    # A trailer may be longer than a trace, so records that do not start like one are dropped.
    for _ in range(LONGEST_TRAILER // guess.record + 1):
        if traces < 3 or alike(first, header(traces - 1)):
            break
        traces -= 1
    sampled = {min(trace, traces - 1) for trace in (1, 2, 3, traces // 3, traces // 2, traces - 1)}
    recurring = traces > 1 and all(alike(first, header(trace)) for trace in sampled)
    if not recurring:
        traces = whole
    left_over = size - guess.start - traces * guess.record
    rest = header(traces)
    cut_short = 0 < left_over < guess.record and (not traces or alike(header(traces - 1), rest))
    layout = replace(guess, traces=traces, left_over=left_over, cut_short=bool(cut_short))
    if recurring or (cut_short and traces == 1 and len(rest) == TRACE_HEADER_BYTES):
        return layout, 2 + (left_over == 0)
    # With nothing to compare, only SEG-Y's two agreeing headers or an exact fit are evidence.
    if guess.container == "segy":
        binary = read_binary_header(file, guess.endian)
        agreed = binary["samples"] == _first_header(file, guess)["ns"] == guess.samples
        known = _as_labelled(file, guess) or bool(hints.format and binary["format"] in FORMATS)
        return layout, int(known and (left_over == 0 or (agreed and traces <= 1)))
    return layout, int(left_over == 0 and traces == 1)


def _tried_at_start(file: TapeFile, size: int, guess: FileLayout) -> tuple[FileLayout, int]:
    """The layout and its evidence, judged by the start of the file alone. This is the last resort,
    for a file whose later headers are out of place. A second trace header must bear out the first,
    or else the binary header."""
    # A byte left over makes `find_layout` check every header.
    whole = replace(guess, traces=(size - guess.start) // guess.record, left_over=1)
    content = file.read_at(guess.start, 3 * guess.record + TRACE_HEADER_BYTES)
    first, second = (
        np.frombuffer(content[at : at + TRACE_HEADER_BYTES], np.uint8) for at in (0, guess.record)
    )
    if not whole.traces or np.count_nonzero(first == 0) < LEAST_ZEROS:
        return whole, 0
    labelled = guess.container == "su" or _as_labelled(file, guess)
    if len(second) == TRACE_HEADER_BYTES and alike(first, second):
        return whole, 2 + labelled
    if _first_header(file, guess)["ns"] != guess.samples or not labelled:
        return whole, 0
    if guess.container == "segy":
        return whole, int(read_binary_header(file, guess.endian)["samples"] == guess.samples)
    mark = first[LENGTH_AND_INTERVAL].tobytes()
    return whole, int(first[116:118].any() and content.count(mark) >= 3)


def _is_raw_grid(file: TapeFile) -> bool:
    """Whether the file starts with bare floats that could all be velocities. The columns of such a
    grid may resemble each other as much as headers do. EBCDIC blanks pass for velocities too, so
    the test reaches into the binary header."""
    content = file.read_at(0, FILE_HEADER_BYTES)
    start = np.frombuffer(content, np.uint8, len(content) // 8 * 8)
    with np.errstate(invalid="ignore"):
        readings = (start.view(kind) for kind in ("<f4", ">f4", "<f8", ">f8"))
        plausible = any(np.all((values > 0.01) & (values < 1e5)) for values in readings)
    return len(start) >= TRACE_HEADER_BYTES and plausible and not is_text(content)


def _as_labelled(file: TapeFile, layout: FileLayout) -> bool:
    """Whether the samples have the size that a SEG-Y format code gives them."""
    if layout.container != "segy":
        return False
    known = FORMATS.get(int(read_binary_header(file, layout.endian)["format"]))
    return known is not None and known.size == layout.sample_bytes


def _preference(file: TapeFile, layout: FileLayout) -> tuple[float, ...]:
    """The key that ranks layouts of equal evidence: a fitting format code, more traces, smaller
    header words, and last a round sample interval. The wrong byte order turns small words into
    large ones."""
    header = _first_header(file, layout)
    # The first 40 words are those up to dt.
    words = [abs(int(header[name])) for name in header.dtype.names[:40] if name not in ("ns", "dt")]
    return (
        _as_labelled(file, layout),
        layout.traces,
        -sum(word.bit_length() for word in words),
        -(int(header["dt"]) % 50 > 0),
    )


def _why_not(file: TapeFile, size: int, hints: Hints) -> str:
    """The likeliest reason, for a message, that no layout fits the file."""
    if size == 0:
        return "it is empty; check the file, or the program that wrote it"
    if file.read_at(0, 4) == b"\x89HDF":
        return "it is HDF5; an Eigenwave dataset needs no import"
    if 0 not in file.read_at(0, FILE_HEADER_BYTES + TEXT_BYTES):
        return "it is text, not SEG-Y or SU; if it is a velocity grid, give type=grid"
    for endian in "><" if size >= FILE_HEADER_BYTES and hints.container != "su" else "":
        header = read_binary_header(file, endian)
        if int(header["format"]) in FORMATS:
            texts = max(int(header["text_headers"]), 0)
            if size in (FILE_HEADER_BYTES, FILE_HEADER_BYTES + TEXT_BYTES * texts):
                return "it has SEG-Y's file headers but no traces; get the whole file"
            return (
                f"it starts as SEG-Y, but traces of {header['samples']} samples in format "
                f"{header['format']} do not fit it: it is cut short or damaged. "
                "If the header is wrong, give samples= or format="
            )
    return (
        "it is neither SEG-Y nor SU, or is damaged: no trace headers recur in it. If it is one of "
        "them, give type=, endian= and samples=; for the bare samples of a stack, give "
        "kind=section and samples="
    )
