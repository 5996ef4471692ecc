"""The numbers by which processors and other programs know the CMPs of a line.

Eigenwave places everything in metres along the line. Velocity tables, par files and SEG-Y headers
go by CMP number, so the two must be converted in the same way wherever they meet.
"""

from dataclasses import dataclass, replace

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section, Traces
from eigenwave.geometry.binning import Bins, natural_origin, natural_size

# On a crooked line, the midpoints of one CMP scatter along the fitted straight line by a bin or
# two. Numbers whose traces scatter by more bins than this count something else.
_SCATTER = 3.0
# Where the fold is low, a few CMPs may have their mean midpoints out of turn, but this share of
# them still follow one another along the line.
_IN_TURN = 0.8
# A lone CMP gives no spacing. Its neighbours are put this many times its own width away, so that
# all of its traces get the values of its number.
_LONE_WIDTHS = 100.0
# Traces of one number are one CMP if their midpoints scatter by this share of their stations'.
_LONE_SCATTER = 0.1


@dataclass(frozen=True, eq=False)
class CmpNumbers:
    """Linear between the CMPs that there are, and continued at their mean spacing beyond them."""

    numbers: Array
    """Two or more, which increase."""
    x: Array
    """Where each lies. They increase or decrease."""
    recorded: bool
    """Whether the data hold these numbers. If not, their bins are counted from one."""

    def position(self, numbers: Array) -> Array:
        return _continued(numbers, self.numbers, self.x)

    def at(self, x: Array) -> Array:
        """The number of the nearest CMP."""
        order = np.argsort(self.x)
        numbers = _continued(x, self.x[order], self.numbers[order])
        return np.floor(numbers + 0.5 + 1e-6).astype(np.int32)


def cmp_numbers(line: Traces | Section) -> CmpNumbers:
    """The line's own `cdp` if that follows the midpoints, and else a count of its bins."""
    if isinstance(line, Section):
        own = _recorded(line["cdp"], line.x) if has_numbers(line) else None
        return own or _counted(np.sort(line.x))
    live = line.live if line.live.any() else ~line.live
    if "headers/cdp" in line and _groups_midpoints(line, live):
        own = _recorded(line["headers/cdp"][live], line.midpoint[live])
        if own:
            return own
    line = line.with_arrays(live=live) if not line.live.any() else line
    size = natural_size(line)
    bins = Bins(size, natural_origin(line, size))
    last = max(bins.number(line.midpoint[live]).max(), 1)
    return CmpNumbers(np.array([1.0, last + 1]), bins.origin + size * np.array([0, last]), False)


def has_numbers(section: Section) -> bool:
    """Older sections have none, and a user may have stored something else under that name."""
    return "cdp" in section.arrays and "cdp" not in section.extras


def without_numbers(section: Section) -> Section:
    """So that its traces are counted from one."""
    return replace(section, arrays={n: a for n, a in section.arrays.items() if n != "cdp"})


def _counted(x: Array) -> CmpNumbers:
    x = x if len(x) > 1 else x[0] + np.arange(2)
    return CmpNumbers(np.arange(len(x)) + 1.0, x.astype(float), False)


def _means(numbers: Array, x: Array) -> tuple[Array, Array, float]:
    """Each number, the mean of its `x`, and the rms scatter about those means."""
    distinct, which = np.unique(numbers, return_inverse=True)
    means = np.bincount(which, x) / np.bincount(which)
    return distinct.astype(float), means, float(np.sqrt(np.mean((x - means[which]) ** 2)))


def _groups_midpoints(traces: Traces, live: Array) -> bool:
    """Some recorders put a constant in `cdp`, or the number of the shot or of the receiver."""
    numbers = traces["headers/cdp"][live]
    midpoint, *ends = (
        _means(numbers, traces[name][live])[2] for name in ("midpoint", "source_x", "receiver_x")
    )
    rounding = 1e-9 * np.abs(traces.midpoint[live]).max()
    allowed = min(ends) * (1 if np.ptp(numbers) else _LONE_SCATTER) + rounding
    return bool(numbers.any() and midpoint <= allowed)


def _recorded(numbers: Array, x: Array) -> CmpNumbers | None:
    numbers, centres, scatter = _means(numbers, x)
    if len(numbers) == 1:
        step = max(_LONE_WIDTHS * scatter, 1.0)
        return CmpNumbers(numbers[0] + np.arange(2), centres[0] + step * np.arange(2), True)
    spacing = (centres[-1] - centres[0]) / (numbers[-1] - numbers[0])
    along = centres * np.sign(spacing)
    in_turn = np.append(True, along[1:] > np.maximum.accumulate(along)[:-1])
    if not spacing or scatter > _SCATTER * abs(spacing) or in_turn.mean() < _IN_TURN:
        return None
    return CmpNumbers(numbers[in_turn], centres[in_turn], True)


def _continued(at: Array, known: Array, values: Array) -> Array:
    slope = (values[-1] - values[0]) / (known[-1] - known[0])
    return np.asarray(np.interp(at, known, values) + slope * (at - np.clip(at, *known[[0, -1]])))
