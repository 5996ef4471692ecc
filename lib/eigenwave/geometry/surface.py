"""Where positions along the line lie: on the map, and in depth."""

from dataclasses import replace

import numpy as np

from eigenwave.data.arrays import Array, Rows
from eigenwave.data.kinds import Traces
from eigenwave.data.sizes import check_new_traces
from eigenwave.errors import InputError
from eigenwave.geometry.acquisition import Acquisition
from eigenwave.geometry.binning import Bins
from eigenwave.geometry.cmp_numbers import cmp_numbers, numbered_as
from eigenwave.geometry.footprints import map_settings
from eigenwave.geometry.scale import LEVEL, digits_of, fineness
from eigenwave.geometry.strays import strays, warn_of_empty_bins
from eigenwave.notes import chose, log

# The floating datum is smoothed over this many bins on either side. More would give a smoother
# datum, but one that lies further from the stations.
_SMOOTHING_BINS = 8


def map_positions(traces: Traces, x: Array) -> dict[str, Array]:
    """`east` and `north` on the straight line that fits the midpoints."""
    rows = traces.live_order()
    midpoint = traces.midpoint[rows]
    along = midpoint - midpoint.mean()
    place = {}
    for name in ("east", "north"):
        values = (traces[f"source_{name}"][rows] + traces[f"receiver_{name}"][rows]) / 2
        # A single CMP gives no direction, and is taken to lie along x.
        spread = np.sum(along**2)
        slope = (
            np.sum(along * (values - values.mean())) / spread if spread > 1e-9 else name == "east"
        )
        place[name] = values.mean() + slope * (x - midpoint.mean())
    return place


def section_places(traces: Traces, bins: Bins) -> tuple[dict[str, Array], dict[str, float]]:
    """The axes, map coordinates and CMP numbers of a stack of these traces, and its settings."""
    midpoint = traces.midpoint[traces.live]
    x = bins.centres(midpoint)
    number = bins.number(midpoint)
    warn_of_empty_bins(traces, number, bins.size)
    arrays = {"x": x, "time": traces.time.astype(float), "cdp": cmp_numbers(traces).at(x)}
    arrays["cmp_fold"] = np.bincount((number - number.min()).astype(int)).astype(np.int32)
    largest = float(np.abs(traces.offset[traces.live]).max())
    settings = {"bin": bins.size, "largest_offset": largest}
    return arrays | map_positions(traces, x), settings | map_settings(traces)


def along_stations(traces: Traces, end: str, name: str, x: Array) -> Array:
    """An array of the sources or the receivers, such as `z`, interpolated between stations."""
    rows = traces.live_order()
    stations, station = np.unique(traces[f"{end}_x"][rows], return_inverse=True)
    values = traces[f"{end}_{name}"][rows]
    # Means of differences leave equal values exactly as they are.
    means = values[0] + np.bincount(station, values - values[0]) / np.bincount(station)
    return np.asarray(np.interp(x, stations, means))


def _burial(traces: Traces) -> float:
    """How far the sources lie below the receivers' surface, on average."""
    rows = traces.live_order()
    source, receiver = traces["source_x"][rows], traces["receiver_x"][rows]
    among = (source >= receiver.min()) & (source <= receiver.max())
    depth = traces["source_z"][rows] - along_stations(traces, "receiver", "z", source)
    return float(np.mean(depth[among] if among.any() else depth))


def source_depth(traces: Traces, x: Array) -> Array:
    """The depth that a source would have at each `x`. Among the receivers it follows their surface,
    which they sample in more detail than the sources do."""
    receiver = traces["receiver_x"][traces.live]
    among = (x >= receiver.min()) & (x <= receiver.max())
    buried = along_stations(traces, "receiver", "z", x) + _burial(traces)
    return np.where(among, buried, along_stations(traces, "source", "z", x))


def floating_datum(traces: Traces, x: Array, spacing: float) -> Array:
    """The datum's depth at each `x`: halfway between the receivers and the sources, smoothed by
    local parabolas through points `spacing` metres apart."""
    lags = np.arange(-_SMOOTHING_BINS, _SMOOTHING_BINS + 1)
    depth = source_depth(traces, x[:, None] + spacing * lags) - _burial(traces) / 2
    # The last row of the pseudo-inverse gives the fitted parabola's value at its centre.
    smoothed = np.sum(depth * np.linalg.pinv(np.vander(lags, 3))[-1], axis=1)
    return np.asarray(smoothed.round(6 + digits_of(traces)) + 0.0)


def blank_traces(line: Traces, midpoint: Array, offset: Array) -> Traces:
    """Traces of zeros at these midpoints and offsets, with their stations on the line's surface."""
    check_new_traces(len(midpoint), line.data.shape, "x= and offset=")
    line = line.with_arrays(live=line.live & ~strays(line)[1])
    spread, count = Acquisition(midpoint - offset / 2, midpoint + offset / 2), len(line.time)
    arrays = {
        "source_z": source_depth(line, spread.source_x),
        "receiver_z": along_stations(line, "receiver", "z", spread.receiver_x),
    }
    for end, x in (("source", spread.source_x), ("receiver", spread.receiver_x)):
        arrays |= {f"{end}_{name}": values for name, values in map_positions(line, x).items()}
    zeros = Rows((len(midpoint), count), lambda rows: np.zeros((len(rows), count)))
    traces = Traces.along_x(zeros, line.time, spread.source_x, spread.receiver_x)
    traces = replace(traces, settings=map_settings(line), texts=line.texts)
    return numbered_as(line, traces.with_arrays(**arrays, **spread.headers()))


def uses_topography(traces: Traces, asked: bool | None) -> bool:
    """Whether to take the stations at their own elevations. Unless the user has `asked`, they are,
    except on a line with relief whose headers say that statics have been applied."""
    if asked is not None:
        return asked
    relief = np.ptp([traces[name][traces.live] for name in ("source_z", "receiver_z")])
    if not np.isfinite(relief):
        raise InputError("some live traces have no elevation; mend them, or give topography=no")
    level = LEVEL * fineness(traces)
    if relief > level and "headers/tstat" in traces and traces["headers/tstat"].any():
        chose("topography", "no", "the headers say that statics have been applied")
        return False
    if relief > level:
        log.info("sources and receivers are taken at their own elevations, over %.3g m", relief)
    return True
