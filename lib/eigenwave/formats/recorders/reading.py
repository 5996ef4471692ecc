"""SEG-2 and SEG-D files, one or hundreds, as one dataset of traces."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eigenwave.data.arrays import Array, Rows
from eigenwave.data.dataset import TimeAxis
from eigenwave.data.files import File, Original, natural_key
from eigenwave.data.kinds import Traces
from eigenwave.data.quantities import FOOT
from eigenwave.errors import naming
from eigenwave.formats.recorders import contents
from eigenwave.formats.recorders.contents import FieldFile, TraceTable
from eigenwave.formats.recorders.places import placed_traces, stated_places
from eigenwave.formats.recorders.sampling import FieldSamples, on_one_axis
from eigenwave.formats.recorders.seg2 import read_seg2
from eigenwave.formats.recorders.segd import read_segd
from eigenwave.formats.segy.audit import check_words
from eigenwave.formats.segy.reading import Options, live_traces
from eigenwave.formats.segy.tapes import Tape, TapeFile
from eigenwave.formats.segy.words import trace_header
from eigenwave.notes import log, merged_messages, some_of

PARSERS = {"seg2": read_seg2, "segd": read_segd}

# Header words that SEG-Y has no bytes for. They are kept where the files set them.
_FURTHER_WORDS = (
    *(f"{end}_{part}" for end in ("source", "receiver") for part in ("line", "point", "index")),
    "channel_set",
)


def read_recorded(formats: Sequence[tuple[File, str]], options: Options) -> Traces:
    """Read the files as one dataset. `formats` pairs each file with its key in `PARSERS`. The files
    are taken in the natural order of their names, and their samples stay in them until they are
    indexed."""
    formats = sorted(formats, key=lambda pair: natural_key(pair[0].path.absolute()))
    files = [file for file, _ in formats]
    originals, parsed = [Original.of(file.path) for file in files], []
    with merged_messages(len(files)) as about:
        for (file, kind), original in zip(formats, originals, strict=True):
            with about(file), naming(file), original.reading() as path, path.open("rb") as stream:
                whole = TapeFile(stream, Tape())
                parsed.append(PARSERS[kind](whole, whole.size, options.partial))
    if len(set(originals)) < len(originals):
        log.warning("some files are given more than once, and are read as often")
    with naming(files[0] if len(files) == 1 else some_of(files)):
        return _assembled(files, originals, parsed, options)


def _assembled(
    files: Sequence[File],
    originals: Sequence[Original],
    parsed: Sequence[FieldFile],
    options: Options,
) -> Traces:
    table = TraceTable.joined([each.traces for each in parsed])
    file_of = np.repeat(np.arange(len(files)), [len(each.traces) for each in parsed])
    trid = np.nan_to_num(table.word("trid"), nan=contents.SEISMIC)
    table, axis = on_one_axis(table, trid == contents.SEISMIC, options.dt, options.t0)
    log.info("%s", _summary(files, parsed, table, axis))
    numbers = _record_numbers(table.word("fldr"), files, file_of, parsed)
    trid = _with_components(trid, table.word("sensor"), bool(options.component))
    headers = _header_words(table.words | {"fldr": numbers, "trid": trid}, axis)
    samples = FieldSamples(originals, file_of, table, axis)
    live = live_traces(headers["trid"], samples.nonzero_traces())
    _tell_of_stacking(headers["nvs"][live])
    check_words(headers, None, live, axis.interval * axis.count)
    feet, units = _units(parsed, options.feet)
    data, places = Rows((len(table), axis.count), samples), stated_places(table, units[file_of])
    traces = placed_traces(data, axis.values(), headers, live, places, options, feet)
    settings = {**traces.settings, **({"dt": axis.interval} if axis.count == 1 else {})}
    return replace(traces, settings=settings, texts={**traces.texts, "text_header": parsed[0].text})


def _summary(
    files: Sequence[File], parsed: Sequence[FieldFile], table: TraceTable, axis: TimeAxis
) -> str:
    formats = " and ".join(list(dict.fromkeys(each.format for each in parsed))[:3])
    codings = " or ".join(dict.fromkeys(coding.name for coding in table.coding))
    records = sum(each.records for each in parsed)
    names = some_of([file.path.name for file in files])
    counts = []
    if len(files) > 1:
        counts.append(f"{len(files)} files ({names})")
    if records > len(files):
        counts.append(f"{records} records")
    counts.append(f"{len(table)} traces of {axis.count} {codings} samples")
    descaled = ", descaled to millivolts" if np.any(table.scale != 1) else ""
    return f"{formats}: {', '.join(counts)} at {axis.interval:g} s from {axis.origin:g} s{descaled}"


def _record_numbers(
    stated: Array, files: Sequence[File], file_of: Array, parsed: Sequence[FieldFile]
) -> Array:
    """Each trace's fldr.

    SEG-D's record numbers are always kept, since SPS files refer to them. SEG-2's are often missing
    or never advance. The last number in each file's name is then used, or else the file's place in
    the list.
    """
    if not all(each.format.startswith("SEG-2") for each in parsed):
        return np.where(np.isnan(stated), file_of + 1, stated)
    missing = np.isnan(stated).any()
    # The numbers are kept if no two files share one.
    if not missing and len(np.unique(stated)) == len(np.unique(stated + 1j * file_of)):
        return stated
    digits = [re.findall(r"\d+", "" if file.piped else file.path.stem) for file in files]
    # A number of ten digits or more may not fit the 32-bit header word.
    named = [int(found[-1]) for found in digits if found and len(found[-1].lstrip("0")) < 10]
    by_name = len(set(named)) == len(files)
    (log.info if missing else log.warning)(
        "SHOT_SEQUENCE_NUMBER %s, so fldr is %s",
        "is missing" if missing else "repeats from file to file",
        "the number in each file's name" if by_name else "the file's turn, from 1",
    )
    return np.array(named)[file_of] if by_name else file_of + 1


def _with_components(trid: Array, sensor: Array, asked: bool) -> Array:
    """The trace codes, with each seismic trace coded by its sensor's component if there are
    several, or if the user has `asked` for one. Otherwise they keep the plain seismic code, which
    every program knows."""
    coded = (trid == contents.SEISMIC) & ~np.isnan(sensor)
    several = len(np.unique(sensor[coded])) > 1
    return np.where(coded, sensor, trid) if several or asked else trid


def _header_words(words: dict[str, Array], axis: TimeAxis) -> dict[str, Array]:
    """Every SEG-Y trace header word, with zero where a value is missing or does not fit, and those
    further words that the files set."""
    count, layout = len(words["trid"]), trace_header("segy", "=")
    point = np.nan_to_num(words.get("source_point", 0))
    stated: dict[str, Array | float] = {
        **words,
        **dict.fromkeys(("tracl", "tracr"), np.arange(count) + 1),
        **{"ep": point, "counit": 1, "ns": axis.count},
        **{"dt": 1e6 * axis.interval, "delrt": 1e3 * axis.origin},
    }
    headers = {}
    for name in layout.names or ():
        values, limits = np.rint(stated.get(name, 0) + np.zeros(count)), np.iinfo(layout[name].type)
        fits = (values >= limits.min) & (values <= limits.max)
        headers[name] = np.where(fits, values, 0).astype(layout[name].type)
    further = {name: np.nan_to_num(words.get(name, 0.0)) for name in _FURTHER_WORDS}
    # SEG-D stores fractions of a point in 65,536ths. Rounding to four decimals restores the
    # hundredths that SPS files have.
    headers |= {name: np.round(values, 4) for name, values in further.items() if np.any(values)}
    if np.any(np.isfinite(polarity := words.get("polarity", np.nan))):
        headers["polarity"] = np.where(polarity < 0, -1, 1).astype(np.int16)
    return headers


def _tell_of_stacking(blows: Array) -> None:
    if len(blows := blows[blows > 0]) and np.ptp(blows):
        log.info(
            "the traces are sums of %d to %d blows or sweeps, and are not divided by that; the "
            "header word nvs has the count",
            *(blows.min(), blows.max()),
        )


def _units(parsed: Sequence[FieldFile], feet: bool | None) -> tuple[bool, Array]:
    """Whether the header words are to be in feet, and the factor that converts each file's lengths
    to the words' unit. `feet` is the user's choice, if any."""
    units = np.array([each.unit or 1.0 for each in parsed])
    if feet is None and np.any(units != 1):
        name = "feet" if FOOT in units else "inches or centimetres"
        log.info("the headers say that lengths are in %s; they are converted", name)
    if feet is not None or np.all(units == FOOT):
        return feet is not False, np.ones(len(units))
    return False, units
