"""The exact attributes of a layered model, from its rays."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Horizons
from eigenwave.modelling.fans import (
    NORMAL,
    REFLECTED,
    SCATTERED,
    Fan,
    arrivals,
    by_branch,
    scattered,
)
from eigenwave.modelling.layers import Layers
from eigenwave.modelling.rays import RAY, make_medium


def true_horizons(model: Layers, x: Array) -> Horizons:
    """The exact zero-offset attributes of a layered model, at the increasing positions `x` in
    metres.

    The result holds `t0` in seconds, `beta` in degrees, and `k_n`, `k_nip` and `q` in 1/m. Its
    reflectors are the floors, followed by the diffractors.
    """
    medium = make_medium(model)
    fans = [Fan(NORMAL, floor) for floor in range(len(model.floors))]
    fans += [scattered(model, point) for point in model.diffractors]
    found = []
    for fan in fans:
        rays, present = by_branch(*arrivals(medium, fan, x), len(x))
        rays = rays[present]
        k_nip = model.velocities[0] * rays["p_point"] / rays["q_point"]
        k_n = model.velocities[0] * rays["p_normal"] / rays["q_normal"]
        values = {
            "t0": 2 * rays["time"],
            "beta": np.degrees(np.arcsin(rays["sine"])),
            "k_n": k_n if fan.mode == NORMAL else k_nip,
            "k_nip": k_nip,
            "q": rays["cosine"] ** 2 * k_nip,
        }
        found.append((present, values))
    diffractor = np.array([fan.mode == SCATTERED for fan in fans], bool)
    return _horizons(x, found, ("t0", "beta", "k_n", "k_nip", "q")).with_arrays(
        diffractor=diffractor
    )


def true_offset_horizons(
    model: Layers, x: Array, offset: float, converted: bool = False
) -> Horizons:
    """The exact common-offset attributes of each floor of a layered model, at the midpoints `x` and
    one signed `offset`, both in metres.

    The result holds `t0` in seconds, `beta_s` and `beta_g` in degrees, and `k1`, `k2` and `k3` in
    1/m. A `converted` wave goes down as P and comes up as S.
    """
    medium, found = make_medium(model, converted), []
    v_s, v_g = medium.velocity[:, 0]
    for floor in range(len(model.floors)):
        fans = (Fan(REFLECTED, floor, float(middle - offset / 2)) for middle in x)
        each = [arrivals(medium, fan, np.array([fan.x + offset]))[1] for fan in fans]
        which = np.repeat(np.arange(len(x)), [len(rays) for rays in each])
        rays, present = by_branch(which, np.concatenate(each).astype(RAY), len(x))
        rays = rays[present]
        # The second derivatives of time, by the source's and the receiver's positions.
        cos_s, cos_g, spread = np.cos(rays["take_off"]), np.abs(rays["cosine"]), rays["q_point"]
        t_ss, t_gg = cos_s**2 * rays["q_normal"] / spread, cos_g**2 * rays["p_point"] / spread
        t_sg = -cos_s * cos_g / spread
        values = {
            "t0": rays["time"],
            "beta_s": -np.degrees(rays["take_off"]),
            "beta_g": np.degrees(np.arcsin(rays["sine"])),
            "k1": t_gg * v_g / cos_g**2,
            "k2": (t_sg - t_ss) * v_s / cos_s**2,
            "k3": (t_gg - t_sg) * v_g / cos_g**2,
        }
        found.append((present, values))
    horizons = _horizons(x, found, ("t0", "beta_s", "beta_g", "k1", "k2", "k3"))
    return Horizons(horizons.arrays, {"offset": offset})


def _horizons(
    x: Array, found: list[tuple[Array, dict[str, Array]]], names: tuple[str, ...]
) -> Horizons:
    """Gather attributes on (reflector, branch, x). `found` holds, for each reflector, the mask of
    its rays on (branch, x) and their attributes by name."""
    shape = (len(found), max((len(present) for present, _ in found), default=1), len(x))
    arrays = {name: np.full(shape, np.nan) for name in names}
    for reflector, (present, values) in enumerate(found):
        for name in names:
            arrays[name][reflector, : len(present)][present] = values[name]
    return Horizons({"x": x, **arrays})
