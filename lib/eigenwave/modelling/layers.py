"""Models of constant-velocity layers with smooth floors, and point diffractors."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Model
from eigenwave.errors import InputError


@dataclass(frozen=True)
class Floor:
    """An interface through the points (`x`, `z`), in metres with z positive down.

    It is the natural cubic spline through them, continued straight beyond the first and the last.
    One point gives a flat interface. `strength` is its reflection coefficient, by default that of
    the velocity contrast at normal incidence.
    """

    x: tuple[float, ...]
    z: tuple[float, ...]
    strength: float | None = None

    def __post_init__(self) -> None:
        if len(self.x) != len(self.z) or not self.x:
            raise InputError(f"it has {len(self.x)} x and {len(self.z)} z; give a z for each x")
        if any(later <= earlier for earlier, later in pairwise(self.x)):
            raise InputError("its x must increase from point to point")

    def curve(self) -> PPoly:
        """The depth as a function of x: a SciPy piecewise polynomial, which can be called."""
        x, z = (self.x, self.z) if len(self.x) > 1 else ((0.0, 1.0), self.z * 2)
        spline = CubicSpline(x, z, bc_type="natural")
        before, after = spline(x[0], 1), spline(x[-1], 1)
        pieces = np.column_stack([(0, 0, before, z[0] - before), spline.c, (0, 0, after, z[-1])])
        return PPoly(pieces, [x[0] - 1, *x, x[-1] + 1])


FLAT = Floor((0.0,), (0.0,))


@dataclass(frozen=True)
class Diffractor:
    """A point scatterer at (`x`, `z`), in metres with z positive down. At its apex it is as strong
    as a flat reflector whose coefficient is `strength`."""

    x: float
    z: float
    strength: float = 0.1


@dataclass(frozen=True)
class Layers:
    """A model of constant-velocity layers, for `synthesise` and `true_horizons`.

    - `velocities`: each layer's P velocity in m/s, from the top down.
    - `floors`: the interfaces. `floors[i]` lies between `velocities[i]` and `velocities[i + 1]`.
    - `diffractors`: point scatterers.
    - `surface`: the ground, on which the stations stand.
    - `shear`: each layer's S velocity in m/s, for converted waves. By default it is that of P over
      √3.
    """

    velocities: tuple[float, ...]
    floors: tuple[Floor, ...] = ()
    diffractors: tuple[Diffractor, ...] = ()
    surface: Floor = FLAT
    shear: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if len(self.velocities) != len(self.floors) + 1:
            raise InputError("every layer but the last needs a floor, and the last has none")
        if min(*self.velocities, *self.shear or (1,)) <= 0:
            raise InputError("every layer's velocity must be positive")
        if any(point.z <= self.surface.curve()(point.x) for point in self.diffractors):
            raise InputError("a diffractor must lie below the surface: z is depth, positive down")

    def strength(self, floor: int) -> float:
        """The reflection coefficient of `floors[floor]`."""
        given = self.floors[floor].strength
        above, below = self.velocities[floor : floor + 2]
        return (below - above) / (below + above) if given is None else given

    def depths(self, x: Array) -> Array:
        """The depths of the surface and then of each floor, in metres on (interface, x)."""
        return np.array([floor.curve()(x) for floor in (self.surface, *self.floors)])

    def layer_at(self, x: float, z: float) -> int:
        """The number of the layer that holds a point, counted from zero at the top."""
        return int(np.sum(self.depths(np.array([x]))[1:] < z))

    def check_order(self, first: float, last: float) -> None:
        """Refuse floors that cross each other, or the surface, between two positions."""
        x = np.linspace(first, last, 2001)
        for layer, thickness in enumerate(np.diff(self.depths(x), axis=0), start=1):
            if thickness.min() <= 0:
                above = f"the floor of layer {layer - 1}" if layer > 1 else "the surface"
                raise InputError(
                    f"the floor of layer {layer} rises to {above} near "
                    f"x={x[thickness.argmin()]:.4g} m; deepen it (z is depth, positive down)"
                )

    def on_grid(self, first: float, last: float) -> Model:
        """The velocities as a `Model` of 1001 by 501 cells. It spans x from `first` to `last`
        metres, and reaches a quarter deeper than the deepest floor or diffractor."""
        x = np.linspace(first, last if last > first else first + 1, 1001)
        depths = self.depths(x)
        deepest = max(depths.max(), *(point.z for point in self.diffractors), 0.0) or 1.0
        z = np.linspace(min(depths.min(), 0), 1.25 * deepest, 501)
        layer = np.sum(depths[1:, :, None] < z, axis=0)
        arrays = {"x": x, "z": z, "velocity": np.array(self.velocities, np.float32)[layer]}
        return Model(arrays | ({"surface": depths[0]} if self.surface != FLAT else {}))
