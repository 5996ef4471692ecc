"""Vertical stacking: one trace for all the blows or sweeps that share some keys."""

from collections.abc import Sequence

import numpy as np

from eigenwave.conditioning.cmp_stack import sums_of_groups
from eigenwave.conditioning.sorting import key_ranks, key_values, turns_in_groups
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.notes import log

_PLACES = (
    "midpoint",
    "offset",
    *(f"{end}_{way}" for end in ("source", "receiver") for way in ("x", "z", "east", "north")),
)


def sum_traces(
    traces: Traces,
    keys: Sequence[str] = ("source", "receiver"),
    signs: Sequence[float] | str | None = None,
    mean: bool = False,
) -> Traces:
    """Stack vertically: return one trace for each set of traces that agree in all the `keys`.

    The keys are those of `sort`. With `mean`, each sum is divided by the number of samples that are
    not muted. The sums come in the order of their first traces. Each has the headers of its first
    live trace, and the mean position of its live ones.

    `signs` multiply the traces of each sum in the order of the file, and start again when they run
    out. They may also be the name of a header word, whose sign is then taken.
    """
    group = _groups(traces, keys)
    order, sizes = np.argsort(group, kind="stable"), np.bincount(group)
    if sizes.max() == 1:
        log.warning("no two traces share %s, so nothing is summed", " and ".join(keys))
    weight = _weights(traces, signs, group)
    signed = traces.with_arrays(
        data=Rows(traces.data.shape, lambda rows: traces.data[rows] * weight[rows, None])
    )
    live = order[traces.live[order]]
    counts = np.bincount(group[live], minlength=len(sizes))
    starts = np.cumsum(counts) - counts
    log.info("%d traces give %d sums, of up to %d", len(group), len(sizes), counts.max())

    def summed(wanted: Array) -> Array:
        which = np.repeat(np.arange(len(wanted)), counts[wanted])
        members = live[starts[wanted][which] + turns_in_groups(which)]
        sums, fold = sums_of_groups(signed, members, which, len(wanted))
        return np.asarray(sums / np.maximum(fold, 1) if mean else sums)

    leaders = order[np.cumsum(sizes) - sizes]
    leaders[counts > 0] = live[starts[counts > 0]]
    data = Rows((len(sizes), len(traces.time)), summed)
    arrays = {"data": data if isinstance(traces.data, Rows) else np.asarray(data)}
    for name in _PLACES:
        # Means of differences leave equal values exactly as they are.
        values = traces[name].astype(float)
        apart = np.bincount(group[live], (values - values[leaders][group])[live], len(sizes))
        arrays[name] = values[leaders] + apart / np.maximum(counts, 1)
    if "headers/nvs" in traces:
        earlier = np.maximum(traces["headers/nvs"][live], 1)
        blows = np.bincount(group[live], earlier, len(sizes))
        arrays["headers/nvs"] = np.minimum(blows, np.iinfo(np.int16).max).astype(np.int16)
    return traces.take("trace", leaders).with_arrays(**arrays)


def _groups(traces: Traces, keys: Sequence[str]) -> Array:
    """The number of the sum to which each trace belongs. Sums are numbered by their first
    traces."""
    _, first, group = np.unique(
        key_ranks(traces, keys), axis=1, return_index=True, return_inverse=True
    )
    return np.asarray(np.argsort(np.argsort(first))[group.ravel()])


def _weights(traces: Traces, signs: Sequence[float] | str | None, group: Array) -> Array:
    weight = np.ones(len(group), np.float32)
    if isinstance(signs, str):
        weight[:] = np.sign(key_values(traces, signs))
        if not np.all(np.abs(weight[traces.live]) == 1):
            raise InputError(f"signs={signs}: it is zero on some traces, and so has no sign there")
        if not (weight < 0).any():
            log.warning("%s is positive on every trace, so none is reversed", signs)
    elif signs is not None:
        sizes = np.bincount(group)
        # A dead trace keeps its turn, since its blow was struck all the same.
        weight[:] = np.asarray(signs, np.float32)[turns_in_groups(group) % len(signs)]
        if (uneven := np.flatnonzero(sizes % len(signs))).size:
            log.warning(
                "%d of the %d sums have no multiple of %d traces, such as that of trace %d with "
                "%d; if a record is missing, the later ones get the wrong signs",
                *(len(uneven), len(sizes), len(signs)),
                *(np.argmax(group == uneven[0]) + 1, sizes[uneven[0]]),
            )
    return weight
