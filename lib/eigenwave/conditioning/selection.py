"""Parts of a dataset."""

from collections.abc import Mapping, Sequence

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import AnyDataset, Dataset
from eigenwave.data.functions import Range
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError, suggestion


def array_name(dataset: Dataset, key: str) -> str:
    """The one-dimensional array that a user's key means. On traces, x is the midpoint."""
    if key == "x" and isinstance(dataset, Traces):
        return "midpoint"
    keys = {n.removeprefix("headers/"): n for n in dataset.arrays if n.startswith("headers/")}
    keys |= {name: name for name, array in dataset.arrays.items() if array.ndim == 1}
    if key.lower() not in keys:
        raise InputError(
            f"the {dataset.kind} dataset has no {key} to go by.{suggestion(key, keys)}"
        )
    return keys[key.lower()]


def window(
    dataset: AnyDataset, ranges: Mapping[str, Sequence[Range]], exclude: bool = False
) -> AnyDataset:
    """Return the part of a dataset in which every key lies in one of its ranges.

    `ranges` maps each key to a list of `Range`s. A key is a header word or a one-dimensional array,
    such as `offset` or `time`; on traces, `x` is the midpoint. A single position or time selects
    the nearest one.

    With `exclude`, the matching traces are dropped instead. A range of times is still kept.
    """
    kept: dict[str, Array] = {}
    for key, options in ranges.items():
        name = array_name(dataset, key)
        dim, values = dataset.quantity(name).dims[0], dataset[name]
        inside = matching(dataset, key, options)
        if not inside.any() and not (exclude and dim != "time"):
            asked = ",".join(map(str, options))
            raise InputError(
                f"{key}={asked} keeps nothing, since {key} runs from {values.min():g} to "
                f"{values.max():g}; choose values that the data have"
            )
        kept[dim] = kept.get(dim, True) & inside
    for dim, inside in kept.items():
        chosen = ~inside if exclude and dim != "time" else inside
        if not chosen.any():
            raise InputError(f"together, {' and '.join(ranges)} keep nothing; widen the selection")
        dataset = dataset.take(dim, np.flatnonzero(chosen))
    return dataset


def matching(dataset: Dataset, key: str, options: Sequence[Range]) -> Array:
    """True where the values of `key` lie in any of the ranges."""
    name = array_name(dataset, key)
    return np.asarray(
        np.any([_matching(wanted, dataset[name], name) for wanted in options], axis=0)
    )


def _matching(wanted: Range, values: Array, name: str) -> Array:
    """A single position or time stands for the nearest one, since few are round numbers."""
    inside = wanted.contains(values)
    single = wanted.first == wanted.last and name in ("midpoint", "x", "time", "z")
    if single and not inside.any() and values.min() <= wanted.first <= values.max():
        nearest = float(values[np.abs(values - wanted.first).argmin()])
        return Range(nearest, nearest).contains(values)
    return inside
