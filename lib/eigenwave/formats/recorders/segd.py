"""Demultiplexed SEG-D, revisions 0 to 3.1: where its records and their traces lie."""

from collections.abc import Iterator

from eigenwave.errors import InputError
from eigenwave.formats.recorders.codings import SEGD_CODINGS
from eigenwave.formats.recorders.contents import (
    CUT_SHORT,
    FieldFile,
    TraceTable,
    printable,
    stop_early,
)
from eigenwave.formats.recorders.segd_headers import (
    BLOCK,
    ChannelSet,
    RecordFault,
    RecordHeader,
    binary,
    has_label,
    read_record_header,
    starts_record,
)
from eigenwave.formats.recorders.segd_words import TRACE_HEADER, FoundTrace, trace_table
from eigenwave.formats.segy.tapes import LABEL_BYTES, TapeFile
from eigenwave.notes import log

# The next record is sought within this many bytes, which is ample for the trailers, labels and
# padding of tape blocks that lie between two records.
_LONGEST_GAP = 1 << 20


def is_segd(head: bytes) -> bool:
    return has_label(head) or starts_record(head)


def read_segd(file: TapeFile, size: int, partial: bool) -> FieldFile:
    head = file.read_at(0, LABEL_BYTES)
    at = _next_record(file, LABEL_BYTES) if has_label(head) else 0
    if at is None:
        raise InputError("it has the label of a SEG-D tape, but no record; leave this file out")
    if not is_segd(head):
        raise InputError("it does not start as SEG-D does; leave out type=")
    first, tables, ignored = None, [], 0
    try:
        while at is not None:
            record = read_record_header(file, at, size)
            first = first or record
            traces: list[FoundTrace] = []
            try:
                for trace in _walk(file, size, record):
                    traces.append(trace)
            finally:
                # The traces before a fault are kept too.
                if traces:
                    tables.append(trace_table(record, traces))
            at, stray = _after(file, size, record, traces)
            ignored += stray
    except RecordFault as fault:
        stop_early(str(fault), sum(map(len, tables)), partial)
    if not (first and tables):
        raise InputError("it is SEG-D, but has no traces; leave this file out")
    if ignored:
        log.warning("%d bytes that belong to no record are ignored", ignored)
    name = "SEG-D revision {}.{}".format(*first.revision).removesuffix(".0")
    name += f", format {first.code:x}"
    label = [f"Label: {printable(head.decode('latin-1'))}"] if has_label(head) else []
    text = "\n".join([name, *label, *_description(first)])
    return FieldFile(name, TraceTable.joined(tables), len(tables), text)


def _walk(file: TapeFile, size: int, record: RecordHeader) -> Iterator[FoundTrace]:
    """Yield the traces of one record. Each trace's header gives its count of extensions (in its
    tenth byte) and its channel set, and so tells where the next trace starts."""
    sets = {(max(each.scan_type, 1), each.number): each for each in record.sets}
    at, total = record.first_trace, sum(each.channels for each in record.sets)
    counts: dict[tuple[int, int, int], int] = {}
    for number in range(1, total + 1):
        header = file.read_at(at, TRACE_HEADER)
        if len(header) < TRACE_HEADER:
            raise RecordFault(CUT_SHORT)
        if (channel_set := sets.get(key := _set_of(header))) is None:
            raise RecordFault(
                f"it is damaged: trace {number} of record {record.number} does not start at byte "
                f"{at:,}, where it should"
            )
        extensions = file.read_at(at + TRACE_HEADER, BLOCK * header[9])
        start = at + TRACE_HEADER + BLOCK * header[9]
        # The first extension may state the count of samples.
        stated = binary(extensions, *((25, 28) if record.revision[0] >= 3 else (8, 10)))
        # The right count is the one after which a trace of this record starts, or after the last
        # trace, another record or the end of the file. It is found once for each set.
        if (*key, stated) not in counts:
            choices = _sample_counts(record, channel_set, stated)
            ends = [start + record.coding.bytes_for(count) for count in choices]
            if number < total:
                following = (file.read_at(end, TRACE_HEADER) for end in ends)
                fits = [h[:2] == header[:2] and _set_of(h) in sets for h in following]
            else:
                ends = [end + (record.trailer_bytes or 0) for end in ends]
                fits = [end == size or is_segd(file.read_at(end, BLOCK)) for end in ends]
            counts[*key, stated] = choices[fits.index(True) if any(fits) else 0]
        count = counts[*key, stated]
        if (at := start + record.coding.bytes_for(count)) > size:
            raise RecordFault(CUT_SHORT)
        yield FoundTrace(channel_set, header + extensions, start, count)


