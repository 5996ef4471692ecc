"""Images in depth, and prestack images in time: their grids and their defaults."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eigenwave.conditioning.spectra import dominant_period
from eigenwave.data.arrays import Array, Rows, batches
from eigenwave.data.functions import Range, Surface, Varying, rounded
from eigenwave.data.kinds import Image, Model, Section, Traces
from eigenwave.errors import InputError
from eigenwave.geometry.binning import chosen_bins, natural_size
from eigenwave.geometry.footprints import placing_settings
from eigenwave.geometry.image_gathers import unfolded
from eigenwave.geometry.line import searchable
from eigenwave.geometry.surface import (
    along_stations,
    floating_datum,
    section_places,
    uses_topography,
)
from eigenwave.migration.antialias import Shaping, highest_frequency
from eigenwave.migration.common_offsets import CommonOffsets
from eigenwave.migration.depth_grid import (
    DepthRange,
    check_model,
    datum_of,
    depths,
    image_places,
)
from eigenwave.migration.media import DepthMedium, ImageColumns, TimeMedium
from eigenwave.migration.post_stack import in_order, rms_velocities, tangent_of
from eigenwave.migration.prestack import OffsetKirchhoff, SumLimits
from eigenwave.migration.summation import TAPER
from eigenwave.notes import chose
from eigenwave.traveltimes import grids

# The wavelength that grids must resolve is that at this quantile of the velocities. The slowest
# ground is a thin layer, across which times change little.
_SLOW = 0.25
# Defaults that depend on the velocities are estimated at this many positions along the line.
_SAMPLED = 50
# A section's traces count as evenly spaced if each lies within this share of a step of its place.
_EVEN = 0.05
# A default aperture spans at least this many midpoint intervals to each side.
_LEAST_APERTURE = 4


@dataclass(frozen=True)
class Imaging:
    """The settings of `migrate_in_depth` and `migrate_in_time`.

    Whatever is left as None is chosen from the data.

    - `max_angle`: The steepest dip to image, in degrees.
    - `stretch`: Offsets that stretch the wavelet by more than this share of its length are muted.
    - `aperture`: The greatest distance along the line from a trace's midpoint to an image point, in
      metres.
    - `offset`: The centres of the classes of offset, in metres. Traces outside the classes are left
      out.
    - `highest`: The highest frequency to image, in Hz.
    - `bin`: The image's step along the line, in metres.
    - `topography`: Whether sources and receivers are taken at their own elevations. By default they
      are, unless the headers say that statics have been applied.
    - `depths`: The depth axis of an image in depth.
    - `gathers`: Whether each class of offset keeps an image of its own.
    """

    max_angle: float = 60.0
    stretch: float = 0.5
    aperture: float | None = None
    offset: Range | None = None
    highest: float | None = None
    bin: float | None = None
    topography: bool | None = None
    depths: DepthRange = DepthRange()
    gathers: bool = False

    def limits(self, aperture: float, spacing: float) -> SumLimits:
        """The limits of the sum, given the aperture in use and the midpoint interval, in metres."""
        return SumLimits(self.max_angle, self.stretch, aperture, spacing)


class _Input(NamedTuple):
    """A stack or a prestack line, as traces and as the places of their image."""

    traces: Traces
    places: dict[str, Array | Rows]
    settings: dict[str, float]
    spacing: float
    relief: bool


def migrate_in_depth(data: Traces | Section, model: Model, how: Imaging = Imaging()) -> Image:
    """Migrate a stack or prestack traces in depth, by a Kirchhoff sum, and return the image.

    Traveltimes are first arrivals through the velocity `model`. Prestack traces must not be
    corrected for NMO. With `how.gathers`, the image also holds `gathers` on (x, offset, z).
    """
    operator, places, settings = depth_operator(data, model, how)
    z, surface = np.asarray(places["z"]), np.asarray(places["surface"])
    below = z - surface[:, None]
    image, gathers = _results(operator, data, how, Rows(below.shape, lambda rows: below[rows]))
    arrays = places | {"data": image}
    if how.gathers:
        arrays |= {"gathers": gathers, "offset": operator.classes.offset}
    return Image(arrays, settings, texts=data.texts)


def depth_operator(
    data: Traces | Section, model: Model, how: Imaging
) -> tuple[OffsetKirchhoff, dict[str, Array | Rows], dict[str, float]]:
    """The Kirchhoff operator in depth, and the coordinate arrays and the settings of its image."""
    given = _input(data, how)
    model = grids.in_order(model)
    traces, x = given.traces, np.asarray(given.places["x"])
    surface = along_stations(traces, "receiver", "z", x) * given.relief
    surface = np.minimum(surface, along_stations(traces, "source", "z", x) * given.relief)
    check_model(model, data, surface)
    highest, speeds = _highest(traces, how), model["velocity"]
    z = depths(model, x, surface, traces.time[-1], highest, how.depths)
    wavelength = float(np.quantile(speeds, _SLOW)) * dominant_period(traces)
    classes = CommonOffsets.of(traces, given.spacing, how.offset)
    stations = _stations(given, classes)
    columns = ImageColumns.of(x, wavelength)
    fastest = np.maximum.accumulate(
        1 / grids.averaged_slowness(model, _sampled_positions(x), z).min(axis=0)
    )
    aperture = _aperture(how, z - z[0], fastest * traces.time[-1] / 2, classes, given.spacing)
    reach = aperture + np.abs(np.diff(stations[0])).max() / 2
    medium = DepthMedium.of(model, columns, z, stations, reach, wavelength)
    shaping = Shaping.of(traces.axis, highest)
    limits = how.limits(aperture, given.spacing)
    operator = OffsetKirchhoff(classes, stations, shaping, medium, limits)
    return operator, image_places(given.places, z, surface), given.settings


def migrate_in_time(
    traces: Traces, velocity: Section | Surface | Varying, how: Imaging = Imaging()
) -> tuple[Section, Traces | None]:
    """Migrate prestack traces in time, by a Kirchhoff sum. They must not be corrected for NMO.

    `velocity` is the rms velocity in m/s, in any form that `migrate` takes. Returns the image and
    the image gathers, which are None without `how.gathers`. The image is a section with its
    `v_mig`, whose times count from the floating datum.
    """
    given = _input(traces, how)
    x, time = np.asarray(given.places["x"]), traces.time.astype(float)
    datum = floating_datum(given.traces, x, x[1] - x[0])
    blank = Rows((len(x), len(time)), lambda rows: np.zeros((len(rows), len(time))))
    settings = given.settings | {"topography": float(given.relief)}
    section = Section(given.places | {"z": datum, "data": blank}, settings, texts=traces.texts)
    speed = rms_velocities(velocity, section)
    some = speed[np.unique(np.linspace(0, len(x) - 1, _SAMPLED).astype(int))].astype(float)
    if isinstance(velocity, Section) and "v0" in velocity:
        order = np.argsort(velocity.x)
        v0 = np.interp(x, velocity.x[order], velocity["v0"][order])
    else:
        v0 = np.full(len(x), np.median(some[:, np.abs(time).argmin()]))
    columns = ImageColumns.of(x, float(np.quantile(some, _SLOW)) * dominant_period(given.traces))
    # No node is skipped under an uneven datum, which the cubic between nodes must follow too.
    columns = replace(columns, may_skip=columns.may_skip and not np.ptp(datum * given.relief))
    medium = TimeMedium(columns, time, speed, datum * given.relief, v0, float(some.min()))
    classes = CommonOffsets.of(given.traces, given.spacing, how.offset)
    fastest = some.max(axis=0)
    aperture = _aperture(how, fastest * time / 2, fastest * time[-1] / 2, classes, given.spacing)
    shaping = Shaping.of(given.traces.axis, _highest(given.traces, how))
    limits = how.limits(aperture, given.spacing)
    operator = OffsetKirchhoff(classes, _stations(given, classes), shaping, medium, limits)
    image, gathers = _results(
        operator, traces, how, Rows(speed.shape, lambda rows: speed[rows] * time / 2)
    )
    section = section.with_arrays(data=image, v_mig=speed)
    return section, _as_traces(section, gathers, classes.offset) if how.gathers else None


def _as_traces(section: Section, gathers: Array | Rows, offset: Array) -> Traces:
    """Image gathers on (x, offset, time) as traces, which are marked as corrected for moveout."""
    ends = {f"{end}_{n}": section[n] for end in ("source", "receiver") for n in ("east", "north")}
    stacked = section.as_traces().with_arrays(**ends, **{"headers/cdp": section["cdp"]})
    settings = placing_settings(section) | {"nmo": 1.0}
    return replace(unfolded(stacked, gathers, offset), settings=settings, texts=section.texts)


def _input(data: Traces | Section, how: Imaging) -> _Input:
    if isinstance(data, Traces):
        traces = searchable(data)
        bins = chosen_bins(traces, how.bin, None)
        places, settings = section_places(traces, bins)
        spacing = natural_size(traces) if how.bin else bins.size
        given = _Input(
            traces, {**places}, settings, spacing, uses_topography(traces, how.topography)
        )
    else:
        section = in_order(data)
        spacing, datum = float(np.median(np.diff(section.x))), datum_of(section, how.topography)
        traces = section.with_arrays(z=datum).as_traces()
        if "fold" in section:
            traces = traces.with_arrays(live=_has_samples(section))
        settings = placing_settings(section)
        given = _Input(traces, _even_places(section, how.bin or spacing), settings, spacing, True)
    if len(given.places["x"]) < 2:
        raise InputError("migration needs traces at several midpoints, and these have one")
    return given


def _has_samples(section: Section) -> Array:
    return np.concatenate([section.data[rows].any(axis=1) for rows in batches(section.data.shape)])


def _even_places(section: Section, step: float) -> dict[str, Array | Rows]:
    """The section's coordinate arrays if its traces lie `step` apart, and else those of evenly
    spaced positions along it."""
    x = np.linspace(section.x[0], section.x[-1], round(np.ptp(section.x) / step) + 1)
    if len(x) == len(section.x) and np.allclose(x, section.x, rtol=0, atol=_EVEN * step):
        return section.places()
    nearest = np.rint(np.interp(x, section.x, np.arange(len(section.x)))).astype(int)
    mapped = (name for name in ("east", "north") if name in section)
    places = {name: np.interp(x, section.x, section[name]) for name in mapped}
    return section.take("x", nearest).places() | places | {"x": x}


def _sampled_positions(x: Array) -> Array:
    return np.linspace(x[0], x[-1], min(len(x), _SAMPLED))


def _highest(traces: Traces, how: Imaging) -> float:
    if how.highest is None:
        highest = highest_frequency(traces)
        chose("high", highest, "the top of the data's band")
        return highest
    if not how.highest > 0:
        raise InputError(f"highest={how.highest:g} must be a frequency above zero, in Hz")
    return how.highest


def _stations(given: _Input, classes: CommonOffsets) -> tuple[Array, Array]:
    """x and z on (trace, source or receiver), in the order of `classes`. On a crooked line, each
    trace keeps its true offset about its midpoint."""
    traces, rows = given.traces, classes.trace
    x = traces.midpoint[rows, None] + traces.offset[rows, None] * np.array([-0.5, 0.5])
    z = np.column_stack([traces["source_z"][rows], traces["receiver_z"][rows]])
    return x, z.astype(float) if given.relief else np.zeros(z.shape)


def _aperture(
    how: Imaging, depth: Array, radius: Array, classes: CommonOffsets, spacing: float
) -> float:
    """The aperture that was asked for, or else the furthest that the steepest dip migrates.

    At each `depth`, `radius` is the greatest distance from which an echo returns within the record.
    """
    if how.aperture:
        return how.aperture
    by_dip = np.maximum(depth, 0) * tangent_of(how.max_angle)
    by_time = np.sqrt(np.maximum(radius**2 - depth**2, 0))
    # With offset, a dipping reflection point lies further up-dip. Half the largest half-offset is
    # allowed for that.
    reach = float(np.minimum(by_dip + classes.offset[-1] / 4, by_time).max())
    aperture = rounded(max(reach, _LEAST_APERTURE * spacing), 2)
    chose("aperture", aperture, "as far as the steepest dip reaches within the record")
    return aperture


def _results(
    operator: OffsetKirchhoff, data: Traces | Section, how: Imaging, below: Rows
) -> tuple[Array | Rows, Array | Rows]:
    """Run the migration, and return the image and the gathers.

    `below` is each sample's depth below the surface. The image is the sum of the classes of offset,
    divided by the number of them that the stretch mute leaves at that depth.
    """
    samples = in_order(data).data if isinstance(data, Section) else data.data
    sums = operator.migrated(samples, apart=how.gathers)
    # With straight rays, each class images a level reflector from this depth down.
    depth = operator.classes.offset / 2 / math.tan(operator.limits.incidence * (1 - TAPER / 2))

    def mean(rows: Array) -> Array:
        deep = below[rows]
        fold = np.interp(deep, depth, np.arange(len(depth)) + 1.0)
        return np.asarray(sums[rows].sum(axis=1) / fold * (deep >= 0))

    image = Rows(below.shape, mean)
    gathers = Rows(sums.shape, lambda rows: sums[rows] * (below[rows] >= 0)[:, None])
    if isinstance(samples, Rows):
        return image, gathers
    return np.asarray(image), np.asarray(gathers) if how.gathers else gathers
