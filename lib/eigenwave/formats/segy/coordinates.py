"""Geometry from header words, whose scalars and units are checked against the offset word."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.errors import InputError
from eigenwave.formats.segy.elevations import depths
from eigenwave.formats.segy.float_words import as_floats
from eigenwave.formats.segy.midpoints import (
    LARGEST_COORDINATE,
    PlacingWords,
    from_midpoints,
    from_one_end,
    from_shared_point,
)
from eigenwave.geometry.line import along_line, east_and_north
from eigenwave.geometry.projections import from_degrees, local_crs
from eigenwave.geometry.scalars import SCALARS, scale_of, scaled
from eigenwave.geometry.sense import ON_A_MAP, far_from_word, offset_tolerance, reach_within
from eigenwave.notes import log

# These codes of the word counit mean angles. Sexagesimal ones are written as DDDMMSS.
_ANGLES = ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 2, 3, 4
# No northing is larger than the distance from the equator to a pole.
_LARGEST_NORTHING = 1e7
# Coordinates fit the offset word as lengths if the offsets agree within the first share. A reading
# as angles that the headers do not state must agree within the second.
_LENGTH_MISFIT, _ANGLE_MISFIT = 0.1, 0.03


@dataclass(frozen=True)
class GeometryHints:
    """What is known about the geometry besides the trace headers. `scalco`, `scalel` and
    `cdp_spacing` are the user's, and overrule the headers."""

    duration: float
    """The length of the record, in seconds."""
    unit: float = 1.0
    """Metres in the headers' unit of length."""
    scalco: int | None = None
    scalel: int | None = None
    cdp_spacing: float | None = None

    @property
    def reach(self) -> float:
        """The longest offset, in metres, at which a wave could have been recorded."""
        return reach_within(self.duration)


def locate(headers: dict[str, Array], live: Array, hints: GeometryHints) -> dict[str, Array]:
    """The geometry arrays of `Traces`, and the scalars `scalco` and `scalel` that gave them.

    The result also has `live`, without the traces that lack coordinates. If the coordinates were
    geographic, it has the `origin` of the local map too, as longitude + i·latitude.
    """
    # Only the headers of live traces are believed, unless no trace is live.
    trusted = live if live.any() else ~live
    angular = np.median(headers["counit"][trusted]) in _ANGLES
    headers = headers | as_floats(headers, trusted, hints.scalco is None and not angular)
    # Points are east + i·north. `words` and `ends` are on (end, trace), with the source first.
    words = np.array([headers[f"{end}x"] + 1j * headers[f"{end}y"] for end in "sg"])
    centre = headers["cdpx"] + 1j * headers["cdpy"] if "cdpx" in headers else 0 * words[0]
    offset = headers["offset"] * hints.unit
    unplaced = trusted & _unplaced(words, headers, trusted)
    if unplaced.any():
        log.warning("%d traces have no coordinates, and are marked as not live", unplaced.sum())
        live, trusted = live & ~unplaced, trusted & ~unplaced
    to_metres = scale_of(headers["scalco"][trusted]) * hints.unit
    only = _only_end(
        words[:, trusted] * to_metres, centre[trusted] * to_metres, np.abs(offset[trusted]), hints
    )
    distance = np.abs(words[1] - words[0]) * trusted * (only is None)
    scalco = _coordinate_scalars(headers, distance, trusted, hints)
    ends = scaled(words.real, scalco) + 1j * scaled(words.imag, scalco)
    placed = distance.any() or (words[0].any() and not offset.any())
    if hints.cdp_spacing and (placed or only is not None):
        log.warning("cdp_spacing= has no effect, since the headers have coordinates")
    # The headers place one end of each trace, or both ends, or else at most one point for it.
    if only is not None:
        points, origin = _points_in_metres(ends[only], headers, trusted, hints.unit)
        geometry = from_one_end(points, only, offset)
    elif placed:
        ends, origin = _in_metres(ends, headers, trusted, hints.unit)
        if np.all(words[0, trusted] != 0):
            ends[:, ~trusted & np.any(words == 0, axis=0)] = ends[:, trusted][:, :1]
        geometry = along_line(*_without_junk(ends, trusted))
        _compare_offsets(np.abs(geometry["offset"][trusted]), np.abs(offset[trusted]), hints)
    else:
        numbers = PlacingWords(headers["fldr"], headers["cdp"], offset, trusted)
        counted = hints.cdp_spacing and np.ptp(numbers.cdp)
        shared = words.any() and not counted and np.all(centre[trusted] == centre[trusted][0])
        points = (words[0] if shared else centre) * scale_of(scalco)
        points, origin = _points_in_metres(points, headers, trusted, hints.unit, not counted)
        if shared:
            geometry = from_shared_point(points, numbers)
        else:
            geometry = from_midpoints(points, numbers, hints.cdp_spacing, hints.scalco is None)
    if origin is not None:
        geometry["origin"] = origin
    x = geometry["source_x"], geometry["receiver_x"]
    geometry |= depths(headers, x, trusted, hints.unit, hints.scalel)
    return geometry | {"scalco": scalco, "live": live}


