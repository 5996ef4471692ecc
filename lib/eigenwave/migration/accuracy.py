"""How near a model and an image in depth come to the truth of a synthetic line."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, RegularGridInterpolator
from scipy.ndimage import gaussian_filter1d

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Image, Model

Span = tuple[float, float]

# Images are compared in patches of this width and height, in metres.
_WIDTH, _HEIGHT = 400.0, 300.0
# Each patch may slide this many metres up or down to find its best match.
_SLIDE = 60.0
# Both images are resampled at these steps, in metres.
_DX, _DZ = 25.0, 2.5
# Velocities are compared at this many points along each side of a window.
_POINTS = 161
# A patch with less than this share of the truth's rms holds no bed, and does not count.
_EMPTY = 0.2
# The ideal image is sampled this many times more finely in depth than the model, whose cells suit
# the waves. An image's wavelengths are only half of theirs.
_FINER = 3


class ImageMatch(NamedTuple):
    correlation: float
    """The mean of the patches' correlations with the truth, each at its best shift in depth."""
    shift: float
    """The rms of those shifts, in metres."""


def sampled(grid: Model | Image, name: str, x: Array, z: Array) -> Array:
    """The array `name`, interpolated onto (x, z). The interpolation is cubic in depth, since an
    image has few samples in a wavelength."""
    in_depth = CubicSpline(grid["z"], grid[name], axis=1)(np.clip(z, *grid["z"][[0, -1]]))
    return np.asarray(RegularGridInterpolator((grid["x"],), in_depth)(np.asarray(x, float)))


def velocity_error(model: Model, truth: Model, x: Span, z: Span) -> float:
    """The rms relative error of the velocity within a window, in percent."""
    found, true = (
        sampled(each, "velocity", np.linspace(*x, _POINTS), np.linspace(*z, _POINTS))
        for each in (model, truth)
    )
    return 100 * float(np.sqrt(np.mean((found / true - 1) ** 2)))


def ideal_image(truth: Model, frequency: float) -> Image:
    """A model's `reflectivity`, convolved in vertical time with a Ricker wavelet."""
    x, z = truth["x"], truth["z"]
    times = 2 * (z[1] - z[0]) * np.cumsum(1 / truth["velocity"].astype(float), axis=1)
    data, fine = [], np.linspace(z[0], z[-1], _FINER * (len(z) - 1) + 1)
    for time, strength in zip(times, truth["reflectivity"], strict=True):
        phase = (np.pi * frequency * (np.interp(fine, z, time)[:, None] - time[strength != 0])) ** 2
        data.append((1 - 2 * phase) * np.exp(-phase) @ strength[strength != 0])
    # The number of a bed's points in a column varies by one from column to column. Smoothing along
    # the line evens that out.
    return Image({"data": gaussian_filter1d(np.array(data), 1, axis=0), "x": x, "z": fine})


def image_match(image: Image, truth: Image, x: Span, z: Span) -> ImageMatch:
    """Compare an image with the true one, patch by patch, within a window."""
    along, down = np.arange(x[0], x[1] + _DX / 2, _DX), np.arange(z[0], z[1] + _DZ / 2, _DZ)
    shifts = np.arange(-_SLIDE, _SLIDE + _DZ / 2, _DZ)
    width, height = round(_WIDTH / _DX), round(_HEIGHT / _DZ)

    def patches(of: Image, shift: float) -> Array:
        rows, columns = len(along) // width, len(down) // height
        values = sampled(of, "data", along[: rows * width], down[: columns * height] + shift)
        return (
            values.reshape(rows, width, columns, height).swapaxes(1, 2).reshape(-1, width * height)
        )

    def unit(rows: Array) -> Array:
        return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30))

    true = patches(truth, 0)
    counted = true.std(axis=1) > _EMPTY * true.std()
    fits = np.array([(unit(patches(image, s)) * unit(true)).sum(axis=1)[counted] for s in shifts])
    best = shifts[fits.argmax(axis=0)]
    return ImageMatch(float(fits.max(axis=0).mean()), float(np.sqrt(np.mean(best**2))))
