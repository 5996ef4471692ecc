"""Several datasets of traces as one."""

from collections.abc import Sequence

import numpy as np

from eigenwave.conditioning.positioning import refitted
from eigenwave.conditioning.shifts import common_axis, shifted
from eigenwave.data.arrays import Array, Rows, concatenated
from eigenwave.data.kinds import Traces
from eigenwave.data.quantities import CMP_NUMBERS, NMO_ARRAYS
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_parts
from eigenwave.geometry.projections import crs_of, on_map
from eigenwave.notes import log


def join(parts: Sequence[Traces]) -> Traces:
    """Concatenate several datasets of traces, in the order given, and return them as one.

    They must share a sample interval. Traces are padded with zeros to a common time axis, and one
    line is fitted to all the stations. An array or header word that a dataset lacks is zero on its
    traces.
    """
    axes = [part.axis for part in parts]
    intervals = [axis.interval for axis in axes]
    if not np.allclose(intervals, intervals[0], rtol=1e-6, atol=0):
        listed = " and ".join(f"{interval:g}" for interval in dict.fromkeys(intervals))
        raise InputError(f"the inputs are sampled at {listed} s; make them alike with ew-resample")
    counts = np.array([axis.count for axis in axes])
    time, shift = common_axis(np.array([a.origin for a in axes]), axes[0].interval, counts.max())
    time = time[: int(np.ceil(shift + counts).max())]

    def on_axis(data: Array | Rows, delay: float) -> Array | Rows:
        if data.shape[1] == len(time):
            return data
        padded = Rows(
            (len(data), len(time)),
            lambda rows: shifted(data[rows], np.full(len(rows), delay), len(time)),
        )
        return padded if isinstance(data, Rows) else np.asarray(padded)

    parts = [_on_map_of(parts[0], part) for part in parts]
    check_parts(parts)
    if len({bool(part.settings.get("nmo")) for part in parts}) > 1:
        log.warning("some of the inputs are corrected for NMO, and some are not")
    alike = all(axis == axes[0] for axis in axes)
    arrays = {"time": time, "data": concatenated([*map(on_axis, (p.data for p in parts), shift)])}
    for name in dict.fromkeys(name for part in parts for name in part.arrays):
        first = next(part for part in parts if name in part)
        if first.quantity(name).dims == ("trace",):
            like = first[name].dtype
            arrays[name] = np.concatenate(
                [p[name] if name in p else np.zeros(len(p.data), like) for p in parts]
            )
        elif name in NMO_ARRAYS and name not in first.extras:
            if all(name in p and np.array_equal(p[name], first[name]) for p in parts) and alike:
                arrays[name] = first[name]
        elif name not in arrays:
            log.warning("%s is not an array of one value for each trace, and is left out", name)
    if not set(NMO_ARRAYS) <= arrays.keys():
        arrays = {n: a for n, a in arrays.items() if n not in NMO_ARRAYS or n in parts[0].extras}
    extras = {name: q for part in parts for name, q in part.extras.items() if name in arrays}
    if not all("cdp" in part.arrays for part in parts) and extras.get("cdp") == CMP_NUMBERS:
        del arrays["cdp"], extras["cdp"]
    texts = {name: text for part in reversed(parts) for name, text in part.texts.items()}
    whole = Traces(arrays, parts[0].settings, extras=extras, texts=texts)
    along_x = np.array_equal(whole["source_x"], whole["source_east"])
    return whole if along_x and not np.ptp(whole["source_north"]) else refitted(whole)


def _on_map_of(first: Traces, part: Traces) -> Traces:
    """`part` in the map projection of `first`.

    Each file of geographic coordinates was given a projection of its own. Coordinates whose
    projection is not known are taken to be in that of the others.
    """
    own, wanted = crs_of(part), crs_of(first)
    if own and wanted:
        return on_map(part, wanted) if own != wanted else part
    if "longitude" in first.settings or "longitude" in part.settings:
        raise InputError("some inputs had geographic coordinates and some not; they share no map")
    return part
