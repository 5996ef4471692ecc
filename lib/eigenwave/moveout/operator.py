"""What a traveltime operator is: two compiled functions over the traces of an aperture.

Both take `(layout, count, t0, v0, p, out)`. `layout[DX]` and `layout[H]` hold each trace's midpoint
displacement and half-offset in metres, and `p` the coefficients (a, b, c) of `moveout.attributes`.
`times` writes seconds to `out`, NaN where it gives no time. `derivatives` writes dT/dp[k] to
`out[k]`. Arrays are padded, so both may run past `count` to the end of a vector.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from eigenwave.execution.compiling import Pointer

DX, H = 0, 1
LAYOUT_ROWS = 2
COEFFICIENTS = 3

_ROW, _ROWS = np.zeros(2, np.float32), np.zeros((2, 2), np.float32)
_ARGUMENTS = (_ROWS, 0, 0.0, 0.0, np.zeros(2))


class Operator(NamedTuple):
    times: Pointer
    derivatives: Pointer


@cache
def compile_operator(times: Callable[..., None], derivatives: Callable[..., None]) -> Operator:
    """Searches call operators through pointers, so a new one needs no change to any of them."""
    return Operator(Pointer(times, *_ARGUMENTS, _ROW), Pointer(derivatives, *_ARGUMENTS, _ROWS))
