"""From time to depth straight down: z = z0 + ∫ v_int dt / 2 on each trace.

This is the quick way. It is right where the velocity changes only with depth, and elsewhere it
leaves events where a time migration put them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.fft

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.functions import Surface, Varying
from eigenwave.data.kinds import Image, Model, Section
from eigenwave.data.speeds import SLOWEST_SOUND
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_same_line
from eigenwave.geometry.footprints import placing_settings
from eigenwave.geometry.line import check_times
from eigenwave.migration.antialias import highest_frequency
from eigenwave.migration.depth_grid import (
    DepthRange,
    check_model,
    datum_of,
    depth_axis,
    depth_step,
    image_places,
    round_step,
)
from eigenwave.migration.post_stack import check_zero_offset, rms_velocities
from eigenwave.moveout.intervals import interval_squares
from eigenwave.notes import chose, log
from eigenwave.traveltimes import grids

Velocity = Model | Section | Surface | Varying
"""A model in depth, a section with `v_int` or `v_mig`, or an rms velocity in time."""

# Traces are interpolated this finely, so that reading between samples errs by under 1% in the band.
_FINE = 8
# The depth axis is chosen, and the velocities are checked, on at most this many traces.
_SAMPLED = 200
# A model from smooth velocities has about this many depths.
_MODEL_DEPTHS = 200


@dataclass(frozen=True)
class _Stretch:
    """The mapping from a section's times to depths."""

    section: Section
    depth: Callable[[Array], Array]
    """Given some rows of the section, it returns the depths of their samples on (row, time)."""

    def sampled(self) -> Array:
        count = len(self.section.x)
        return self.depth(np.unique(np.linspace(0, count - 1, _SAMPLED).astype(int)))

    def axis(self, asked: DepthRange, step: float) -> Array:
        bottom = float(self.sampled()[:, -1].max()) if asked.bottom is None else asked.bottom
        return depth_axis(float(datum_of(self.section).min()), bottom, step)

    def places(self, rows: Array, z: Array, outside: float | None = None) -> Array:
        """The fractional numbers of the samples that lie at these depths."""
        samples = np.arange(len(self.section.time))
        return np.array(
            [np.interp(z, each, samples, outside, outside) for each in self.depth(rows)]
        )


def stack_in_depth(section: Section, velocity: Velocity, asked: DepthRange = DepthRange()) -> Image:
    """Stretch each trace of a zero-offset section vertically to depth, and return the image.

    `velocity`, in m/s, is a model in depth, a section with `v_int`, or an rms velocity in any form
    that `migrate` takes, which is converted by Dix's equation. `asked` sets the depth axis. By
    default its step does not alias the data, and it ends with the record.
    """
    stretch, count = _stretch(section, velocity), len(section.time)
    slowest = 2 * float(np.diff(stretch.sampled()).min()) / section.axis.interval
    z = stretch.axis(asked, asked.step or depth_step(slowest, highest_frequency(section)))
    surface, length = datum_of(section), scipy.fft.next_fast_len(2 * count, real=True)

    def fetch(rows: Array) -> Array:
        spectra = scipy.fft.rfft(finite(section.data[rows]), length)
        fine = _FINE * scipy.fft.irfft(spectra, _FINE * length)
        places = _FINE * stretch.places(rows, z, outside=-1)
        at = np.arange(fine.shape[1])
        values = [np.interp(place, at, trace, 0) for place, trace in zip(places, fine, strict=True)]
        return np.asarray(values * (z >= surface[rows, None]))

    data = Rows((len(section.x), len(z)), fetch)
    arrays = image_places(section.places(), z, surface)
    arrays["data"] = data if isinstance(section.data, Rows) else np.asarray(data)
    return Image(arrays, placing_settings(section), texts=section.texts)


