"""Traces in classes of offset, each of which covers the line once and makes an image by itself."""

import math
from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.functions import Range, rounded
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.gathers import usual_step
from eigenwave.notes import chose

# More classes than this show no more of the moveout, and only make the gathers larger.
_MOST_CLASSES = 48
# A trace beside a gap stands for at most this many mean steps of its class. With more weight, its
# noise would swing across the image.
_WIDEST = 2.0


@dataclass(frozen=True)
class CommonOffsets:
    trace: Array
    """The numbers of the traces that are used, by class and then by midpoint."""
    member: Array
    """The class of each of those traces."""
    width: Array
    """The stretch of midpoints, in metres, that each trace stands for within its class."""
    offset: Array
    """The rms offset of each class."""

    @classmethod
    def of(cls, traces: Traces, spacing: float, centres: Range | None = None) -> "CommonOffsets":
        """Sort the live traces into classes around `centres`, or else into classes with about one
        trace at each midpoint. `spacing` is the midpoint interval. The sign of an offset is
        ignored."""
        rows = traces.live_order()
        number = _numbers(np.abs(traces.offset[rows]), traces.midpoint[rows], spacing, centres)
        order = np.argsort(number, kind="stable")[np.count_nonzero(number < 0) :]
        rows, member = rows[order], np.unique(number[order], return_inverse=True)[1]
        counts = np.bincount(member)
        parts = np.split(traces.midpoint[rows], np.cumsum(counts)[:-1])
        width = np.concatenate([_widths(part, spacing) for part in parts])
        return cls(
            rows, member, width, np.sqrt(np.bincount(member, traces.offset[rows] ** 2) / counts)
        )


def _numbers(offset: Array, midpoint: Array, spacing: float, centres: Range | None) -> Array:
    """Each trace's class, or -1 if it has none."""
    if centres is None:
        step = usual_step(offset)
        if not step:
            return np.zeros(len(offset), int)
        bins = np.rint((midpoint - midpoint[0]) / spacing).astype(int)
        fold = min(float(np.quantile(np.bincount(bins)[bins], 0.5)), _MOST_CLASSES)
        width = step * max(round((np.ptp(offset) + step) / fold / step), 1)
        number = np.floor((offset - offset.min() + step / 2) / width).astype(int)
        first = offset.min() + (width - step) / 2
        ends = (rounded(value, 6) for value in (first, first + number.max() * width, width))
        chose("offset", Range(*ends), "classes that have about one trace at each midpoint")
        return np.asarray(number)
    values = np.unique(np.abs(centres.values("offset")))
    width = abs(centres.step or 0) or math.inf
    number = np.searchsorted((values[1:] + values[:-1]) / 2, offset)
    number[np.abs(offset - values[number]) > width / 2] = -1
    if number.max() < 0:
        raise InputError(
            f"offset={centres} holds no trace, since their offsets run from {offset.min():g} to "
            f"{offset.max():g} m"
        )
    return number


def _widths(midpoint: Array, spacing: float) -> Array:
    """The width that each trace stands for: halfway to the neighbouring bins on both sides, shared
    among the traces of its own bin."""
    bins = np.rint((midpoint - midpoint[0]) / spacing)
    _, which, counts = np.unique(bins, return_inverse=True, return_counts=True)
    gaps = np.diff(np.bincount(which, midpoint) / counts)
    if not len(gaps):
        return np.full(len(midpoint), spacing / len(midpoint))
    gaps = np.minimum(gaps, (2 * _WIDEST - 1) * gaps.mean())
    widths = (np.append(gaps[0], gaps) + np.append(gaps, gaps[-1])) / 2
    return np.asarray((np.minimum(widths, _WIDEST * gaps.mean()) / counts)[which])
