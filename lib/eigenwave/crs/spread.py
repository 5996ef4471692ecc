"""The offsets over which a moveout was measured, as one number: its *spread*.

A hyperbola that is fitted to an event crosses it at two offsets, x1 and x2, which are the nodes of
Gauss's rule for the fit's weights. To fourth order, its velocity has the same bias as that of a
hyperbola which meets the event at zero offset and at √(x1² + x2²). That offset is the spread.
"""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.search.setup import Setup

NODES = np.sqrt([0.135, 0.865])
"""x1 and x2 as shares of the spread, if the traces' offsets are evenly spaced from zero up."""

# Where no spread was measured, it is computed for this many evenly spaced offsets.
_OFFSETS = 24


def spread_of(moments: Array) -> Array:
    """The spread, from weighted sums of h⁰, h², h⁴ and h⁶ on the last axis, for half-offsets h."""
    weight = np.where(moments[..., :1] > 0, moments[..., :1], np.inf)
    mean, second, third = np.moveaxis(moments[..., 1:] / weight, -1, 0)
    variance = second - mean**2
    varied = variance > 1e-6 * second
    square = np.where(varied, (third - mean * second) / np.where(varied, variance, 1), 2 * mean)
    return np.asarray(2 * np.sqrt(np.maximum(square, 0)))


def spread_at(section: Section, setup: Setup, numbers: Array, c: Array) -> Array:
    """The spread in metres on (x, time), for the traces `numbers`, whose coefficients are `c`.

    It is the one that their search measured, or else that of evenly spaced offsets out to the
    search's limit. It is zero if the section records no limit.
    """
    if "largest_offset" not in section.settings and "max_offset" not in section:
        return np.zeros(c.shape)
    largest = np.minimum(setup.max_offset, section.settings.get("largest_offset", np.inf))
    h = largest[:, None] / 2 * (np.arange(_OFFSETS) + 0.5) / _OFFSETS
    # An ellipse holds fewer midpoints at far offsets. Its taper takes about half its own width.
    rim = setup.max_offset[:, None] / 2 * (1.025 - setup.taper / 2)
    square = np.maximum(setup.time, setup.period)[:, None] ** 2 + np.maximum(c, 0)[..., None] * h**2
    weight = np.sqrt(np.maximum(1 - (h / rim) ** 2, 0)) * (square <= setup.time[-1] ** 2) / square
    even = spread_of(np.einsum("xth,thk->xtk", weight, h[..., None] ** [0, 2, 4, 6]))
    even = np.where(even > 0, even, largest / _OFFSETS)
    if "spread" not in section or "spread" in section.extras:
        return even
    measured = section.row("spread", numbers)
    return np.asarray(np.where(measured > 0, measured, even))
