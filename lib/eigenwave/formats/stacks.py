"""Recognising stacked traces, and turning them into a section with one trace at each position."""

from dataclasses import replace

import numpy as np

from eigenwave.data.arrays import Array, derived, picked
from eigenwave.data.kinds import Section, Traces
from eigenwave.data.quantities import HEADERS
from eigenwave.errors import InputError
from eigenwave.formats.segy.ensembles import STACKED
from eigenwave.formats.segy.texts import binary_words, stated_positions
from eigenwave.geometry.cmp_numbers import continued, trace_numbers
from eigenwave.geometry.line import check_line, map_points
from eigenwave.geometry.scalars import SCALARS, scale_of, scaled
from eigenwave.geometry.strays import without_strays
from eigenwave.notes import log

# The track is measured along chords of this many traces. Steps between neighbours would be
# lengthened by the zigzag of rounded coordinates, while much longer chords would cut corners.
_CHORD = 10
# Positions follow the track once it is longer than the straight line by this factor. Beyond it,
# dips and migration velocities measured on the straight line would be over 1% wrong.
_CROOKED = 1.01
# Traces whose track is this many times the line's length are taken to be out of order, since no
# line winds so much.
_SHUFFLED = 3.0
# SEG-Y's code for a dummy trace. Traces with a higher code that are not live are left out.
_DUMMY = 3


def is_stack(traces: Traces) -> bool:
    """Whether the traces' geometry and headers alone show that they are a stack."""
    live = traces.live
    if not live.any() or not np.ptp(traces.midpoint[live]) > 0 or _are_gathers(traces):
        return False
    return not traces.offset[live].any() or _marked_as_stacked(traces)


def _marked_as_stacked(traces: Traces) -> bool:
    """Whether each trace has a CMP number to itself, and the headers say that it has no offset."""
    if "headers/cdp" not in traces or "headers/offset" not in traces:
        return False
    live, numbers = traces.live, traces["headers/cdp"][traces.live]
    if len(np.unique(numbers)) < len(numbers) and numbers.any():
        return False
    if binary_words(traces.texts).get("tsort") == STACKED:
        return True
    # A shot record with a blank offset word has a CMP for each trace too.
    several_shots = np.ptp(traces["source_x"][live]) > 0
    return bool(numbers.any() and several_shots and not traces["headers/offset"][live].any())


def as_section(traces: Traces, spacing: float | None = None) -> Section:
    """Turn stacked or zero-offset `traces` into a `Section`, with one trace at each position.

    The traces are put in order along the line, and keep their header words. On a crooked line,
    positions are measured along its track. Dead traces become zeros, and offsets are taken as zero.
    `spacing` is the distance between traces, in metres, and is used only if they have no
    coordinates. Gathers raise `InputError`.
    """
    if not traces.live.any():
        raise InputError("every trace is dead; check the input with ew-info")
    if _are_gathers(traces):
        raise InputError(
            "the traces are gathers, and not a stack; stack them with ew-stack, or choose one "
            "offset with ew-window"
        )
    if furthest := np.abs(traces.offset[traces.live]).max():
        log.warning("offsets of up to %g m are taken as zero, as in a stack", furthest)
    check_line(traces := _at_zero_offset(traces))
    traces = without_strays(traces)
    if "headers/trid" in traces:
        traces = traces.take("trace", np.flatnonzero(traces.live | (traces["trid"] <= _DUMMY)))
    order, rank = _in_order(traces)
    traces = traces.take("trace", order)
    live, (points, straight) = traces.live, _centres(traces)
    if np.ptp(straight[live]) > 0:
        x = _spread_out(_along_track(points[live], straight[live]), rank[live], rank)
        filled = continued(rank, rank[live], points[live])
        points = np.where(live, points, filled)
    else:
        if spacing is None and len(rank) > 1:
            log.warning(
                "nothing says how far apart the traces are. It is taken as 1 m, and dips and "
                "migration depend on that; give cdp_spacing="
            )
        x = traces.midpoint[live][0] + (spacing or 1.0) * (rank - rank[0])
        points = points[live][0] + (x - x[0])
    x = _as_exported(x, traces, backwards=order[0] > order[-1])
    arrays = {"x": x, "east": points.real, "north": points.imag}
    arrays |= {"z": _datum(traces)} | _numbers_and_words(traces)
    data = derived(lambda samples, kept: samples * kept[:, None], traces.data, live)
    order = np.argsort(x)
    arrays = {name: picked(values, order) for name, values in {**arrays, "data": data}.items()}
    settings = {name: value for name, value in traces.settings.items() if name != "nmo"}
    return Section({**arrays, "time": traces.time}, settings, traces.history, texts=traces.texts)


