"""The surveyed positions of each trace's source and receiver, and how they are given to traces.

Every source of geometry ends here, so all of them set the same arrays and header words, and pass
the same checks. An *end* of a trace is its source or its receiver.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from eigenwave.conditioning.statics import hole_words
from eigenwave.conditioning.survey_words import survey_words
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.data.quantities import Quantity
from eigenwave.errors import InputError
from eigenwave.geometry import maps
from eigenwave.geometry.cmp_numbers import numbered
from eigenwave.geometry.line import along_line, map_points
from eigenwave.geometry.projections import crs_of, projection
from eigenwave.geometry.sense import check_sense
from eigenwave.notes import log

# Traces keep their CMP numbers if their offsets and the line's length change by under this share.
_SAME_GEOMETRY = 0.01

Columns = Mapping[str, Array]
"""Some of x, y, elevation, depth, datum and water_depth in metres, uphole and static in seconds,
and station. NaN stands for what is unknown."""


@dataclass(frozen=True)
class Placement:
    """Where the sources and receivers stood. Each column has a value for each trace, and a trace
    whose x is NaN at either end has no position."""

    source: Columns
    receiver: Columns
    crs: str | None = None
    words: Mapping[str, Array] = field(default_factory=dict)
    """Further header words, by name. NaN leaves a word as it was."""

    @classmethod
    def of(cls, traces: Traces) -> Self:
        """Where the traces stand already."""
        source, receiver = (xy(map_points(traces, end)) for end in ("source", "receiver"))
        return cls(source, receiver, crs_of(traces))

    def with_depths(self, source: float | None, receiver: float | None) -> Self:
        """A copy in which all the sources, or all the receivers, have the depth that is given."""

        def sunk(end: Columns, depth: float | None) -> Columns:
            return end if depth is None else {**end, "depth": np.full(len(end["x"]), depth)}

        return replace(
            self, source=sunk(self.source, source), receiver=sunk(self.receiver, receiver)
        )

    def on_map(self, crs: str | None) -> Self:
        """A copy in the projection `crs`. Coordinates of unknown projection are not converted."""
        if crs is None:
            return self
        target = maps.canonical_crs(crs)
        if self.crs is None or projection(self.crs) == projection(target):
            return replace(self, crs=target)
        log.info(
            "the coordinates are turned from %s into %s", *map(maps.name_of, (self.crs, target))
        )
        source, receiver = (
            {**end, **xy(maps.on_another_map(points_of(end), self.crs, target))}
            for end in (self.source, self.receiver)
        )
        return replace(self, source=source, receiver=receiver, crs=target)


def xy(points: Array) -> dict[str, Array]:
    return {"x": points.real, "y": points.imag}


def points_of(columns: Columns) -> Array:
    """Map positions as complex numbers, x + iy. `xy` is the inverse."""
    return np.asarray(columns["x"] + 1j * columns.get("y", 0))


def positioned(traces: Traces, placement: Placement) -> Traces:
    """The traces with this geometry in their arrays and headers. Those that get no position are no
    longer live."""
    ends = placement.source, placement.receiver
    if any("y" not in end for end in ends) and any(_has_y(end) for end in ends):
        raise InputError("only the sources or only the receivers have a y; give it for both")
    points = np.array([points_of(end) for end in ends])
    placed = np.isfinite(points).all(axis=0)
    if not np.any(placed & (traces.live | ~traces.live.any())):
        raise InputError("no live trace has a position at both ends; check the coordinates")
    # A trace without a place must not stretch the line, so it is put at a shot nearby.
    rows = np.flatnonzero(placed)
    neighbour = rows[np.searchsorted(rows, np.arange(len(placed))).clip(max=len(rows) - 1)]
    points = np.where(
        placed, points, np.where(np.isfinite(points[0]), points[0], points[0, neighbour])
    )
    arrays = along_line(points[0], points[1])
    live = traces.live & placed
    source = _completed(placement.source, arrays["source_x"], live, "source")
    receiver = _completed(placement.receiver, arrays["receiver_x"], live, "receiver")
    x = {"source": arrays["source_x"], "receiver": arrays["receiver_x"]}
    if "elevation" in receiver and "elevation" not in source:
        source["elevation"] = _along(
            x["source"], x["receiver"][placed], receiver["elevation"][placed]
        )
    elif (
        "elevation" not in receiver
        and np.max(source.get("elevation", 0)) > 0
        and not traces["receiver_z"].any()
    ):
        log.info("the receivers have no elevations, so they are put on the sources' surface")
        receiver["elevation"] = _along(
            x["receiver"], x["source"][placed], source["elevation"][placed]
        )
    arrays |= _depths(traces, source, receiver) | {"live": live}
    for name, end in (("source", source), ("receiver", receiver)):
        if "depth" in end:
            end["elevation"] = end["depth"] - arrays[f"{name}_z"]
    arrays |= survey_words(traces, source, receiver, placement.words)

    extras = dict(traces.extras)
    for name, end in (("source", source), ("receiver", receiver)):
        if "station" in end:
            arrays[f"{name}_station"] = np.nan_to_num(end["station"])
            extras[f"{name}_station"] = Quantity(("trace",), "1", f"{name.title()} station")
    result = _on_its_map(replace(traces, extras=extras), placement.crs, points[1]).with_arrays(
        **arrays
    )
    check_sense(result)
    if placement.crs:
        maps.check_projection(points[:, placed], placement.crs)
    # A line that is only fitted or projected anew keeps its CMP numbers.
    same_spread = np.allclose(np.abs(result.offset), np.abs(traces.offset), rtol=_SAME_GEOMETRY)
    length = np.ptp(result.midpoint)
    same_length = abs(length - np.ptp(traces.midpoint)) < _SAME_GEOMETRY * length
    return numbered(result, anew=not (same_spread and same_length))


def _has_y(end: Columns) -> bool:
    return bool(np.any(np.nan_to_num(end.get("y", 0))))


def _completed(end: Columns, x: Array, live: Array, name: str) -> dict[str, Array]:
    """An end's columns, less those that are blank throughout. Elevations and depths that are
    missing here and there are interpolated along the line."""
    columns = {key: values for key, values in end.items() if np.isfinite(values).any()}
    for key in ("elevation", "depth"):
        if key in columns and not np.all(known := np.isfinite(columns[key])):
            columns[key] = np.where(known, columns[key], _along(x, x[known], columns[key][known]))
            if count := np.count_nonzero(live & ~known):
                log.warning(
                    "%d traces have no %s %s, and take it from their neighbours", count, name, key
                )
    return columns


def _along(at: Array, x: Array, values: Array) -> Array:
    order = np.argsort(x)
    return np.asarray(np.interp(at, x[order], values[order]))


def _depths(traces: Traces, source: Columns, receiver: Columns) -> dict[str, Array]:
    """The new `source_z` and `receiver_z`: the depth below the surface, less the surface's
    elevation. Whichever of the two is not given comes from the traces as they are."""
    # The headers' depth is already in source_z: it must count once, unless it is replaced.
    arrays, hole = {}, hole_words(traces)
    ground = {"source": hole - traces["source_z"], "receiver": 0 - traces["receiver_z"]}
    # At sea, elevation words hold the depths of the gun and the cable, and the surface is at zero.
    shots = ground["source"][traces.live | ~traces.live.any()]
    if not np.ptp(shots) and (shots[0] == 0 or (shots[0] < 0 and not hole.any())):
        ground = {"source": 0 * hole, "receiver": np.maximum(ground["receiver"], 0)}
    for name, end, depth in (("source", source, hole), ("receiver", receiver, 0)):
        if "elevation" in end or "depth" in end:
            arrays[f"{name}_z"] = end.get("depth", depth) - end.get("elevation", ground[name])
    return arrays


def _on_its_map(traces: Traces, crs: str | None, receivers: Array) -> Traces:
    """The traces with `crs` as their projection. If the coordinates or the projection have changed,
    the former projection, longitude and latitude are dropped."""
    if crs == crs_of(traces) and np.array_equal(receivers, map_points(traces, "receiver")):
        return traces
    texts = {name: text for name, text in traces.texts.items() if name != "crs"}
    settings = {n: v for n, v in traces.settings.items() if n not in ("longitude", "latitude")}
    return replace(traces, settings=settings, texts=texts | ({"crs": crs} if crs else {}))
