"""Writes traces, sections, models and images as SEG-Y or SU, with IEEE samples."""

import sys
from typing import BinaryIO

import numpy as np

from eigenwave.conditioning.sorting import turns_in_groups
from eigenwave.data.arrays import Array, batches
from eigenwave.data.dataset import TimeAxis
from eigenwave.data.kinds import Traces
from eigenwave.data.quantities import HEADERS
from eigenwave.formats.segy.delivery import Delivery, Outgoing
from eigenwave.formats.segy.file_headers import file_headers
from eigenwave.formats.segy.place_words import place_words
from eigenwave.formats.segy.time_words import interval_word, is_exact, time_words
from eigenwave.formats.segy.words import Container, trace_header
from eigenwave.geometry.cmp_numbers import is_line, trace_numbers
from eigenwave.notes import chose, log
from eigenwave.runtime.blocks import run_blocks

NATIVE = "<" if sys.byteorder == "little" else ">"

# These are the codes of the word trid for a dead trace, and for samples in depth.
_DEAD = 2
_IN_DEPTH: dict[Container, int] = {"segy": 25, "su": 130}


def write_traces(
    out: Outgoing, file: BinaryIO, container: Container, endian: str | None, how: Delivery
) -> None:
    """Write the whole file. By default SEG-Y is big-endian, and SU has the native byte order."""
    endian = endian or (">" if container == "segy" else NATIVE)
    traces, axis = out.traces, out.traces.axis
    words = _words(out, axis, container, how)
    if not (is_exact(axis) and interval_word(axis) < 2**15):
        _warn_of_interval(out, axis)
    _warn_of_idle_traces(traces, container)
    if container == "segy":
        file.write(file_headers(out, words, how, endian))
    elif out.unit != 1:
        log.warning("the header words are in feet, which SU cannot record")
        chose("units", "feet", "as they were imported")
    header = trace_header(container, endian)
    record = np.dtype([("header", header), ("samples", endian + "f4", (axis.count,))])

    def encode(rows: Array) -> Array:
        records = np.zeros(len(rows), record)
        for name in set(words) & set(header.names or ()):
            records["header"][name] = words[name][rows]
        records["samples"] = traces.data[rows]
        return records

    for records in run_blocks(encode, batches(traces.data.shape), "writing"):
        file.write(records.view(np.uint8).data)


def header_table(out: Outgoing, how: Delivery) -> Array:
    """The trace headers alone, as little-endian SEG-Y records whose delay is zero."""
    axis = out.traces.axis
    words = _words(out, TimeAxis(0.0, axis.interval, axis.count), "segy", how)
    table = np.zeros(len(out.traces.data), trace_header("segy", "<"))
    for name in set(words) & set(table.dtype.names or ()):
        table[name] = words[name]
    return table


def _words(out: Outgoing, axis: TimeAxis, container: Container, how: Delivery) -> dict[str, Array]:
    """The imported words, brought up to date."""
    traces = out.traces
    numbers = np.arange(len(traces.data)) + 1
    words = {"tracl": numbers, "tracr": numbers, "trid": numbers * 0 + 1, "cdp": numbers * 0}
    words |= {n.removeprefix(HEADERS): traces[n] for n in traces.arrays if n.startswith(HEADERS)}
    words |= place_words(out, words)
    if isinstance(out.source, Traces) and how.cdp != "imported" and is_line(traces):
        words |= _cmp_words(traces, words)
    words["trid"] = np.where(~traces.live & np.isin(words["trid"], (0, 1)), _DEAD, words["trid"])
    shared = time_words(words, axis, container)
    if out.in_depth:
        x = traces.midpoint / out.unit
        shared |= {"trid": _IN_DEPTH[container], "d1": 1000 * axis.interval}
        shared |= {"f1": 1000 * axis.origin, "d2": np.ptp(x) / max(len(x) - 1, 1), "f2": x[0]}
    return words | {name: np.broadcast_to(value, len(numbers)) for name, value in shared.items()}


def _cmp_words(traces: Traces, words: dict[str, Array]) -> dict[str, Array]:
    numbers = trace_numbers(traces)
    if words["cdp"].any() and not np.array_equal(numbers, words["cdp"]):
        log.warning(
            "the imported cdp word is replaced by the CMP numbers that the line's stacks and "
            "velocities have; cdp=imported keeps it"
        )
    turns = {} if "cdpt" in words else {"cdpt": turns_in_groups(numbers) + 1}
    return {"cdp": numbers} | turns


def _warn_of_idle_traces(traces: Traces, container: Container) -> None:
    """Warn if an SU file gets dead or auxiliary traces that hold samples. SU's programs take no
    notice of the trace code, and would stack them."""
    idle = np.flatnonzero(~traces.live) if container == "su" else np.zeros(0, int)
    parts = batches((len(idle), len(traces.time)))
    if count := sum(int(traces.data[idle[part]].any(axis=1).sum()) for part in parts):
        log.warning(
            "%d dead or auxiliary traces hold samples, which sustack would add to its CMPs; "
            "ew-window key=live values=1 drops them",
            count,
        )


def _warn_of_interval(out: Outgoing, axis: TimeAxis) -> None:
    if out.in_depth:
        log.warning(
            "a depth step of %g fits no signed word of thousandths, so other programs may "
            "misread it",
            1000 * axis.interval,
        )
    else:
        log.warning(
            "an interval of %g s fits no signed word of microseconds, so other programs may "
            "misread it; ew-resample can change it",
            axis.interval,
        )
