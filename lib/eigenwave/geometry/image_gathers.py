"""Image gathers, which lie on (x, offset, sample), as a list of traces."""

import numpy as np

from eigenwave.data.arrays import Array, Rows
from eigenwave.data.kinds import Traces


def unfolded(stacked: Traces, gathers: Array | Rows, offset: Array) -> Traces:
    """The gathers as traces, ordered by position and then by offset.

    `stacked` has one trace at each position, and all the traces of that gather get its header
    words.
    """
    column, member = np.divmod(np.arange(len(gathers) * len(offset)), len(offset))

    def fetch(rows: Array) -> Array:
        wanted, which = np.unique(column[rows], return_inverse=True)
        return np.asarray(gathers[wanted][which, member[rows]])

    half, x = offset[member] / 2, stacked.midpoint
    arrays = {"headers/cdpt": (member + 1).astype(np.int32), "offset": offset[member]}
    for name in ("x", "east", "north"):
        centre = stacked[f"source_{name}"].astype(float)
        # A single gather gives no direction, and is taken to run east.
        slope = (centre[-1] - centre[0]) / (x[-1] - x[0]) if x[-1] != x[0] else name != "north"
        arrays[f"source_{name}"] = centre[column] - slope * half
        arrays[f"receiver_{name}"] = centre[column] + slope * half
    samples = Rows((len(column), len(stacked.time)), fetch)
    data = samples if isinstance(gathers, Rows) else np.asarray(samples)
    blank = Rows(stacked.data.shape, lambda rows: np.zeros((len(rows), len(stacked.time))))
    return stacked.with_arrays(data=blank).take("trace", column).with_arrays(data=data, **arrays)
