"""Reads SEG-Y and SU files as traces."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.conditioning.shifts import common_axis, shifted
from eigenwave.data.arrays import Array, Rows, batches
from eigenwave.data.files import File, Original
from eigenwave.data.kinds import Traces
from eigenwave.data.quantities import FOOT
from eigenwave.errors import InputError, naming
from eigenwave.formats.segy import audit, extension, timing
from eigenwave.formats.segy.coordinates import GeometryHints, locate
from eigenwave.formats.segy.damage import check_ending, checked, doubtful
from eigenwave.formats.segy.encoding import Encoding, find_encoding, weights
from eigenwave.formats.segy.layout import Hints, find_layout
from eigenwave.formats.segy.records import FileLayout, read_binary_header, read_records
from eigenwave.formats.segy.samples import FORMATS
from eigenwave.formats.segy.tapes import Tape, TapeFile
from eigenwave.formats.segy.texts import kept_texts
from eigenwave.formats.segy.trace_codes import DEAD, check_domain, is_auxiliary, one_component
from eigenwave.formats.segy.words import TEXT_BYTES, TRACE_HEADER_BYTES, trace_header
from eigenwave.geometry.line import is_areal
from eigenwave.geometry.projections import declared, from_its_angles, local_crs
from eigenwave.geometry.strays import warn_of_strays
from eigenwave.notes import log
from eigenwave.runtime.blocks import run_blocks

# This code of the binary header's measurement system means feet.
_FEET = 2


@dataclass(frozen=True)
class Options:
    """The user's choices for an import. Whatever is left as None is taken from the file."""

    hints: Hints = field(default_factory=Hints)
    feet: bool | None = None
    """Whether the headers' lengths are in feet."""
    dt: float | None = None
    """The sample interval, in seconds."""
    t0: float | None = None
    """The time of the first sample, in seconds."""
    scalco: int | None = None
    """The scalar of the coordinates."""
    scalel: int | None = None
    """The scalar of the elevations."""
    cdp_spacing: float | None = None
    """The metres between CMP numbers, for a file without coordinates."""
    words: dict[str, int] = field(default_factory=dict)
    """Header words that stand at another byte position, counted from one."""
    partial: bool = False
    """Whether to take the whole traces of a file that is cut short."""
    component: str | None = None
    """The one component to keep, by its name in `trace_codes.COMPONENTS`."""
    weighting: bool | None = None
    """Whether to apply the trace weighting factor; by default only to integer samples."""
    exact: dict[str, Array] = field(default_factory=dict)
    """Values that stand in for header words when the traces are placed."""


def read_traces(
    source: File | Path | str, options: Options = Options(), lazy: bool = False
) -> Traces:
    """Read a SEG-Y or SU file as `Traces`, with lengths in metres and times in seconds.

    `source` is the file's path. Its kind, byte order, sample format and geometry are worked out
    from its content, and `options` can overrule them. Each header word is kept as an array, such as
    `headers/cdp`. With `lazy`, the samples stay in the file until they are indexed.

    A file that cannot be read soundly raises `InputError`, and anything doubtful is logged.
    """
    file = File.of(source)
    original = Original.of(file.path)
    with naming(file), original.reading():
        traces = _read(original, options)
    return traces if lazy else traces.with_arrays(data=traces["data"])


def _read(original: Original, options: Options) -> Traces:
    path = original.path
    with path.open("rb") as stream:
        layout = find_layout(stream, Tape.of(path), options.hints)
        file = TapeFile(stream, layout.tape)
        binary = read_binary_header(file, layout.endian) if layout.container == "segy" else None
        check_ending(file, layout, binary, options.partial)
        encoding = find_encoding(path, layout, binary, options.hints.format)
        _describe(file, layout, binary, encoding.code)
        audit.check_stanzas(file, layout)
        texts = {} if binary is None else kept_texts(file.read_at(0, layout.start), binary)
    raw, filled = _scan_records(path, layout, encoding)
    if _hides_damage(path, layout, raw):
        return _read(original, replace(options, hints=replace(options.hints, thorough=True)))
    headers = _header_words(raw, layout, options.words)
    if not options.dt:
        check_domain(headers["trid"], layout.container)
    live = live_traces(headers["trid"], filled)
    extended = extension.extended_words(raw, layout.endian)
    headers |= extension.counters(headers, extended)
    weight = weights(headers["trwf"], live, encoding.code, options.weighting)

    timed = headers | extension.intervals(headers, extended)
    interval = options.dt or timing.sample_interval(timed, binary, live)
    if not options.dt:
        live &= ~timing.sampled_otherwise(timed, live)
    delay = timing.delays(headers, live) if options.t0 is None else np.full(len(live), options.t0)
    time, shift = common_axis(delay, interval, layout.samples)
    feet = bool(options.feet)
    if options.feet is None and binary is not None and binary["measurement"] == _FEET:
        log.info("the binary header says that lengths are in feet; they are converted")
        feet = True
    if options.t0 is None:
        audit.check_lags(headers, live)
    audit.check_words(headers, binary, live, interval * layout.samples)

    def fetch(rows: Array) -> Array:
        with original.reading():
            samples = encoding.samples(read_records(path, layout, rows))
        if weight is not None:
            with np.errstate(over="ignore", invalid="ignore"):
                samples *= weight[rows, None]
        samples = finite(samples)
        return shifted(samples, shift[rows], len(time)) if len(time) > layout.samples else samples

    # The geometry comes from the most exact words, but the standard ones are what is kept.
    exact = extension.lengths(headers, extended) or extension.su_positions(
        headers, options.cdp_spacing
    )
    data = Rows((layout.traces, len(time)), fetch)
    traces = with_geometry(data, time, headers, live, replace(options, exact=exact), feet)
    # Only a text header that Eigenwave wrote names a projection. If the traces have one already, it
    # is the local map of coordinates that were angles.
    restore = from_its_angles if "crs" in traces.texts else declared
    crs = texts.pop("crs", None)
    traces = replace(traces, texts={**texts, **traces.texts})
    try:
        traces = restore(traces, crs) if crs else traces
    except InputError:
        log.warning(
            "the text header names the projection %s, which does not fit; it is ignored", crs
        )
    return (
        traces if len(time) > 1 else replace(traces, settings={**traces.settings, "dt": interval})
    )


