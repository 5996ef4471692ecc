"""Choosing a projection for a line, and checking one that the user or a file has named.

Points are east + i·north in metres, and degrees are longitude + i·latitude.
"""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.errors import InputError
from eigenwave.geometry.projections import from_degrees, projection, reprojected, to_degrees
from eigenwave.notes import chose, log

WGS84 = "EPSG:4326"

# UTM shrinks lengths by 0.04% on its central meridian, and stretches them by up to 0.1% at the
# edge of a zone. It is the default where it errs by less than this.
_TRUE_ENOUGH = 7e-4
# A map that errs by more than this spoils velocities as much as picking does. A neighbouring UTM
# zone, which crews often keep for a whole survey, stays within it.
_DISTORTED = 5e-3
# Points may lie this many degrees outside a projection's area of use. Surveys overrun their UTM
# zone, but not by two more zones.
_BEYOND_ITS_AREA = 12.0
# UTM is defined only between these latitudes.
_UTM_LATITUDES = (-80, 84)
# A projection is tested at no more than this many points, to save time.
_SAMPLED = 200


def is_geographic(crs: str) -> bool:
    """Whether `crs` is a system of longitude and latitude. An unknown name gives False."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS(crs).is_geographic
    except CRSError:
        return False


def unit_of(crs: str) -> float:
    """The metres in a projection's unit of length."""
    return projection(crs).axis_info[0].unit_conversion_factor


def canonical_crs(crs: str) -> str:
    """A projection by its code if it has one, however the user has spelled it."""
    code = projection(crs).to_authority(min_confidence=100)
    return ":".join(code) if code else crs


def on_the_map(degrees: Array, crs: str, datum: str = WGS84) -> Array:
    """The points in the projection `crs`. Any point that has no place in it is refused."""
    return _all_there(degrees, from_degrees(degrees, crs, datum), crs)


def on_another_map(points: Array, crs: str, other: str) -> Array:
    """The points moved from the projection `crs` to `other`, where all must have a place."""
    return _all_there(points, reprojected(points, crs, other), other)


def _all_there(given: Array, found: Array, crs: str) -> Array:
    if np.any(lost := np.isfinite(given) & ~np.isfinite(found)):
        raise InputError(
            f"the point {given[lost][0].real:.9g}, {given[lost][0].imag:.9g} has no place in "
            f"{name_of(crs)}; check crs=, and that the columns are not swapped"
        )
    return found


def name_of(crs: str) -> str:
    name = projection(crs).name
    return crs if name in ("unknown", "undefined") and len(crs) < 100 else name


def default_projection(degrees: Array, datum: str = WGS84) -> str:
    """The UTM zone of the points if distances are true enough in it. Otherwise it is an equidistant
    projection about their middle, which keeps the length of any line through there."""
    from pyproj.crs import CRS, ProjectedCRS
    from pyproj.crs.coordinate_operation import AzimuthalEquidistantConversion

    degrees = _some(degrees)
    # A median ignores a mistyped point. Longitudes are taken relative to the first point, so that
    # it holds across the date line too.
    east = (degrees.real - degrees[0].real + 180) % 360 - 180
    longitude = (degrees[0].real + np.median(east) + 180) % 360 - 180
    latitude = float(np.median(degrees.imag))
    if _UTM_LATITUDES[0] <= latitude <= _UTM_LATITUDES[1]:
        crs = utm(int((longitude + 180) // 6) + 1, latitude < 0, datum)
        if np.quantile(_scale_errors(from_degrees(degrees, crs, datum), crs), 0.95) < _TRUE_ENOUGH:
            chose("crs", crs if len(crs) < 100 else name_of(crs), "the UTM zone of the line")
            return crs
    longitude, latitude = round(longitude, 4), round(latitude, 4)
    crs = f"+proj=aeqd +lat_0={latitude:.7g} +lon_0={longitude:.7g} +datum=WGS84 +units=m"
    chose("crs", crs, "centred on the line, since UTM would distort its distances")
    if CRS(datum) == CRS(WGS84):
        return crs
    about = AzimuthalEquidistantConversion(latitude, longitude)
    return ProjectedCRS(about, "equidistant about the line", None, CRS(datum)).to_wkt()


def utm(zone: int, south: bool, datum: str) -> str:
    from pyproj.crs import CRS, ProjectedCRS
    from pyproj.crs.coordinate_operation import UTMConversion

    if datum == WGS84:
        return f"EPSG:{(32700 if south else 32600) + zone}"
    geodetic, half = CRS(datum), "S" if south else "N"
    name = f"{geodetic.name} / UTM zone {zone}{half}"
    crs = ProjectedCRS(UTMConversion(str(zone), half), name, None, geodetic)
    code = crs.to_authority(min_confidence=70)
    return ":".join(code) if code else crs.to_wkt()


def check_projection(points: Array, crs: str) -> None:
    """Warn if these map coordinates cannot be in `crs`, or if it distorts their distances."""
    points, area = _some(points), projection(crs).area_of_use
    degrees = to_degrees(points, crs)
    outside = not np.isfinite(degrees).any()
    if area and not outside:
        place = degrees[np.isfinite(degrees)][np.isfinite(degrees).sum() // 2]
        width = (area.east - area.west) % 360 or 360
        aside = abs((place.real - area.west - width / 2 + 180) % 360 - 180) - width / 2
        beyond = max(aside, area.south - place.imag, place.imag - area.north)
        outside = beyond > _BEYOND_ITS_AREA
    if outside:
        log.warning(
            "the coordinates lie far outside the area of %s; check crs=, the units, and that the "
            "columns are not swapped",
            name_of(crs),
        )
    elif (error := np.median(_scale_errors(points, crs))) > _DISTORTED:
        log.warning(
            "%s distorts distances here by %.2g%%, and so would offsets and velocities be; check "
            "crs=, or turn to another projection with ew-geometry crs=",
            name_of(crs),
            100 * error,
        )


def ground_distances(start: Array, end: Array) -> Array:
    """In metres on the ellipsoid, between points in degrees."""
    from pyproj import Geod

    return np.asarray(Geod(ellps="WGS84").inv(start.real, start.imag, end.real, end.imag)[2])


def _scale_errors(points: Array, crs: str) -> Array:
    """By what share a short step east or north on the map differs from that on the ground."""
    step = 100.0
    here, *others = to_degrees(points + step * np.array([[0], [1], [1j]]), crs)
    errors = np.abs([step / ground_distances(here, other) - 1 for other in others]).max(axis=0)
    return np.asarray(np.nan_to_num(errors, nan=1, posinf=1))


def _some(points: Array) -> Array:
    points = np.unique(points[np.isfinite(points)])
    return points[:: len(points) // _SAMPLED + 1]
