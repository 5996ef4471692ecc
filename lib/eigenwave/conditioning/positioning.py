"""Geometry for traces whose headers lack it: from a regular spread, or from surveyed points."""

from dataclasses import dataclass

import numpy as np

from eigenwave.conditioning.matching import MatchKeys, word_values
from eigenwave.conditioning.placement import Columns, Placement, points_of
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.acquisition import Acquisition
from eigenwave.geometry.line import along_line, map_points
from eigenwave.geometry.sense import offset_words, reach_of
from eigenwave.notes import chose, log


@dataclass(frozen=True)
class Points:
    """A table of surveyed stations or shots, sorted by their numbers. Messages quote its `name`."""

    name: str
    number: Array
    columns: Columns

    def at(self, number: Array, live: Array, what: str, between: bool) -> dict[str, Array]:
        """The columns at these point numbers. A live trace's number must be listed, or with
        `between` lie between listed ones, where it is interpolated. `what` names it in the
        refusal."""
        inside = (number >= self.number[0]) & (number <= self.number[-1])
        if np.any(lost := live & ~(inside if between else np.isin(number, self.number))):
            raise InputError(
                f"{self.name} lists {self.number[0]:g} to {self.number[-1]:g}, but not {what} "
                f"{number[lost][0]:g}; add it, or name the right header word with source_key= or "
                "receiver_key="
            )
        return {name: np.interp(number, self.number, v) for name, v in self.columns.items()}


def on_spread(traces: Traces, spread: Acquisition, channels: int) -> Placement:
    """Place the traces on a regular spread of gathers with `channels` traces each. They are matched
    by their record and channel numbers if those fit the spread, and else in file order."""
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
        distinct = len(np.unique(numbered[live])) == live.sum()
        if fits and distinct and (len(records) > 1 or count > planned == live.sum()):
            place, count = numbered.clip(0, planned - 1), planned
        elif count == planned and np.isin(numbered[~traces.live], numbered[traces.live]).any():
            log.warning(
                "traces that are not live share their channel numbers with live ones, as auxiliary "
                "traces do, but take places of their own; if they had none, shorten offset="
            )
    if count != planned:
        raise InputError(
            f"x and offset describe {planned // channels} gathers of {channels} traces, but there "
            f"are {count} traces, which fldr and tracf do not number so; check both ranges"
        )
    return Placement({"x": spread.source_x[place]}, {"x": spread.receiver_x[place]})


def on_points(
    traces: Traces,
    stations: Points | None,
    shots: Points | None,
    keys: MatchKeys,
    crs: str | None = None,
) -> Placement:
    """Place the traces at surveyed points, which are in the projection `crs` if that is known.

    A receiver's station is its header word, counted from its shot's first_station if there is one.
    A source is looked up in `shots`, or else among the `stations`.
    """
    live, source_key = traces.live, keys.source
    if source_key is None:
        has_points = not shots and "headers/ep" in traces and traces["headers/ep"].any()
        source_key = "ep" if has_points else "fldr"
        chose("source_key", source_key, "the word that is set")
    number = word_values(traces, source_key)
    source = shots.at(number, live, f"the {source_key}", False) if shots else {"station": number}
    if "station" in source and "x" not in source:
        if not stations:
            raise InputError("shots= places the shots by station; give stations= too")
        source = stations.at(source["station"], live, "the source's station", True) | source
    if not stations:
        own = Placement.of(traces).on_map(crs)
        _check_receivers(traces, points_of(source), points_of(own.receiver))
        return Placement(source, own.receiver, own.crs)
    number = word_values(traces, keys.receiver or "tracf")
    number += source["first_station"] - 1 if "first_station" in source else 0
    receiver = stations.at(number, live, "the receiver's station", True)
    return Placement(source, receiver | {"station": number}, crs)


def _check_receivers(traces: Traces, source: Array, receiver: Array) -> None:
    """Where only the shots were placed, check that the receivers already lie near them."""
    live = traces.live | ~traces.live.any()
    receiver, word = receiver[live], np.abs(offset_words(traces))[live]
    offsets = f"{word.min():g}:{word.max():g}:STEP" if word.any() else "FIRST:LAST:STEP"
    cure = f"give stations=, or offset={offsets} for a streamer that is towed behind the shots"
    if (distance := np.median(np.abs(receiver - source[live]))) > reach_of(traces):
        raise InputError(
            f"shots= places only the shots, which then lie {distance:.0f} m from the receivers; "
            + cure
        )
    if not receiver.any():
        log.warning("shots= places only the shots, and all receivers stay at zero; %s", cure)


def refitted(traces: Traces) -> Traces:
    """The traces with their line fitted again to their map coordinates, as after a selection."""
    ends = (map_points(traces, end) for end in ("source", "receiver"))
    return traces.with_arrays(**along_line(*ends))