def _unplaced(words: Array, headers: dict[str, Array], trusted: Array) -> Array:
    """Which traces have blank coordinates: a source or receiver at zero, in a survey that lies over
    five times its own size from there. Such traces must be fewer than half."""
    blank = np.any(words == 0, axis=0)
    if not 0 < blank[trusted].mean() < 0.5:
        return np.zeros(len(blank), bool)
    rows = trusted & ~blank
    placed = words[:, rows] * scale_of(headers["scalco"][rows])
    nearest = np.abs(placed).min()
    far = nearest > ON_A_MAP or np.median(headers["counit"][rows]) in (_DEGREES, ARC_SECONDS)
    return np.asarray(blank & (far and nearest > 5 * np.abs(placed - placed[0, 0]).max()))


def _without_junk(points: Array, trusted: Array) -> Array:
    """The points, on (end, trace), with those of far-off traces moved to the first trusted trace.
    Dead and auxiliary traces often have junk coordinates, which must not stretch the line."""
    first = points[:, trusted][:, :1]
    # The limit in metres is generous, so that dead traces beyond the live ones keep their places.
    reach = 3 * np.abs(points[:, trusted] - first[0]).max() + 1000
    return np.where(np.any(np.abs(points - first[0]) > reach, axis=0), first, points)


def _only_end(ends: Array, centre: Array, offset: Array, hints: GeometryHints) -> int | None:
    """0 if only the sources have coordinates, 1 if only the receivers have, and otherwise None.

    An end whose words are all zero may truly stand at zero. The other end's distance from zero is
    then in proportion to the offset word, and both ends count as given.
    """
    given, point = ends.any(axis=1), ends.sum(axis=0)
    if given.sum() != 1:
        return None
    end, distance = int(given.argmax()), np.abs(point)
    known = (distance > 0) & (offset > 0)
    if not known.any():
        # Modelled shots often stand at zero, but a survey's only receiver hardly ever does.
        at_zero = end == 1 and distance.min() < hints.reach and not np.array_equal(point, centre)
        return None if at_zero else end
    ratio = np.median(offset[known] / distance[known])
    # On a map, one channel's constant offset is in proportion to the nearly constant distance too.
    if distance.min() > ON_A_MAP and ratio < 0.5 and np.ptp(distance) < 0.1 * distance.min():
        return end
    at_zero = np.mean(np.abs(distance * ratio - offset) <= offset_tolerance(offset)) > 0.8
    return None if at_zero else end


def _coordinate_scalars(
    headers: dict[str, Array], distance: Array, trusted: Array, hints: GeometryHints
) -> Array:
    """Each trace's coordinate scalar: the stated one, unless it is junk or the offset word shows it
    to be wrong. `distance` is from source to receiver in the words' own units, or zero if
    unknown."""
    if hints.scalco is not None:
        return np.full(len(distance), hints.scalco)
    result, offset = headers["scalco"].astype(int), np.abs(headers["offset"].astype(float))
    angular = np.isin(headers["counit"], _ANGLES)
    largest = np.abs(np.array([headers[w] for w in ("sx", "gx", "sy", "gy")], float)).max(axis=0)
    if not largest.any() and "cdpx" in headers:
        largest = np.abs(np.array([headers["cdpx"], headers["cdpy"]], float)).max(axis=0)
    stacked = not distance.any() or len(np.unique(headers["cdp"][trusted])) == trusted.sum()
    for scalar in np.unique(result[trusted]):
        rows = headers["scalco"] == scalar
        known = rows & (distance > 0) & (offset > 0)
        needed = float(np.median(offset[known] / distance[known])) if known.any() else 0.0
        fitting = [
            s
            for s in (scalar, *SCALARS[1:])
            if abs(needed / scale_of(np.array(s)) - 1) < _LENGTH_MISFIT
        ]
        # Some programs apply the scalar to the offset word too. So that word overrules a valid
        # scalar only if its offsets are within reach, and the coordinates would still lie on a map.
        believable = (
            offset[rows & trusted].max() * hints.unit < hints.reach
            and np.median(largest[rows]) * needed * hints.unit < LARGEST_COORDINATE
        )
        if scalar in fitting or (scalar in SCALARS and (angular[rows].all() or not believable)):
            continue
        if fitting:
            result[rows] = fitting[0]
            log.warning(
                "the coordinate scalar %d disagrees with the offset word, which %d fits; "
                "give scalco= to overrule this",
                scalar,
                fitting[0],
            )
        elif scalar not in SCALARS and largest[rows & trusted].any():
            if not stacked:
                raise InputError(
                    f"its coordinate scalar {scalar} is not a power of ten, and the offset word "
                    "does not settle it; give scalco=, such as 1 or -100"
                )
            # No moveout depends on a stack's coordinates, so a guess does little harm. The guess is
            # the smallest divisor that puts them on a map.
            most = largest[rows & trusted].max() * hints.unit
            guess = next((-d for d in (1, 10, 100) if most <= d * _LARGEST_NORTHING), -1000)
            result[rows] = 1 if guess == -1 else guess
            log.warning(
                "the coordinate scalar %d is junk, and is taken as %d; check the distance between "
                "traces, and give scalco= to overrule this",
                scalar,
                result[rows][0],
            )
    return np.where(trusted | np.isin(result, SCALARS), result, result[trusted][0])


