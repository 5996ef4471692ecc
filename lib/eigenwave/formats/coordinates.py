"""Geometry from header words, whose scalars and units are checked against the offset word."""

from dataclasses import dataclass

import numpy as np

from eigenwave.conditioning.line import along_line, east_and_north
from eigenwave.conditioning.scalars import SCALARS, scale_of, scaled
from eigenwave.data.arrays import Array
from eigenwave.errors import InputError
from eigenwave.execution.notes import log

FOOT = 0.3048

_ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 2, 3, 4
# Nothing is recorded further away than this speed carries within the record.
_FASTEST = 20_000.0
_HIGHEST = 12_000.0
_DEEPEST_SHOT = 500.0


@dataclass(frozen=True)
class Survey:
    """What is known beside the trace headers."""

    duration: float
    unit: float = 1.0
    """Metres in the headers' unit of length."""
    scalco: int | None = None
    scalel: int | None = None
    cdp_spacing: float | None = None


def locate(headers: dict[str, Array], live: Array, survey: Survey) -> dict[str, Array]:
    """The geometry arrays of `Traces`, and the scalars `scalco` and `scalel` that gave them.

    For geographic coordinates `origin` is longitude + i·latitude.
    """
    source, receiver = (headers[f"{end}x"] + 1j * headers[f"{end}y"] for end in "sg")
    offset = headers["offset"] * survey.unit
    trusted = live if live.any() else ~live
    scalco = _coordinate_scalars(headers, np.abs(receiver - source) * trusted, survey)
    if np.any((source != receiver)[trusted]) or (source.any() and not offset.any()):
        source, receiver = (
            scaled(end.real, scalco) + 1j * scaled(end.imag, scalco) for end in (source, receiver)
        )
        ends, origin = _in_metres(np.stack([source, receiver]), headers, trusted, survey.unit)
        # Dead and auxiliary traces often have no coordinates, and must not stretch the line.
        lost = ~trusted & ((source == 0) | (receiver == 0)) & np.all(source[trusted] != 0)
        ends[:, lost] = ends[:, trusted][:, :1]
        geometry = along_line(*ends) | ({} if origin is None else {"origin": origin})
        _compare_offsets(np.abs(geometry["offset"][trusted]), np.abs(offset[trusted]))
    else:
        centre = headers["cdpx"] + 1j * headers["cdpy"] if "cdpx" in headers else source
        centre = (centre if centre.any() else source) * scale_of(scalco) * survey.unit
        geometry = _from_midpoints(headers, centre, offset, survey)
    return geometry | _depths(headers, survey) | {"scalco": scalco}


def _coordinate_scalars(headers: dict[str, Array], distance: Array, survey: Survey) -> Array:
    """`distance` is from source to receiver in the words' own units, and zero where unknown."""
    if survey.scalco is not None:
        return np.full(len(distance), survey.scalco)
    result, offset = headers["scalco"].astype(int), np.abs(headers["offset"].astype(float))
    angular = np.isin(headers["counit"], (_ARC_SECONDS, _DEGREES, _SEXAGESIMAL))
    for scalar in np.unique(result):
        rows = headers["scalco"] == scalar
        known = rows & (distance > 0) & (offset > 0)
        needed = float(np.median(offset[known] / distance[known])) if known.any() else 0.0
        fitting = [
            s for s in (scalar, *SCALARS[1:]) if abs(needed / scale_of(np.array(s)) - 1) < 0.1
        ]
        believable = offset[rows].max() * survey.unit < _FASTEST * max(survey.duration, 0.25)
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
        elif scalar not in SCALARS and any(
            headers[w][rows].any() for w in ("sx", "gx", "sy", "gy")
        ):
            raise InputError(
                f"its coordinate scalar {scalar} is not a power of ten, and the offset word does "
                "not settle it; give scalco=, such as 1 or -100"
            )
    return result


def _in_metres(
    ends: Array, headers: dict[str, Array], trusted: Array, unit: float
) -> tuple[Array, Array | None]:
    code = int(np.median(headers["counit"][trusted]))
    if code not in (_ARC_SECONDS, _DEGREES, _SEXAGESIMAL):
        return ends * unit, None
    degrees = _degrees(ends.real, code) + 1j * _degrees(ends.imag, code)
    offset, distance = np.abs(headers["offset"][trusted]), np.abs(ends[1] - ends[0])[trusted]
    on_earth = np.abs(degrees.real).max() <= 360 and np.abs(degrees.imag).max() <= 90
    if not on_earth or (offset.any() and abs(distance.sum() / offset.sum(dtype=float) - 1) < 0.1):
        log.warning("the coordinates are labelled as angles, but are lengths")
        return ends * unit, None
    origin = degrees[0, trusted][0]
    log.info(
        "geographic coordinates are turned into metres east and north of longitude %.6f°, "
        "latitude %.6f°",
        origin.real,
        origin.imag,
    )
    return east_and_north(degrees, origin), np.asarray(origin)