def _are_gathers(traces: Traces) -> bool:
    """Whether most traces share their CMP, source or receiver with another trace. If all offsets
    are equal, the traces must share both their CMP number and their midpoint."""
    live = traces.live

    def repeats(*keys: Array) -> bool:
        return bool(2 * np.unique(np.array(keys)[:, live], axis=1).shape[1] <= live.sum())

    if np.ptp(traces.offset[live]) > 0:
        if _marked_as_stacked(traces) and traces["headers/cdp"].any():
            return False
        shared = (repeats(traces[name].round(3)) for name in ("midpoint", "source_x", "receiver_x"))
        return any(shared) or ("cdp" in traces and _has_fold(traces["cdp"][live]))
    return "cdp" in traces and np.ptp(traces["cdp"]) > 0 and repeats(traces["cdp"], traces.midpoint)


def _has_fold(numbers: Array) -> bool:
    """Whether there are several CMP numbers, with at least two traces each on average."""
    return 1 < len(np.unique(numbers)) <= len(numbers) / 2


def _map_midpoints(traces: Traces) -> Array:
    return np.asarray((map_points(traces, "source") + map_points(traces, "receiver")) / 2)


def _at_zero_offset(traces: Traces) -> Traces:
    middle = _map_midpoints(traces)
    place = {"x": traces.midpoint, "east": middle.real, "north": middle.imag}
    ends = {f"{end}_{name}": place[name] for end in ("source", "receiver") for name in place}
    return traces.with_arrays(**ends, offset=0 * traces.offset)


def _centres(traces: Traces) -> tuple[Array, Array]:
    """Each trace's position on the map, as east + i north, and along the line.

    A stacked trace often keeps the source and receiver of one trace of its gather. So the words
    cdpx and cdpy are preferred, if they lie within one trace spacing of those midpoints.
    """
    points, x, live = _map_midpoints(traces), traces.midpoint, traces.live
    if "headers/cdpx" not in traces or "longitude" in traces.settings or not np.ptp(x[live]):
        return points, x
    scale = scale_of(traces["scalco"]) * traces.settings.get("header_unit", 1.0)
    stated = (traces["cdpx"] + 1j * traces["cdpy"]) * scale
    if not 0 < np.abs(stated - points)[live].max() <= np.ptp(x[live]) / (live.sum() - 1):
        return points, x
    chord = points[live][x[live].argmax()] - points[live][x[live].argmin()]
    return stated, x + ((stated - points) * np.conj(chord) / abs(chord)).real


def _in_order(traces: Traces) -> tuple[Array, Array]:
    """The order of the traces along the line, and their ranks in that order.

    The rank is the CMP number if each trace has its own, or else the place in the file. If neither
    gives a plausible track, the traces are ranked by midpoint.
    """
    count = np.arange(len(traces.data))
    rankings = [count.astype(float), np.argsort(np.argsort(traces.midpoint, kind="stable")) + 0.0]
    if "headers/cdp" in traces and len(np.unique(traces["headers/cdp"])) == len(count):
        rankings.insert(0, traces["headers/cdp"].astype(float))
    for rank in rankings:
        order = np.argsort(rank)
        live = order[traces.live[order]]
        track = np.abs(np.diff(_map_midpoints(traces)[live])).sum()
        if track <= _SHUFFLED * np.ptp(traces.midpoint[live]):
            break
    return order, rank[order]


