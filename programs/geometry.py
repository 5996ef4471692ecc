from typing import Annotated, Literal

from eigenwave.command.declaration import About, program
from eigenwave.data.files import File
from eigenwave.data.functions import Range
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError


@program(
    example="ew-geometry raw.h5 sps=line.sps,line.rps,line.xps out=line.h5\n"
    "ew-geometry raw.h5 p190=line.p190 source_depth=6 out=line.h5\n"
    "ew-geometry raw.h5 shots=nav.csv offset=100:2475:25 out=line.h5\n"
    "ew-geometry raw.h5 stations=stations.csv shots=shots.csv out=line.h5\n"
    "ew-geometry raw.h5 geometry=end-on x=0:5000:50 offset=100:2475:25 out=line.h5"
)
def geometry(
    traces: Traces,
    *,
    sps: Annotated[
        tuple[File, ...] | None, About("the SPS source, receiver and relation files, in any order")
    ] = None,
    p190: Annotated[tuple[File, ...] | None, About("UKOOA P1/90 navigation files")] = None,
    line: Annotated[
        str | None, About("the line to take from the SPS or P1/90 files, if they hold several")
    ] = None,
    table: Annotated[
        File | None,
        About(
            "a table with one row for each trace. Its columns are shot and channel (or trace), "
            "source_x and receiver_x, and optionally the y, elevation and depth of each, as in "
            "source_y"
        ),
    ] = None,
    stations: Annotated[
        File | None,
        About(
            "a table with the columns station and x, and optionally y and elevation; unlisted "
            "stations are interpolated. In any table, longitude and latitude may replace x and y"
        ),
    ] = None,
    shots: Annotated[
        File | None,
        About(
            "a table with the columns shot and x (or station), and optionally y, elevation, "
            "depth, uphole, water_depth and first_station, which is the station of channel 1"
        ),
    ] = None,
    geometry: Annotated[
        Literal["cmp", "end-on", "split"],
        About(
            "the layout of a regular spread: CMP gathers, or shots with receivers on one side or "
            "on both"
        ),
    ] = "end-on",
    x: Annotated[
        Range | None,
        About(
            "for a regular spread, the positions of the shots, or of the CMPs", "m", kind="layout"
        ),
    ] = None,
    offset: Annotated[
        Range | None,
        About(
            "the offset of each channel. With x= it is receiver minus source; with shots= or "
            "p190= it is the distance along the streamer. geometry=split mirrors the offsets",
            "m",
            kind="layout",
        ),
    ] = None,
    side: Annotated[
        Literal["behind", "ahead"],
        About("whether the streamer lies behind or ahead of the source, as the shots advance"),
    ] = "behind",
    source_depth: Annotated[
        float | None,
        About("depth of every source below the surface", "m", least=0, most=500, kind="any"),
    ] = None,
    receiver_depth: Annotated[
        float | None,
        About(
            "depth of every receiver below the surface, such as a streamer's",
            "m",
            least=0,
            most=12000,
            kind="any",
        ),
    ] = None,
    crs: Annotated[
        str | None,
        About(
            "the map projection, such as EPSG:32633. Longitudes and latitudes, and coordinates "
            "in a known projection, are converted to it; other coordinates are taken to be in it "
            "already. By default longitudes and latitudes are converted to UTM"
        ),
    ] = None,
    source_key: Annotated[
        str | None,
        About("the header word that holds each shot's number or station; by default fldr or ep"),
    ] = None,
    receiver_key: Annotated[
        str | None,
        About("the header word that holds each receiver's station or channel; by default tracf"),
    ] = None,
    units: Annotated[
        Literal["metres", "meters", "feet"] | None,
        About(
            "the unit of length in the files, and of x=, offset= and the depths; by default what "
            "the files or crs= say, or else metres"
        ),
    ] = None,
) -> Traces:
    """Give traces their geometry, from SPS, P1/90, tables or a regular spread.

    The result is checked against the offset header word and the record's length. Traces for which
    the files give no position are marked dead. With no parameter, positions along the line are
    computed again from the map coordinates, which is useful after choosing one line of a larger
    survey.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.conditioning import positioning
    from eigenwave.conditioning.matching import MatchKeys
    from eigenwave.conditioning.placement import Placement, positioned
    from eigenwave.conditioning.streamers import Streamer
    from eigenwave.data.quantities import FOOT
    from eigenwave.geometry.acquisition import regular
    from eigenwave.geometry.maps import canonical_crs, is_geographic
    from eigenwave.geometry.projections import crs_of, declared

    given = {"sps": sps, "p190": p190, "table": table, "x": x}
    given |= {"stations" if stations else "shots": stations or shots}
    route = _route([name for name, value in given.items() if value], offset is not None)
    # The metres in the unit of length. None leaves it to the files.
    unit = {"feet": FOOT, None: None}.get(units, 1.0)
    length = unit or 1.0
    keys = MatchKeys(source_key, receiver_key)
    streamer = None
    if offset and not x:
        if geometry == "cmp":
            raise InputError("geometry=cmp needs x=; a streamer is end-on or split")
        spread = regular(geometry, Range(0, 0).values(), length * offset.values("offset"))
        streamer = Streamer.of(spread.receiver_x, side == "ahead")
    for names, unused, reason in (
        ("geometry", not offset, "without offset="),
        ("side", not streamer, "without a streamer from offset= and shots= or p190="),
        ("line", not (sps or p190), "without sps= or p190="),
        ("source_key receiver_key", route in ("x", None), "without a file to match"),
        ("receiver_key", route == "shots" and not offset, "without stations= or offset="),
        ("units", not (route or source_depth or receiver_depth), "without lengths to convert"),
    ):
        if unused:
            ignored(names, reason)

    if sps:
        from eigenwave.formats.navigation.relations import on_sps
        from eigenwave.formats.navigation.sps import read_sps

        placement = on_sps(traces, read_sps(sps, unit, crs), keys, line)
    elif p190:
        from eigenwave.formats.navigation.marine import on_p190
        from eigenwave.formats.navigation.p190 import read_p190

        placement = on_p190(traces, read_p190(p190, unit, crs), streamer, keys, line)
    elif table:
        from eigenwave.formats.navigation.trace_tables import on_trace_table

        placement, crs = on_trace_table(traces, table, keys, unit, crs), None
    elif stations or shots:
        from eigenwave.formats.navigation.surveyed import on_tables

        placement, crs = on_tables(traces, stations, shots, streamer, keys, unit, crs), None
    elif x and offset:
        spread = regular(geometry, length * x.values("x"), length * offset.values("offset"))
        placement = positioning.on_spread(traces, spread, len(spread.source_x) // len(x.values()))
    elif traces.offset.any() or crs or source_depth is not None or receiver_depth is not None:
        if crs and not crs_of(traces) and not is_geographic(crs):
            traces = declared(traces, canonical_crs(crs))
        placement = Placement.of(traces)
    else:
        raise InputError(
            "the traces have no geometry to refit; give sps=, p190=, table=, stations=, or offset= "
            "with shots= or x="
        )
    depths = (depth and length * depth for depth in (source_depth, receiver_depth))
    return positioned(traces, placement.on_map(crs).with_depths(*depths))


def _route(names: list[str], has_offset: bool) -> str | None:
    """The one parameter that says where the geometry comes from."""
    if len(names) > 1:
        raise InputError(f"give {names[0]}= or {names[1]}=, but not both")
    route = names[0] if names else None
    if (route == "x" and not has_offset) or (route is None and has_offset):
        raise InputError(
            "give x= and offset= for a regular spread, or shots= and offset= for a streamer"
        )
    if has_offset and route not in ("x", "shots", "p190"):
        raise InputError(f"{route}= places the receivers itself; give it or offset=, but not both")
    return route
