"""Vectors of float32 for kernels, with the ordinary arithmetic operators.

LLVM lowers them to whatever the processor has, so one source serves AVX-512, AVX2 and SSE2.
Each does the same sums in the same order, since a search would magnify any change in rounding.
Compiled loads and stores are not checked, so callers pad their arrays. Scalars mix freely with
vectors. Each function is only named here: `python_lanes` defines it, and `intrinsics` compiles it.
"""

import ctypes
import math
from typing import Any

import numpy as np

from eigenwave.backends import python_lanes
from eigenwave.backends.callables import Primitive
from eigenwave.data.arrays import Array

LANES = python_lanes.LANES
"""The width of `load`. Arrays that are walked in vectors are padded to a multiple of it."""

Vector = Any


def _named(names: str) -> list[Any]:
    return [Primitive(name) for name in names.split()]


zeros, load, store, store_index, advance = _named("zeros load store store_index advance")
total, fused, sqrt, floor, if_above, invoke = _named("total fused sqrt floor if_above invoke")
private, private_rows = _named("private private_rows")
fetch, leading, never_inline = _named("fetch leading never_inline")


def aligned(*shape: int, dtype: type = np.float32) -> Array:
    """An array of zeros whose rows each start on a cache line. The last axis is lengthened by 1 to
    `LANES` elements, to a whole number of vectors. `dtype` must be four bytes wide."""
    padded = (*shape[:-1], (shape[-1] // LANES + 1) * LANES)
    raw: Array = np.zeros(math.prod(padded) + LANES, dtype)
    skip = -ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) // 4 % LANES
    return raw[skip : skip + raw.size - LANES].reshape(padded)
