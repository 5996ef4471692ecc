"""Time shifts of whole traces."""

import numpy as np

from eigenwave.conditioning.sincs import sinc_taps
from eigenwave.data.arrays import Array
from eigenwave.errors import InputError
from eigenwave.notes import log

# The sinc that shifts by a fraction of a sample has this many taps, and this Kaiser window.
_TAPS, _KAISER = 12, 6
# Start times that lie over this many trace lengths apart are taken for faulty header words.
_LONGEST = 10


def shifted(samples: Array, shift: Array, count: int) -> Array:
    """Each trace delayed by its `shift`, in samples, on `count` samples. Whole shifts are exact."""
    result = np.zeros((len(samples), count), np.float32)
    whole = np.floor(shift).astype(int)
    taps = sinc_taps(shift - whole, _TAPS, _KAISER)
    for row, (trace, start) in enumerate(zip(samples, whole, strict=True)):
        if shift[row] != start:
            trace, start = np.convolve(trace, taps[row]), start + 1 - _TAPS // 2
        first, last = max(start, 0), min(start + len(trace), count)
        if first < last:
            result[row, first:last] = trace[first - start : last - start]
    return result


def common_axis(delay: Array, interval: float, samples: int) -> tuple[Array, Array]:
    """Times that span every trace, and each trace's start on them, in samples."""
    shift = ((delay - delay.min()) / interval).round(4)
    if shift.max() > _LONGEST * samples:
        raise InputError(
            f"its traces start from {delay.min():g} to {delay.max():g} s, over {_LONGEST} trace "
            "lengths apart; if the delay words are junk, give t0="
        )
    if shift.any():
        log.warning(
            "traces start from %g to %g s, and are put on one axis", delay.min(), delay.max()
        )
    return delay.min() + interval * np.arange(samples + int(np.ceil(shift.max()))), shift
