"""Conversions between the wavefield attributes (β, K_N, K_NIP), which sections store, and the
coefficients (a, b, c) of the traveltime, which searches vary.

    a = 2 sin β / v0,   b = 2 t0 cos²β K_N / v0,
    c = 2 t0 cos²β K_NIP / v0 = 2 t0 q / v0 = 4 / v_nmo²

An array of coefficients is called `p`, and has them along its last axis, as in (x, time, 3).
"""

from typing import NamedTuple

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.moveout.operator import INSTANT

A, B, C = 0, 1, 2
"""The index of each coefficient in `p`."""

# sin β is clipped just short of one, so that dividing by cos β stays finite.
_LARGEST_SINE = 0.99999


class Attributes(NamedTuple):
    beta: Array
    """The emergence angle in degrees, positive where the zero-offset time grows with x."""
    k_n: Array
    k_nip: Array
    """The curvatures of the normal wave and of the NIP wave, in 1/m."""


def slope(beta: Array | float, v0: Array | float) -> Array:
    """The coefficient a, in s/m, for an emergence angle in degrees."""
    return np.asarray(2 * np.sin(np.radians(beta)) / v0)


def c_of_velocity(v_nmo: Array) -> Array:
    return 4 / np.square(v_nmo, dtype=float)


def velocity_of_c(c: Array) -> Array:
    """The stacking velocity, or zero where c is not positive and so none exists."""
    return np.asarray(2 / np.sqrt(np.where(c > 0, c, np.inf)))


def c_of_q(q: Array, t0: Array, v0: Array) -> Array:
    return np.asarray(2 * t0 * q / v0)


def q_of_c(c: Array, t0: Array, v0: Array) -> Array:
    """q = cos²β K_NIP. It is zero at and before zero time, where no curvature exists."""
    return np.asarray(c * v0 / (2 * np.where(t0 > INSTANT, t0, np.inf)))


def to_coefficients(attributes: Attributes, t0: Array, v0: Array) -> Array:
    beta, k_n, k_nip = (np.where(np.isfinite(a), a, np.float64(0)) for a in attributes)
    cos2 = np.cos(np.radians(beta)) ** 2
    return np.stack([slope(beta, v0), c_of_q(cos2 * k_n, t0, v0), c_of_q(cos2 * k_nip, t0, v0)], -1)


def to_attributes(p: Array, t0: Array, v0: Array) -> Attributes:
    sine = np.clip(p[..., A] * v0 / 2, -_LARGEST_SINE, _LARGEST_SINE)
    cos2 = 1 - sine**2
    k_n, k_nip = q_of_c(p[..., B], t0, v0) / cos2, q_of_c(p[..., C], t0, v0) / cos2
    return Attributes(np.degrees(np.arcsin(sine)), k_n, k_nip)


def by_attributes(slopes: Array, p: Array, t0: float, v0: float) -> Array:
    """Turn derivatives with respect to (a, b, c) into those with respect to β in degrees, K_N and
    K_NIP, by the chain rule. Both lie along the first axis."""
    sine = np.clip(p[A] * v0 / 2, -_LARGEST_SINE, _LARGEST_SINE)
    cosine = np.sqrt(1 - sine**2)
    by_beta = (
        slopes[A] * 2 * cosine / v0 - (slopes[B] * p[B] + slopes[C] * p[C]) * 2 * sine / cosine
    )
    return np.array([np.radians(by_beta), *(slopes[B:] * 2 * t0 * cosine**2 / v0)])