def _set_of(header: bytes) -> tuple[int, int]:
    """The scan type and channel set that a trace header names."""
    if len(header) < TRACE_HEADER:
        return 0, 0
    scan_type, number = (10 * (byte >> 4) + (byte & 15) for byte in header[2:4])
    return max(scan_type, 1), binary(header, 16, 17) if header[3] == 0xFF else number


def _sample_counts(record: RecordHeader, channel_set: ChannelSet, stated: int) -> list[int]:
    """The counts of samples that a trace may have, the likeliest first. Where only times are given,
    some makers record the sample at the end time, and some do not."""
    spans = (channel_set.end - channel_set.start, record.length - channel_set.start)
    steps = [round(span / channel_set.interval) for span in spans if channel_set.interval]
    implied = [count + more for count in steps if count > 0 for more in (1, 0)]
    # Samples of 20 bits come in groups of four, so a multiple of four is likelier.
    if record.coding.bits == 20:
        implied.sort(key=lambda count: count % 4 > 0)
    if choices := [count for count in (stated, channel_set.samples, *implied) if count]:
        return choices
    raise RecordFault(f"it is damaged: channel set {channel_set.number} states no trace length")


def _after(
    file: TapeFile, size: int, record: RecordHeader, traces: list[FoundTrace]
) -> tuple[int | None, int]:
    """Where the next record starts, if any does, and how many bytes before it are unexplained."""
    end, shortest = record.first_trace, _LONGEST_GAP
    if traces:
        shortest = record.coding.bytes_for(min(trace.samples for trace in traces))
        end = traces[-1].start + record.coding.bytes_for(traces[-1].samples)
    # A trailer may be declared and yet be missing.
    if not starts_record(file.read_at(end, BLOCK)):
        end = min(end + (record.trailer_bytes or 0), size)
    following = _next_record(file, end)
    gap = file.read_at(end, min((following or size) - end, _LONGEST_GAP))
    beyond = (following or size) - end - len(gap)
    if not beyond and (record.trailer_bytes is None or has_label(gap) or not any(gap)):
        return following, 0
    # A gap that is shorter than a trace with two extensions is ignored. A longer one may hide
    # traces.
    if beyond or len(gap) > BLOCK * 2 + TRACE_HEADER + shortest:
        raise RecordFault(f"it is damaged: what follows record {record.number} is no record")
    return following, len(gap)


def _next_record(file: TapeFile, at: int) -> int | None:
    """The byte at which the first record from `at` on starts, or None. Candidates are found by
    their format code, which is in the third and fourth bytes of a record."""
    if starts_record(file.read_at(at, BLOCK)):
        return at
    gap, found = file.read_at(at, _LONGEST_GAP + BLOCK), []
    for code in SEGD_CODINGS:
        place = 1
        while (place := gap.find(code.to_bytes(2, "big"), place + 1)) > 0:
            if starts_record(gap[place - 2 : place - 2 + BLOCK]):
                found.append(at + place - 2)
                break
    return min(found, default=None)


def _description(record: RecordHeader) -> list[str]:
    when = f", recorded {record.time}" if record.time else ""
    return [
        f"Manufacturer's code {record.maker:x}",
        f"First record {record.number}{when}",
        *record.texts,
        *(
            f"Channel set {each.number}: {each.channels} channels of type {each.kind:02x} at "
            f"{1000 * each.interval:g} ms, descaled by {each.scale:.6g}"
            for each in record.sets[:16]
        ),
    ]
