"""How near a model and an image in depth come to the truth of a synthetic line."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, RegularGridInterpolator
from scipy.ndimage import gaussian_filter1d

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Image, Model

Span = tuple[float, float]

# Images are compared in patches of this width and height, each of which may slide so far up or
# down. They are sampled at the last two steps, in x and z. All are in metres.
_WIDTH, _HEIGHT, _SLIDE, _DX, _DZ = 400.0, 300.0, 60.0, 25.0, 2.5
# A patch with less than this share of the truth's rms holds no bed, and does not count.
_EMPTY = 0.2
# A model's cells suit the waves, and an image's wavelengths are half of theirs.
_FINER = 3


class ImageMatch(NamedTuple):
    correlation: float
    """The patches' mean, each at its best depth."""
    shift: float
    """The rms of how far that is from the true depth."""


def sampled(grid: Model | Image, name: str, x: Array, z: Array) -> Array:
    """On (x, z). It is cubic in depth, since an image has few samples in a wavelength."""
    in_depth = CubicSpline(grid["z"], grid[name], axis=1)(np.clip(z, *grid["z"][[0, -1]]))
    return np.asarray(RegularGridInterpolator((grid["x"],), in_depth)(np.asarray(x, float)))


def velocity_error(model: Model, truth: Model, x: Span, z: Span) -> float:
    """The rms within a window, in percent."""
    found, true = (
        sampled(each, "velocity", np.linspace(*x, 161), np.linspace(*z, 161))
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
    # A column holds now one point of a bed more than the next, and now one fewer.
    return Image({"data": gaussian_filter1d(np.array(data), 1, axis=0), "x": x, "z": fine})


def image_match(image: Image, truth: Image, x: Span, z: Span) -> ImageMatch:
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
