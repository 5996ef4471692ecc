"""Converting RSF's regular cubes to datasets, and datasets to cubes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from eigenwave.data.arrays import Array, batches
from eigenwave.data.kinds import Image, Model, Section, Traces
from eigenwave.data.quantities import FOOT
from eigenwave.errors import InputError
from eigenwave.formats.grids import as_model
from eigenwave.formats.rsf import Axis, Cube, read_cube, write_cube
from eigenwave.formats.segy import audit
from eigenwave.formats.segy.delivery import Delivery, Outgoing
from eigenwave.formats.segy.reading import Options, live_traces, with_geometry
from eigenwave.formats.segy.words import trace_header
from eigenwave.formats.segy.writing import header_table
from eigenwave.formats.tables import LENGTH, TIME
from eigenwave.notes import log

Meaning = Literal["offset", "half-offset", "midpoint", "shot", "receiver"]

_LABELS: dict[Meaning, str] = {
    "half-offset": r"half.?offset|^h$",
    "offset": r"offset",
    "shot": r"shot|source",
    "receiver": r"receiver|geophone",
    "midpoint": r"midpoint|cmp|cdp|distance|lateral|position|^x$",
}
_IN_A_GATHER = ("offset", "half-offset", "receiver")
# Axes without a unit are read as km if a step is at most this. A step of 200 m is common enough,
# and one of 0.2 m is not. A wrong guess scales the line by 1000, so it comes with a warning.
_KILOMETRE_STEP = 0.2
# Traces are put in km only if their sample interval is at least this, in seconds. Radar and
# ultrasound are sampled faster, and do have steps of centimetres.
_SEISMIC_INTERVAL = 1e-3
_LENGTHS = LENGTH | {"kft": 1000 * FOOT, "cm": 0.01, "mm": 0.001, "meter": 1.0, "metre": 1.0}
_LENGTHS |= dict.fromkeys(("kilometers", "kilometres", "kilometer", "kilometre"), 1000.0)
_TIMES = TIME | {"second": 1.0, "secs": 1.0, "milliseconds": 1e-3, "µs": 1e-6, "usec": 1e-6}
_COUNTING_UNITS = (
    "",
    "#",
    "no",
    "number",
    "index",
    "trace",
    "traces",
    "sample",
    "samples",
    "cmp",
    "cdp",
)
# A tfile holds the trace header words. An old one has only this many, those of SEG-Y revision 0.
_REVISION_0_WORDS = 71
# Positions that agree to this many metres are written as one regular axis.
_GRID_TOLERANCE = 1e-3


def read_rsf(
    path: Path,
    options: Options = Options(),
    meanings: Sequence[Meaning] | None = None,
    headers: Path | None = None,
    model: bool = False,
) -> Traces | Section | Model:
    """Read an RSF file as traces, a section or a velocity model, whichever its axes describe.

    `meanings` overrule the labels of the axes after the first. `headers` is the tfile of trace
    headers that sfsegyread writes. `model` says that the file is a velocity grid.
    """
    cube = read_cube(path, options.hints.endian, partial=options.partial)
    first, unit = cube.axes[0], FOOT if options.feet else 1.0
    log.info("RSF: %s samples", " by ".join(str(axis.count) for axis in cube.axes))
    in_depth = _labelled_as_depth(first) or first.unit in _LENGTHS
    if model or (in_depth and not options.dt):
        return _as_model(cube, unit, model)
    if not options.dt:
        _check_time_axis(first)
    interval = options.dt or (first.step or 0) * _TIMES.get(first.unit, 1.0)
    if not 1e-12 < interval < 1:
        raise InputError(f"its d1={first.step} is no sample interval in seconds; give dt=")
    start = first.origin * _TIMES.get(first.unit, 1.0) if options.t0 is None else options.t0
    if in_depth and options.t0 is None:
        start = first.origin / (first.step or 1) * interval
    time = start + interval * np.arange(first.count)
    if meanings is None and not headers and cube.headers is None:
        meanings = [m for axis in cube.axes[1:] if (m := _meaning(axis))]
        meanings = meanings if len(meanings) == len(cube.axes) - 1 else None
    if meanings and len(cube.axes) == 2 and (len(meanings) == 2 or meanings[0] in _IN_A_GATHER):
        cube, meanings = _single_gather(cube, meanings)
    if meanings and len(meanings) == len(cube.axes) - 1:
        unit = _bare_unit(cube.axes[1:], unit) if interval >= _SEISMIC_INTERVAL else unit
        named = zip(cube.axes[1:], meanings, strict=True)
        cube = replace(cube, axes=(first, *(_in_length_units(*pair, options) for pair in named)))
    if meanings and list(meanings) == ["midpoint"] and len(cube.axes) == 2:
        x = cube.axes[1].at(np.arange(len(cube.rows))) * _LENGTHS.get(cube.axes[1].unit, unit)
        return Section({"data": cube.rows, "time": time, "x": x}).take("x", np.argsort(x))

    filled = np.concatenate([cube.rows[part].any(axis=1) for part in batches(cube.rows.shape)])
    if headers:
        words: dict[str, Array] | None = _tfile(headers, len(filled))
    else:
        words = None if meanings else cube.headers
    if words:
        feet = cube.keys.get("header_unit") == "ft" if options.feet is None else options.feet
        live = live_traces(words["trid"], filled)
        audit.check_words(words, None, live, interval * first.count)
        return with_geometry(cube.rows, time, words, live, options, feet)
    return _regular_traces(cube, time, meanings, unit).with_arrays(live=filled)


def read_rsf_image(path: Path, options: Options) -> Image:
    cube = read_cube(path, options.hints.endian, partial=options.partial)
    if len(cube.axes) != 2 or not all(axis.step for axis in cube.axes):
        raise InputError("an image needs two axes, depth and distance, with d1 and d2")
    if cube.axes[0].unit in _TIMES or "time" in cube.axes[0].label:
        raise InputError("its first axis is labelled as time; give kind=section for a time image")
    bare = _bare_unit(cube.axes, FOOT if options.feet else 1.0)
    z, x = (axis.values() * _LENGTHS.get(axis.unit, bare) for axis in cube.axes)
    image = Image({"data": cube.rows, "x": x, "z": z, "east": x, "north": 0 * x})
    return image.take("x", np.argsort(x)).take("z", np.argsort(z))


def _as_model(cube: Cube, unit: float, asked: bool) -> Model:
    """The cube as a velocity grid. `unit` is the metres in a length that names no unit. Unless the
    user has `asked` for a grid, a cube that looks like anything else is refused."""
    first = cube.axes[0]
    too_large = len(cube.axes) > 2
    values = np.zeros(1) if too_large else np.asarray(cube.rows)
    if not asked and not np.all(values > 0):
        raise InputError(
            f"its first axis is in depth or distance (label1={first.label!r}, unit1="
            f"{first.unit!r}), but it is no 2-D grid of positive velocities. Give kind=image "
            "if it is an image, or dt= to read the samples as if they were times"
        )
    if too_large or not all(axis.step for axis in cube.axes):
        raise InputError("a velocity grid needs two axes, with d1 and d2; correct the header")
    if first.unit in _TIMES or "time" in first.label:
        log.warning("its first axis is labelled as time, but a velocity grid is read as in depth")
    quantity, measure = (cube.keys.get(key, "").lower() for key in ("label", "unit"))
    if not asked and re.search(r"slow|dens|imped|^s/|/c|/m", f"{measure} {quantity}"):
        raise InputError(
            f"it holds {quantity or 'values'} in {measure or 'no stated unit'}, and not "
            "velocities; give type=grid if that label is wrong"
        )
    bare, counts = _bare_unit(cube.axes, unit), cube.rows.shape[::-1]
    at = [
        axis.at(np.arange(count)) * _LENGTHS.get(axis.unit, bare)
        for axis, count in zip(cube.axes, counts, strict=True)
    ]
    if _labelled_as_depth(cube.axes[1]) and not _labelled_as_depth(first):
        values, at = values.T, at[::-1]
    if measure in ("ft/s", "kft/s"):
        unit = FOOT
    z, x = (np.argsort(places) for places in at)
    return as_model(values[np.ix_(x, z)], at[1][x], at[0][z], unit)


def _labelled_as_depth(axis: Axis) -> bool:
    return bool(re.search(r"^z$|depth", axis.label))


def _check_time_axis(axis: Axis) -> None:
    cure = "give dt= to read the samples as if they were times"
    if re.search(r"freq|wavenumber|^[fk]$|omega", axis.label) or re.search(r"hz|^1/", axis.unit):
        raise InputError(
            f"its first axis is in frequency or wavenumber (label1={axis.label!r}, unit1="
            f"{axis.unit!r}); transform it back, or {cure}"
        )
    if axis.unit and axis.unit not in _TIMES:
        raise InputError(f"its unit1={axis.unit!r} is no unit of time; correct that, or {cure}")
    if not axis.unit and not re.search(r"^(t0?|tau|)$|time|twt", axis.label):
        log.warning("its first axis is labelled %r, but is read as time", axis.label)


def _single_gather(cube: Cube, meanings: Sequence[Meaning]) -> tuple[Cube, Sequence[Meaning]]:
    """Give a lone gather a third axis of one sample, whose meaning says what kind of gather it is,
    and whose origin says where it lies."""
    third = cube.next_axis()
    kind = meanings[1] if len(meanings) == 2 else _meaning(third)
    if kind is None or (len(meanings) == 1 and kind in (meanings[0], "offset", "half-offset")):
        kind, third = "shot" if meanings[0] == "receiver" else "midpoint", Axis(1)
        if kind == "midpoint":
            log.warning(
                "nothing says what kind of gather this is, so it is taken as a CMP gather; give "
                "axes=%s,shot if it is a shot",
                meanings[0],
            )
    return replace(cube, axes=(*cube.axes, third)), (meanings[0], kind)


def _bare_unit(axes: Sequence[Axis], unit: float) -> float:
    """The metres in one unit of those axes that name none. Madagascar's users mostly work in km, so
    very small steps are read as km, unless `unit` is already another than the metre."""
    steps = [abs(axis.step) for axis in axes if axis.step and axis.unit not in _LENGTHS]
    if unit != 1 or not steps or min(steps) > _KILOMETRE_STEP:
        return unit
    log.warning(
        "axes with no unit have steps of %g, so they are read as km; if they are in metres, add "
        "unit2=m and the like to the header",
        min(steps),
    )
    return 1000.0


def _in_length_units(axis: Axis, meaning: Meaning, options: Options) -> Axis:
    """Convert an axis that may only count CMPs or shots to metres, by `cdp_spacing` if that
    applies, or else with a warning. Other axes are returned as they are."""
    if axis.unit in _LENGTHS or axis.count < 2:
        return axis
    if axis.unit not in _COUNTING_UNITS:
        log.warning("the %s axis is in %r, which is no known unit of length", meaning, axis.unit)
    if meaning == "midpoint" and (size := options.cdp_spacing):
        return replace(axis, origin=axis.origin * size, step=(axis.step or 1) * size, unit="m")
    if abs(axis.step or 1) == 1:
        log.warning(
            "the %s axis has no unit and steps of 1, which are taken as metres; if it only "
            "counts, give cdp_spacing= for CMPs, or use ew-geometry",
            meaning,
        )
        return replace(axis, unit="m")
    return axis


def _meaning(axis: Axis) -> Meaning | None:
    return next((name for name, label in _LABELS.items() if re.search(label, axis.label)), None)


def _regular_traces(
    cube: Cube, time: Array, meanings: Sequence[Meaning] | None, unit: float
) -> Traces:
    """Traces whose sources and receivers are placed by the cube's axes alone."""
    axes, count = cube.axes[1:], len(cube.rows)
    index = np.divmod(np.arange(count), axes[0].count)[::-1]
    numbers = {"headers/tracf": index[0] + 1, "headers/fldr": np.arange(count) // axes[0].count + 1}
    if meanings is None:
        log.warning(
            "its labels do not say what the axes are, so the traces have no geometry; give axes=, "
            "such as axes=offset,midpoint, or headers=, or use ew-geometry"
        )
        meanings, axes = (), ()
    if len(set(meanings)) != len(axes) or len(axes) > 2:
        raise InputError(
            f"it has {len(axes)} axes after time; give axes= a meaning for each, of at most two"
        )
    at: dict[str, Array] = {
        meaning: axis.at(place) * _LENGTHS.get(axis.unit, unit)
        for meaning, axis, place in zip(meanings, axes, index, strict=False)
    }
    if "half-offset" in at:
        at["offset"] = 2 * at.pop("half-offset")
    elif "offset" in at:
        log.info("the offset axis is taken as full offsets; axes= can say half-offset")
    # Each kind of axis is a weighted sum of the source's position and the receiver's. Two of them
    # give both positions, so any that the cube lacks is taken as zero.
    sums = {"offset": (-1, 1), "midpoint": (0.5, 0.5), "shot": (1, 0), "receiver": (0, 1)}
    for name in ("shot", "offset"):
        if len(at) < 2 and name not in at:
            at[name] = np.zeros(count)
    source, receiver = np.linalg.solve([sums[name] for name in at], np.array(list(at.values())))
    traces = Traces.along_x(cube.rows, time, source, receiver)
    return traces.with_arrays(**{name: values.astype(np.int32) for name, values in numbers.items()})


def _tfile(path: Path, count: int) -> dict[str, Array]:
    """The header words of `count` traces, from the file that sfsegyread writes them to."""
    cube, words = read_cube(path, raw=True), trace_header("segy", "=")
    if len(cube.rows) != count or cube.axes[0].count < _REVISION_0_WORDS:
        raise InputError(f"headers={path} is not a tfile of its {count} traces; give sfsegyread's")
    table = zip(words.names or (), np.asarray(cube.rows).T, strict=False)
    found = {name: column.astype(np.int64).astype(words[name]) for name, column in table}
    if len(found) == len(words.names or ()):
        return found
    return dict(list(found.items())[:_REVISION_0_WORDS])


def write_rsf(out: Outgoing, file: BinaryIO, how: Delivery) -> None:
    """Traces become a cube if they fill one. Their header words go in the header's comments."""
    dataset, traces, text = out.source, out.traces, [out.title, *how.remarks, *how.steps]
    if out.in_depth:
        depth, along = _even_axis(dataset["z"], "Depth"), _even_axis(dataset["x"], "Distance")
        if not (depth and along):
            raise InputError(f"the {dataset.kind}'s grid is uneven, which RSF cannot hold")
        classes = Axis(len(traces.data) // along.count, 1, 1, "Class of offset")
        axes = [depth, classes, along] if out.holds_gathers else [depth, along]
        return write_cube(file, axes, traces.data, text)
    time = Axis(len(traces.time), traces.axis.origin, traces.axis.interval, "Time", "s")
    if isinstance(dataset, Section) and (x := _even_axis(dataset.x, "Midpoint")):
        return write_cube(file, [time, x], traces.data, text)
    keys, table = {"header_unit": "m" if out.unit == 1 else "ft"}, header_table(out, how)
    return write_cube(file, [time, *_cube_axes(traces)], traces.data, text, keys, table)


def _even_axis(values: Array, label: str) -> Axis | None:
    """An axis in metres through the values, or None if they are unevenly spaced."""
    step = float(f"{(values[-1] - values[0]) / max(len(values) - 1, 1):.12g}")
    axis = Axis(len(values), float(values[0]), step, label, "m")
    return axis if np.allclose(axis.values(), values, rtol=0, atol=_GRID_TOLERANCE) else None


def _cube_axes(traces: Traces) -> list[Axis]:
    """The axes after time. They are offset and midpoint, or offset and shot, if every gather has
    the same evenly spaced offsets. Otherwise one axis counts the traces."""
    count = len(traces.data)
    for label, position in (("Midpoint", traces.midpoint), ("Shot", traces["source_x"])):
        elsewhere = np.abs(position - position[0]) > _GRID_TOLERANCE
        fold = int(np.argmax(np.append(elsewhere, True)))
        if fold > 1 and count % fold == 0:
            offsets, places = traces.offset.reshape(-1, fold), position.reshape(-1, fold)
            across, along = _even_axis(offsets[0], "Offset"), _even_axis(places[:, 0], label)
            scatter = max(np.ptp(offsets, 0).max(), np.ptp(places, 1).max())
            if across and along and scatter < _GRID_TOLERANCE:
                return [across, along]
    return [Axis(count, 1, 1, "Trace")]
