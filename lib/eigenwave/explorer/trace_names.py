"""How the viewer names a trace, and the edit list that kills the traces which it has marked."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenwave.conditioning.edit_lists import TraceEdit, rows_of_edits, shots_and_channels
from eigenwave.conditioning.sorting import runs_in
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces


class TraceName(NamedTuple):
    shot: int
    channel: int
    trace: int
    """Its number in the dataset if other traces have the same shot and channel, and else zero."""

    def __str__(self) -> str:
        number = f" (trace {self.trace})" if self.trace else ""
        return f"Shot {self.shot}, channel {self.channel}{number}"


class TraceNames:
    def __init__(self, traces: Traces) -> None:
        shot, channel = (each.astype(np.int64) for each in shots_and_channels(traces))
        order = np.lexsort((channel, shot))
        same = (np.diff(shot[order]) == 0) & (np.diff(channel[order]) == 0)
        repeated = np.append(order[:-1][same], order[1:][same])
        self._table = np.column_stack([shot, channel, np.zeros_like(shot)])
        self._table[repeated, 2] = repeated + 1

    def __getitem__(self, row: int) -> TraceName:
        return TraceName(*self._table[row].tolist())

    def of(self, rows: Array) -> list[TraceName]:
        return [TraceName(*each) for each in self._table[rows].tolist()]


@dataclass(frozen=True)
class EditList:
    """The rows of a file, each with the traces that it names in one dataset."""

    rows: Sequence[tuple[TraceEdit, frozenset[TraceName]]] = ()

    @classmethod
    def of(cls, edits: Sequence[TraceEdit], traces: Traces) -> "EditList":
        names = TraceNames(traces)
        named = (frozenset(names.of(rows)) for rows in rows_of_edits(traces, edits))
        return cls(list(zip(edits, named, strict=True)))

    @property
    def bad(self) -> frozenset[TraceName]:
        return frozenset[TraceName]().union(*(named for _, named in self.rows))

    def changed_to(self, bad: frozenset[TraceName]) -> list[TraceEdit]:
        """The rows of an edit list that names exactly the `bad` traces of this dataset.

        An old row is kept as long as all its traces are still bad, since it may also name traces
        that this dataset does not hold.
        """
        kept = EditList([(edit, named) for edit, named in self.rows if named <= bad])
        groups = defaultdict(list)
        for name in sorted(bad - kept.bad):
            groups[name.shot, name.trace].append(name.channel)
        added = [
            TraceEdit(runs_in([shot]), runs_in(channels), runs_in([trace]) if trace else None)
            for (shot, trace), channels in groups.items()
        ]
        return [edit for edit, _ in kept.rows] + added
