"""Where positions along the line lie: on the map, and in depth."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces

_SMOOTHING_BINS = 8


def map_positions(traces: Traces, x: Array) -> dict[str, Array]:
    """`east` and `north` on the straight line that fits the midpoints."""
    rows = traces.live_order()
    midpoint = traces.midpoint[rows]
    along = midpoint - midpoint.mean()
    place = {}
    for name in ("east", "north"):
        values = (traces[f"source_{name}"][rows] + traces[f"receiver_{name}"][rows]) / 2
        slope = np.sum(along * (values - values.mean())) / max(np.sum(along**2), 1e-12)
        place[name] = values.mean() + slope * (x - midpoint.mean())
    return place


def along_stations(traces: Traces, end: str, name: str, x: Array) -> Array:
    """An array of the sources or the receivers, such as `z`, interpolated between stations."""
    rows = traces.live_order()
    stations, station = np.unique(traces[f"{end}_x"][rows], return_inverse=True)
    values = traces[f"{end}_{name}"][rows]
    # Means of differences leave equal values exactly as they are.
    means = values[0] + np.bincount(station, values - values[0]) / np.bincount(station)
    return np.asarray(np.interp(x, stations, means))


def floating_datum(traces: Traces, x: Array, spacing: float) -> Array:
    """The receivers' depth, smoothed by local parabolas, plus half the sources' mean burial."""
    rows = traces.live_order()
    source, receiver = traces["source_x"][rows], traces["receiver_x"][rows]
    among = (source >= receiver.min()) & (source <= receiver.max())
    burial = traces["source_z"][rows] - along_stations(traces, "receiver", "z", source)
    burial = np.mean(burial[among] if among.any() else burial)
    lags = np.arange(-_SMOOTHING_BINS, _SMOOTHING_BINS + 1)
    at = x[:, None] + spacing * lags
    depth = along_stations(traces, "receiver", "z", at)
    # Beyond the receivers of an end-on spread, only the sources tell of the surface.
    beyond = (at < receiver.min()) | (at > receiver.max())
    depth[beyond] = along_stations(traces, "source", "z", at[beyond]) - burial
    weights = np.linalg.pinv(np.vander(lags, 3))[-1]
    return np.asarray((np.sum(depth * weights, axis=1) + burial / 2).round(6) + 0.0)
