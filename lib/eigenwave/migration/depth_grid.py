"""The grid of an image in depth, and whether a model suits the line that is to be imaged."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array, Rows
from eigenwave.data.kinds import Model, Section, Traces
from eigenwave.data.speeds import SLOWEST_SOUND
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_same_line
from eigenwave.geometry.footprints import footprint
from eigenwave.notes import chose, log
from eigenwave.traveltimes.grids import averaged_slowness

# Depth steps are one of these times a power of ten, which SEG-Y's words hold exactly.
_ROUND_STEPS = (1, 2, 2.5, 4, 5)
# No image needs more depths than this, and a step in the wrong unit gives far more.
_MOST_DEPTHS = 50_000
# A model gives no warning if it falls short of the line by less than this share of the line's
# length, or of the surface by less than this share of its own depth.
_NEARLY = 0.02
# The depth that the record reaches is estimated at this many positions along the line.
_SAMPLED = 50


@dataclass(frozen=True)
class DepthRange:
    """The depth axis of an image or a model: its `step` and its last depth, `bottom`, in metres.

    Depth is minus the elevation, and the axis starts at the highest point of the surface. Whatever
    is left as None is chosen from the data and the velocities.
    """

    step: float | None = None
    bottom: float | None = None


def datum_of(section: Section, topography: bool | None = None) -> Array:
    """The depth from which a section's times count."""
    known = section.settings.get("topography", 1) if topography is None else topography
    return section["z"].astype(float) if known and "z" in section else np.zeros(len(section.x))


def round_step(most: float) -> float:
    """The largest of `_ROUND_STEPS` times a power of ten that does not exceed `most`, up to
    rounding."""
    power = 10.0 ** math.floor(math.log10(most))
    return float(
        f"{max(step for step in _ROUND_STEPS if step * power <= most * 1.001) * power:.3g}"
    )


def depth_step(slowest: float, highest: float) -> float:
    """A round depth step that does not alias the `highest` frequency at the `slowest` velocity. An
    image's wavelengths are half those of the waves, and each needs two samples."""
    step = round_step(slowest / (4 * highest))
    chose("dz", step, "so that the band does not alias")
    return step


def depth_axis(top: float, bottom: float, step: float) -> Array:
    """Depths from `top` to `bottom`. They are whole multiples of the step, so that images of one
    line share them."""
    first, last = math.floor(top / step + 1e-6), math.floor(bottom / step + 1e-6)
    if bottom <= top:
        raise InputError(
            f"the image would end at a depth of {bottom:g} m, above the surface at {top:g} m; a "
            "depth is minus the elevation"
        )
    if not 2 <= last - first + 1 <= _MOST_DEPTHS:
        raise InputError(
            f"dz={step:g} cuts the depths from {top:g} to {bottom:g} m into {last - first + 1} "
            "samples; give a step in metres that suits them"
        )
    return step * np.arange(first, last + 1.0)


def depths(
    model: Model, x: Array, surface: Array, latest: float, highest: float, asked: DepthRange
) -> Array:
    """The depths of an image, from the highest point of the surface down. By default they end with
    the model, or higher up if the record's `latest` time reaches no further."""
    step = asked.step or depth_step(float(model["velocity"].min()), highest)
    if (bottom := asked.bottom) is None:
        z = np.linspace(surface.max(), max(model["z"][-1], surface.max()), len(model["z"]) + 1)
        slowness = averaged_slowness(model, np.linspace(x[0], x[-1], _SAMPLED), z).min(axis=0)
        time = 2 * np.cumsum(np.diff(z, prepend=z[0]) * slowness)
        bottom = float(np.interp(latest, time, z)) if z[-1] > z[0] else float(model["z"][-1])
    elif bottom > model["z"][-1] + step:
        log.warning(
            "the model ends at a depth of %g m, so its deepest velocities are kept below that",
            model["z"][-1],
        )
    return depth_axis(float(surface.min()), bottom, step)


def check_model(model: Model, data: Traces | Section, surface: Array) -> None:
    """Refuse a model of another place or in other units, and warn of one that is too small."""
    velocity, (left, right) = model["velocity"], model["x"][[0, -1]]
    if not np.all(np.isfinite(velocity)):
        raise InputError("some of the model's velocities are not numbers; fill them in")
    if velocity.min() < SLOWEST_SOUND:
        raise InputError(f"the model's velocities fall to {velocity.min():g}; give them in m/s")
    if len(model["x"]) > 1:
        check_same_line("the velocities of the model", model, data, times=False, advisory=True)
        x = footprint(data).x
        if max(left - x[0], x[-1] - right) > _NEARLY * np.ptp(x):
            log.warning(
                "the model spans x=%g:%g m and the line %g:%g m, so the velocities at the model's "
                "ends are kept beyond them",
                *(left, right, x[0], x[-1]),
            )
    top, bottom = model["z"][[0, -1]]
    if bottom <= surface.max() and len(model["z"]) > 1:
        raise InputError(
            f"the model ends at a depth of {bottom:g} m, above the stations at {surface.max():g} "
            "m; a depth is minus the elevation"
        )
    if top - surface.min() > _NEARLY * (bottom - top):
        log.warning(
            "the model starts at a depth of %g m and the stations at %g m, so its top velocities "
            "fill the gap. If its depths count from the surface, give topography=no",
            *(top, surface.min()),
        )


def image_places(
    places: Mapping[str, Array | Rows], z: Array, surface: Array
) -> dict[str, Array | Rows]:
    """The coordinate arrays of an image: a section's `places`, with the depths `z` for its
    times."""
    x = np.asarray(places["x"], float)
    kept = {name: values for name, values in places.items() if name not in ("time", "z")}
    return {"east": x, "north": np.zeros(len(x)), **kept, "x": x, "z": z, "surface": surface + 0.0}
