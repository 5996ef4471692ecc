"""Models of dense geology: many beds, with faults and diffractors, in a smooth velocity."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Model
from eigenwave.errors import InputError
from eigenwave.modelling.layers import FLAT, Diffractor, Floor

# Beds fade over this share of the basin's length at each end, where they would diffract.
_FADE = 0.05
# The grid reaches this much deeper than the deepest bed, for rays that turn below it.
_DEEPER = 1.15
# Both limits catch a slip of units. A bed needs `_LEAST_POINTS`, which is one wavelength as
# `kirchhoff` samples it. `_MOST_POINTS` bounds the memory of the scatterers, and of the grid.
_LEAST_POINTS, _MOST_POINTS = 16, 20_000_000


class Scatterers(NamedTuple):
    """The points that stand for a basin's beds and diffractors, at positions in metres."""

    x: Array
    z: Array
    strength: Array
    """A reflection coefficient times the length of reflector that the point stands for."""


@dataclass(frozen=True)
class Lens:
    """A Gaussian anomaly in a basin's velocity, centred on (`x`, `z`) in metres.

    At its centre the velocity changes by the fraction `change`, such as -0.1. The change falls to 1
    / e of that at `width` metres to either side, and at `height` metres above and below.
    """

    x: float
    z: float
    width: float
    height: float
    change: float

    def __post_init__(self) -> None:
        if min(self.width, self.height) <= 0 or not -0.9 <= self.change <= 2:
            raise InputError(
                "a lens needs a positive width and height, and a change that is a fraction, such "
                "as -0.1"
            )


@dataclass(frozen=True)
class Beds:
    """A group of `count` reflectors in a basin, of which the first is `top` and the last is `base`.

    Their spacings and signs are random, and their reflection coefficients scatter in size around
    `strength`. The same `seed` gives the same beds. A single bed is `top`, with exactly that
    `strength`.
    """

    top: Floor
    base: Floor
    count: int = 10
    strength: float = 0.1
    seed: int = 0

    def __post_init__(self) -> None:
        if not 1 <= self.count <= 1000 or self.seed < 0:
            raise InputError("a group of beds needs a count from 1 to 1000, and no negative seed")

    def reflectors(self, x: Array) -> tuple[Array, Array]:
        """The beds' depths in metres on (bed, x), and the reflection coefficient of each bed."""
        random = np.random.default_rng(self.seed)
        # Spacings vary by up to half their mean, and strengths are log-normal. Both scatters serve
        # only to make the beds irregular.
        share = np.append(0, np.cumsum(random.uniform(0.5, 1.5, self.count - 1)))
        top, base = self.top.curve()(x), self.base.curve()(x)
        strength = random.choice([-1, 1], self.count) * np.exp(random.normal(0, 0.5, self.count))
        if self.count == 1:
            return top[None], np.array([self.strength])
        return top + (base - top) * share[:, None] / share[-1], self.strength * strength


@dataclass(frozen=True)
class Fault:
    """A plane fault that meets zero depth at `x` metres. It dips by `dip` degrees towards larger x,
    or towards smaller x if `dip` is negative. The block above it drops by `throw` metres."""

    x: float
    dip: float
    throw: float

    def __post_init__(self) -> None:
        if not 5 <= abs(self.dip) <= 90:
            raise InputError("a fault's dip is in degrees, from 5 to 90 or from -5 to -90")

    def displaced(self, x: Array, z: Array) -> Array:
        """The depths of the points (x, z) after the fault has moved, in metres."""
        beside = math.copysign(1, self.dip) * (x - self.x)
        return np.asarray(z + self.throw * (beside > z / math.tan(math.radians(abs(self.dip)))))


