"""An operator's times in terms of the wavefield attributes, for use outside the searches."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.moveout.attributes import Attributes, by_attributes, to_coefficients
from eigenwave.moveout.choice import Choice, operator_of
from eigenwave.moveout.operator import evaluate


def traveltime(
    dx: Array | float,
    h: Array | float,
    v0: float,
    t0: float,
    beta: float,
    k_n: float,
    k_nip: float,
    operator: Choice = "hyperbolic",
) -> tuple[Array, Array]:
    """Evaluate a zero-offset CRS operator on a flat surface.

    - `dx`, `h`: midpoint displacements and half-offsets in m, which are broadcast together.
    - `v0`: the near-surface velocity in m/s.
    - `t0`: the two-way zero-offset time in s.
    - `beta`: the emergence angle in degrees, positive where that time grows with x.
    - `k_n`, `k_nip`: the curvatures of the normal wave and the NIP wave, in 1/m.
    - `operator`: "hyperbolic", "multifocusing", "paraxial" or "nonhyperbolic"; a Python file that
      defines `time`; or a `Moveout`.

    Returns the times in s, which are NaN where the operator gives none, and their derivatives with
    respect to `beta`, `k_n` and `k_nip`, along a new first axis.
    """
    attributes = Attributes(*map(np.asarray, (beta, k_n, k_nip)))
    p = to_coefficients(attributes, np.asarray(t0), np.asarray(v0))
    times, slopes = evaluate(
        operator_of(operator).formula(False), (np.asarray(dx), np.asarray(h)), t0, v0, p
    )
    return times, by_attributes(slopes, p, t0, v0)
