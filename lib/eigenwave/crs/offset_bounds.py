"""Where the common-offset search starts, and the box that it stays in."""

from dataclasses import dataclass

import numpy as np

from eigenwave.crs.grid import Velocities
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.moveout.attributes import A, Attributes, B, C, c_of_velocity, to_coefficients
from eigenwave.moveout.common_offset import COEFFICIENTS, D, E
from eigenwave.search.picks import Bounds

# Without velocities, the slowest event searched has this share of the near-surface velocity, as in
# the default range at zero offset.
_SLOWEST = 0.8
# In complex ground, the time may curve the wrong way with offset. So without velocities, c may be
# negative by this share of its largest value.
_BACKWARD = 0.3


@dataclass(frozen=True)
class OffsetLimits:
    """The starting coefficients (a, b, c, d, e) and their bounds, for one signed offset."""

    offset: float
    time: Array
    slowness: float
    """1 / v_source + 1 / v_receiver: the steepest that a slope can be."""
    velocities: Velocities
    max_angle: float
    max_curvature: float

    @property
    def guided(self) -> bool:
        """Whether any velocity was given, which narrows the search to hyperbolas in offset."""
        chosen = self.velocities
        return not (chosen.guide is None and chosen.vmin is None and chosen.vmax is None)

    def at(self, x: Array) -> tuple[Array, Bounds]:
        """The starting coefficients and the bounds, on (sample, coefficient), for traces at `x`.

        The start is the operator of a flat reflector at the usual velocity of `hyperbolas`.
        """
        lower, start, upper = np.zeros((3, len(x) * len(self.time), len(COEFFICIENTS)))
        h = abs(self.offset) / 2
        time = np.tile(np.maximum(self.time, _earliest(self.time)), len(x))
        least, usual, most = (c.ravel() for c in self.hyperbolas(x))
        for p, c in ((lower, least), (start, usual), (upper, most)):
            p[:, D] = np.clip(c * h / time, -self.slowness, self.slowness)
        start[:, C] = usual - start[:, D] ** 2
        if self.guided:
            lower[:, C], upper[:, C] = least - upper[:, D] ** 2, most - lower[:, D] ** 2
        else:
            lower[:, C], upper[:, C] = -_BACKWARD * most, most
            lower[:, D], upper[:, D] = -self.slowness, self.slowness
        sine = np.sin(np.radians(self.max_angle))
        upper[:, A], upper[:, B] = self.slowness * sine, self.max_curvature * most
        upper[:, E] = sine * most / 2
        lower[:, [A, B, E]] = -upper[:, [A, B, E]]
        if self.offset < 0:
            start[:, D], lower[:, D], upper[:, D] = -start[:, D], -upper[:, D], -lower[:, D]
        return start.clip(lower, upper), Bounds(lower, upper)

    def hyperbolas(self, x: Array) -> list[Array]:
        """c = 4 / v² of the fastest, the usual and the slowest event allowed, each on (x, time).

        The time is that at this offset, whereas the velocities are given at zero-offset times.
        """
        if not self.guided:
            most = np.full((len(x), len(self.time)), (self.slowness / _SLOWEST) ** 2)
            return [0 * most, most / 3, most]
        t0 = np.linspace(0, max(self.time[-1], _earliest(self.time)), len(self.time))
        limits = self.velocities.limits(x, t0, 2 / self.slowness)
        low, usual, high = (c_of_velocity(np.asarray(limits[n])) for n in ("vmax", "v_nmo", "vmin"))
        arrival = np.sqrt(t0**2 + usual * self.offset**2 / 4)
        # Where shallow hyperbolas cross deeper ones, the deeper ones are kept.
        arrival = np.minimum.accumulate(arrival[:, ::-1], axis=1)[:, ::-1]
        # Each trace's times are put after the last one's, so that one interpolation serves all.
        apart = 2 * arrival.max() * np.arange(len(x))[:, None]
        wanted = self.time.clip(arrival[:, :1], arrival[:, -1:]) + apart
        return [np.interp(wanted, (arrival + apart).ravel(), c.ravel()) for c in (low, usual, high)]


def from_zero_offset(
    section: Section, x: Array, offset: float, time: Array, p: Array, v0: float
) -> Array:
    """A copy of `p`, with the operators that the reliable samples of a zero-offset `section`
    predict at this offset. `p` is on (sample, coefficient), for traces at `x`."""
    numbers = np.abs(section.x - x[:, None]).argmin(axis=1)
    t0, semblance = section.time, section.row("semblance", numbers).ravel()
    surface = section["v0"][numbers, None] if "v0" in section else np.asarray(v0)
    attributes = Attributes(*(section.row(name, numbers) for name in Attributes._fields))
    a, b, c = np.moveaxis(to_coefficients(attributes, t0, surface), -1, 0)
    c = c * (1 + section.row("k_nip_bias", numbers)) if section.is_unbiased else c
    arrival = np.sqrt(np.maximum(t0**2 + c * offset**2 / 4, (_earliest(time) / 30) ** 2))
    # These are the slopes in midpoint and in half-offset. `moved` is (a, b, c, d, e) at this
    # offset.
    along, across = a * t0 / arrival, c * offset / 2 / arrival
    moved = np.stack([along, a**2 + b - along**2, c - across**2, across, -along * across], axis=-1)
    # The most coherent come last, and so overwrite the others.
    order = np.argsort(semblance, kind="stable")
    order = order[(semblance > section.row("noise_semblance", numbers).ravel())[order]]
    p, sample = p.copy(), np.searchsorted(time, arrival.ravel()[order])
    first = order // len(t0) * len(time)
    for near in (sample - 1, sample):
        p[first + near.clip(0, len(time) - 1)] = moved.reshape(-1, p.shape[1])[order]
    return p


def _earliest(time: Array) -> float:
    """The time that replaces zero in a division: a quarter of a sample."""
    return float(time[1] - time[0]) / 4
