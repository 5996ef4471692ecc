"""Single numbers from a dataset: statistics of its arrays, and the facts that `info` lists."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from eigenwave.command.summary import summarise
from eigenwave.data.arrays import Array, Rows, batches
from eigenwave.data.comparison import Moments
from eigenwave.data.dataset import Dataset
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.formats.results import flattened

STATISTICS = ("mean", "rms", "std", "min", "max", "sum", "count", "median")
_PERCENTILE = re.compile(r"p(100|\d\d?)")
# A table shows these arrays by default, since they tell how well a search went and what it cost.
_USUAL_ARRAYS = ("data", "semblance", "evaluations")


def facts_of(summary: dict[str, Any]) -> dict[str, Any]:
    """What `summarise` gives, as one row, with names such as `fold.max` and `data.rms`."""
    apart = ("history", "arrays", "settings", "texts", "cdp")
    facts = {name: value for name, value in summary.items() if name not in apart}
    if "band" in facts:
        facts["band"] = dict(zip(("low", "high"), facts["band"], strict=True))
    row = dict(flattened(summary["settings"] | facts))
    for name, array in summary["arrays"].items():
        row |= {f"{name}.{key}": array[key] for key in ("min", "max", "rms") if key in array}
    return row


def usual_numbers(dataset: Dataset) -> list[str]:
    """The names of the arrays that a table shows for this dataset if the user chooses none."""
    measured = [
        name
        for name, array in dataset.arrays.items()
        if array.dtype.kind in "biuf" and name not in (*dataset.sizes(), "cmp_fold")
    ]
    return [name for name in _USUAL_ARRAYS if name in dataset] or measured


def numbers_of(dataset: Dataset, names: Sequence[str], where: str | None) -> dict[str, Any]:
    """Those of the named numbers that the dataset has, each under its column's full name."""
    found, facts = {}, None
    for name in names:
        array, statistic = split_statistic(name)
        if array in dataset and dataset.arrays[dataset.stored_name(array)].dtype.kind in "biuf":
            value = _statistic(_values(dataset, array, where), statistic)
            units = "1" if statistic == "count" else dataset.quantity(array).units
            suffix = "" if units in ("", "1") else f" ({units})"
            found[f"{array}.{statistic}{suffix}"] = value
            continue
        facts = facts or facts_of(summarise(dataset))
        found |= {key: value for key, value in facts.items() if name in (key, key.split(".")[0])}
    return found


def split_statistic(name: str) -> tuple[str, str]:
    """Split `semblance.max` or `max(semblance)` into the array's name and the statistic.

    A bare name means the array's mean. For `data`, whose mean is about zero, it means the rms.
    """
    call = re.fullmatch(r"(\w+)\((.+)\)", name)
    array, statistic = (call[2], call[1]) if call else name.rpartition(".")[::2]
    if array and (statistic in STATISTICS or _PERCENTILE.fullmatch(statistic)):
        return array, statistic
    return name, "rms" if name == "data" else "mean"


def _values(dataset: Dataset, name: str, where: str | None) -> Iterator[Array]:
    """The finite values, a batch at a time. Dead traces are left out."""
    array, dims = dataset.arrays[dataset.stored_name(name)], dataset.quantity(name).dims
    mask: Array | Rows | None = None
    if where:
        dataset.row(where, 0)  # raises, with the names that there are
        if dataset.quantity(where).dims != dims:
            raise InputError(f"where={where} has other axes than {name}, so it cannot select in it")
        mask = dataset.arrays[dataset.stored_name(where)]
    by_trace = dims[:1] == ("trace",) and name != "live"
    live = dataset.live if isinstance(dataset, Traces) and by_trace else None
    if not array.ndim:
        array, mask = np.reshape(array, 1), None
    for rows in batches(array.shape):
        values = np.asarray(array[rows], float)
        counted = np.isfinite(values)
        if mask is not None:
            counted &= np.nan_to_num(mask[rows]) != 0
        if live is not None:
            counted[~live[rows]] = False
        yield values[counted]


def _statistic(parts: Iterator[Array], statistic: str) -> float:
    """A statistic of all the parts' values, or NaN if it is undefined because there are none.

    Only percentiles need all the values in memory at once.
    """
    if statistic == "median" or _PERCENTILE.fullmatch(statistic):
        values = np.concatenate([np.empty(0), *parts])
        share = 50 if statistic == "median" else int(statistic[1:])
        return float(np.percentile(values, share)) if values.size else np.nan
    moments, low, high, total = Moments(), np.inf, -np.inf, 0.0
    for part in parts:
        moments.add(part)
        low, high = part.min(initial=low), part.max(initial=high)
        total += part.sum()
    found = {"sum": total, "count": moments.count}
    if moments.count:
        found |= {"mean": moments.mean, "std": moments.deviation, "min": low, "max": high}
        found["rms"] = np.hypot(moments.mean, moments.deviation)
    return float(found.get(statistic, np.nan))
