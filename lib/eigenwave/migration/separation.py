"""The diffractions of a stack that has no gathers.

In the stack, a strong diffraction runs on from trace to trace as a reflection does. In the migrated
image it is a point, while reflectors are continuous and no longer cross. So the layering is taken
from the image, and what is left is demigrated. Without a velocity, it is taken from the stack.
"""

from dataclasses import replace

import numpy as np

from eigenwave.conditioning.mutes import finite, unmuted
from eigenwave.conditioning.spectra import dominant_period
from eigenwave.data.arrays import Array, Rows, derived
from eigenwave.data.functions import Curve, Surface, Varying, rounded
from eigenwave.data.kinds import Section
from eigenwave.errors import InputError
from eigenwave.migration.layering import layering
from eigenwave.migration.post_stack import Kirchhoff, in_order
from eigenwave.notes import chose
from eigenwave.runtime.blocks import collect, in_runs

# The half-width of the average, in wavelengths. Of a diffraction it takes the part that lies within
# about ten degrees of the layers' dip. A wider one takes less, but leaves more of rough layers.
_WAVELENGTHS = 1.5
# With fewer traces than this on either side, the average takes much of a focused diffraction along
# with the layers.
_LEAST_TRACES = 4
# Without a velocity the half-width is this many traces, about `_WAVELENGTHS` on a usual line.
_USUAL_TRACES = 10
# In the stack, dips are smoothed over so many half-widths, lest they follow the diffractions. On a
# synthetic line, one half-width kept 30% of their amplitude, and three kept 65%.
_SMOOTHER = 3.0
# Diffractions are kept up to nearly this angle, beyond which few stacks hold them.
_STEEPEST = 70.0
# The ends of the line are faded out over so many half-widths.
_RAMP = 3.0
# One block of work gives this many traces. It is large because a block also reads a wide margin.
_BLOCK = 256


def separate_diffractions(
    section: Section,
    velocity: Section | Surface | Varying | None = None,
    aperture: Varying | None = None,
) -> Section:
    """Remove the continuous reflectors from a stack, and return the section of its diffractions.

    `velocity` is the rms velocity, in any form that `migrate` takes. With it, reflectors are
    removed from the migrated image, which keeps more of the diffractions, and the result holds that
    `v_mig`.

    `aperture` is the half-width in metres over which a reflector must be continuous, as a number or
    a function of time. By default it is 1.5 wavelengths, or ten traces without a velocity.
    """
    operator = None if velocity is None else Kirchhoff.of(section, velocity, _STEEPEST)
    section = in_order(section)
    reach = _reach(section, aperture, operator)
    kept = section.places() | ({"v0": section["v0"]} if "v0" in section else {})
    if operator is None:
        rest = _without_layering(section, section.data, reach, _SMOOTHER * float(reach.mean()))
        return replace(section, arrays=kept | {"data": rest})
    # Every reflection ends with the line, and would seem to diffract there.
    x, usual = section.x, float(reach.mean())
    inside = np.minimum(x - x[0], x[-1] - x) / min(_RAMP * usual, np.ptp(x) / 4)
    ramp = np.sin(np.pi / 2 * np.minimum(inside, 1), dtype=np.float32)[:, None] ** 2
    image = operator.migrated(derived(np.multiply, section.data, ramp))
    points = _without_layering(section, image["data"], reach, usual)
    return replace(section, arrays=kept | image | {"data": operator.demigrated(points)})


def _reach(section: Section, aperture: Varying | None, operator: Kirchhoff | None) -> Array:
    """The aperture at each time."""
    spacing = float(np.median(np.diff(section.x)))
    if aperture is None and operator is None:
        aperture = rounded(_USUAL_TRACES * spacing, 2)
        chose("aperture", aperture, f"{_USUAL_TRACES} traces")
    elif aperture is None and operator:
        some = np.linspace(0, len(section.x) - 1, 9).astype(int)
        wavelength = float(np.median(operator.speed[some])) * dominant_period(section)
        aperture = rounded(max(_WAVELENGTHS * wavelength, _LEAST_TRACES * spacing), 2)
        chose("aperture", aperture, f"{_WAVELENGTHS:g} wavelengths, or {_LEAST_TRACES} traces")
    assert aperture is not None
    reach = Curve.of(aperture)(section.time)
    if reach.min() <= spacing:
        raise InputError(
            f"aperture={reach.min():g} holds one trace, since they are {spacing:g} m apart; "
            "widen it"
        )
    return reach


def _without_layering(
    section: Section, data: Array | Rows, reach: Array, smoothing: float
) -> Array | Rows:
    x, period = section.x.astype(float), dominant_period(section) / section.axis.interval
    # The dips at the end of a curve feel the traces within about three deviations of it.
    margin = reach.max() + 3 * smoothing

    def work(block: range) -> dict[str, Array]:
        first, last = np.searchsorted(x, (x[block[0]] - margin, x[block[-1]] + margin))
        # Beyond a wide gap, one more trace on each side still gives every trace a dip.
        near = np.arange(max(first - 1, 0), min(last + 1, len(x)))
        part = finite(data[near])
        rest = (part - layering(part, x[near], period, reach, smoothing)) * unmuted(part)
        return {"data": rest[np.array(block) - near[0]].astype(np.float32)}

    return collect(work, in_runs(len(x), _BLOCK), "removing reflectors")["data"]
