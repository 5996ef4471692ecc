"""Geometry for traces whose headers lack it: from a regular spread, or from surveyed points."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eigenwave.conditioning.selection import array_name
from eigenwave.conditioning.statics import hole_words
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.acquisition import Acquisition
from eigenwave.geometry.line import along_line
from eigenwave.geometry.scalars import SCALARS, scale_of
from eigenwave.geometry.strays import warn_of_strays
from eigenwave.notes import chose


@dataclass(frozen=True)
class Points:
    """Stations or shots, by increasing number."""

    name: str
    number: Array
    columns: Mapping[str, Array]

    def at(self, number: Array, live: Array, what: str, between: bool) -> dict[str, Array]:
        """With `between`, numbers that are not listed are interpolated."""
        inside = (number >= self.number[0]) & (number <= self.number[-1])
        if np.any(lost := live & ~(inside if between else np.isin(number, self.number))):
            raise InputError(
                f"{self.name} lists {self.number[0]:g} to {self.number[-1]:g}, but not {what} "
                f"{number[lost][0]:g}; add it, or name the right header word with source_key= or "
                "receiver_key="
            )
        return {name: np.interp(number, self.number, v) for name, v in self.columns.items()}


def with_spread(traces: Traces, spread: Acquisition, channels: int) -> Traces:
    """Gathers of `channels` traces in the file's order, or by their record and channel numbers."""
    count, planned = len(traces.data), len(spread.source_x)
    place = np.arange(count)
    if "headers/fldr" in traces and "headers/tracf" in traces:
        record, channel = (traces[f"headers/{word}"].astype(int) for word in ("fldr", "tracf"))
        live = traces.live if count != planned and traces.live.any() else place >= 0
        records, channel = np.unique(record[live]), channel - channel[live].min()
        number = np.searchsorted(records, record)
        if len(records) * channels != planned:
            number = record - records[0]
        numbered = number * channels + channel
        fits = channel[live].max() < channels and numbered[live].max() < planned
        if fits and len(np.unique(numbered[live])) == live.sum() and len(records) > 1:
            place, count = numbered.clip(0, planned - 1), planned
    if count != planned:
        raise InputError(
            f"x and offset describe {planned // channels} gathers of {channels} traces, but there "
            f"are {count} traces, which fldr and tracf do not number so; check both ranges"
        )
    return traces.with_arrays(
        **along_line(spread.source_x[place] + 0j, spread.receiver_x[place] + 0j)
    )


def with_points(
    traces: Traces,
    stations: Points | None,
    shots: Points | None = None,
    source_key: str | None = None,
    receiver_key: str | None = None,
) -> Traces:
    """A receiver's station is its header word, counted from its shot's first_station if there is
    one. A source is looked up in `shots`, or else among the `stations`."""
    live = traces.live
    if source_key is None:
        has_points = not shots and "headers/ep" in traces and traces["headers/ep"].any()
        chose("source_key", source_key := "ep" if has_points else "fldr", "the word that is set")
    number = traces[array_name(traces, source_key)].astype(float)
    source = shots.at(number, live, f"the {source_key}", False) if shots else {"station": number}
    if "station" in source and "x" not in source:
        if not stations:
            raise InputError("shots= places the shots by station; give stations= too")
        source = stations.at(source["station"], live, "the source's station", True) | source
    receiver = {"x": traces["receiver_east"], "y": traces["receiver_north"]}
    if stations:
        number = traces[array_name(traces, receiver_key or "tracf")].astype(float)
        number += source["first_station"] - 1 if "first_station" in source else 0
        receiver = stations.at(number, live, "the receiver's station", True)
    ends = (source, receiver)
    if any("y" not in end for end in ends) and any(np.any(end.get("y", 0)) for end in ends):
        raise InputError("only the sources or only the receivers have a y; give it for both")
    arrays = along_line(*(end["x"] + 1j * end.get("y", 0) for end in ends))
    if "elevation" in receiver:
        arrays["receiver_z"] = 0 - receiver["elevation"]
        order = np.argsort(arrays["receiver_x"])
        ground = np.interp(
            arrays["source_x"], arrays["receiver_x"][order], receiver["elevation"][order]
        )
        source = {"elevation": ground} | source
    if "elevation" in source or "depth" in source:
        # The headers' depth is already in source_z: it must count once, unless it is replaced.
        hole = hole_words(traces)
        surface = source.get("elevation", hole - traces["source_z"])
        arrays["source_z"] = source.get("depth", hole) - surface
    if "depth" in source and "headers/sdepth" in traces:
        # Statics would believe the old word, and not the table.
        arrays["headers/sdepth"] = np.zeros(len(live), np.int32)
    if "uphole" in source:
        scalar = traces["headers/sctrh"] if "headers/sctrh" in traces else np.zeros(len(live))
        unit = scale_of(np.where(np.isin(scalar, SCALARS), scalar, 1))
        arrays["headers/sut"] = np.rint(1000 * source["uphole"] / unit).astype(np.int16)
    warn_of_strays(placed := traces.with_arrays(**arrays))
    return placed


def refitted(traces: Traces) -> Traces:
    """With the line fitted again to the map coordinates, as after a selection."""
    ends = (traces[f"{end}_east"] + 1j * traces[f"{end}_north"] for end in ("source", "receiver"))
    return traces.with_arrays(**along_line(*ends))
