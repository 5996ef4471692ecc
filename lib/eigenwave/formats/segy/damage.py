"""Finds bytes that were lost or inserted, and the trailers that follow the last trace.

Both put something other than a trace header where the next one is due. They differ in what follows:
after damage, headers go on at shifted places, and after the last trace there are none.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.errors import InputError
from eigenwave.formats.segy.records import FileLayout, is_revision_2, read_binary_header
from eigenwave.formats.segy.tapes import TapeFile, is_text
from eigenwave.formats.segy.words import FILE_HEADER_BYTES, TEXT_BYTES, TRACE_HEADER_BYTES
from eigenwave.notes import log

LENGTH_AND_INTERVAL = slice(114, 118)
"""The bytes of a trace header's words ns and dt. They are the same in most headers of a file, and
so serve as the mark by which a header is searched for."""
LEAST_ZEROS = 60
"""Every trace header has at least this many zero bytes, since no file sets all its words."""
LONGEST_TRAILER = 64_000
"""Up to this many bytes after the last trace pass for a trailer even if they are not text."""

# The next header is looked for over `_SEARCHED` bytes, and at no more than `_MOST_CANDIDATES`
# places. Both only bound the time taken.
_SEARCHED, _MOST_CANDIDATES = 1 << 22, 2000
# A count of traces that would make a file larger than this is junk.
_LARGEST_FILE = 1e13
# Two headers of one file have at least these shares of their bytes equal. The less else there is to
# go by, the higher the share: the first holds if they have the same ns and dt, the second if one of
# them is also out of place, and the third if those words do not help. Higher shares would reject
# headers with many changing words, and lower ones would accept quiet samples.
_EQUAL_IF_MARKED, _EQUAL_IF_SHIFTED, _EQUAL_IF_UNMARKED = 0.4, 0.6, 0.7


def alike(header: Array, other: Array) -> bool:
    """Whether `other`, which may be cut short, could be a header of the same file."""
    header = header[: len(other)]
    if not other.any():
        return False
    if header[LENGTH_AND_INTERVAL].any():
        same = np.array_equal(header[LENGTH_AND_INTERVAL], other[LENGTH_AND_INTERVAL])
        if same or not other[LENGTH_AND_INTERVAL].any():
            return bool(same and np.mean(header == other) >= _EQUAL_IF_MARKED)
    # Zeros make any two sparse blocks look equal, so a fair share of the bytes that either uses
    # must be used in both. A header that is cut off before the end of its word ns is excused.
    used = (header != 0) | (other != 0)
    kept = np.mean((header != 0)[used] == (other != 0)[used])
    return bool(
        np.mean(header == other) >= _EQUAL_IF_UNMARKED and (kept >= 0.4 or len(other) < 116)
    )


def doubtful(headers: Array) -> Array:
    """Which rows of bytes may not be headers, since their sample count and interval differ from the
    first row's. If the first row states neither, a row is doubtful if it fills most of the bytes
    that are zero in the first."""
    marks = headers[:, LENGTH_AND_INTERVAL]
    if marks[0].any():
        return np.asarray((marks != marks[0]).any(axis=1))
    blank = np.flatnonzero(headers[0] == 0)
    return np.asarray(np.count_nonzero(headers[:, blank], axis=1) > len(blank) / 2)


def checked(file: TapeFile, layout: FileLayout) -> FileLayout:
    """The layout after a look at every header, with its traces counted up to the trailer or the
    first damage."""
    size, record = file.size, layout.record
    whole = (size - layout.start) // record
    headers = np.empty((whole, TRACE_HEADER_BYTES), np.uint8)
    for row in range(whole):
        file.read_into(layout.start + row * record, headers[row])
    odd = doubtful(headers)
    if shift := _moved_from_the_start(file, layout):
        return _ending(file, layout, 0, _displaced(layout, 0, shift))
    unmarked = not headers[0, LENGTH_AND_INTERVAL].any()
    if unmarked and (found := _first_moved(file, layout, headers)):
        return _ending(file, layout, found[0], _displaced(layout, *found))
    # Each stretch of doubtful records starts after a sound one, and so does the end of the file.
    for last in np.flatnonzero(~odd & np.append(odd[1:], True)).tolist():
        # The damage may lie in that last header itself, so the one before it is the pattern.
        if (moved := _next_header(file, layout, last, headers[max(last - 1, 0)], odd)) is not None:
            return _ending(file, layout, last, _displaced(layout, last, moved))
    # No header is shifted. What follows the last sound trace is then a trailer, traces with odd
    # headers, a trace that is cut short, or damage.
    traces = int(np.flatnonzero(~odd)[-1]) + 1
    while traces < whole and alike(headers[traces - 1], headers[traces]):
        traces += 1
    end = layout.start + traces * record
    if end == size or _is_trailer(file, layout, end):
        return _ending(file, layout, traces)
    blank = np.count_nonzero(headers[traces:] == 0, axis=1) >= LEAST_ZEROS
    if (size - end) % record == 0 and blank.all():
        return _ending(file, layout, whole)
    rest = np.frombuffer(file.read_at(end, TRACE_HEADER_BYTES), np.uint8)
    if size - end < record and alike(headers[traces - 1], rest):
        return replace(_ending(file, layout, traces), cut_short=True)
    padding = not file.read_at(end, LONGEST_TRAILER).strip(b"\0")
    if size - end <= LONGEST_TRAILER and (size - end) % record and (padding or whole < 2 * traces):
        return _ending(file, layout, traces)
    damage = f"the {size - end:,} bytes after trace {traces} are neither traces nor a trailer"
    return _ending(file, layout, traces - 1, damage)


def _ending(file: TapeFile, layout: FileLayout, traces: int, damage: str = "") -> FileLayout:
    left_over = file.size - layout.start - traces * layout.record
    return replace(
        layout, traces=traces, left_over=left_over, cut_short=False, checked=True, damage=damage
    )


def _next_header(
    file: TapeFile, layout: FileLayout, last: int, header: Array, odd: Array
) -> int | None:
    """By how many bytes the header after trace `last` is shifted, or None if no shifted header is
    found. The shift is negative if bytes were lost. `header` is the pattern to search for, and
    `odd` marks the doubtful records."""
    used = np.flatnonzero(header)
    if not (mark := header[LENGTH_AND_INTERVAL].tobytes()).strip(b"\0"):
        return None
    sound = np.flatnonzero(~odd[last + 1 : last + 2 + _SEARCHED // layout.record])
    length = (int(sound[0]) + 1) * layout.record if len(sound) else _SEARCHED + layout.record
    content = file.read_at(layout.start + last * layout.record, length + TRACE_HEADER_BYTES)
    found = LENGTH_AND_INTERVAL.start
    for _ in range(_MOST_CANDIDATES):
        if (found := content.find(mark, found + 1)) < 0:
            break
        at = found - LENGTH_AND_INTERVAL.start
        other = np.frombuffer(content[at : at + TRACE_HEADER_BYTES], np.uint8)
        if at % layout.record == 0 or len(other) < TRACE_HEADER_BYTES:
            continue
        if np.mean(other == header) >= _EQUAL_IF_SHIFTED and np.mean(other[used] != 0) >= 0.6:
            return at - layout.record
    return None


def _moved_from_the_start(file: TapeFile, layout: FileLayout) -> int:
    """By how many bytes damage early in the first header has shifted the whole file, or zero. All
    the headers then still recur at the record length, but their sample count is not in its
    place."""
    late = (file.size - layout.start) % layout.record
    count = np.array(layout.samples % 2**16, layout.endian + "u2").tobytes()

    def counted(shift: int) -> bool:
        at = layout.start + LENGTH_AND_INTERVAL.start + shift
        return all(file.read_at(at + k * layout.record, 2) == count for k in (1, 2))

    in_place = file.read_at(layout.start + LENGTH_AND_INTERVAL.start, 2) == count
    if not late or not any(count) or in_place or counted(0):
        return 0
    shifts = sorted((late - layout.record, late), key=abs)
    return next((shift for shift in shifts if counted(shift)), 0)


def _first_moved(file: TapeFile, layout: FileLayout, headers: Array) -> tuple[int, int] | None:
    """The last trace that is in its place, and the shift of the next in bytes, in a file whose
    headers have no sample count to search for. The bytes left over at the file's end give the
    shift, apart from whole records."""

    def likeness(one: Array, other: Array) -> Array:
        """The number of bytes that both headers use, less the number that only one uses."""
        one, other = one != 0, other != 0
        return np.asarray((one & other).sum(axis=-1) - (one ^ other).sum(axis=-1))

    late = (file.size - layout.start) % layout.record
    used = np.count_nonzero(headers, axis=1)
    next_in_place = np.append(likeness(headers[:-1], headers[1:]), 0)
    # A trace is suspect if the next record is unlike it. A shift is accepted if it finds a block
    # that is more alike, and that uses a fair part of the pattern's bytes.
    for last in np.flatnonzero((next_in_place < 0.6 * used) & (late > 0))[:_MOST_CANDIDATES]:
        pattern = headers[max(last - 1, 0)]
        for shift in late + layout.record * np.arange(-1, 5):
            content = file.read_at(layout.start + (last + 1) * layout.record + shift, len(pattern))
            if len(content) == len(pattern):
                moved = likeness(pattern, np.frombuffer(content, np.uint8))
                if moved > max(next_in_place[last], 0.3 * np.count_nonzero(pattern)):
                    return int(last), int(shift)
    return None


def _displaced(layout: FileLayout, last: int, shift: int) -> str:
    """The description, for a message, of a shift of `shift` bytes after trace `last`."""
    start = layout.tape.label + layout.start + last * layout.record
    where = f"in or just after trace {last + 1}, which starts at byte {start + 1:,}"
    if shift == FILE_HEADER_BYTES:
        return f"the headers of a second file seem to stand {where} (import the files side by side)"
    return f"{abs(shift):,} bytes seem to be {'inserted' if shift > 0 else 'lost'} {where}"


def _is_trailer(file: TapeFile, layout: FileLayout, end: int) -> bool:
    """Whether the bytes from `end` on are a trailer. Revision 2 counts its trailer records, which
    may hold anything. Any other trailer must be text."""
    binary = read_binary_header(file, layout.endian) if layout.container == "segy" else None
    if binary is not None and is_revision_2(binary):
        if file.size - end == TEXT_BYTES * int(binary["trailers"]):
            return True
        if binary["traces"] == (end - layout.start) // layout.record:
            return True
    return is_text(file.read_at(end, TEXT_BYTES)) and file.size - end >= 8


def check_ending(file: TapeFile, layout: FileLayout, binary: Any | None, partial: bool) -> None:
    """Refuse a file that is damaged or cut short, unless `partial` allows its sound traces to be
    taken. Report whatever follows the last trace."""
    declared = int(binary["traces"]) if binary is not None and is_revision_2(binary) else 0
    if declared * layout.record > _LARGEST_FILE:
        log.warning("the binary header's count of traces, %d, is junk, and is ignored", declared)
        declared = 0
    if layout.damage:
        if not (partial and layout.traces):
            cure = f", or give partial=yes to take the {layout.traces} sound traces before that"
            raise InputError(
                f"it is damaged: {layout.damage}; get it again{cure if layout.traces else ''}"
            )
        log.warning("%s; the %d traces before that are taken", layout.damage, layout.traces)
    elif layout.cut_short or layout.traces < declared:
        if not layout.traces:
            raise InputError("it is cut short within its first trace; get the whole file")
        if not partial:
            raise InputError(
                f"it is cut short (truncated) after {layout.traces} whole traces; get the whole "
                "file, or give partial=yes to take those"
            )
        log.warning("the file is cut short; its %d whole traces are taken", layout.traces)
    elif layout.left_over:
        _report_trailer(file, layout)
    elif 0 < declared < layout.traces:
        log.warning("the binary header counts only %d traces; all are taken", declared)


def _report_trailer(file: TapeFile, layout: FileLayout) -> None:
    end = file.size - layout.left_over
    if not _is_trailer(file, layout, end):
        log.warning(
            "%d trailing bytes after trace %d are ignored. They are not text, so check that last "
            "trace for damage",
            layout.left_over,
            layout.traces,
        )
    elif layout.left_over % TEXT_BYTES:
        log.warning("%d trailing bytes after the last trace are ignored", layout.left_over)
    else:
        log.info("%d trailer records follow the last trace", layout.left_over // TEXT_BYTES)
