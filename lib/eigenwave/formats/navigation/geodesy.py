"""The units and the projection that the header records of SPS and P1/90 describe in words."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from eigenwave.data.quantities import FOOT
from eigenwave.errors import InputError
from eigenwave.formats.angles import LATITUDE, LONGITUDE, degrees_of
from eigenwave.geometry import maps
from eigenwave.notes import log

SURVEY_FOOT = 1200 / 3937
# Units that differ by less than this fraction are the same unit, such as the two kinds of foot, or
# a factor that was rounded.
_SAME_UNIT = 1e-3

# Each datum's names, without spaces or punctuation, and the EPSG code of its geographic system.
_DATUMS = {
    "WGS(19)?84|WORLDGEODETICSYSTEM(19)?84": 4326,
    "WGS(19)?72": 4322,
    "NAD(19)?27|NORTHAMERICAN?(DATUM)?(19)?27": 4267,
    "NAD(19)?83|NORTHAMERICAN?(DATUM)?(19)?83": 4269,
    "ED(19)?50|EUROPEAN(DATUM)?(19)?50": 4230,
    "ETRS(19)?89|EUREF89": 4258,
    "GDA(19)?94": 4283,
    "GDA2020": 7844,
    "AGD(19)?66": 4202,
    "AGD(19)?84": 4203,
    "SAD(19)?69": 4618,
    "SIRGAS(2000)?": 4674,
    "OSGB(19)?36": 4277,
    "NZGD2000": 4167,
    "CGCS2000": 4490,
    "PULKOVO(19)?42": 4284,
}
# Records with these words may quote an EPSG code too, which may equal that of some projection.
_OTHER_CODES = "DATUM|ELLIPSOID|SPHEROID|TRANSFORMATION|METHOD|UNIT|VERTICAL|VERSION"
_DECIMAL = r"[-+]?\d+\.?\d*"
# The records have room for angles of dddmmss.sss, whose parts are padded with spaces or zeros.
_PACKED = re.compile(r"([ \d]{0,2}\d)([ \d]\d)([ \d]\d\.\d*) ?([NSEW])")


@dataclass(frozen=True)
class Geodesy:
    """The text of each header record that defines the map. A missing record gives ""."""

    datum: str
    projection: str
    zone: str
    parallels: str
    meridian: str
    origin: str
    grid_origin: str
    scale: str
    headers: list[str]

    @classmethod
    def of(cls, headers: list[str], values: Mapping[str, str], codes: str) -> Self:
        """Pick the records from `values`. `codes` lists their codes, in the order of the fields."""
        datum, kind, zone, parallels, meridian, origin, grid, scale = (
            values.get(code, "") for code in codes.split()
        )
        return cls(datum, kind, zone, parallels, meridian, origin, grid, scale, headers)

    def datum_crs(self) -> str | None:
        """The system of the file's latitudes and longitudes, from the datum's name, or else from
        its ellipsoid's semi-major axis and inverse flattening."""
        plain = re.sub(r"[^A-Z0-9]", "", self.datum.upper())
        # Only the record's start is matched. The ellipsoid's name follows the datum's, and may be
        # the name of another datum.
        for name, code in _DATUMS.items():
            if re.match(f"(DATUM)?({name})", plain):
                return f"EPSG:{code}"
        if sizes := re.search(r"(63[67]\d{4}\.\d{0,3})[ ,]*((?:29|30)\d\.\d+)", self.datum):
            return f"+proj=longlat +a={sizes[1]} +rf={sizes[2]}"
        return None

    def crs(self, unit: float) -> str | None:
        """The file's projection, or None if the records leave any doubt. `unit` is the metres in
        the file's unit of length."""
        try:
            return self._coded() or self._described(unit)
        except (InputError, ValueError, RuntimeError):
            return None  # pyproj's own errors are of the last kind.

    def _coded(self) -> str | None:
        """The first projection that a header record names by its EPSG code."""
        lines = (line for line in self.headers if not re.search(_OTHER_CODES, line.upper()))
        codes = re.findall(r"EPSG[^\d\n]{0,40}(\d{4,5})\b", "\n".join(lines).upper())
        for code in list(dict.fromkeys(codes))[:10]:
            try:
                return maps.canonical_crs(code)
            except InputError:
                continue  # That is the code of the degrees, or of something else.
        return None

    def _described(self, unit: float) -> str | None:
        """The projection from its parameters, if it is UTM, transverse Mercator or Lambert's with
        two parallels."""
        from pyproj.crs import CRS, ProjectedCRS
        from pyproj.crs import coordinate_operation as conversions

        if not (datum := self.datum_crs()):
            return None
        kind = re.sub(r"[^A-Z]", "", self.projection.upper())
        meridians = _angles(self.meridian, LONGITUDE) or _angles(self.origin, LONGITUDE)
        grid = [float(number) * unit for number in re.findall(_DECIMAL, self.grid_origin)]
        if "UTM" in kind or "UNIVERSALTRANSVERSE" in kind:
            return self._utm(datum, meridians, grid)
        latitudes, parallels = _angles(self.origin, LATITUDE), _angles(self.parallels, LATITUDE)
        if not meridians or len(grid) != 2:
            return None
        scale = re.findall(_DECIMAL, self.scale)
        if re.search("TRANSVERSE|GAUSS|^TM$", kind) and scale:
            conversion: Any = conversions.TransverseMercatorConversion(
                latitudes[0] if latitudes else 0, meridians[0], grid[0], grid[1], float(scale[0])
            )
        elif "LAMBERT" in kind and len(parallels) == 2 and latitudes:
            conversion = conversions.LambertConformalConic2SPConversion(
                parallels[0], parallels[1], latitudes[0], meridians[0], grid[0], grid[1]
            )
        else:
            return None
        name = " ".join(self.projection.split())
        return ProjectedCRS(conversion, name, None, CRS(datum)).to_wkt()

    def _utm(self, datum: str, meridians: list[float], grid: list[float]) -> str | None:
        words = f"{self.zone} {self.projection}".upper()
        stated = re.search(r"(?:^|ZONE|UTM)\D{0,3}(\d\d?)(?!\d) ?([NS]\b)?", words)
        if stated:
            zone = int(stated[1])
        elif meridians:
            zone = round((meridians[0] + 183) / 6)  # Zone n is centred on 6n - 183 degrees.
        else:
            return None
        letter = re.search(r"(?<![A-Z.])[NS]\b(?![./])", words)
        hemisphere = re.search("NORTH|SOUTH", words) or letter
        if not 1 <= zone <= 60 or not (hemisphere or len(grid) == 2):
            return None
        # Only the southern zones have a false northing.
        return maps.utm(zone, hemisphere[0][0] == "S" if hemisphere else grid[1] > 0, datum)


