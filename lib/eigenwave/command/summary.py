"""What a dataset holds, in numbers."""

from typing import Any

import numpy as np

from eigenwave.conditioning.spectra import dominant_period, power_spectrum
from eigenwave.data.arrays import Array, Rows, batches
from eigenwave.data.dataset import Dataset, Seismic
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError
from eigenwave.geometry.binning import Bins, natural_origin, natural_size
from eigenwave.geometry.cmp_numbers import has_numbers, trace_numbers
from eigenwave.geometry.line import is_areal
from eigenwave.geometry.scale import digits_of
from eigenwave.geometry.strays import warn_of_strays

# The statistics of an array on disk come from at most this many batches of a few megabytes, spread
# along the line. More would be more exact, and would make `ew-info` slower on long lines.
_MOST_BATCHES = 16


def summarise(dataset: Dataset) -> dict[str, Any]:
    """A dataset's sizes, geometry, statistics and history, as plain values that JSON can hold.

    On a long line, the statistics of the samples come from a part of the traces.
    """
    summary: dict[str, Any] = {"kind": dataset.kind, "sizes": dataset.sizes()}
    if isinstance(dataset, Seismic):
        time = dataset.time
        summary |= {"traces": len(dataset.data), "samples": len(time), "t0": float(time[0])}
        try:
            summary["dt"] = dataset.axis.interval
            summary["dominant_frequency"] = round(1 / dominant_period(dataset), 2)
            summary["band"] = _band(dataset)
        except InputError:
            pass  # a single sample has no interval, and zeros have no dominant frequency
    if isinstance(dataset, Traces):
        summary |= _geometry(dataset)
    if isinstance(dataset, Section) and has_numbers(dataset) and len(dataset.x):
        summary["cdp"] = _span(dataset["cdp"])
    summary["settings"] = dict(dataset.settings)
    summary |= {"texts": dict(dataset.texts)} if dataset.texts else {}
    summary["arrays"] = {
        name: {"dims": dataset.quantity(name).dims, "units": dataset.quantity(name).units}
        | _statistics(array)
        for name, array in sorted(dataset.arrays.items(), key=lambda item: (-item[1].ndim, item[0]))
    }
    return summary | {"history": dataset.history}


def _geometry(traces: Traces) -> dict[str, Any]:
    live = traces.live
    counts = {"live": int(live.sum())}
    if not live.any() or not np.isfinite(traces.midpoint[live]).all():
        return counts
    warn_of_strays(traces)
    size, digits = natural_size(traces), 3 + digits_of(traces)
    number = Bins(size, natural_origin(traces, size)).number(traces.midpoint[live])
    fold = np.unique(number, return_counts=True)[1]
    return counts | {
        "shots": len(np.unique(traces["source_x"][live].round(digits))),
        "receivers": len(np.unique(traces["receiver_x"][live].round(digits))),
        "offset": _span(traces.offset[live]),
        "elevation": _span(0 - traces["receiver_z"][live]),
        "3d": is_areal(traces),
        "bin": size,
        "cmps": len(fold),
        "cdp": _span(trace_numbers(traces)[live]),
        "fold": {
            "min": int(fold.min()),
            "mean": round(float(fold.mean()), 1),
            "max": int(fold.max()),
        },
    }


def _span(values: Array) -> dict[str, float]:
    return {"min": float(values.min()), "max": float(values.max())}


def _band(dataset: Seismic) -> list[float]:
    """The frequencies between which 90% of the power lies."""
    frequency, power = power_spectrum(dataset)
    return [round(float(f), 1) for f in np.interp([0.05, 0.95], np.cumsum(power), frequency)]


def _statistics(array: Array | Rows) -> dict[str, Any]:
    if array.dtype.kind not in "biuf":
        return {}
    if isinstance(array, Rows):
        blocks = batches(array.shape)
        step = -(-len(blocks) // _MOST_BATCHES) or 1
        parts, sampled = (array[rows] for rows in blocks[::step]), {"sampled": step > 1}
    else:
        parts, sampled = (part for part in [array]), {}
    low, high, squares, count = np.inf, -np.inf, 0.0, 0
    for part in parts:
        values = part.ravel() if np.isfinite(part).all() else part[np.isfinite(part)]
        if values.size:
            low, high = min(low, float(values.min())), max(high, float(values.max()))
            with np.errstate(over="ignore"):
                squares += np.square(values, dtype=float).sum()
            count += values.size
    return (
        {"min": low, "max": high, "rms": float(np.sqrt(squares / count)), **sampled}
        if count
        else {}
    )
