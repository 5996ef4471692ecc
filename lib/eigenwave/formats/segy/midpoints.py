"""Geometry for files that give each trace an offset and one point, but not both its source and its
receiver.

Points are east + i·north, in metres.
"""

from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.geometry.line import along_line
from eigenwave.notes import log, silenced

LARGEST_COORDINATE = 4e7
"""No map coordinate exceeds the Earth's circumference, in metres."""
# Midpoints that spread over more metres than this are junk.
_LONGEST_LINE = 2e6
# Within a shot, midpoints move by half as much as offsets. On a crooked line they move less, but a
# misfit by this factor means that the coordinates are junk.
_MISFIT = 1.5


@dataclass(frozen=True)
class PlacingWords:
    """The header words besides coordinates that tell where each trace lies: its shot and CMP
    numbers, and its offset in metres. `trusted` marks the traces whose words are believed."""

    shot: Array
    cdp: Array
    offset: Array
    trusted: Array

    def metres_per(self, values: Array, likeness: float = 0.95) -> float | None:
        """The metres in one unit of `values`, which may measure the midpoint, as CMP numbers do.

        Within a shot, the midpoint moves by half as much as the offset. The result is None unless
        the values correlate with that better than `likeness`.
        """
        moved, half = self.within_shots(values), self.within_shots(self.offset / 2)
        if np.abs(moved).max() > 1e-6 and _likeness(moved, half) > likeness:
            return float(abs(np.sum(moved * half) / np.sum(moved * moved)))
        return None

    def within_shots(self, values: Array) -> Array:
        """The values of the trusted traces, less the mean of each one's shot."""
        shot = np.unique(self.shot[self.trusted], return_inverse=True)[1]
        values = values[self.trusted].astype(float)
        return np.asarray(values - (np.bincount(shot, values) / np.bincount(shot))[shot])

    def following_cdp(self, values: Array) -> float:
        """The size of the correlation between `values` and the CMP numbers."""
        return _likeness(self.cdp[self.trusted], values[self.trusted])


def _likeness(one: Array, other: Array) -> float:
    varying = np.ptp(one.astype(float)) and np.ptp(other)
    return float(abs(np.corrcoef(one, other)[0, 1])) if varying else 0.0


def from_one_end(points: Array, given: int, offset: Array) -> dict[str, Array]:
    """The geometry when `points` are the sources (`given` is 0) or the receivers (1). The offsets
    place the other ends along the line."""
    if not offset.any():
        log.warning(
            "only the %s have coordinates, and the offset word is zero, so the traces are taken "
            "as zero-offset ones. If the words stand elsewhere, give words=",
            ("sources", "receivers")[given],
        )
        return along_line(points, points)
    log.warning(
        "only the %s have coordinates; the offset word places the others on a straight line, "
        "with positive offsets eastward. If the words stand elsewhere, give words=",
        ("sources", "receivers")[given],
    )
    return _spread(points, given, offset)


def _spread(points: Array, end: int, offset: Array) -> dict[str, Array]:
    step = offset * _direction(points, _along(points))
    return along_line(points - step * end, points + step * (1 - end))


def _along(points: Array) -> Array:
    with silenced():
        return along_line(points, points)["midpoint"]


def _direction(points: Array, along: Array) -> complex:
    chord = points[along.argmax()] - points[along.argmin()]
    return complex(chord / abs(chord)) if chord else 1


def from_shared_point(points: Array, numbers: PlacingWords) -> dict[str, Array]:
    """The geometry when sources and receivers have the same coordinates, although the offset word
    is not zero. The `points` are taken as midpoints, sources or receivers, whichever makes the
    midpoints follow the CMP numbers."""
    along, offset = _along(points), numbers.offset
    fits = [numbers.following_cdp(along + sign * offset / 2) for sign in (0, 1, -1)]
    if max(fits) > 0.99:
        # Where several fit alike, as with one offset, rounding must not choose.
        role, reason = int(np.argmax(np.round(fits, 9))), "as the cdp numbers show"
    elif np.ptp(along) and np.abs(numbers.within_shots(along)).max() < 1e-3:
        role, reason = 1, "since each record has one"
    else:
        role, reason = 0, "though nothing settles that"
    log.warning(
        "sources and receivers have the same coordinates, but the offset word is not zero. They "
        "are taken as the %s', %s; to overrule this give words= or cdp_spacing=, or use "
        "ew-geometry",
        ("midpoints", "sources", "receivers")[role],
        reason,
    )
    return _spread(points, role - 1, offset) if role else from_midpoints(points, numbers)


def from_midpoints(
    centre: Array, numbers: PlacingWords, spacing: float | None = None, checked: bool = True
) -> dict[str, Array]:
    """The geometry from the midpoints' coordinates `centre`, or else from the CMP numbers.

    The numbers are used if their `spacing` is given, if the coordinates are all the same, or if the
    coordinates are `checked` and prove to be junk.
    """
    cdp, offset = numbers.cdp, numbers.offset
    if not spacing and checked and (fault := _fault(centre, numbers)):
        log.warning("the midpoints' coordinates %s, and are ignored; scalco= keeps them", fault)
        centre = 0 * centre
    if spacing or np.all(centre == centre[0]):
        if np.ptp(cdp):
            centre = cdp * (spacing or _cdp_spacing(numbers)) + 0j
        elif not centre.any():
            log.warning("the headers have no coordinates, and no cdp numbers that differ")
    elif np.ptp(cdp) and offset.any():
        if numbers.following_cdp(_along(centre)) < 0.9:
            log.warning(
                "the midpoints' coordinates do not follow the cdp numbers; the coordinates are "
                "used. Give cdp_spacing= to use the numbers"
            )
        elif np.array_equal(centre, cdp):
            log.warning(
                "the midpoints' coordinates equal the cdp numbers; unless CMPs are 1 m apart, "
                "give cdp_spacing="
            )
    geometry = along_line(centre, centre)
    midpoint = geometry["midpoint"]
    half = offset / 2 * _direction(centre, midpoint)
    for end, sign in (("source", -1), ("receiver", 1)):
        geometry[f"{end}_x"] = midpoint + sign * offset / 2
        geometry[f"{end}_east"] = (centre + sign * half).real
        geometry[f"{end}_north"] = (centre + sign * half).imag
    return geometry | {"offset": offset}


def _fault(centre: Array, numbers: PlacingWords) -> str | None:
    """What is wrong with the midpoints' coordinates, as a phrase, if anything is. Before revision 1
    their bytes were free for any use."""
    along = _along(centre)
    if np.abs(centre).max() > LARGEST_COORDINATE or np.ptp(along) > _LONGEST_LINE:
        return "lie on no map"
    if np.ptp(along) and numbers.metres_per(numbers.cdp):
        unit = numbers.metres_per(along, 0.8)
        if unit is None or not 1 / _MISFIT < unit < _MISFIT:
            return "do not move with the offsets of a shot, as the cdp numbers do"
    return None


def _cdp_spacing(numbers: PlacingWords) -> float:
    if found := numbers.metres_per(numbers.cdp):
        spacing = float(f"{found:.4g}")
        log.info("there are no coordinates; the shots' offsets put CMPs %g m apart", spacing)
        return spacing
    steps = np.diff(np.unique(np.abs(numbers.offset)))
    spacing = float(np.median(steps)) / 2 if len(steps) else 1.0
    log.warning(
        "there are no coordinates, and nothing settles the distance between CMPs. It is taken as "
        "%g m, and dips and apertures depend on that; give cdp_spacing=",
        spacing,
    )
    return spacing
