"""Seeded random numbers for compiled code: Park and Miller's generator, in one array cell."""

import math

from eigenwave.backends.compiling import inlined
from eigenwave.data.arrays import Array

MODULUS = 2**31 - 1
"""Seeds are whole numbers above zero and below this."""


@inlined
def uniform(seed: Array) -> float:
    """A random number strictly between zero and one. It advances the state in `seed[0]`."""
    # 48271 is the multiplier of the "minimal standard" generator, MINSTD.
    state = int(seed[0]) * 48271 % MODULUS
    seed[0] = state
    return state / MODULUS


@inlined
def normal(seed: Array) -> float:
    """A standard normal random number, by the Box-Muller transform."""
    return math.sqrt(-2 * math.log(uniform(seed))) * math.cos(2 * math.pi * uniform(seed))
