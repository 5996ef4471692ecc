"""The box in which the searches after the CMP stack keep the coefficients."""

from dataclasses import dataclass, replace

import numpy as np

from eigenwave.crs import defaults
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.moveout.attributes import A, B, C, c_of_velocity, slope
from eigenwave.search.picks import Bounds
from eigenwave.search.setup import Setup


@dataclass(frozen=True)
class Limits:
    """The largest dip and curvature that a search may try.

    - `max_angle`: the largest |β|, in degrees.
    - `max_curvature`: the largest |K_N| / K_NIP. That ratio is 0 for a plane and 1 for a
      diffractor.

    Whatever is left as None is taken from the previous step, or else is 80° and 3.
    """

    max_angle: float | None = None
    max_curvature: float | None = None

    def recorded_in(self, section: Section) -> Section:
        """A copy of `section` with both limits in its settings, where later steps find them."""
        settings = {"max_angle": defaults.MAX_ANGLE, "max_curvature": defaults.MAX_CURVATURE}
        given = {name: value for name, value in vars(self).items() if value is not None}
        return replace(section, settings={**settings, **section.settings, **given})


def bounds_at(section: Section, setup: Setup, numbers: Array, p: Array) -> Bounds:
    """The bounds at every sample of the traces `numbers`, around the coefficients `p`.

    `p` is on (sample, coefficient), and the section must have passed `Limits.recorded_in`. c stays
    within the velocities of the CMP scan, so that a guide holds for the whole chain.
    """
    lower, upper = np.zeros(p.shape), np.zeros(p.shape)
    upper[:, A] = slope(section.settings["max_angle"], setup.v0[numbers]).repeat(len(setup.time))
    lower[:, A] = -upper[:, A]
    lower[:, C], upper[:, C] = (c.ravel() for c in searched_c(section, setup, numbers))
    return with_curvature_of(Bounds(lower, upper), section, p)


def with_curvature_of(bounds: Bounds, section: Section, p: Array) -> Bounds:
    """A copy of `bounds` in which those of b are set from the c of `p`, by `max_curvature`."""
    lower, upper = bounds.lower.copy(), bounds.upper.copy()
    upper[:, B] = section.settings["max_curvature"] * np.abs(p[:, C])
    lower[:, B] = -upper[:, B]
    return Bounds(lower, upper)


def searched_c(section: Section, setup: Setup, numbers: Array | int) -> tuple[Array, Array]:
    """The least and the largest c that the CMP scan allowed on the traces `numbers`.

    Both are on (x, time), or on time alone if `numbers` is a single index.
    """
    if "vmin" in section and "vmax" in section:
        slowest, fastest = section.row("vmin", numbers), section.row("vmax", numbers)
    else:
        ranges = np.vectorize(defaults.velocity_range)(np.asarray(setup.v0[numbers])[..., None])
        slowest, fastest = (end * np.ones(len(setup.time)) for end in ranges)
    return c_of_velocity(fastest), c_of_velocity(slowest)
