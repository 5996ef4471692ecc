"""Velocities in every form that users have them: tables, par files and sections."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.files import File
from eigenwave.data.functions import Curve, Surface
from eigenwave.data.kinds import Section, Traces
from eigenwave.data.speeds import SLOWEST_SOUND
from eigenwave.errors import InputError
from eigenwave.formats.par_files import UNIT_KEY, is_par_file, read_par
from eigenwave.formats.places import OPTIONAL_PLACES, PLACES, LineData, placed
from eigenwave.formats.tables import SPEED, TIME, Column, Table, read_table
from eigenwave.geometry.belonging import PlacedSurface
from eigenwave.geometry.cmp_numbers import cmp_numbers
from eigenwave.geometry.footprints import footprint
from eigenwave.geometry.projections import usual_unit
from eigenwave.notes import log

_SPEED = (
    *("v", "vel", "vnmo", "v_nmo", "vrms", "v_rms", "speed", "guide", "v0", "vmin", "vmax"),
    *("vstack", "v_stack", "stacking_velocity", "rms_velocity", "nmo_velocity"),
)
_TIME = Column("time", ("t", "t0", "tnmo", "twt"), TIME)
# Smooth velocities vary slowly, so a section of them is thinned to at most this many positions,
# and as many times. A par file gets fewer than a guide, which keeps its lists short.
_GUIDE_KNOTS, _PAR_FILE_KNOTS = 200, 60
LATEST_IN_SECONDS = 100.0
"""Times without a unit are taken for milliseconds if any exceeds this, since no reflection record
lasts 100 s."""
# A par file has no units. Stacking velocities in m/s start below the first of these values and stay
# below the second, while in ft/s even water is faster than the first.
_FEET_FROM, _FEET_TO = 4500.0, 8000.0


def read_v0(value: Curve | File | None, line: LineData = None) -> Curve | None:
    """The near-surface velocity against position, from a table with the columns x or cdp, and v0. A
    value that is not a file is returned as it is."""
    if not isinstance(value, File):
        return value
    columns = (*PLACES, Column("v0", ("velocity", *_SPEED), SPEED))
    table = placed(read_table(value, columns), line)
    return curve_of(table, np.arange(len(table.lines)), table.columns["x"], _speeds(table, "v0"))


def read_guide(
    value: Curve | File | Section | None, line: LineData = None
) -> Surface | Curve | None:
    """Guide velocities from a section, a par file, or a table with the columns time, velocity, and
    optionally x or cdp. A curve or None is returned as it is."""
    if isinstance(value, Section):
        return _from_section(value)
    if not isinstance(value, File):
        return value
    if is_par_file(value):
        table = placed(read_par(value), line)
        return _surface(table, _in_metres(table, _speeds(table, "velocity"), line))
    columns = (*OPTIONAL_PLACES, _TIME, Column("velocity", _SPEED, SPEED))
    table = placed(read_table(value, columns), line)
    return _surface(table, _speeds(table, "velocity"))


def read_migration_velocity(
    value: Curve | File | Section | None, line: Section | Traces
) -> Section | Surface | Curve | None:
    """The migration velocities that `value` gives, or else those of the `line` itself, or None if
    it has none. A section without `v_mig` has that estimated from its attributes."""
    if value is not None and not isinstance(value, Section):
        return read_guide(value, line)
    source = line if value is None else value
    if not isinstance(source, Section):
        return None
    if "v_mig" in source:
        return source
    if value is None and not {"v_nmo", "q", "beta", "beta_s"} & source.arrays.keys():
        return None
    from eigenwave.velocity.velocities import estimate_velocities

    return estimate_velocities(source)


def read_corridor(value: Curve | File, line: LineData = None) -> Surface | Curve:
    """The corridor, as a fraction of the guide, from a table with the columns time, corridor, and
    optionally x or cdp. A curve is returned as it is."""
    if not isinstance(value, File):
        return value
    columns = (*OPTIONAL_PLACES, _TIME, Column("corridor", ("width", "fraction"), {"%": 0.01}))
    table = placed(read_table(value, columns), line)
    share = table.columns["corridor"]
    if np.any(wrong := (share < 0) | (share >= 1)):
        raise table.refuse(int(wrong.argmax()), "a corridor is a share of the guide, such as 0.15")
    return _surface(table, share)


def as_su_lists(section: Section, field: str, unit: float | None = None) -> str:
    """A par file for sunmo, with the CMP numbers that the line's exports have. sunmo needs the
    `unit` of the gathers' offset words, so by default a line in feet gets feet per second."""
    unit = unit or usual_unit(section)
    if field not in ("v_nmo", "v_mig"):
        raise InputError(f"field={field}: type=tnmo holds rms velocities; choose v_nmo or v_mig")
    part = _thinned(section, field, _PAR_FILE_KNOTS)
    # Bins that are finer than the CMPs share a number, which may be listed only once.
    numbers, rows = np.unique(cmp_numbers(section).at(part.x), return_index=True)
    lines = ["cdp=" + ",".join(map(str, numbers))]
    for row in part[field][rows]:
        lines.append("tnmo=" + ",".join(f"{time:.6g}" for time in part.time))
        lines.append("vnmo=" + ",".join(f"{velocity / unit:.1f}" for velocity in row))
    if unit != 1:
        log.info("the velocities are in ft/s, for gathers in feet; units=metres gives m/s")
    if unit != 1 or usual_unit(section) != 1:
        lines.append(f"{UNIT_KEY}={unit:.7g}")
    return "\n".join(lines) + "\n"


