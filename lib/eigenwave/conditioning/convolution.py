"""Short filters along one axis of an array, in single precision.

They do the work of `scipy.ndimage` for the programs that cannot wait for SciPy to be imported.
"""

import math
from typing import Literal

import numpy as np

from eigenwave.backends.compiling import kernel
from eigenwave.backends.lanes import LANES, fused, load, store, zeros
from eigenwave.data.arrays import Array

Ends = Literal["mirror", "edge", "zero"]
"""What an array is taken to hold beyond its ends."""

# This many sums are formed at once, since each must wait for its own previous step.
_RUN = 4 * LANES


def gaussian(deviation: float, truncate: float = 4.0) -> Array:
    """Gaussian taps that sum to one, out to `truncate` times the `deviation` in samples."""
    half = int(truncate * deviation + 0.5)
    taps = np.exp(-0.5 * (np.arange(-half, half + 1) / deviation) ** 2)
    return np.asarray(taps / taps.sum(), np.float32)


def boxcar(count: int) -> Array:
    return np.full(count, 1 / count, np.float32)


def mirrored(index: Array, count: int) -> Array:
    """Indices folded back into `range(count)`. Each end's own sample appears twice."""
    folded = index % (2 * count)
    return np.asarray(np.minimum(folded, 2 * count - 1 - folded))


def correlated(values: Array, taps: Array, axis: int = -1, ends: Ends = "mirror") -> Array:
    """Σ taps[k] values[i + k − len(taps) // 2] at each index i along the axis."""
    axis, lead = axis % values.ndim, len(taps) // 2
    count, step = values.shape[axis], math.prod(values.shape[axis + 1 :])
    shape = (math.prod(values.shape[:axis]), count + len(taps) - 1, step)
    source = np.zeros(math.prod(shape) + _RUN, np.float32)
    padded = source[:-_RUN].reshape(shape)
    inside = padded[:, lead : lead + count]
    inside[:] = values.reshape(inside.shape)
    if ends != "zero":
        beyond = np.concatenate([np.arange(-lead, 0), np.arange(count, shape[1] - lead)])
        nearest = mirrored(beyond, count) if ends == "mirror" else beyond.clip(0, count - 1)
        padded[:, lead + beyond] = inside[:, nearest]
    target = np.empty(values.size + _RUN, np.float32)
    _correlate(source, np.array(taps, np.float32), shape[0], count, step, target)
    return target[:-_RUN].reshape(values.shape)


def blurred(values: Array, across: Array, down: Array, ends: Ends = "mirror") -> Array:
    """Filtered by the taps `across` along the last axis but one, and by `down` along the last."""
    return correlated(correlated(values, across, -2, ends), down, -1, ends)


def running_maximum(values: Array, count: int) -> Array:
    """The maximum of the `count` samples around each sample, along the last axis."""
    index = np.arange(values.shape[-1] + count - 1) - count // 2
    largest, covered = values.take(index, axis=-1, mode="clip"), 1
    while covered < count:
        shift = min(covered, count - covered)
        largest, covered = np.maximum(largest[..., shift:], largest[..., :-shift]), covered + shift
    return largest


@kernel
def _correlate(source: Array, taps: Array, rows: int, count: int, step: int, target: Array) -> None:
    """Filter `rows` padded rows of `count` × `step` values, in which neighbouring taps read values
    that lie `step` apart. A row's last run spills into the next row, which then overwrites it."""
    for row in range(rows):
        first = row * (count + len(taps) - 1) * step
        for i in range(0, count * step, _RUN):
            a = b = c = d = zeros(LANES)
            for k in range(len(taps)):
                start = first + i + k * step
                a = fused(taps[k], load(source, start), a)
                b = fused(taps[k], load(source, start + LANES), b)
                c = fused(taps[k], load(source, start + 2 * LANES), c)
                d = fused(taps[k], load(source, start + 3 * LANES), d)
            start = row * count * step + i
            store(target, start, a)
            store(target, start + LANES, b)
            store(target, start + 2 * LANES, c)
            store(target, start + 3 * LANES, d)
