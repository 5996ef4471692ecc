"""The projection that map coordinates are in, and conversions through pyproj.

Points are east + i·north in metres, whatever unit the projection itself counts in. Angles are
longitude + i·latitude in degrees. pyproj takes a tenth of a second to load, so it is imported late.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Dataset
from eigenwave.data.kinds import Traces
from eigenwave.data.quantities import FOOT
from eigenwave.errors import InputError
from eigenwave.geometry.line import map_points
from eigenwave.notes import log

if TYPE_CHECKING:
    import pyproj

# The international foot, the US survey foot and other surveyors' feet differ by less than this
# share.
_KINDS_OF_FOOT = 1e-3


def local_crs(origin: complex) -> str:
    """A transverse Mercator projection around a place. Distances on it are true to 0.1% within
    280 km east or west of there."""
    place = f"+lon_0={origin.real:.9f} +lat_0={origin.imag:.9f}"
    return f"+proj=tmerc {place} +datum=WGS84 +units=m"


def crs_of(dataset: Dataset) -> str | None:
    """The projection of its map coordinates, if that is known."""
    if "crs" in dataset.texts:
        return dataset.texts["crs"]
    if "longitude" not in dataset.settings:
        return None
    # Datasets that have an origin but name no projection are on a sinusoidal one.
    origin = complex(dataset.settings["longitude"], dataset.settings["latitude"])
    meridian = f"+proj=sinu +lon_0={origin.real:.9f} +datum=WGS84 +units=m"
    return f"{meridian} +y_0={-from_degrees(np.array(origin), meridian).imag:.4f}"


def projection(crs: str) -> "pyproj.CRS":
    import pyproj

    try:
        found = pyproj.CRS(crs)
    except pyproj.exceptions.CRSError as error:
        raise InputError(
            f"crs={crs} names no known projection; give a code such as EPSG:32613, or a PROJ string"
        ) from error
    if not found.is_projected:
        raise InputError(
            f"crs={crs} is {found.name}, which is no map projection; give one that counts in "
            "metres or feet, such as a UTM zone"
        )
    return found


def from_degrees(angles: Array, crs: str, datum: str | None = None) -> Array:
    """Map points in `crs`, from angles in the geographic system `datum`. By default the angles are
    on the projection's own datum."""
    target = projection(crs)
    return _transformed(angles, datum or target.geodetic_crs, target) * _metres_in_unit(target)


def to_degrees(points: Array, crs: str) -> Array:
    source = projection(crs)
    return _transformed(points / _metres_in_unit(source), source, source.geodetic_crs)


def reprojected(points: Array, crs: str, other: str) -> Array:
    if crs == other:
        return points
    source, target = projection(crs), projection(other)
    moved = _transformed(points / _metres_in_unit(source), source, target)
    return moved * _metres_in_unit(target)


def on_map(traces: Traces, crs: str) -> Traces:
    """The traces with their map coordinates converted to `crs`. If their own projection is not
    known, they are taken to be in `crs` already."""
    projection(crs)  # refuses an unknown projection
    if not (known := crs_of(traces)):
        return declared(traces, crs)
    if "longitude" in traces.settings and not datum_name(crs).startswith("World Geodetic"):
        log.warning(
            "the imported angles name no datum, and are taken as WGS 84; if they are on %s, the "
            "line moves by up to some hundred metres",
            datum_name(crs),
        )
    return _with_points(traces, crs, lambda points: reprojected(points, known, crs))


def declared(traces: Traces, crs: str) -> Traces:
    """The traces, labelled as being in the projection `crs`.

    Import converts feet as international feet. If `crs` counts in US survey feet, the coordinates
    are rescaled to those, which moves a line on a state plane by metres.
    """
    projection(crs)  # refuses an unknown projection
    read_as = traces.settings.get("header_unit", 1.0)
    unit = exact_unit(read_as, crs)
    traces = replace(traces, settings={**traces.settings, "header_unit": unit})
    return _with_points(traces, crs, lambda points: points * (unit / read_as))


def from_its_angles(traces: Traces, crs: str) -> Traces:
    """Traces that were imported as longitude and latitude, projected to `crs`. The angles are known
    to be on that projection's own datum, so no datum shift is made."""
    local = traces.texts["crs"]
    return _with_points(traces, crs, lambda points: from_degrees(to_degrees(points, local), crs))


def exact_unit(unit: float, crs: str | None) -> float:
    """The metres in the projection's own kind of foot, if both it and `unit` are feet. Otherwise
    `unit` itself."""
    own = _metres_in_unit(projection(crs)) if crs and unit != 1 else unit
    return own if abs(own / unit - 1) < _KINDS_OF_FOOT else unit


def usual_unit(dataset: Dataset, crs: str | None = None) -> float:
    """The metres in the unit of length of a line's files: the projection's unit if that is a foot,
    and otherwise the unit of the imported headers."""
    crs = crs or dataset.texts.get("crs")
    own = _metres_in_unit(projection(crs)) if crs else 1.0
    in_feet = abs(own / FOOT - 1) < _KINDS_OF_FOOT
    return own if in_feet else dataset.settings.get("header_unit", 1.0)


def _with_points(traces: Traces, crs: str, moved: Callable[[Array], Array]) -> Traces:
    arrays: dict[str, Array] = {}
    for end in ("source", "receiver"):
        if not np.isfinite(points := moved(map_points(traces, end))).all():
            raise InputError(f"the line lies off the map of {crs}; choose one that covers it")
        arrays |= {f"{end}_east": points.real, f"{end}_north": points.imag}
    settings = {k: v for k, v in traces.settings.items() if k not in ("longitude", "latitude")}
    texts = {**traces.texts, "crs": crs}
    return replace(traces.with_arrays(**arrays), settings=settings, texts=texts)


def described(crs: str) -> str:
    """A short description of a projection: its code and name, or else its parameters and datum."""
    found = projection(crs)
    if code := found.to_authority(min_confidence=100):
        return f"{':'.join(code)}, {found.name}"
    with warnings.catch_warnings(action="ignore"):  # that a PROJ string leaves out the datum
        parameters = found.to_proj4().removesuffix(" +no_defs +type=crs")
    return f"{parameters}, on {datum_name(crs)}"


def datum_name(crs: str) -> str:
    geodetic = projection(crs).geodetic_crs
    return geodetic.datum.name if geodetic and geodetic.datum else "unknown"


def _metres_in_unit(crs: "pyproj.CRS") -> float:
    return float(crs.axis_info[0].unit_conversion_factor)


def _transformed(
    points: Array, source: "pyproj.CRS | str | None", target: "pyproj.CRS | None"
) -> Array:
    """The points in the system `target`. Those that lie off its map become NaN."""
    import pyproj

    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    east, north = map(np.asarray, transformer.transform(np.real(points), np.imag(points)))
    known = np.isfinite(east) & np.isfinite(north)
    return np.asarray(np.where(known, east, np.nan) + 1j * np.where(known, north, np.nan))