def with_geometry(
    data: Array | Rows,
    time: Array,
    headers: dict[str, Array],
    live: Array,
    options: Options,
    feet: bool,
) -> Traces:
    """`Traces` from their samples and header words, with the geometry that those words give."""
    unit = FOOT if feet else 1.0
    duration = time[-1] - min(time[0], 0)
    hints = GeometryHints(duration, unit, options.scalco, options.scalel, options.cdp_spacing)
    geometry = locate(headers | options.exact, live, hints)
    settings = {"header_unit": unit}
    del geometry["scalco"], geometry["scalel"]
    texts = {}
    if (origin := geometry.pop("origin", None)) is not None:
        settings |= {"longitude": float(origin.real), "latitude": float(origin.imag)}
        texts["crs"] = local_crs(complex(origin))
    words = {f"headers/{name}": values for name, values in headers.items()}
    samples = {"data": data, "time": time, "live": live}
    traces = Traces({**samples, **geometry, **words}, settings, texts=texts)
    traces = one_component(traces, options.component)
    warn_of_strays(traces)
    if is_areal(traces):
        log.warning(
            "the stations cover an area: this is a 3-D survey; choose a line with ew-window"
        )
    return traces


def _describe(file: TapeFile, layout: FileLayout, binary: Any | None, code: int) -> None:
    kind = "SU"
    if binary is not None:
        text = file.read_at(0, TEXT_BYTES)
        encoding = "EBCDIC" if text.count(0x40) > text.count(0x20) else "ASCII"
        kind = f"SEG-Y with an {encoding} text header"
        if not layout.counts and binary["samples"] != layout.samples != binary["long_samples"]:
            log.warning("the binary header says %d samples, which is wrong", binary["samples"])
    log.info(
        "%s, %s-endian: %d traces of %d %s samples",
        kind,
        "big" if layout.endian == ">" else "little",
        layout.traces,
        layout.samples,
        FORMATS[code].name,
    )
    if layout.tape.label:
        log.info("the tape label before the text header is passed over")
    if layout.tape.swapped_from is not None:
        log.info("the bytes were swapped in pairs, and are swapped back")
    if layout.counts:
        log.warning("some traces have as few as %d samples, and are padded", min(layout.counts))


def _scan_records(path: Path, layout: FileLayout, encoding: Encoding) -> tuple[Array, Array]:
    """The bytes of each trace's header with its first extension, and which traces are not all
    zeros. This takes one pass over the file."""
    kept = min(layout.header_bytes, 2 * TRACE_HEADER_BYTES)

    def scan(rows: Array) -> tuple[Array, Array, int]:
        records = read_records(path, layout, rows)
        return records[:, :kept].copy(), *encoding.filled(records)

    raw, filled = np.empty((layout.traces, kept), np.uint8), np.empty(layout.traces, bool)
    blocks = batches((layout.traces, layout.record // 4))
    bad = 0
    for rows, found in zip(blocks, run_blocks(scan, blocks, "reading"), strict=True):
        raw[rows], filled[rows], not_finite = found
        bad += not_finite
    if bad:
        log.warning("%d samples are NaN or infinite, and are set to zero", bad)
    return raw, filled


def _hides_damage(path: Path, layout: FileLayout, raw: Array) -> bool:
    """Whether some headers are out of place, although the file's size and a few of them fit."""
    if layout.checked or layout.counts or not doubtful(raw[:, :TRACE_HEADER_BYTES]).any():
        return False
    with path.open("rb") as stream:
        return checked(TapeFile(stream, layout.tape), layout).traces < layout.traces


def _header_words(raw: Array, layout: FileLayout, moved: dict[str, int]) -> dict[str, Array]:
    table = raw[:, :TRACE_HEADER_BYTES].view(trace_header(layout.container, layout.endian))[:, 0]
    headers = {name: table[name] for name in table.dtype.names or ()}
    for name, byte in moved.items():
        headers[name] = raw[:, byte - 1 : byte - 1 + headers[name].itemsize].view(
            headers[name].dtype
        )[:, 0]
    headers = {name: words.astype(words.dtype.newbyteorder("=")) for name, words in headers.items()}
    wrong = ~np.isin(headers["ns"], (0, layout.samples))
    if layout.samples < 2**16 and not layout.counts and wrong.any():
        log.warning("the trace headers say %d samples, which is wrong", headers["ns"][wrong][0])
    return headers


def live_traces(trid: Array, filled: Array) -> Array:
    """Which traces are live: not dead or auxiliary by their code `trid`, and not all zeros, which
    `filled` tells."""
    auxiliary, dead = is_auxiliary(trid), np.isin(trid, DEAD) | ~filled
    if np.all(trid == trid[0]) and (auxiliary[0] or (trid[0] in DEAD and filled.any())):
        kind = "auxiliary" if auxiliary[0] else "dead"
        log.warning("every trace has the %s code %d, so the code is ignored", kind, trid[0])
        auxiliary[:], dead = False, ~filled
    if np.any(auxiliary | dead):
        counts = np.count_nonzero(dead & ~auxiliary), np.count_nonzero(auxiliary)
        log.info("%d dead and %d auxiliary traces are kept, but marked as not live", *counts)
    return np.asarray(~(auxiliary | dead))
