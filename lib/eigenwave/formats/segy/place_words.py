"""The trace header words that say where a trace lies, for export.

Imported words stay as they are while they still give the traces' geometry. Otherwise the
coordinates are written afresh, and so are the heights if those have changed.
"""

from collections.abc import Mapping

import numpy as np

from eigenwave.conditioning.statics import hole_words
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.formats.segy.coordinates import ARC_SECONDS, GeometryHints, locate
from eigenwave.formats.segy.delivery import Outgoing
from eigenwave.geometry.line import map_points
from eigenwave.geometry.projections import crs_of, to_degrees
from eigenwave.geometry.scalars import SCALARS, fitted_words, scaled
from eigenwave.geometry.sense import offset_tolerance
from eigenwave.notes import log, silenced

# This code of the word counit means that coordinates are lengths.
_LENGTHS = 1
_PLAN = ("source_east", "source_north", "receiver_east", "receiver_north")
_HEIGHTS = ("source_z", "receiver_z")
# No datum is higher, and no water deeper, than so many metres.
_DEEPEST = 12_000.0
# Moveout goes by the square of the offset, so an error of this share of the largest moves the far
# traces by 1% of their moveout. That begins to show in a stack.
_COARSE_OFFSET = 0.005


def place_words(out: Outgoing, words: Mapping[str, Array]) -> dict[str, Array]:
    """The words of position and elevation that must replace the imported `words`."""
    traces, former_unit = out.traces, out.traces.settings.get("header_unit", 1.0)
    found = _located(traces, words, former_unit) if out.unit == former_unit else {}

    def current(names: tuple[str, ...]) -> bool:
        """Whether the imported words still give these arrays, to a millimetre."""
        return bool(found) and all(np.allclose(found[n], traces[n], 0, 1e-3) for n in names)

    same_heights = current(_HEIGHTS) or (bool(found) and _states_datum(out, words))
    if same_heights and current(_PLAN) and out.angles == ("origin" in found):
        changed = {"scalco": found["scalco"]} | _offsets_if_wrong(out, words)
    else:
        changed = _plan(out) | _offsets(out)
    changed |= {"scalel": found["scalel"]} if same_heights else _heights(out, words)
    if out.unit != former_unit:
        for name in {"wevel", "swevel"} & words.keys():
            changed[name] = np.rint(words[name] * former_unit / out.unit).clip(-(2**15), 2**15 - 1)
    return changed


def flat_datum(traces: Traces) -> float | None:
    """The depth of the flat datum to which statics have moved the sources and receivers, if any."""
    depths = np.concatenate([traces[name] for name in _HEIGHTS])
    return float(depths[0]) if "source_static" in traces and not np.ptp(depths) else None


def _located(traces: Traces, words: Mapping[str, Array], unit: float) -> dict[str, Array]:
    """The geometry that an import would take from these words, if any."""
    hints = GeometryHints(traces.time[-1] - min(traces.time[0], 0), unit)
    try:
        with silenced():
            return locate(dict(words), traces.live, hints)
    except (InputError, KeyError):
        return {}


def _plan(out: Outgoing) -> dict[str, Array]:
    """New words for the map coordinates of sources, receivers and midpoints."""
    traces = out.traces
    ends = np.array([map_points(traces, end) for end in ("source", "receiver")])
    points = np.vstack([ends, ends.mean(axis=0)])
    if out.angles:
        if not (crs := crs_of(traces)):
            raise InputError(
                "coordinates=geographic needs the projection that the line is in; give crs=, such "
                "as crs=EPSG:32613"
            )
        points = 3600 * to_degrees(points, crs)
    else:
        points = points / out.unit
    names = (("sx", "sy"), ("gx", "gy"), ("cdpx", "cdpy"))
    plan = {x: at.real for (x, _), at in zip(names, points, strict=True)}
    plan |= {y: at.imag for (_, y), at in zip(names, points, strict=True)}
    code = np.full(len(traces.data), ARC_SECONDS if out.angles else _LENGTHS)
    return fitted_words("scalco", plan) | {"counit": code}


def _offsets(out: Outgoing) -> dict[str, Array]:
    offset = out.traces.offset / out.unit
    word = np.rint(offset)
    if (error := np.abs(word - offset).max()) > _COARSE_OFFSET * np.abs(offset).max():
        log.warning(
            "the offset word holds whole numbers, and is up to %.2g m off; the coordinates are "
            "exact, but programs such as sunmo go by that word",
            error * out.unit,
        )
    return {"offset": word}


def _offsets_if_wrong(out: Outgoing, words: Mapping[str, Array]) -> dict[str, Array]:
    """A new offset word, if the imported one does not fit the coordinates. Other programs correct
    moveout by that word alone."""
    live = out.traces.live
    distance = np.abs(out.traces.offset[live]) / out.unit
    if not len(distance) or np.ptp(distance) < 1:
        return {}  # there is no moveout, and old stacks keep other things in that word
    misfit = np.median(np.abs(distance - np.abs(words["offset"][live].astype(float))))
    if misfit <= offset_tolerance(np.median(distance)):
        return {}
    log.info("the offset word does not fit the coordinates, and is written afresh")
    return _offsets(out)


def _states_datum(out: Outgoing, words: Mapping[str, Array]) -> bool:
    """Whether the imported datum word gives a section's depths. An imported section lies on that
    datum, while its elevation words are those of the ground."""
    if isinstance(out.source, Traces) or "gdel" not in words or not words["gdel"].any():
        return False
    datum = scaled(words["gdel"].astype(float), words["scalel"]) * out.unit
    return np.allclose(datum, -out.traces["receiver_z"], 0, 1e-3)


def _heights(out: Outgoing, words: Mapping[str, Array]) -> dict[str, Array]:
    """New words for the elevations, datums, water depths and shot depths, under one scalar."""
    traces = out.traces
    zero = np.zeros(len(traces.data))
    scalel = words.get("scalel", zero)
    heights = {}
    for name in ("gdel", "sdel", "swdep", "gwdep"):
        length = scaled(words.get(name, zero).astype(float), scalel)
        length = length * traces.settings.get("header_unit", 1.0)
        heights[name] = length * (np.isin(scalel, SCALARS) & (np.abs(length) < _DEEPEST))
    on_datum = not isinstance(out.source, Traces) or flat_datum(traces) is not None
    hole = zero if on_datum else hole_words(traces)
    heights |= {"selev": hole - traces["source_z"], "gelev": -traces["receiver_z"], "sdepth": hole}
    if on_datum and not out.in_depth:
        heights |= {"sdel": heights["selev"], "gdel": heights["gelev"]}
    return fitted_words("scalel", {name: length / out.unit for name, length in heights.items()})