def _points_in_metres(
    points: Array, headers: dict[str, Array], trusted: Array, unit: float, used: bool = True
) -> tuple[Array, Array | None]:
    """One point for each trace in metres, and the origin if the points were angles. No offset can
    check a single point, so the code counit is believed. Points that will not be `used` are not
    converted from angles."""
    origin = None
    if used and points[trusted].any() and np.median(headers["counit"][trusted]) in _ANGLES:
        unchecked = headers | {"offset": np.zeros(len(points))}
        ends, origin = _in_metres(np.array([points, points]), unchecked, trusted, unit)
        points, unit = ends[0], 1.0
    return _without_junk(points[None] * unit, trusted)[0], origin


def _in_metres(
    ends: Array, headers: dict[str, Array], trusted: Array, unit: float
) -> tuple[Array, Array | None]:
    """Sources and receivers in metres, and the origin if they were angles.

    They are taken as lengths if that fits the offset word, whatever the code counit says. Otherwise
    each reading as angles is tried in turn.
    """
    code = int(np.median(headers["counit"][trusted]))
    offset = np.abs(headers["offset"][trusted] * unit).sum()

    def fits(metres: Array, within: float) -> bool:
        return bool(abs(np.abs(metres[1] - metres[0])[trusted].sum() - offset) < within * offset)

    labelled = code in _ANGLES
    codes = [code] if labelled else [ARC_SECONDS, _DEGREES]
    # Angles often need a larger divisor than the scalar can hold.
    readings = product(10 ** np.arange(8 if labelled else 1), codes)
    are_lengths = fits(ends * unit, _LENGTH_MISFIT)
    for divisor, code in () if are_lengths else readings:
        degrees = _degrees(ends.real / divisor, code) + 1j * _degrees(ends.imag / divisor, code)
        origin, live = degrees[0, trusted][0], degrees[:, trusted]
        on_earth = np.abs(live.real).max() <= 360 and np.abs(live.imag).max() <= 90
        if on_earth and (
            (labelled and divisor == 1) or fits(east_and_north(degrees, origin), _ANGLE_MISFIT)
        ):
            break
    else:
        if labelled:
            log.warning("the coordinates are labelled as angles, but are lengths")
        return ends * unit, None
    if divisor > 1:
        log.warning("the coordinates fit the offset word only as angles divided by %d", divisor)
    if not labelled:
        log.warning("the coordinates are labelled as lengths, but only angles fit the offset word")
    log.info(
        "geographic coordinates are turned into metres east and north of longitude %.6f°, "
        "latitude %.6f°",
        origin.real,
        origin.imag,
    )
    # Only traces that are not trusted can lie off the map.
    return np.nan_to_num(from_degrees(degrees, local_crs(origin))), np.asarray(origin)


def _degrees(angle: Array, code: int) -> Array:
    if code != _SEXAGESIMAL:
        return angle / 3600 if code == ARC_SECONDS else angle
    size = np.abs(angle)
    return np.asarray(np.sign(angle) * (size // 1e4 + size % 1e4 // 100 / 60 + size % 100 / 3600))


def _compare_offsets(distance: Array, word: Array, hints: GeometryHints) -> None:
    if word.any() and np.median(np.abs(distance - word)) > offset_tolerance(np.median(word)):
        log.warning(
            "the coordinates give offsets up to %.0f m, but the offset word up to %.0f m; the "
            "coordinates are used. Check units= and scalco=",
            distance.max(),
            word.max(),
        )
    elif np.any(wild := (word > 0) & far_from_word(distance, word)):
        log.warning(
            "the coordinates of %d traces give offsets up to %.0f m, far from their offset words; "
            "check them, and drop such traces with ew-window",
            wild.sum(),
            distance[wild].max(),
        )
    elif not word.any() and distance.max() > hints.reach:
        log.warning(
            "the coordinates give offsets up to %.0f m, further than a wave travels within the "
            "record; check them, or give scalco=",
            distance.max(),
        )