@dataclass(frozen=True)
class Basin:
    """A model of many thin beds in a smooth velocity, for `model_basin`.

    - `first`, `last`: the ends of the basin in x, in metres.
    - `velocity`, `gradient`: the background velocity is `velocity` + `gradient` · z, in m/s.
    - `lenses`: anomalies that multiply that velocity.
    - `beds`: groups of reflectors, from the top down. Each group is cut off where it rises above
      the base of an earlier one, as at an unconformity.
    - `faults`: they displace the beds, but not the velocity.
    - `diffractors`: point scatterers.
    - `surface`: the ground, on which the stations stand.
    """

    first: float
    last: float
    velocity: float
    gradient: float = 0.0
    lenses: tuple[Lens, ...] = ()
    beds: tuple[Beds, ...] = ()
    faults: tuple[Fault, ...] = ()
    diffractors: tuple[Diffractor, ...] = ()
    surface: Floor = FLAT

    def __post_init__(self) -> None:
        if self.first >= self.last:
            raise InputError("the basin's x must be [first, last], in increasing order")
        if not (self.beds or self.diffractors):
            raise InputError("it has nothing that reflects; give [[beds]] or a [[diffractor]]")
        if not all(self.first <= point.x <= self.last for point in self.diffractors):
            raise InputError("a diffractor lies beyond the basin's ends; check its x")
        if any(point.z <= self.surface.curve()(point.x) for point in self.diffractors):
            raise InputError("a diffractor must lie below the surface: z is depth, positive down")

    def velocities(self, x: Array, z: Array) -> Array:
        """The velocity in m/s at the points (x, z), in metres. The two arrays are broadcast."""
        velocity = self.velocity + self.gradient * z + 0 * x
        for lens in self.lenses:
            distance = ((x - lens.x) / lens.width) ** 2 + ((z - lens.z) / lens.height) ** 2
            velocity = velocity * (1 + lens.change * np.exp(-distance))
        return np.asarray(velocity)

    def scatterers(self, spacing: float, frequency: float) -> Scatterers:
        """Points about `spacing` metres apart along every bed, followed by the diffractors. Each
        diffractor is weighted by a Fresnel zone at `frequency` Hz, which makes its apex as strong
        as a reflector."""
        length = self.last - self.first
        if length / spacing * sum(group.count for group in self.beds) > _MOST_POINTS:
            raise InputError(f"the beds need over {_MOST_POINTS:,} points; shorten the basin")
        x = np.arange(self.first, self.last + spacing / 2, spacing)
        if len(x) < _LEAST_POINTS:
            raise InputError(
                f"the basin is {length:g} m long, less than a wavelength; give x in metres, and "
                "the frequency in Hz"
            )
        inside = np.minimum(x - self.first, self.last - x) / (_FADE * length)
        fade = np.sin(np.pi / 2 * np.clip(inside, 0, 1)) ** 2
        ground = self.surface.curve()(x)
        points, cover = [], np.full(len(x), -np.inf)
        for number, group in enumerate(self.beds, start=1):
            depths, strengths = group.reflectors(x)
            if np.all(depths <= cover):
                raise InputError(
                    f"beds {number} lie wholly above earlier ones, which would cut them off; list "
                    "the groups from the top down"
                )
            for z, strength in zip(depths, strengths, strict=True):
                weight, kept = strength * fade * np.hypot(spacing, np.gradient(z)), z > cover
                for fault in self.faults:
                    z = fault.displaced(x, z)
                points.append(np.array([x, z, weight])[:, kept & (z > ground + spacing)])
            cover = np.maximum(cover, depths[-1])
        for point in self.diffractors:
            depth = point.z - self.surface.curve()(point.x)
            zone = np.sqrt(
                self.velocities(np.array(point.x), np.array(point.z)) * depth / (2 * frequency)
            )
            points.append(np.array([[point.x], [point.z], [point.strength * zone]]))
        return Scatterers(*np.concatenate(points, axis=1))

    def on_grid(self, spacing: float, points: Scatterers) -> Model:
        """A `Model` of square cells, `spacing` metres wide, that is large enough to hold the
        points. It has the basin's velocity, and the points as its `reflectivity`."""
        if not len(points.x):
            raise InputError("no bed lies below the surface: z is depth, positive down")
        first, last = min(self.first, points.x.min()), max(self.last, points.x.max())
        x = first + spacing * np.arange(math.ceil((last - first) / spacing) + 2)
        surface = self.surface.curve()(x)
        top = spacing * math.floor(surface.min() / spacing)
        bottom = max(top + _DEEPER * (points.z.max() - top), surface.max())
        if len(x) * (bottom - top) / spacing > _MOST_POINTS:
            raise InputError(
                f"the basin needs over {_MOST_POINTS:,} cells; check that it is in metres"
            )
        z = top + spacing * np.arange(math.ceil((bottom - top) / spacing) + 2)
        velocity = self.velocities(x[:, None], z)
        if velocity.min() <= 0:
            raise InputError("the velocity falls to zero within the basin; check its gradient")
        # Each point is shared between the two cells above and below it.
        # The 1e-6 sends every point that lies halfway between two columns the same way.
        column = np.rint((points.x - first) / spacing + 1e-6).astype(int)
        place = (points.z - top) / spacing
        reflectivity = np.zeros(velocity.shape, np.float32)
        for row, share in ((place.astype(int), 1 - place % 1), (place.astype(int) + 1, place % 1)):
            np.add.at(reflectivity, (column, row), share * points.strength / spacing)
        arrays = {
            "x": x,
            "z": z,
            "velocity": velocity.astype(np.float32),
            "reflectivity": reflectivity,
        }
        return Model(arrays | ({"surface": surface} if self.surface != FLAT else {}))
