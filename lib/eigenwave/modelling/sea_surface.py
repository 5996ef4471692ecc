"""The top of a grid as a sea surface, at which the pressure vanishes.

Such a surface acts as a mirror that reverses the sign. Every station has an image in it, its ghost.
A line with ghosts but no surface multiples is modelled with those images as stations of their own,
in water that goes on upward.
"""

import math

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Model
from eigenwave.errors import InputError
from eigenwave.geometry.scale import LEVEL

# This many cells of water are left between the highest image of a station and the absorbing layer,
# which absorbs a grazing wave imperfectly.
_CLEARANCE = 12


def sea_level(model: Model) -> float:
    surface = model.surface(model["x"])
    if np.ptp(surface) > LEVEL:
        raise InputError(
            f"a free surface must be level, but the model's has {np.ptp(surface):g} m of relief; "
            "leave surface= out"
        )
    if surface[0] >= model["z"].max():
        raise InputError("the model lies wholly above the surface: z is depth, positive down")
    return float(surface[0])


def check_submerged(source_z: float, receiver_z: float) -> None:
    if min(source_z, receiver_z) <= 0:
        raise InputError(
            "nothing is heard on a free surface, where the pressure is zero; give source_z= and "
            "receiver_z=, the depths below it, such as 6 m"
        )


def under_water(model: Model, height: float, spacing: float) -> tuple[Model, Array]:
    """Extend a gridded model upward by more than `height` metres, by repeating its top row.

    Return it, and the velocities of a grid of that water alone, which reaches as far below the
    surface as above.
    """
    rows = math.ceil(height / spacing) + _CLEARANCE
    z = np.concatenate([model["z"][0] - spacing * np.arange(rows, 0, -1), model["z"]])
    velocity = np.pad(model["velocity"], ((0, 0), (rows, 0)), "edge")
    water = np.repeat(velocity[:, :1], 2 * rows + 1, axis=1)
    return Model({"x": model["x"], "z": z, "velocity": velocity}), water


def mirrored(places: Array, level: float) -> Array:
    """The images of stations in the surface, which lies in the row `level`. Both stations and
    images are given as columns and rows, on (2, station)."""
    return np.array([places[0], 2 * level - places[1]])