def stated_unit(name: str, factor: str) -> float | None:
    """The metres in a file's unit of length, from its name and its factor."""
    name = name.upper()
    named = 1.0 if re.search(r"MET(ER|RE)|^\d? ?M\b", name) else None
    if re.search(r"FEET|FOOT|\bFT", name):
        named = SURVEY_FOOT if re.search(r"\bU\.?S|SURVEY|AMERICAN|FTUS", name) else FOOT
    numbers = [float(number) for number in re.findall(r"\d*\.\d+|^\d+$", factor)]
    # The factor is used only if it agrees with the name. Some files name feet and leave the factor
    # at one, or give the feet in a metre.
    if (
        numbers
        and 0.1 < numbers[-1] < 10
        and (not named or abs(numbers[-1] / named - 1) < _SAME_UNIT)
    ):
        return numbers[-1]
    return named


def chosen_unit(file: str, stated: float | None, given: float | None, crs: str | None) -> float:
    """The metres in a file's unit of length. The unit `given` by the user overrules the one
    `stated` in the file, and both overrule that of the projection."""
    if given and stated and abs(given / stated - 1) > _SAME_UNIT:
        log.warning("%s says that its unit is %.7g m, but units= overrules that", file, stated)
        return given
    of_map = maps.unit_of(crs) if crs and not maps.is_geographic(crs) else 1.0
    unit = stated or given or of_map
    if unit != 1:
        log.info(
            "%s has its lengths in feet or the like, of %.7g m; they are converted", file, unit
        )
    # The projection's own kind of foot is preferred, since the international foot and the US survey
    # foot differ by a metre or more at the size of map coordinates.
    return of_map if abs(of_map / unit - 1) < _SAME_UNIT else unit


def _angles(text: str, letters: str) -> list[float]:
    """All the latitudes, or all the longitudes, in a header record's text, in degrees."""
    packed = [parts for parts in _PACKED.findall("  " + text) if parts[3] in letters]
    if packed:
        return [degrees_of(f"{int(d)}:{int(m)}:{float(s):f}{h}", letters) for d, m, s, h in packed]
    plain = re.findall(rf"(?<![\d.])\d{{1,3}}(?:\.\d*)? ?[{letters}]", text)
    return [degrees_of(angle, letters) for angle in plain]
