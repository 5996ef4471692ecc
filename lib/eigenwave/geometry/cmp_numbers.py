"""The numbers by which processors and other programs know the CMPs of a line.

Eigenwave places everything in metres along the line. Velocity tables, par files and SEG-Y headers
go by CMP number, so the two must be converted in the same way wherever they meet.

The numbers are those of the header word `cdp` if that follows the midpoints. Otherwise the traces
get an array `cdp` with their geometry, so that a part of the line keeps the numbers of the whole.
"""

from dataclasses import dataclass, replace

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import AnySeismic
from eigenwave.data.kinds import Section, Traces
from eigenwave.data.quantities import CMP_NUMBERS
from eigenwave.geometry.binning import Bins, natural_origin, natural_size
from eigenwave.geometry.line import is_areal
from eigenwave.geometry.strays import strays
from eigenwave.notes import log

# On a crooked line, the midpoints of one CMP scatter along the fitted straight line by a bin or
# two. Numbers whose traces scatter by more bins than this count something else.
_SCATTER = 3.0
# Where the fold is low, a few CMPs may have their mean midpoints out of turn, but this share of
# them still follow one another along the line.
_IN_TURN = 0.8
# A lone CMP gives no spacing. Its neighbours are put this many times its own width away, so that
# all of its traces get the values of its number.
_LONE_WIDTHS = 100.0
# If all traces have the same number, they are one CMP only if their midpoints scatter by less than
# this share of the scatter of their sources and of their receivers.
_LONE_SCATTER = 0.1
_LARGEST_WORD = np.iinfo(np.int32).max


@dataclass(frozen=True, eq=False)
class CmpNumbers:
    """Converts between CMP numbers and positions along the line.

    The conversion is linear between the known CMPs, and goes on at their mean spacing beyond them.
    """

    numbers: Array
    """The known CMP numbers: two or more, in increasing order."""
    x: Array
    """The position of each known CMP, in metres. The positions either increase or decrease."""
    recorded: bool
    """Whether the data hold these numbers. If not, their bins are counted from one."""

    def position(self, numbers: Array) -> Array:
        return continued(numbers, self.numbers, self.x)

    def at(self, x: Array) -> Array:
        """The number of the nearest CMP."""
        order = np.argsort(self.x)
        numbers = continued(x, self.x[order], self.numbers[order])
        return np.floor(numbers + 0.5 + 1e-6).clip(-_LARGEST_WORD, _LARGEST_WORD).astype(np.int32)


def cmp_numbers(line: Traces | Section) -> CmpNumbers:
    """The line's own `cdp` if that follows the midpoints, and else a count of its bins."""
    if isinstance(line, Section):
        own = _recorded(line["cdp"], line.x) if has_numbers(line) else None
        return own or _counted(np.sort(line.x))
    line = _soundly_placed(line)
    if name := _name_of_numbers(line):
        own = _recorded(line[name][line.live], line.midpoint[line.live])
        assert own
        return own
    size = natural_size(line)
    bins = Bins(size, natural_origin(line, size))
    last = max(bins.number(line.midpoint[line.live]).max(), 1)
    return CmpNumbers(np.array([1.0, last + 1]), bins.origin + size * np.array([0, last]), False)


def trace_numbers(traces: Traces) -> Array:
    """The CMP number of each trace."""
    if name := _name_of_numbers(_soundly_placed(traces)):
        return traces[name]
    return cmp_numbers(traces).at(np.nan_to_num(traces.midpoint))


def is_line(traces: Traces) -> bool:
    """Whether the traces have midpoints along one line, and so can be numbered by them."""
    midpoint = traces.midpoint[traces.live]
    placed = len(midpoint) > 1 and np.isfinite(midpoint).all() and np.ptp(midpoint) > 0
    return bool(placed) and not is_areal(traces)


def numbered(traces: Traces, anew: bool = False) -> Traces:
    """The traces with an array `cdp` of CMP numbers, unless they already have numbers that follow
    their midpoints. With `anew`, an earlier array `cdp` is dropped first, so that only the header
    word can supply such numbers."""
    if "cdp" in traces.arrays and not _has_our_numbers(traces):
        return traces  # the name is taken by an array of the user's
    traces = without_numbers(traces) if anew else traces
    sound = _soundly_placed(traces)
    name = _name_of_numbers(sound)
    if name == "cdp" or (name and not _has_our_numbers(traces)):
        return traces
    traces = without_numbers(traces)
    if name or not is_line(traces):
        return traces
    numbers = trace_numbers(traces)
    if "headers/cdp" in traces and traces["headers/cdp"].any():
        log.info(
            "the cdp word does not follow the midpoints, so the CMPs are numbered from 1 to %d; "
            "the word stays as headers/cdp",
            numbers[sound.live].max(),
        )
    return _with_numbers(traces, numbers)


