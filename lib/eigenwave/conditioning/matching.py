"""Matching traces to the rows of a navigation file, and reporting those that match none."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from eigenwave.conditioning.selection import array_name
from eigenwave.conditioning.sorting import as_ranges, turns_in_groups
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.notes import chose, log

# A message lists at most this many ranges of numbers, to stay readable.
_MOST_NAMED = 6
# SEG-Y's `trid` codes of unknown, seismic, dead and dummy traces, and of the components of a
# sensor. A trace with any other code that is not live is auxiliary.
_SEISMIC = (0, 1, 2, 3, *range(11, 18))


@dataclass(frozen=True)
class MatchKeys:
    """The header words that the user has named for shots and for channels."""

    source: str | None = None
    receiver: str | None = None

    def shots(
        self, traces: Traces, listed: Array, file: str, words: Sequence[str] = ("fldr", "ep")
    ) -> tuple[str, Array]:
        """The word that holds the `listed` shot numbers, and its values. Unless the user has named
        it, it is the first of `words` that matches the most traces."""
        words = [self.source] if self.source else [word for word in words if word in traces]
        values = {word: word_values(traces, word) for word in words or ["fldr"]}
        seismic = ~auxiliary(traces)

        def worth(word: str) -> tuple[bool, int]:
            # A word that is the same throughout may match a shot by chance.
            inside = (values[word] >= listed.min()) & (values[word] <= listed.max()) & seismic
            exact = np.isin(values[word], listed) & seismic
            return len(np.unique(values[word][inside])) > 1, int(exact.sum() + inside.sum())

        best = max(values, key=worth)
        if not worth(best)[1]:
            held = " and ".join(f"{word} {spelled(v[seismic])}" for word, v in values.items())
            raise InputError(
                f"{file} has the shots {spelled(listed)}, but the traces have {held}; check that "
                "it is of this line, or name the right header word with source_key="
            )
        if not self.source:
            chose("source_key", best, f"the word that has the shots of {file}")
        return best, values[best]

    def channels(self, traces: Traces, shot: Array, first: float, last: float) -> Array:
        """Each trace's channel, in a file that numbers them from `first` to `last`."""
        if self.receiver:
            return word_values(traces, self.receiver)
        seismic = ~auxiliary(traces)
        channel = word_values(traces, "tracf") if "tracf" in traces else np.zeros(len(shot))
        own, several = channel[seismic], len(np.unique(shot[seismic])) > 1
        # A word that runs on through the whole file numbers traces, not channels.
        running = several and own.max() > last and len(np.unique(own)) == len(own)
        # A constant word is a true channel number only if that channel was selected from many, in
        # which case a shot has about one trace.
        constant = not np.ptp(own) and last > first and 2 * len(np.unique(shot)) < len(own)
        if running or constant or not own.any():
            log.warning("tracf numbers no channels, so they are counted in the order of each shot")
            channel = np.full(len(shot), np.nan)
            channel[seismic] = first + turns_in_groups(shot[seismic])
        elif own.min() != first and np.ptp(own) == last - first:
            log.warning(
                "the seismic traces have tracf %g to %g, which are taken for the channels %g to "
                "%g; give receiver_key=tracf to take them as they are",
                *(own.min(), own.max(), first, last),
            )
            channel = channel - own.min() + first
        return channel


@dataclass
class MatchReport:
    """Collects what became of the traces during matching, and logs it as one message."""

    traces: Traces
    file: str
    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Any doubt makes the message a warning, which `remarks` alone do not."""
    lost: Array = field(init=False)
    """True for each trace that gets no position."""

    def __post_init__(self) -> None:
        self.lost = auxiliary(self.traces)
        if self.lost.any():
            self.remarks.append(f"{self.lost.sum()} auxiliary traces need no place")

    def lose(self, rows: Array, name: str, numbers: Array, why: str) -> None:
        """Record that the traces where `rows` is true get no position, and `why`. A trace is
        counted only under the first cause that applies to it."""
        if np.any(told := rows & ~self.lost & self.traces.live):
            self.doubts.append(
                f"{told.sum()} traces are marked as not live, since {why} ({name} "
                f"{spelled(numbers[told])})"
            )
        self.lost = self.lost | rows

    def unused(self, name: str, listed: Array, held: Array) -> None:
        """Remark on the numbers that the file lists but no trace holds."""
        if len(numbers := np.setdiff1d(listed, held)):
            self.remarks.append(f"{len(numbers)} of its {name} have no traces ({spelled(numbers)})")

    def tell(self) -> None:
        parts = "".join(f"; {part}" for part in (*self.doubts, *self.remarks))
        if self.lost.all() or (self.traces.live.any() and self.lost[self.traces.live].all()):
            raise InputError(
                f"{self.file} places no live trace{parts}. Check that it is of this line, or name "
                "the right header words with source_key= and receiver_key="
            )
        (log.warning if self.doubts else log.info)(
            "%s: %d of the %d traces are placed%s",
            *(self.file, np.count_nonzero(~self.lost), len(self.lost), parts),
        )


def auxiliary(traces: Traces) -> Array:
    """True for time breaks, sweeps and other auxiliary traces. They often repeat the numbers of
    seismic channels."""
    if "headers/trid" not in traces or not traces.live.any():
        return np.zeros(len(traces.data), bool)
    return np.asarray(~traces.live & ~np.isin(traces["headers/trid"], _SEISMIC))


def word_values(traces: Traces, key: str) -> Array:
    return traces[array_name(traces, key)].astype(float)


def paired(first: Array, second: Array) -> Array:
    """Two numbers as one complex key, which sorts by the first and then by the second. A second
    number that is NaN becomes −0.5, which matches no whole number."""
    return np.asarray(first + 1j * np.nan_to_num(second, nan=-0.5))


def matching_rows(wanted: Array, listed: Array, counted: Array) -> tuple[Array, Array]:
    """For each `wanted` key: the row of `listed` that has it, or -1; and whether that is in doubt.

    A key that is listed several times belongs to a shot that was fired again. If as many of the
    `counted` traces have that key, rows and traces are paired in order. Otherwise the last row is
    taken, and is in doubt.
    """
    order = np.argsort(listed, kind="stable")
    start, stop = (np.searchsorted(listed[order], wanted, side) for side in ("left", "right"))
    place, doubt = stop - 1, np.zeros(len(wanted), bool)
    if len(rows := np.flatnonzero(counted & (stop - start > 1))):
        _, group, counts = np.unique(start[rows], return_inverse=True, return_counts=True)
        doubt[rows] = counts[group] != (stop - start)[rows]
        place[rows] = np.where(doubt[rows], place[rows], start[rows] + turns_in_groups(group))
    return np.where(stop > start, np.append(order, -1)[place], -1), doubt


def at_rows(columns: dict[str, Array], rows: Array) -> dict[str, Array]:
    """The values of each column at these rows, with NaN where the row is -1."""
    return {name: np.append(values, np.nan)[rows] for name, values in columns.items()}


def spelled(numbers: Array) -> str:
    """The numbers as a short list of ranges, for a message."""
    return as_ranges(numbers[np.isfinite(numbers)], _MOST_NAMED) or "none"
