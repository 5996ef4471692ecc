"""The adaptive stack at a common offset.

It works as at zero offset, but classes the traces by their distance from the central offset. The
smooth moveout is the hyperbola in offset that has the searched operators' slope there. There is no
dip moveout, so an event whose dip differs from the strongest event's is kept only by the offsets
nearest to the central one.
"""

import numpy as np

from eigenwave.crs.adaptive import adaptive_stack
from eigenwave.crs.background import Moveouts
from eigenwave.crs.offset_bounds import OffsetLimits
from eigenwave.data.arrays import Array, Rows, derived
from eigenwave.data.kinds import Section
from eigenwave.moveout.attributes import A, C
from eigenwave.moveout.common_offset import D
from eigenwave.search.noise import LEAST_GAIN, event_gain
from eigenwave.search.sweep import Sweep

# With fewer output traces than this, no smooth moveout is fitted. The plain stack is then only
# turned down where it is noise.
_LEAST_TRACES = 8


def adapt_offset_stack(
    plain: Section, p: Array | Rows, line: Sweep, box: OffsetLimits, bin: float
) -> Section:
    """The adaptive version of the `plain` stack, whose coefficients `p` are on (x, time,
    coefficient)."""
    setup, h = line.setup, box.offset / 2
    if len(setup.x) < _LEAST_TRACES:
        period = setup.period / plain.axis.interval

        def quiet(data: Array, semblance: Array, noise: Array) -> Array:
            return np.asarray(data * np.maximum(event_gain(semblance, noise, period), LEAST_GAIN))

        arrays = (plain.arrays[name] for name in ("data", "semblance", "noise_semblance"))
        return plain.with_arrays(data=derived(quiet, *arrays))

    def read(numbers: Array) -> Moveouts:
        # On the hyperbola T² = t0² + m h², the slope d is m h / T, and c + d² is m. The slope gives
        # the better m, unless the offset is small beside its aperture.
        own = p[numbers]
        _, usual, slowest = box.hyperbolas(setup.x[numbers])
        by_slope = np.abs(h) > setup.max_offset / 4
        d = own[..., D]
        m = np.where(by_slope, d * setup.time / (h or 1), own[..., C] + d**2)[None]
        return Moveouts(own[None, ..., A], m, np.ones(m.shape, bool), usual, slowest)

    return adaptive_stack(line.traces, plain, setup, read, bin, h, line.operator.geometry)
