"""Works out how exported traces are sorted, for the words of SEG-Y's binary header."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.formats.segy.delivery import Outgoing
from eigenwave.geometry.gathers import station_numbers

UNKNOWN, AS_RECORDED, BY_CMP, SINGLE_FOLD, STACKED, BY_SOURCE, BY_RECEIVER, BY_OFFSET = range(8)
"""The standard's sorting codes."""
SORTINGS = (
    "traces in no known order",
    "field records",
    "CMP gathers",
    "a profile of single fold",
    "stacked traces",
    "shot gathers",
    "receiver gathers",
    "common-offset sections",
)


@dataclass(frozen=True)
class Ensembles:
    sorting: int
    size: int
    """The most traces in one ensemble."""
    fold: int
    """The most live traces in one CMP, before any stack."""


def ensembles_of(out: Outgoing, words: Mapping[str, Array]) -> Ensembles:
    """The sorting, ensemble size and fold of the traces, whose header words are `words`."""
    traces, cdp = out.traces, words["cdp"]
    if out.holds_gathers:
        count = len(out.source["offset"])
        return Ensembles(BY_CMP, count, count)
    if not isinstance(out.source, Traces):
        folds = out.source["cmp_fold"] if "cmp_fold" in out.source else words.get("nhs", cdp * 0)
        return Ensembles(STACKED, 1, max(int(folds.max()), 1))
    fold = int(np.unique(cdp[traces.live], return_counts=True)[1].max(initial=1))
    if not cdp.any():
        fold = 0
    if fold == 1 and not traces.offset[traces.live].any():
        return Ensembles(STACKED, 1, max(int(words.get("nhs", cdp * 0).max()), 1))
    keys = [
        (BY_SOURCE, station_numbers(traces, "source") * traces.live),
        (BY_CMP, cdp),
        (BY_RECEIVER, station_numbers(traces, "receiver")),
        (BY_OFFSET, words["offset"]),
        (AS_RECORDED, words.get("fldr", cdp * 0)),
    ]
    # The first key that keeps its traces together names the sorting. Traces without geometry can
    # only be sorted by record.
    for code, key in keys if np.ptp(traces.midpoint) else keys[-1:]:
        if size := _size_if_together(key[traces.live] if code == BY_SOURCE else key):
            records = _size_if_together(keys[-1][1]) if code == BY_SOURCE else 0
            # A record also holds dead and auxiliary traces, whose places are not believed.
            return Ensembles(code, records if 0 < records < len(cdp) else size, fold)
    return Ensembles(SINGLE_FOLD if fold == 1 else UNKNOWN, 1, fold)


def _size_if_together(key: Array) -> int:
    """The length of the longest run of one value in `key`. It is zero if every run is a single
    trace, or if a value comes back after its run."""
    edges = np.flatnonzero(np.concatenate([[True], key[1:] != key[:-1], [True]]))
    runs = len(edges) - 1
    together = runs < len(key) and runs == len(np.unique(key))
    return int(np.diff(edges).max()) if together else 0
