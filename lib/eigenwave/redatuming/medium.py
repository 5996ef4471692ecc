"""The slowness between the stations and the datum."""

from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Model
from eigenwave.errors import InputError


@dataclass(frozen=True)
class Medium:
    x: Array
    z: Array
    slowness: Array

    @classmethod
    def of(cls, velocity: float | Model, x: Array, z: Array) -> "Medium":
        """For stations at `x`, and the depths `z` of them and of the datum."""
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
        speed = velocity["velocity"].astype(float)
        if not np.all(np.isfinite(speed) & (speed > 0)):
            raise InputError("the velocity model must be positive everywhere; mend it")
        # Waves that are continued past the surface go on at the ground's velocity.
        ground = np.searchsorted(velocity["z"], velocity.surface(velocity["x"])) * (
            "surface" in velocity
        )
        depth = np.clip(np.arange(speed.shape[1]), ground[:, None], speed.shape[1] - 1)
        return cls(velocity["x"], velocity["z"], 1 / np.take_along_axis(speed, depth, axis=1))

    def between(self, x: Array, one: float, other: float) -> Array:
        """The mean over a range of depths. Beyond its edges the model goes on unchanged."""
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

    def limits(self, x: Array, z: Array) -> tuple[float, float]:
        """The least and greatest slowness in the box around some points."""

        def around(grid: Array, at: Array) -> slice:
            return slice(
                max(np.searchsorted(grid, at.min()) - 1, 0), np.searchsorted(grid, at.max()) + 1
            )

        part = self.slowness[around(self.x, x), around(self.z, z)]
        return float(part.min()), float(part.max())
