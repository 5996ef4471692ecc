"""Geometry from the positions in a recorder's headers, which are often missing or out of date."""

from dataclasses import replace

import numpy as np

from eigenwave.data.arrays import Array, Rows
from eigenwave.data.kinds import Traces
from eigenwave.formats.recorders.contents import RECEIVER_PLACE, SOURCE_PLACE, TraceTable
from eigenwave.formats.segy.midpoints import LARGEST_COORDINATE
from eigenwave.formats.segy.reading import Options, with_geometry
from eigenwave.formats.segy.trace_codes import one_component
from eigenwave.geometry.scalars import fitted_words, scaled
from eigenwave.notes import log, silenced

_ADVICE = "give the geometry with ew-geometry"


def stated_places(table: TraceTable, unit: Array) -> Array:
    """The headers' positions, multiplied by each trace's `unit`, on (end, axis, trace). The ends
    are source and receiver, and the axes x, y and elevation. An end without an x is all NaN."""
    places = np.array([[table.word(n) for n in end] for end in (SOURCE_PLACE, RECEIVER_PLACE)])
    places[~(np.abs(places) < LARGEST_COORDINATE)] = np.nan
    # Junk bytes that are read as floats may be tiny too.
    lengths = np.where(np.abs(places) > 1e-9, places, 0) * unit
    return np.asarray(np.where(np.isnan(places[:, :1]), np.nan, lengths))


def placed_traces(
    data: Rows,
    time: Array,
    headers: dict[str, Array],
    live: Array,
    places: Array,
    options: Options,
    feet: bool,
) -> Traces:
    """Traces at the `places` that `stated_places` gives. The geometry keeps those exactly, and the
    header words as nearly as whole numbers allow."""
    trusted = live if live.any() else ~live
    known = ~np.isnan(places[:, 0])
    # The sources, or the receivers, count as placed if at least half of the traces place them.
    given = known[:, trusted].mean(axis=1) >= 0.5
    lost = live & ~known[given].all(axis=0)
    if lost.any() and not lost[live].all():
        log.warning("%d traces have no position, and are marked as not live", lost.sum())
        live, trusted = live & ~lost, trusted & ~lost
    filled = np.zeros(places.shape)
    for end in np.flatnonzero(given):
        # A trace without a position borrows the first that is known, of a live trace if possible.
        lenders = known[end] & trusted
        stand_in = places[end][:, lenders if lenders.any() else known[end]]
        filled[end] = np.where(known[end], places[end], stand_in[:, :1])
    if given.sum() == 1:
        filled[~given] = filled[given]
    exact = dict(zip((*SOURCE_PLACE, *RECEIVER_PLACE), filled.reshape(6, -1), strict=True))
    words = _whole_words(exact, ("sx", "sy", "gx", "gy"), "scalco", options.scalco)
    words |= _whole_words(exact, ("selev", "gelev"), "scalel", options.scalel)
    headers = headers | {name: values.astype(headers[name].dtype) for name, values in words.items()}
    unscaled = dict.fromkeys(("scalco", "scalel"), np.ones(len(live), int))
    options = replace(options, scalco=options.scalco or 1, exact=exact | unscaled)
    if filled[:, :2, trusted].any() or options.cdp_spacing:
        traces = with_geometry(data, time, headers, live, options, feet)
        _warn_of_unset(filled[:, :2, trusted], given, headers["fldr"][trusted])
    else:
        with silenced():
            traces = with_geometry(
                data, time, headers, live, replace(options, component=None), feet
            )
        traces = one_component(traces, options.component)
        log.warning("the headers have no positions; %s", _ADVICE)
    # The offset word is a 32-bit integer, so wild offsets are clipped to fit.
    offset = np.rint(traces.offset / traces.settings["header_unit"]).clip(-2e9, 2e9)
    return traces.with_arrays(**{"headers/offset": offset.astype(np.int32)})


def _warn_of_unset(plan: Array, given: Array, record: Array) -> None:
    """Warn if one end has no positions, or if its position never changes. `plan` is on (end, x and
    y, trace), `given` says which ends have positions, and `record` is each trace's fldr."""
    moves = np.ptp(plan, axis=2).any(axis=1)
    records = len(np.unique(record))
    if given.sum() == 1:
        ends = ("sources", "receivers") if given[0] else ("receivers", "sources")
        log.warning("only the %s have positions, and the %s are put there too; %s", *ends, _ADVICE)
    elif not moves[1] and len(record) > records:
        log.warning("every receiver has the same position; if that is wrong, %s", _ADVICE)
    elif not moves[0] and records > 1:
        log.warning(
            "all %d records have the same source position; if that is wrong, %s", records, _ADVICE
        )


def _whole_words(
    exact: dict[str, Array], names: tuple[str, ...], scalar: str, overruled: int | None
) -> dict[str, Array]:
    """The `names` as integer header words, with the `scalar` word that suits them. If the user has
    `overruled` the scalar, that is applied to the positions first."""
    return fitted_words(scalar, {n: scaled(exact[n], np.array(overruled or 1)) for n in names})
