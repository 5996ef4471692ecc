"""Resampling of a velocity model. Beyond its edges, a model keeps the values that it has there."""

import math

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Model

# A cell's mean is taken over at most this many points along each axis, which bounds the cost.
_MOST_POINTS = 8


def between(values: Array, place: Array) -> Array:
    """The rows of `values` at the fractional indices `place`, by linear interpolation."""
    before = np.clip(np.floor(place).astype(int), 0, max(len(values) - 2, 0))
    share = (place - before).reshape(place.shape + (1,) * (values.ndim - 1))
    low = values[before]
    return np.asarray(low + share * (values[np.minimum(before + 1, len(values) - 1)] - low))


def in_order(model: Model) -> Model:
    """The model with both axes increasing, and with the ground's velocity in place of the air's."""
    for axis in "xz":
        if np.any(np.diff(model[axis]) < 0):
            model = model.take(axis, np.argsort(model[axis], kind="stable"))
    return model.with_arrays(velocity=model["velocity"]).without_air()


def averaged_slowness(model: Model, x: Array, z: Array) -> Array:
    """The model's slowness on the evenly spaced axes (x, z). Where the model has the finer grid,
    each value is the mean over its cell, so that thin layers keep their share of the time."""
    # Only the model's columns within one step of the ends of x are needed.
    near = np.searchsorted(model["x"], [2 * x[0] - x[min(1, len(x) - 1)], 2 * x[-1] - x[-2:][0]])
    some = slice(max(near[0] - 1, 0), near[1] + 1)
    slowness = 1 / model["velocity"][some].astype(float)
    return _averaged(_averaged(slowness, model["x"][some], x).T, model["z"], z).T


def _averaged(values: Array, at: Array, wanted: Array) -> Array:
    """Resample the rows of `values`, which lie `at` some places, to the `wanted` ones."""
    step = float(wanted[1] - wanted[0]) if len(wanted) > 1 else 0.0
    own = float(np.ptp(at)) / (len(at) - 1) if len(at) > 1 else math.inf
    count = min(max(math.ceil(step / own - 1e-6), 1), _MOST_POINTS)
    shifts = step * ((np.arange(count) + 0.5) / count - 0.5)
    places = (np.interp(wanted + shift, at, np.arange(len(at))) for shift in shifts)
    return np.asarray(sum(between(values, place) for place in places) / count)