def _degrees(angle: Array, code: int) -> Array:
    if code != _SEXAGESIMAL:
        return angle / 3600 if code == _ARC_SECONDS else angle
    size = np.abs(angle)
    return np.asarray(np.sign(angle) * (size // 1e4 + size % 1e4 // 100 / 60 + size % 100 / 3600))


def _compare_offsets(distance: Array, word: Array) -> None:
    if word.any() and np.median(np.abs(distance - word)) > 1 + 0.05 * np.median(word):
        log.warning(
            "the coordinates give offsets up to %.0f m, but the offset word up to %.0f m; the "
            "coordinates are used. Check units= and scalco=",
            distance.max(),
            word.max(),
        )


def _from_midpoints(
    headers: dict[str, Array], centre: Array, offset: Array, survey: Survey
) -> dict[str, Array]:
    """For files that give an offset and a CMP, but not where sources and receivers stood."""
    if survey.cdp_spacing or np.all(centre == centre[0]):
        if np.ptp(headers["cdp"]):
            centre = headers["cdp"] * (survey.cdp_spacing or _cdp_spacing(headers, offset)) + 0j
        elif not centre.any():
            log.warning("the headers have no coordinates, and no cdp numbers that differ")
    geometry = along_line(centre, centre)
    midpoint = geometry["midpoint"]
    chord = centre[midpoint.argmax()] - centre[midpoint.argmin()]
    half = offset / 2 * (chord / abs(chord) if chord else 1)
    for end, sign in (("source", -1), ("receiver", 1)):
        geometry[f"{end}_x"] = midpoint + sign * offset / 2
        geometry[f"{end}_east"] = (centre + sign * half).real
        geometry[f"{end}_north"] = (centre + sign * half).imag
    return geometry | {"offset": offset}


def _cdp_spacing(headers: dict[str, Array], offset: Array) -> float:
    """Within one shot, the midpoint moves by half as much as the offset."""
    shot = np.unique(headers["fldr"], return_inverse=True)[1]
    cdp, half = (
        values - (np.bincount(shot, values) / np.bincount(shot))[shot]
        for values in (headers["cdp"].astype(float), offset / 2)
    )
    if cdp.any() and half.any() and abs(np.corrcoef(cdp, half)[0, 1]) > 0.95:
        spacing = float(f"{abs(np.sum(cdp * half) / np.sum(cdp * cdp)):.4g}")
        log.info("there are no coordinates; the shots' offsets put CMPs %g m apart", spacing)
        return spacing
    steps = np.diff(np.unique(np.abs(offset)))
    spacing = float(np.median(steps)) / 2 if len(steps) else 1.0
    log.warning(
        "there are no coordinates, and nothing settles the distance between CMPs. It is taken as "
        "%g m, and dips and apertures depend on that; give cdp_spacing=",
        spacing,
    )
    return spacing


def _depths(headers: dict[str, Array], survey: Survey) -> dict[str, Array]:
    scalel = headers["scalel"].astype(int)
    if survey.scalel is not None:
        scalel = np.full(len(scalel), survey.scalel)
    highest = np.maximum(*(np.abs(headers[word].astype(float)) for word in ("selev", "gelev")))
    junk = (~np.isin(scalel, SCALARS) | (scaled(highest, scalel) * survey.unit > _HIGHEST)) & (
        highest > 0
    )
    if survey.scalel is None and junk.any():
        if highest[junk].max() * survey.unit > _HIGHEST:
            log.warning("elevations are beyond belief, and are taken as zero; give scalel=")
            flat = np.zeros(len(scalel))
            return {"source_z": flat, "receiver_z": flat, "scalel": scalel}
        log.warning(
            "the elevation scalar %d is junk, and is taken as 1; see scalel=", scalel[junk][0]
        )
        scalel[junk] = 1
    source, receiver, hole = (
        scaled(headers[word].astype(float), scalel) * survey.unit
        for word in ("selev", "gelev", "sdepth")
    )
    if np.any(junk := (hole < 0) | (hole > _DEEPEST_SHOT)):
        log.warning("the source depth of %g m is beyond belief, and is ignored", hole[junk][0])
    return {"source_z": hole * ~junk - source, "receiver_z": 0 - receiver, "scalel": scalel}
