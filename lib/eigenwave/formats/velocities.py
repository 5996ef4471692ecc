"""Tables of velocities that vary along the line."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.files import File
from eigenwave.data.functions import Curve, Surface
from eigenwave.data.kinds import Section
from eigenwave.data.speeds import SLOWEST_SOUND
from eigenwave.errors import InputError
from eigenwave.formats.tables import LENGTH, SPEED, TIME, Column, Table, read_table
from eigenwave.geometry.belonging import PlacedSurface
from eigenwave.geometry.footprints import footprint
from eigenwave.notes import log

POSITION = ("position", "midpoint", "distance", "cmp_x", "cdp_x", "x0")
# Numbers of CMPs or stations are not metres, and nothing in a table converts them.
ALONG = Column(
    "x", POSITION, LENGTH, optional=True, mistaken=("cdp", "cmp", "shot", "sp", "station", "ffid")
)
_SPEED = ("v", "vel", "vnmo", "v_nmo", "vrms", "v_rms", "speed", "guide", "v0")
_KNOTS, _LISTED = 200, 60
MILLISECONDS = 100.0


def read_v0(value: Curve | File | None) -> Curve | None:
    """A table with the columns x and v0; anything else is passed on."""
    if not isinstance(value, File):
        return value
    columns = (Column("x", POSITION, LENGTH), Column("v0", ("velocity", *_SPEED), SPEED))
    table = read_table(value, columns)
    return curve_of(table, np.arange(len(table.lines)), table.columns["x"], _speeds(table, "v0"))


def read_guide(value: Curve | File | Section | None) -> Surface | Curve | None:
    """A table with the columns x, time and velocity, of which x may be left out; or a section."""
    if isinstance(value, Section):
        return _from_section(value)
    if not isinstance(value, File):
        return value
    table = _in_time(value, Column("velocity", _SPEED, SPEED))
    return _surface(table, _speeds(table, "velocity"))


def read_corridor(value: Curve | File) -> Surface | Curve:
    """A table with the columns x, time and corridor, of which x may be left out."""
    if not isinstance(value, File):
        return value
    table = _in_time(value, Column("corridor", ("width", "fraction"), {"%": 0.01}))
    share = table.columns["corridor"]
    if np.any(wrong := (share < 0) | (share >= 1)):
        raise table.refuse(int(wrong.argmax()), "a corridor is a share of the guide, such as 0.15")
    return _surface(table, share)


def as_su_lists(section: Section, field: str) -> str:
    """A par file for sunmo. `cdp` counts the section's traces from one, as its export does."""
    if field not in ("v_nmo", "v_mig"):
        raise InputError(f"field={field}: type=tnmo holds rms velocities; choose v_nmo or v_mig")
    part = _thinned(section, _LISTED, "type=tnmo")
    numbers = np.searchsorted(section.x, part.x) + 1
    lines = ["cdp=" + ",".join(map(str, numbers))]
    for row in part[field]:
        lines.append("tnmo=" + ",".join(f"{time:.6g}" for time in part.time))
        lines.append("vnmo=" + ",".join(f"{velocity:.1f}" for velocity in row))
    return "\n".join(lines) + "\n"


def _thinned(section: Section, knots: int, user: str) -> Section:
    if "confidence" not in section:
        raise InputError(
            f"{user} takes smooth velocities; make them of the section with ew-velocity"
        )
    for dim, count in (("x", len(section.x)), ("time", len(section.time))):
        section = section.take(dim, np.unique(np.linspace(0, count - 1, knots).astype(int)))
    return section


def _from_section(section: Section) -> Surface:
    origin, section = footprint(section), _thinned(section, _KNOTS, "guide=")
    curves = (Curve(tuple(section.time), tuple(row)) for row in section["v_nmo"])
    return PlacedSurface(tuple(section.x), tuple(curves), origin)


def _in_time(file: File, values: Column) -> Table:
    time = Column("time", ("t", "t0", "tnmo", "twt"), TIME)
    return read_table(file, (ALONG, time, values))


def _surface(table: Table, values: Array) -> Surface:
    time = seconds(table, "time")
    x = table.columns.get("x", np.zeros(len(time)))
    places = np.unique(x)
    curves = (curve_of(table, np.flatnonzero(x == place), time, values) for place in places)
    return Surface(tuple(places), tuple(curves))


def curve_of(table: Table, rows: Array, at: Array, values: Array) -> Curve:
    """Some rows of a table, in any order. A row may be repeated, but not contradicted."""
    known: dict[float, float] = {}
    for row in rows[np.argsort(at[rows], kind="stable")]:
        if known.setdefault(float(at[row]), float(values[row])) != values[row]:
            raise table.refuse(row, f"an earlier row has another value at {at[row]:g}; keep one")
    return Curve(tuple(known), tuple(known.values()))


def seconds(table: Table, name: str) -> Array:
    time = table.columns[name]
    if name not in table.with_units and time.max() > MILLISECONDS:
        log.warning("%s: times reach %g, so they are read as milliseconds", table.file, time.max())
        return time / 1000
    return time


def _speeds(table: Table, name: str) -> Array:
    speed = table.columns[name]
    if speed.min() <= 0:
        raise table.refuse(int(speed.argmin()), "a velocity must be positive")
    if speed.max() < SLOWEST_SOUND and name not in table.with_units:
        log.warning(
            "%s: velocities are below %g, so they are read as km/s", table.file, SLOWEST_SOUND
        )
        return speed * 1000
    if speed.min() < SLOWEST_SOUND:
        raise table.refuse(int(speed.argmin()), f"{speed.min():g} looks like km/s; give m/s")
    return speed
