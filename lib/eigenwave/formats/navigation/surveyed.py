"""Traces placed by tables of stations and of shots."""

from dataclasses import replace

from eigenwave.conditioning.matching import MatchKeys
from eigenwave.conditioning.placement import Placement
from eigenwave.conditioning.positioning import on_points
from eigenwave.conditioning.streamers import Streamer, on_streamer
from eigenwave.data.files import File
from eigenwave.data.kinds import Traces
from eigenwave.formats.navigation.stations import on_one_map, read_shots, read_stations
from eigenwave.geometry.projections import crs_of


def on_tables(
    traces: Traces,
    stations: File | None,
    shots: File | None,
    streamer: Streamer | None,
    keys: MatchKeys,
    unit: float | None = None,
    crs: str | None = None,
) -> Placement:
    """Place the traces by tables. The receivers go to the `stations` or onto the `streamer`; with
    neither, they stay where the headers put them."""
    known = None if stations or streamer else crs_of(traces)
    points = read_stations(stations, unit, crs) if stations else None
    sources = read_shots(shots, unit, crs) if shots else None
    (points, sources), crs = on_one_map([points, sources], crs, known)
    if streamer and sources:
        placement = replace(on_streamer(traces, sources, streamer, keys), crs=crs)
    else:
        placement = on_points(traces, points, sources, keys, crs)
    if (cable := placement.source.get("receiver_depth")) is None:
        return placement
    return replace(placement, receiver={**placement.receiver, "depth": cable})