def numbered_as(line: Traces, traces: Traces) -> Traces:
    """`traces`, which are new ones along `line`, with the CMP numbers of that line."""
    numbers = cmp_numbers(line).at(traces.midpoint)
    if "headers/cdp" in traces and np.array_equal(numbers, traces["headers/cdp"]):
        return without_numbers(traces)
    return _with_numbers(traces, numbers)


def has_numbers(section: Section) -> bool:
    """Whether the section has CMP numbers. Older sections have none, and a user may have stored
    something else under the name `cdp`."""
    return "cdp" in section.arrays and "cdp" not in section.extras


def without_numbers(line: AnySeismic) -> AnySeismic:
    """The dataset without its array `cdp`. A section's traces are then counted from one."""
    arrays = {name: array for name, array in line.arrays.items() if name != "cdp"}
    extras = {name: about for name, about in line.extras.items() if name != "cdp"}
    return replace(line, arrays=arrays, extras=extras)


def _with_numbers(traces: Traces, numbers: Array) -> Traces:
    extras = {**traces.extras, "cdp": CMP_NUMBERS}
    return replace(traces, arrays={**traces.arrays, "cdp": numbers}, extras=extras)


def _has_our_numbers(traces: Traces) -> bool:
    return "cdp" in traces.arrays and traces.extras.get("cdp") == CMP_NUMBERS


def _soundly_placed(traces: Traces) -> Traces:
    """The traces, with only those live that should decide the numbering. Hopeless strays do not,
    and if all traces are dead, all of them do."""
    live = traces.live & ~strays(traces)[1] if traces.live.any() else ~traces.live
    return traces if np.array_equal(live, traces.live) else traces.with_arrays(live=live)


def _name_of_numbers(traces: Traces) -> str | None:
    """The name of the array whose CMP numbers follow the midpoints of the live traces, if any."""
    live = traces.live
    candidates = {"cdp": _has_our_numbers(traces), "headers/cdp": "headers/cdp" in traces}
    for name in (name for name, present in candidates.items() if present):
        follows = _are_bins if name == "cdp" else _groups_midpoints
        if follows(traces) and _recorded(traces[name][live], traces.midpoint[live]):
            return name
    return None


def _are_bins(traces: Traces) -> bool:
    """Whether the array `cdp` still runs one way along the line. It does not if the geometry has
    changed since, or if the line was joined to one that was numbered separately."""
    numbers, midpoint = traces["cdp"][traces.live], traces.midpoint[traces.live]
    steps = np.diff(numbers[np.argsort(midpoint, kind="stable")])
    return bool(np.all(steps >= 0) or np.all(steps <= 0))


def _counted(x: Array) -> CmpNumbers:
    x = x if len(x) > 1 else x[0] + np.arange(2)
    return CmpNumbers(np.arange(len(x)) + 1.0, x.astype(float), False)


def _means(numbers: Array, x: Array) -> tuple[Array, Array, float]:
    """Each number, the mean of its `x`, and the rms scatter about those means."""
    distinct, which = np.unique(numbers, return_inverse=True)
    means = np.bincount(which, x) / np.bincount(which)
    return distinct.astype(float), means, float(np.sqrt(np.mean((x - means[which]) ** 2)))


def _groups_midpoints(traces: Traces) -> bool:
    """Whether the header word `cdp` groups the midpoints at least as tightly as it groups the
    sources or the receivers. Some recorders put a constant there, or the shot's or the receiver's
    number."""
    live = traces.live
    numbers = traces["headers/cdp"][live]
    midpoint = _means(numbers, traces.midpoint[live])[2]
    # The source of a lone shot does not scatter under any numbers, and so is no measure of them.
    stations = (traces[name][live] for name in ("source_x", "receiver_x"))
    ends = [_means(numbers, x)[2] for x in stations if np.ptp(x)] or [0.0]
    rounding = 1e-9 * np.abs(traces.midpoint[live]).max()
    allowed = min(ends) * (1 if np.ptp(numbers) else _LONE_SCATTER) + rounding
    return bool(numbers.any() and midpoint <= allowed)


def _recorded(numbers: Array, x: Array) -> CmpNumbers | None:
    """The conversion that these numbers at the midpoints `x` give, or None if the numbers do not
    follow the midpoints."""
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


def continued(at: Array, known: Array, values: Array) -> Array:
    """`values`, interpolated linearly from the points `known` to the points `at`, and extrapolated
    at their mean slope."""
    slope = (values[-1] - values[0]) / (known[-1] - known[0])
    return np.asarray(np.interp(at, known, values) + slope * (at - np.clip(at, *known[[0, -1]])))