def velocities_in_depth(
    section: Section, velocity: Velocity, asked: DepthRange = DepthRange()
) -> Model:
    """Stretch a section's interval velocities, `v_int`, vertically to depth, and return the model.

    `velocity` maps times to depths, as in `stack_in_depth`; it is usually the section itself.
    `asked` sets the depth axis, which by default has about 200 steps and ends with the record. Any
    `confidence` of the section becomes the model's `coverage`.
    """
    section = section.take("x", np.argsort(section.x, kind="stable"))
    stretch, rows = _stretch(section, velocity), np.arange(len(section.x))
    if (step := asked.step) is None:
        step = round_step(float(np.ptp(stretch.sampled())) / _MODEL_DEPTHS)
        chose("dz", step, "enough for a smooth model")
    z = stretch.axis(asked, step)

    def moved(name: str) -> Array:
        def fetch(some: Array) -> Array:
            pairs = zip(section.row(name, some), stretch.places(some, z), strict=True)
            return np.array([grids.between(values, place) for values, place in pairs])

        return np.asarray(Rows((len(rows), len(z)), fetch))

    arrays = {"velocity": moved("v_int"), "x": section.x.astype(float), "z": z}
    if "confidence" in section:
        arrays["coverage"] = moved("confidence")
    arrays |= {name: section[name] for name in ("east", "north") if name in section}
    datum = datum_of(section)
    if datum.any():
        arrays["surface"] = datum
    return Model(arrays, placing_settings(section), texts=section.texts)


def _stretch(section: Section, velocity: Velocity) -> _Stretch:
    check_zero_offset(section)
    check_times(section)
    time, datum = section.time.astype(float), datum_of(section)
    if isinstance(velocity, Model):
        model = grids.in_order(velocity)
        check_model(model, section, datum)
        return _Stretch(
            section, lambda rows: _down_a_model(model, section.x[rows], datum[rows], time)
        )
    if isinstance(velocity, Section) and "v_int" in velocity:
        check_same_line("the values of velocity=", velocity, section, advisory=True)
        return _Stretch(
            section, lambda rows: _down_layers(velocity, section.x[rows], datum[rows], time)
        )
    # Velocities are taken from zero time on, whenever the record starts.
    lead = np.arange(0, time[0], section.axis.interval)
    # These samples are never read: `rms_velocities` needs only the section's axes.
    blank = Rows((len(datum), len(lead) + len(time)), lambda rows: rows)
    whole = Section(
        section.places() | {"time": np.append(lead, time), "data": blank}, section.settings
    )
    rms, every = rms_velocities(velocity, whole), whole.time
    some = rms[np.unique(np.linspace(0, len(datum) - 1, _SAMPLED).astype(int))].astype(float)
    if not interval_squares(some, every)[1].all():
        log.warning("the rms velocity falls too fast for any layers, so v_int is held up there")

    def depth(rows: Array) -> Array:
        speeds = np.sqrt(interval_squares(rms[rows].astype(float), every)[0])
        return _depths(every, speeds, time, datum[rows])

    return _Stretch(section, depth)


def _depths(at: Array, speeds: Array, time: Array, datum: Array) -> Array:
    """The depths on (x, time), for interval velocities that are given `at` some two-way times."""
    below = np.array([_integral(at, speed, time) for speed in speeds]) / 2
    return np.asarray(below + datum[:, None])


def _integral(at: Array, values: Array, ends: Array) -> Array:
    """The integral of `values`, given `at` some places, from zero to each of the `ends`. The first
    and the last value hold beyond those places."""
    sums = np.append(0, np.cumsum(np.diff(at) * (values[1:] + values[:-1]) / 2))
    ends = np.append(0, ends)
    beyond = np.minimum(ends - at[0], 0) * values[0] + np.maximum(ends - at[-1], 0) * values[-1]
    found = np.interp(ends, at, sums) + beyond
    return np.asarray(found[1:] - found[0])


def _down_layers(velocities: Section, x: Array, datum: Array, time: Array) -> Array:
    """The depths on (x, time), by the `v_int` of the nearest trace of `velocities`."""
    order = np.argsort(velocities.x)
    nearest = order[np.rint(np.interp(x, velocities.x[order], np.arange(len(order)))).astype(int)]
    speeds = velocities.row("v_int", nearest).astype(float)
    if not np.all(speeds >= SLOWEST_SOUND):
        raise InputError(f"v_int falls to {speeds.min():g}; give it in m/s")
    return _depths(velocities.time, speeds, time, datum)


def _down_a_model(model: Model, x: Array, datum: Array, time: Array) -> Array:
    """The depths on (x, time), by vertical traveltimes through a model from the datum down."""
    place = np.interp(x, model["x"], np.arange(len(model["x"])))
    depths = []
    for speed, top in zip(grids.between(model["velocity"], place), datum, strict=True):
        z = model["z"] - top
        vertical = 2 * _integral(z, 1 / speed.astype(float), z)
        beyond = np.minimum(time - vertical[0], 0) * speed[0]
        beyond += np.maximum(time - vertical[-1], 0) * speed[-1]
        depths.append(top + np.interp(time, vertical, z) + beyond / 2)
    return np.array(depths)
