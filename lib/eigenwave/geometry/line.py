"""Turns map coordinates into positions along a line, and checks that traces form a 2-D line."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Seismic
from eigenwave.data.kinds import Traces
from eigenwave.data.remembering import remembered
from eigenwave.errors import InputError
from eigenwave.geometry.scale import digits_of
from eigenwave.geometry.strays import outlying, strays, without_strays
from eigenwave.notes import log

# A line within this angle of due east keeps its eastings as its positions. That shortens distances
# by at most 0.004%.
_ALONG_X = np.radians(0.5)
# These are the equatorial radius in metres and the squared eccentricity of the WGS 84 ellipsoid.
_EARTH_RADIUS, _ECCENTRICITY2 = 6378137.0, 6.69438e-3
_ENDS = ("source", "receiver")
# The width of a survey is measured at up to this many places along it.
_SLICES = 40
# Receivers that follow each other along a spread must be more than this many metres apart to count
# as being on different cables. A smaller value would take scatter for a second cable.
_CABLES_APART = 40.0
# Fewer stations than this are too few to tell an area from a crooked line.
_LEAST_STATIONS = 24


def along_line(source: Array, receiver: Array) -> dict[str, Array]:
    """The geometry arrays of `Traces`, from sources and receivers given as east + i·north.

    The stations are projected on the straight line that fits them best. Positions increase eastward
    along it from the first station, unless the line runs along the x axis, where they are the
    eastings themselves. Offsets stay the true distances, and are negative if the receiver comes
    before the source.
    """
    ends = np.concatenate([source, receiver])
    # One stray station would turn the line towards itself, and squeeze all the rest together.
    sound = ~outlying(ends)
    spread = np.unique(ends[sound])
    spread -= spread.mean()
    angle = np.angle(np.sum(spread**2)) / 2
    if abs(angle) > _ALONG_X:
        # Rounding must not decide whether a line due north runs up or down.
        angle += np.pi * (angle < _ALONG_X - np.pi / 2)
        turned = (ends - ends[0]) * np.exp(-1j * angle)
        along = turned.real - turned.real[sound].min()
        log.info(
            "the line runs at %.1f° from north; its stations lie within %.3g m of it",
            90 - np.degrees(angle),
            np.abs((spread * np.exp(-1j * angle)).imag).max(),
        )
    else:
        along = ends.real
    source_x, receiver_x = along.reshape(2, -1)
    return {
        "source_x": source_x,
        "receiver_x": receiver_x,
        "midpoint": (source_x + receiver_x) / 2,
        "offset": np.where(receiver_x < source_x, -1, 1) * np.abs(receiver - source),
        "source_east": source.real,
        "source_north": source.imag,
        "receiver_east": receiver.real,
        "receiver_north": receiver.imag,
    }


def turn_onto_x(centred: Array) -> complex:
    """The factor that turns points, east + i·north about their mean, so that the straight line
    which fits them best lies along the real axis."""
    return complex(np.exp(-0.5j * np.angle(np.sum(centred**2))))


def map_points(traces: Traces, end: str) -> Array:
    """The sources or the receivers, as east + i·north."""
    return np.asarray(traces[f"{end}_east"] + 1j * traces[f"{end}_north"])


def check_line(traces: Traces) -> None:
    """Refuse what is not a 2-D line."""
    live = traces.live
    if not live.any():
        raise InputError("every trace is dead; check the input with ew-info")
    if not np.all(np.isfinite(traces.midpoint[live]) & np.isfinite(traces.offset[live])):
        raise InputError("some live traces have no midpoint or offset; check the input's geometry")
    if is_areal(traces):
        raise InputError(
            "the stations cover an area, so this is a 3-D survey, and Eigenwave processes 2-D "
            "lines; choose one line with ew-window"
        )


def check_geometry(traces: Traces) -> None:
    """Refuse what is not a prestack 2-D line."""
    check_line(traces)
    if not traces.offset[traces.live].any():
        raise InputError(
            "every trace has zero offset, so the data have no geometry or are already stacked; "
            "give prestack traces their geometry with ew-geometry"
        )


def check_times(dataset: Seismic) -> None:
    """Refuse data that end before the shot, and so can hold no reflection."""
    time = dataset.time
    if time.max() <= 0:
        raise InputError(
            f"the times of the {dataset.kind} run from {time[0]:g} to {time[-1]:g} s, so none is "
            "after the shot, at zero; give the time of the first sample with ew-import t0="
        )


def check_uncorrected(traces: Traces) -> None:
    """Refuse traces whose moveout is gone, for a method that follows it."""
    if traces.settings.get("nmo"):
        raise InputError(
            "the traces have been corrected for NMO, and this method follows their moveout itself; "
            "give them as they were before, or restore it with ew-nmo inverse=yes"
        )


def searchable(traces: Traces) -> Traces:
    """The traces without their strays, once they are checked to be a prestack 2-D line that is not
    corrected for NMO."""
    check_times(traces)
    check_geometry(traces)
    check_uncorrected(traces)
    return without_strays(traces)


@remembered
def is_areal(traces: Traces) -> bool:
    """Whether the stations cover an area, as in a 3-D survey. On a crooked line they wander too,
    but at any place along it they lie close together."""
    live, digits = traces.live & ~strays(traces)[0], 2 + digits_of(traces)
    source, receiver = (np.unique(map_points(traces, end)[live].round(digits)) for end in _ENDS)
    stations = np.concatenate([source, receiver])
    if min(len(source), len(receiver)) == live.sum():
        # No station is used twice, as in a stack, whose two ends may lie to either side of it.
        stations = np.mean([map_points(traces, end)[live] for end in _ENDS], axis=0)
    if len(stations) < _LEAST_STATIONS or not np.isfinite(stations).all():
        return False
    stations -= stations.mean()
    stations *= turn_onto_x(stations)
    stations = stations[np.argsort(stations.real)]
    slices = np.array_split(stations.imag, min(_SLICES, len(stations) // 8))
    # A line may be a tenth as wide as it is long, and a feathered streamer reaches aside by up to a
    # fifth of its length.
    limit = max(np.ptp(stations.real) / 10, np.abs(traces.offset[live]).max() / 5)
    if np.median([np.ptp(part) for part in slices]) > limit > 0:
        return True
    # A long sail line is narrow even with several streamers, so three shots are looked at singly.
    shot, heard = (map_points(traces, end)[live].round(digits) for end in _ENDS)
    tried = source[[len(source) // 4, len(source) // 2, 3 * len(source) // 4]]
    return all(_side_by_side(np.unique(heard[shot == place])) for place in tried)


def _side_by_side(receivers: Array) -> bool:
    """Whether the receivers of one shot lie on several cables. Taken in order along the spread,
    they then jump from cable to cable, by much more than the distance to the nearest receiver."""
    if len(receivers) < _LEAST_STATIONS:
        return False
    turned = receivers - receivers.mean()
    turned = np.sort((turned * turn_onto_x(turned)).round(2))
    some = turned[:: len(turned) // _SLICES + 1]
    nearest = np.partition(np.abs(some[:, None] - turned), 1, axis=1)[:, 1]
    return bool(np.median(np.abs(np.diff(turned))) > max(3 * np.median(nearest), _CABLES_APART))


def east_and_north(degrees: Array, origin: complex) -> Array:
    """The metres east + i·north on the ellipsoid from a nearby `origin` to the points `degrees`.
    Both arguments are longitude + i·latitude."""
    latitude = np.radians((degrees.imag + origin.imag) / 2)
    # Geodesy's W² gives the radii of curvature: a / W across the meridian, a (1 - e²) / W³ along
    # it.
    w_squared = 1 - _ECCENTRICITY2 * np.sin(latitude) ** 2
    longitude = np.radians((degrees.real - origin.real + 180) % 360 - 180)
    east = longitude * np.cos(np.radians(degrees.imag)) / np.sqrt(w_squared)
    north = np.radians(degrees.imag - origin.imag) * (1 - _ECCENTRICITY2) / w_squared**1.5
    return np.asarray(_EARTH_RADIUS * (east + 1j * north))