def _along_track(points: Array, straight: Array) -> Array:
    """Positions along the line for the map `points`. They are those on the fitted `straight` line,
    unless the line is crooked; then they are distances along its track."""
    knots = np.unique(np.append(np.arange(0, len(points), _CHORD), len(points) - 1))
    chords = np.append(0, np.cumsum(np.abs(np.diff(points[knots]))))
    if chords[-1] <= _CROOKED * np.ptp(straight):
        return straight
    log.info("the line is crooked, so positions follow its track of %.6g m", chords[-1])
    steps = np.append(0, np.cumsum(np.abs(np.diff(points))))
    along = np.interp(steps, steps[knots], chords)
    forward = straight[-1] >= straight[0]
    return np.asarray(straight.min() + (along if forward else chords[-1] - along))


def _spread_out(x: Array, known: Array, wanted: Array) -> Array:
    """Positions for the `wanted` ranks, from the positions `x` of the `known` ones.

    Rounded coordinates, or fixes that are taken less often than traces, leave several traces at one
    place. They are spread out between their neighbours.
    """
    way = 1.0 if x[-1] >= x[0] else -1.0
    places, which = np.unique(np.maximum.accumulate(way * x), return_inverse=True)
    if len(places) < 2:
        raise InputError("the traces' coordinates lead nowhere; give cdp_spacing=")
    if len(places) < len(x):
        log.info("%d traces share a position, and are spread out", len(x) - len(places) + 1)
        even = np.polynomial.Polynomial.fit(known, x, 1)
        if np.abs(even(known) - x).max() <= np.median(np.diff(places)):
            return np.asarray(even(wanted))
    return way * continued(wanted, np.bincount(which, known) / np.bincount(which), places)


def _as_exported(x: Array, traces: Traces, backwards: bool) -> Array:
    """The positions that a section had before we exported it, or `x` if the file is not such a
    section. The text header states them in the file's order, in which `x` may run `backwards`."""
    stated = stated_positions(traces.texts)
    if not stated or stated[0] != len(x) or len(x) < 2:
        return x
    first, last = stated[:0:-1] if backwards else stated[1:]
    # Rounding the coordinates, or projecting them anew, changes the length by less than 1%.
    if abs(np.ptp(x) - abs(last - first)) > 0.01 * np.ptp(x):
        return x
    found = first + (x - x[0]) * (last - first) / (x[-1] - x[0])
    even = np.linspace(first, last, len(x))
    return np.asarray(even if np.allclose(found, even, 0, 0.01 * abs(even[1] - first)) else found)


def _datum(traces: Traces) -> Array:
    """The z of time zero at each trace. It comes from the datum word gdel if that is set, and
    otherwise from the source and the receiver."""
    stated = "headers/gdel" in traces and "headers/scalel" in traces and traces["gdel"].any()
    if stated and np.isin(traces["scalel"], SCALARS).all():
        elevation = scaled(traces["gdel"].astype(float), traces["scalel"])
        return np.asarray(0 - elevation * traces.settings.get("header_unit", 1.0))
    return np.asarray((traces["source_z"] + traces["receiver_z"]) / 2)


def _numbers_and_words(traces: Traces) -> dict[str, Array]:
    """The traces' header words, and the arrays cdp and cmp_fold if the words give them."""
    arrays = {name: traces[name] for name in traces.arrays if name.startswith(HEADERS)}
    word = arrays.get("headers/cdp", np.zeros(1))
    if np.ptp(word) > 0:
        monotonic = np.all(np.diff(word) >= 0) or np.all(np.diff(word) <= 0)
        arrays["cdp"] = word if monotonic else trace_numbers(traces)
    if np.any(arrays.get("headers/nhs", 0) > 0):
        arrays["cmp_fold"] = arrays["headers/nhs"].astype(np.int32)
    return arrays


def as_stacked_traces(section: Section) -> Traces:
    """A section as traces, for a user who has asked for kind=traces."""
    return replace(section.as_traces(), texts=section.texts)
