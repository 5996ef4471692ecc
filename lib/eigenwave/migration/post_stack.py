"""Post-stack Kirchhoff time migration.

Each input trace is half-differentiated, and summed along T² = τ² + 4 Δx² / v² with the weight
Δx τ / (v T √(π T / 2)), so that a plane keeps its wavelet. Against aliasing it is read through a
triangle as long as the curve's step between traces, from its double integral: Lumley's method.
"""

import math
from dataclasses import replace

import numpy as np

from eigenwave.backends.compiling import inlined, kernel
from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.functions import Surface, Varying
from eigenwave.data.kinds import Section
from eigenwave.data.speeds import SLOWEST_SOUND
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_positions, check_same_line
from eigenwave.geometry.line import check_times
from eigenwave.runtime.blocks import collect, in_runs

_FINE = 4
_BLOCK = 32
_TAPER = 0.15


def migrate(
    section: Section,
    velocity: Section | Surface | Varying,
    max_angle: float = 60.0,
    aperture: float | None = None,
) -> Section:
    """`velocity` is the rms one: a function of position and time, or a section with `v_mig`.
    Failing that, the section's `v_nmo` is used as it is."""
    if section.settings.get("offset"):
        raise InputError("the section is of a common offset; give a zero-offset stack")
    section = section.take("x", np.argsort(section.x, kind="stable"))
    x, time, axis = section.x.astype(float), section.time.astype(float), section.axis
    if len(x) < 2 or np.any(np.diff(x) <= 0):
        raise InputError("migration needs a section of several traces, each at its own position")
    check_times(section)
    if isinstance(velocity, Section):
        check_same_line("the values of velocity=", velocity, section, advisory=True)
    else:
        check_positions("velocity", velocity, section)
    speed, width = _velocity_rows(velocity, x, time), np.gradient(x)
    relief = "z" in section and "v0" in section and section.settings.get("topography", 1)
    z, v0 = (section["z"], section["v0"]) if relief else (0 * x, 0 * x + 1)
    tangent = math.tan(math.radians(min(max_angle, 89.0)))

    def work(block: range) -> dict[str, Array]:
        v = speed[np.array(block)].astype(float)
        reach = np.minimum(v * np.maximum(time, 0) / 2 * tangent, aperture or np.inf)
        # No curve reaches further than where it leaves the record.
        furthest = np.minimum(reach, v / 2 * np.sqrt(np.maximum(time[-1] ** 2 - time**2, 0))).max()
        near = np.flatnonzero((x >= x[block[0]] - furthest) & (x <= x[block[-1]] + furthest))
        image, slowness = np.zeros(v.shape), 2 / v
        for part in np.array_split(near, len(near) // _BLOCK + 1):
            sums = _integrated(finite(section.data[part]), axis.interval)
            dx, delay = x[part] - x[block, None], 2 * (z[block, None] - z[part]) / v0[block, None]
            _sum(sums, dx, width[part], delay, time, slowness, reach, _FINE / axis.interval, image)
        return {"data": image.astype(np.float32), "v_mig": v.astype(np.float32)}

    found = collect(work, in_runs(len(x), _BLOCK), "migrating")
    return replace(section, arrays=section.places() | found)


def _velocity_rows(velocity: Section | Surface | Varying, x: Array, time: Array) -> Rows:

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
        np.cumsum(np.cumsum(_FINE * fine[:, : fine.shape[1] * 3 // 5], axis=1), axis=1)
    )


@inlined
def _at(values: Array, place: float) -> float:
    whole = int(place)
    value: float = values[np.uintp(whole)]
    return value + (place - whole) * float(values[np.uintp(whole + 1)] - value)


@kernel
def _sum(
    sums: Array,
    dx: Array,
    width: Array,
    delay: Array,
    time: Array,
    slowness: Array,
    reach: Array,
    rate: float,
    image: Array,
) -> None:
    """Add some input traces to a block of the image. `dx` and `delay` are on (output, input)."""
    for row in range(len(image)):
        for trace in range(len(sums)):
            position = abs(dx[row, trace]), width[trace], delay[row, trace]
            _add_trace(sums[trace], position, time, slowness[row], reach[row], rate, image[row])


@inlined
def _add_trace(
    values: Array,
    position: tuple[float, float, float],
    time: Array,
    slowness: Array,
    reach: Array,
    rate: float,
    image: Array,
) -> None:
    dx, width, delay = position
    for k in range(len(time)):
        tau = time[k] + delay
        if dx > reach[k] or tau <= 0:
            continue
        arrival = math.sqrt(tau * tau + (dx * slowness[k]) ** 2)
        # The double integral lags by one sample.
        place = (arrival - time[0]) * rate - 1
        half = max(dx * slowness[k] ** 2 / arrival * width * rate, 1.0)
        if place < half or arrival > time[-1] or place + half + 1 >= len(values):
            continue
        value = _at(values, place - half) - 2 * _at(values, place) + _at(values, place + half)
        edge = min((reach[k] - dx) / (_TAPER * reach[k] + 1e-9), 1.0)
        weight = width * slowness[k] * tau / (arrival * math.sqrt(2 * math.pi * arrival))
        image[k] += value * weight * edge * edge * (3 - 2 * edge) / (half * half)
