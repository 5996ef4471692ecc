"""The multifocusing traveltime, equations 1 to 5 of Cruz et al., in a form with no singular points.

With s = sin β, and d = Δx ∓ h for the source's and the receiver's leg,

    T = t0 + Σ d (2s + A) / (v0 (1 + √(1 + 2sA + A²))),
    A = (K_N (Δx + d_S d_G u) ∓ K_NIP h) / (1 + d′ u),

where d′ is the other leg's d. The paper's paraxial focusing is u = 0. With u = s K_NIP the formula
is exact for a dipping plane as well as a diffractor, but has a pole, near which it gives no time.
"""

import numpy as np

from eigenwave.backends.compiling import inlined
from eigenwave.backends.lanes import Vector, if_above, sqrt
from eigenwave.moveout.operator import INSTANT
from eigenwave.moveout.zero_offset import Moveout, cosine2

# The denominator 1 + d′u is one at the output position and zero at the pole. A trace gets no time
# where it is below this value, since A is then magnified more than twentyfold.
_NEAR_POLE = 0.05


@inlined
def _curvature_per_coefficient(t0: float, v0: float, a: float) -> float:
    """The factor that turns b into K_N, and c into K_NIP."""
    return v0 / (2 * max(t0, INSTANT) * cosine2(a, v0))


@inlined
def _leg(d: Vector, above: Vector, below: Vector, s: float) -> tuple[Vector, Vector]:
    """The numerator and denominator of one leg's term of the sum, times v0, for A = above /
    below."""
    rise = 2 * s * below + above
    root = if_above(below, _NEAR_POLE, sqrt(below * below + above * rise), np.nan)
    return d * rise, below + root


@inlined
def _leg_slopes(d: Vector, above: Vector, below: Vector, s: float) -> tuple[Vector, Vector, Vector]:
    """v0 times the derivatives of a leg's time by s, `above` and `below`."""
    focus = above / below
    root = if_above(below, _NEAR_POLE, sqrt(1 + focus * (2 * s + focus)), np.nan)
    by_above = d * (1 - (2 * s + focus) * (s + focus) / (root * (1 + root))) / ((1 + root) * below)
    return d / root, by_above, 0 - by_above * focus


def _moveout(exact: bool) -> Moveout:
    """The formula with u = s K_NIP if `exact`, and otherwise with u = 0."""

    @inlined
    def time(dx: Vector, h: Vector, t0: float, v0: float, a: float, b: float, c: float) -> Vector:
        s, scale = a * v0 / 2, _curvature_per_coefficient(t0, v0, a)
        source, receiver, u = dx - h, dx + h, exact * s * c * scale
        normal, nip = b * scale * (dx + source * receiver * u), c * scale * h
        top_s, bottom_s = _leg(source, normal - nip, 1 + receiver * u, s)
        top_g, bottom_g = _leg(receiver, normal + nip, 1 + source * u, s)
        return t0 + (top_s * bottom_g + top_g * bottom_s) / (v0 * bottom_s * bottom_g)

    @inlined
    def derivatives(
        dx: Vector, h: Vector, t0: float, v0: float, a: float, b: float, c: float
    ) -> tuple[Vector, ...]:
        s, scale = a * v0 / 2, _curvature_per_coefficient(t0, v0, a)
        k_n, k_nip = b * scale, c * scale
        source, receiver, u = dx - h, dx + h, exact * s * k_nip
        reach = dx + source * receiver * u
        s_s, above_s, below_s = _leg_slopes(source, k_n * reach - k_nip * h, 1 + receiver * u, s)
        s_g, above_g, below_g = _leg_slopes(receiver, k_n * reach + k_nip * h, 1 + source * u, s)
        by_u = (above_s + above_g) * k_n * source * receiver + below_s * receiver + below_g * source
        by_s = s_s + s_g + by_u * (exact * k_nip)
        by_k_n = (above_s + above_g) * reach
        by_k_nip = (above_g - above_s) * h + by_u * (exact * s)
        # At fixed b and c, both curvatures grow as 1 / cos²β.
        by_a = 0.5 * by_s + (k_n * by_k_n + k_nip * by_k_nip) * (s / cosine2(a, v0))
        return by_a, by_k_n * (scale / v0), by_k_nip * (scale / v0)

    return Moveout(time, derivatives)


MULTIFOCUSING = _moveout(exact=True)
PARAXIAL = _moveout(exact=False)
