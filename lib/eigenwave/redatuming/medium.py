"""The slowness between the stations and the datum."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Model
from eigenwave.errors import InputError

# A mean slowness along a vertical path is taken at the centres of eight equal parts of it.
_SHARES = (np.arange(8)[:, None] + 0.5) / 8


@dataclass(frozen=True)
class Overburden:
    """The slowness on an (x, z) grid. A constant velocity has a grid of one point."""

    x: Array
    z: Array
    slowness: Array

    @classmethod
    def of(cls, velocity: float | Model, x: Array, z: Array) -> "Overburden":
        """The medium of this velocity. A model must cover the stations' positions `x`, and the
        depths `z` of the stations and the datum."""
        if not isinstance(velocity, Model):
            return cls(np.zeros(1), np.zeros(1), np.full((1, 1), 1 / velocity))
        for name, at in (("x", x), ("z", z)):
            grid = velocity[name]
            cell = np.ptp(grid) / max(len(grid) - 1, 1)
            if at.min() < grid.min() - cell or at.max() > grid.max() + cell:
                raise InputError(
                    f"the velocity model covers {name}={grid.min():g}:{grid.max():g} m, but the "
                    f"stations and the datum need {at.min():g}:{at.max():g} m; give a larger one "
                    "(z is depth: minus the elevation)"
                )
            velocity = velocity.take(name, np.argsort(grid))
        speed = velocity["velocity"]
        if not np.all(np.isfinite(speed) & (speed > 0)):
            raise InputError("the velocity model must be positive everywhere; mend it")
        return cls(
            velocity["x"], velocity["z"], 1 / velocity.without_air()["velocity"].astype(float)
        )

    def between(self, x: Array, one: float, other: float) -> Array:
        """The mean slowness between two depths, at each `x`. Beyond its edges the model goes on
        unchanged."""
        if self.slowness.size == 1:
            return np.full(len(x), self.slowness[0, 0])
        top, bottom = sorted((one, other))
        count = int(np.count_nonzero((self.z > top) & (self.z < bottom))) * 2 + 1
        at = np.interp(
            top + (bottom - top) * (np.arange(count) + 0.5) / count, self.z, np.arange(len(self.z))
        )
        above, below = at.astype(int), np.ceil(at).astype(int)
        mean = np.mean(
            self.slowness[:, above] * (1 - at % 1) + self.slowness[:, below] * (at % 1), axis=1
        )
        return np.asarray(np.interp(x, self.x, mean))

    def up_to(self, x: Array, level: float, z: Array) -> Array:
        """The mean slowness on the vertical from the depth `level` to each of the points (x, z)."""
        places = [
            np.interp(at, grid, np.arange(len(grid)))
            for at, grid in ((x + 0 * _SHARES, self.x), (level + (z - level) * _SHARES, self.z))
        ]
        return np.asarray(map_coordinates(self.slowness, places, order=1, mode="nearest").mean(0))

    def limits(self, x: Array, z: Array) -> tuple[float, float]:
        """The least and greatest slowness in the box around some points."""

        def around(grid: Array, at: Array) -> slice:
            return slice(
                max(np.searchsorted(grid, at.min()) - 1, 0), np.searchsorted(grid, at.max()) + 1
            )

        part = self.slowness[around(self.x, x), around(self.z, z)]
        return float(part.min()), float(part.max())
