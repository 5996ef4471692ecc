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
    """The times at midpoint displacements `dx` and half-offsets `h`, NaN where there is none; and
    along a first axis their derivatives by β in degrees, by K_N and by K_NIP."""
    attributes = Attributes(*map(np.asarray, (beta, k_n, k_nip)))
    p = to_coefficients(attributes, np.asarray(t0), np.asarray(v0))
    times, slopes = evaluate(
        operator_of(operator).formula(False), (np.asarray(dx), np.asarray(h)), t0, v0, p
    )
    return times, by_attributes(slopes, p, t0, v0)