def _thinned(section: Section, field: str, knots: int) -> Section:
    """The section at no more than `knots` positions and times, with `field` smoothed first if it is
    not smooth already."""
    from eigenwave.velocity.stated import is_smooth

    if not is_smooth(section, field):
        from eigenwave.velocity.velocities import estimate_velocities

        log.info("the section's velocities are smoothed first, as ew-velocity would")
        section = estimate_velocities(section)
    for dim in ("x", "time"):
        order = np.argsort(section[dim], kind="stable")
        some = np.unique(np.linspace(0, len(order) - 1, knots).astype(int))
        section = section.take(dim, order[some])
    return section


def _from_section(section: Section) -> Surface:
    field = "v_mig" if "v_mig" in section and "v_nmo" not in section else "v_nmo"
    if field == "v_mig":
        log.warning("the section has no v_nmo, so its v_mig is used, which is too slow for dips")
    origin, section = footprint(section), _thinned(section, field, _GUIDE_KNOTS)
    curves = (Curve(tuple(section.time), tuple(row)) for row in section[field])
    return PlacedSurface(tuple(section.x), tuple(curves), origin)


def _in_metres(table: Table, speed: Array, line: LineData) -> Array:
    """A par file's velocities in m/s. Seismic Unix takes them in the unit of the headers' offsets,
    so on a line in feet they are read as ft/s if they are too high for m/s."""
    unit = 1.0 if line is None else usual_unit(line)
    if (
        unit != 1
        and "velocity" not in table.with_units
        and (speed.min() >= _FEET_FROM or speed.max() > _FEET_TO)
    ):
        log.warning("%s: the line's headers are in feet, so these are read as ft/s", table.file)
        return speed * unit
    return speed


def _surface(table: Table, values: Array) -> Surface:
    return surface_of(table, seconds(table, "time"), values)


def surface_of(table: Table, at: Array, values: Array) -> Surface:
    """One curve of `values` against `at` for each position in the table's column x."""
    x = table.columns["x"]
    places = np.unique(x)
    curves = (curve_of(table, np.flatnonzero(x == place), at, values) for place in places)
    return Surface(tuple(places), tuple(curves))


def curve_of(table: Table, rows: Array, at: Array, values: Array) -> Curve:
    """The curve of `values` against `at` in some `rows` of a table, which may come in any order. A
    row may be repeated, but not contradicted."""
    known: dict[float, float] = {}
    for row in rows[np.argsort(at[rows], kind="stable")]:
        if known.setdefault(float(at[row]), float(values[row])) != values[row]:
            raise table.refuse(row, f"an earlier row has another value at {at[row]:g}; keep one")
    return Curve(tuple(known), tuple(known.values()))


def seconds(table: Table, name: str) -> Array:
    """A column of times in seconds. Large ones without a unit are taken for milliseconds."""
    time = table.columns[name]
    if name not in table.with_units and time.max() > LATEST_IN_SECONDS:
        log.warning("%s: times reach %g, so they are read as milliseconds", table.file, time.max())
        return time / 1000
    return time


def _speeds(table: Table, name: str) -> Array:
    """A column of velocities in m/s. Small ones without a unit are taken for km/s."""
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
