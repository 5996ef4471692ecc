"""Post-stack Kirchhoff time migration.

Each input trace is half-differentiated, and summed along T² = τ² + 4 Δx² / v² with the weight
Δx τ / (v T √(π T / 2)), so that a plane keeps its wavelet. Against aliasing it is read through a
triangle as long as the curve's step between traces, from its double integral: Lumley's method.

Demigration spreads each image sample along the same curve. It is the adjoint without the obliquity
τ / T, which makes it the inverse.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.functions import Surface, Varying
from eigenwave.data.kinds import Section
from eigenwave.data.speeds import SLOWEST_SOUND
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_positions, check_same_line
from eigenwave.geometry.line import check_times
from eigenwave.migration.time_curves import DiffractionCurves, spread_along, sum_along
from eigenwave.runtime.blocks import collect, in_runs

# Traces are sampled this many times more finely, and are then interpolated linearly.
_FINE = 4
# Traces are computed, and read, about this many at a time.
_BLOCK = 32


def tangent_of(max_angle: float) -> float:
    """The tangent of a dip limit in degrees. It stops at 89°, so that apertures stay finite."""
    return math.tan(math.radians(min(max_angle, 89.0)))


@dataclass(frozen=True, eq=False)
class Kirchhoff:
    """The sum between a section and its image, which share their positions and times."""

    section: Section
    """The section, in the order of its positions."""
    speed: Rows
    """The rms velocity on (x, time)."""
    tangent: float
    """The tangent of the steepest dip that is imaged."""
    aperture: float

    @classmethod
    def of(
        cls,
        section: Section,
        velocity: Section | Surface | Varying,
        max_angle: float,
        aperture: float | None = None,
    ) -> "Kirchhoff":
        section = in_order(section)
        speed = rms_velocities(velocity, section)
        return cls(section, speed, tangent_of(max_angle), aperture or np.inf)

    def migrated(self, data: Array | Rows) -> dict[str, Array | Rows]:
        """The image as `data`, with its `v_mig`."""
        x, time, interval = self._axes()

        def work(block: range) -> dict[str, Array]:
            v, reach, furthest = self._reach(np.array(block))
            near = np.flatnonzero((x >= x[block[0]] - furthest) & (x <= x[block[-1]] + furthest))
            image, slowness, width = np.zeros(v.shape), 2 / v, np.gradient(x)
            for part in np.array_split(near, len(near) // _BLOCK + 1):
                sums = _integrated(finite(data[part]), interval)
                dx, delay = self._between(np.array(block), part)
                curves = DiffractionCurves(
                    dx, width[part], delay, time, slowness, reach, _FINE / interval
                )
                sum_along(sums, curves, image)
            return {"data": image.astype(np.float32), "v_mig": v.astype(np.float32)}

        return collect(work, in_runs(len(x), _BLOCK), "migrating")

    def demigrated(self, image: Array | Rows) -> Array | Rows:
        """The section that an image came from, as far as its dips are within the sum's."""
        x, time, interval = self._axes()
        furthest = max(self._reach(np.array(block))[2] for block in in_runs(len(x), _BLOCK))

        def work(block: range) -> dict[str, Array]:
            near = np.flatnonzero((x >= x[block[0]] - furthest) & (x <= x[block[-1]] + furthest))
            sums, width = np.zeros((len(block), _fine_count(len(time)))), np.gradient(x)
            for part in np.array_split(near, len(near) // _BLOCK + 1):
                v, reach, _ = self._reach(part)
                dx, delay = self._between(part, np.array(block))
                curves = DiffractionCurves(
                    dx, width[part], delay, time, 2 / v, reach, _FINE / interval
                )
                spread_along(image[part].astype(float), curves, sums)
            return {"data": _integrated_back(sums, len(time), interval).astype(np.float32)}

        return collect(work, in_runs(len(x), _BLOCK), "demigrating")["data"]

    def _axes(self) -> tuple[Array, Array, float]:
        section = self.section
        return section.x.astype(float), section.time.astype(float), section.axis.interval

    def _reach(self, rows: Array) -> tuple[Array, Array, float]:
        """For some image traces: the velocity and the half-width of the sum at each sample, and the
        furthest distance that any of their curves reaches before it leaves the record."""
        v, time = self.speed[rows].astype(float), self._axes()[1]
        reach = np.minimum(v * np.maximum(time, 0) / 2 * self.tangent, self.aperture)
        leaving = v / 2 * np.sqrt(np.maximum(time[-1] ** 2 - time**2, 0))
        return v, reach, float(np.minimum(reach, leaving).max())

    def _between(self, imaged: Array, recorded: Array) -> tuple[Array, Array]:
        """On (image trace, section's trace): the distance, and the delay between their datums."""
        section, x = self.section, self._axes()[0]
        relief = "z" in section and "v0" in section and section.settings.get("topography", 1)
        z, v0 = (section["z"], section["v0"]) if relief else (0 * x, 0 * x + 1)
        return x[recorded] - x[imaged, None], 2 * (z[imaged, None] - z[recorded]) / v0[imaged, None]


def migrate(
    section: Section,
    velocity: Section | Surface | Varying,
    max_angle: float = 60.0,
    aperture: float | None = None,
) -> Section:
    """Migrate a zero-offset section in time, by an anti-aliased Kirchhoff sum.

    `velocity` is the rms velocity in m/s: a number, a function of time or of position and time, or
    a section. A section gives its `v_mig`, or else its `v_nmo` with no correction for dip.
    `max_angle` is the steepest dip to image, in degrees, and `aperture` a limit in metres to the
    half-width of the sum.

    Returns the image as a section, in the order of its positions, with the `v_mig` that was used.
    """
    operator = Kirchhoff.of(section, velocity, max_angle, aperture)
    section = operator.section
    return replace(section, arrays=section.places() | operator.migrated(section.data))


def check_zero_offset(section: Section) -> None:
    if section.settings.get("offset"):
        raise InputError("the section is of a common offset; give a zero-offset stack")


def in_order(section: Section) -> Section:
    """The section sorted by position. One that cannot be migrated is refused."""
    check_zero_offset(section)
    section = section.take("x", np.argsort(section.x, kind="stable"))
    if len(section.x) < 2 or np.any(np.diff(section.x) <= 0):
        raise InputError("migration needs a section of several traces, each at its own position")
    check_times(section)
    return section


def rms_velocities(velocity: Section | Surface | Varying, section: Section) -> Rows:
    """The rms velocity on the section's (x, time), after a check that it belongs to the same
    line."""
    if isinstance(velocity, Section):
        check_same_line("the values of velocity=", velocity, section, advisory=True)
    else:
        check_positions("velocity", velocity, section)
    x, time = section.x.astype(float), section.time.astype(float)

    def fetch(rows: Array) -> Array:
        if isinstance(velocity, Section):
            field = "v_mig" if "v_mig" in velocity else "v_nmo"
            nearest = np.abs(velocity.x - x[rows, None]).argmin(axis=1)
            speed = np.array(
                [np.interp(time, velocity.time, v) for v in velocity.row(field, nearest)]
            )
        else:
            speed = Surface.of(velocity)(x[rows], time)
        if not np.all(speed >= SLOWEST_SOUND):
            raise InputError(f"the migration velocity falls to {speed.min():g}; give it in m/s")
        return speed

    return Rows((len(x), len(time)), fetch)


def _integrated(samples: Array, interval: float) -> Array:
    """The double integral of the half-derivative, finely sampled."""
    count = 2 * samples.shape[1]
    omega = 2 * np.pi * np.fft.rfftfreq(count, interval)
    fine = np.fft.irfft(
        np.fft.rfft(samples.astype(float), count) * np.sqrt(-1j * omega), _FINE * count
    )
    return np.asarray(
        np.cumsum(np.cumsum(_FINE * fine[:, : _fine_count(count // 2)], axis=1), axis=1)
    )


def _integrated_back(sums: Array, samples: int, interval: float) -> Array:
    """The adjoint of `_integrated`."""
    omega = 2 * np.pi * np.fft.rfftfreq(2 * samples, interval)
    fine = np.cumsum(np.cumsum(sums[:, ::-1], axis=1), axis=1)[:, ::-1]
    spectrum = np.fft.rfft(fine, 2 * _FINE * samples)[:, : samples + 1]
    return np.asarray(np.fft.irfft(spectrum * np.sqrt(1j * omega))[:, :samples])


def _fine_count(samples: int) -> int:
    """The length of a finely sampled trace. It is a fifth longer than the record, for the triangles
    that reach beyond its end."""
    return _FINE * samples * 6 // 5
