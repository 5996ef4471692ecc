"""The plain stack: in each midpoint bin, the mean of the samples that are not muted."""

import numpy as np

from eigenwave.backends.compiling import kernel
from eigenwave.conditioning.mutes import LARGEST_FINITE
from eigenwave.conditioning.nmo import applied_velocities
from eigenwave.data.arrays import Array, Rows, batches
from eigenwave.data.kinds import Section, Traces
from eigenwave.geometry.binning import chosen_bins
from eigenwave.geometry.line import check_line
from eigenwave.geometry.strays import without_strays
from eigenwave.geometry.surface import floating_datum, section_places
from eigenwave.notes import log
from eigenwave.runtime.blocks import collect, in_runs

# A block of this many bins has enough work to hide the cost of starting it.
_BLOCK = 16


def stack(traces: Traces, bin: float | None = None, origin: float | None = None) -> Section:
    """Stack NMO-corrected traces: in each midpoint bin, average the samples that are not muted.

    `bin` is the width of the bins and `origin` the centre of one of them, in metres. By default
    both are found from the midpoints. The section holds the `fold` of each sample, and `v_nmo` if
    the traces were corrected by `nmo`.
    """
    check_line(traces)
    traces = without_strays(traces)
    bins = chosen_bins(traces, bin, origin)
    places, settings = section_places(traces, bins)
    x, order = places["x"], traces.live_order()
    number = (bins.number(traces.midpoint[order]) - bins.number(x[:1])).astype(np.int64)

    def work(block: range) -> dict[str, Array]:
        first, last = np.searchsorted(number, (block.start, block.stop))
        rows = order[first:last]
        sums, fold = sums_of_groups(traces, rows, number[first:last] - block.start, len(block))
        return {"data": (sums / np.maximum(fold, 1)).astype(np.float32), "fold": fold}

    found = collect(work, in_runs(len(x), _BLOCK), "stacking")
    if applied := applied_velocities(traces):
        speeds = _velocity_rows(*applied, x)
        found["v_nmo"] = speeds if isinstance(traces.data, Rows) else np.asarray(speeds)
    arrays = {**places, "z": floating_datum(traces, x, bins.size), **found}
    return Section(arrays, settings, texts=traces.texts)


def warn_if_uncorrected(traces: Traces) -> None:
    """Warn if the traces have several offsets and no record of NMO. This is not an error, since
    another program may have corrected them."""
    distance = np.abs(traces.offset[traces.live])
    if not traces.settings.get("nmo") and len(distance) and np.ptp(distance):
        log.warning(
            "the traces have not been through ew-nmo; unless they were corrected elsewhere, give "
            "velocity="
        )


def sums_of_groups(traces: Traces, rows: Array, group: Array, count: int) -> tuple[Array, Array]:
    """The sums of the live samples, and their counts, both on (group, time). Trace `rows[i]`
    belongs to `group[i]`, and there are `count` groups."""
    shape = count, len(traces.time)
    sums, fold = np.zeros(shape), np.zeros(shape, np.float32)
    for part in batches((len(rows), shape[1])):
        _add(np.ascontiguousarray(traces.data[rows[part]], np.float32), group[part], sums, fold)
    return sums, fold


def _velocity_rows(at: Array, functions: Array, x: Array) -> Rows:
    """The velocity `functions`, given `at` some positions, interpolated linearly to `x`."""
    place = np.interp(x, at, np.arange(len(at)))

    def fetch(rows: Array) -> Array:
        before, after = (functions[end(place[rows]).astype(int)] for end in (np.floor, np.ceil))
        return np.asarray(before + (place[rows, None] % 1) * (after - before))

    return Rows((len(x), functions.shape[1]), fetch)


@kernel
def _add(samples: Array, group: Array, sums: Array, fold: Array) -> None:
    """Add each trace to the sums and the fold of its group.

    Zeros and samples that are not finite count as muted. A lone zero between two other values
    counts as data, since recordings in whole numbers pass through zero.
    """
    last = samples.shape[1] - 1
    for row in range(len(samples)):
        trace, total, count = samples[row], sums[group[row]], fold[group[row]]
        for k in range(last + 1):
            live = (trace[k] != 0) & (abs(trace[k]) <= LARGEST_FINITE)
            total[k] += trace[k] if live else np.float32(0)
            count[k] += np.float32(live)
        for k in range(last - 1):
            earlier, here, later = trace[k], trace[np.uintp(k + 1)], trace[np.uintp(k + 2)]
            count[np.uintp(k + 1)] += np.float32((here == 0) & (earlier != 0) & (later != 0))
