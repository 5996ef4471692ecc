"""How much louder or quieter than its peers a trace must be to count as bad."""

from typing import NamedTuple

import numpy as np

from eigenwave.conditioning.outliers import relative_levels
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Range, rounded
from eigenwave.data.kinds import Traces
from eigenwave.search.noise import MEDIAN_DEVIATION, FalseAlarm, normal_deviate

# Coupling and the strength of shots vary by up to about this factor on sound lines.
_LEAST_FACTOR = 5.0
# A test that would kill more than this share of the traces is dropped. It has found something other
# than bad traces, such as the silent traces of a noise-free model.
_MOST_KILLED = 0.1


class Edit(NamedTuple):
    """The parameters of one `mute outliers= method=plain`, and which of the traces it kills."""

    factor: float
    time: Range | None
    killed: Array


def find_edits(traces: Traces) -> list[Edit]:
    """Up to two edits. The first judges whole traces, and finds dead and wild channels. The second
    judges their later halves, and finds noisy channels, which the first breaks would hide."""
    late = Range(*(rounded(t) for t in (np.median(traces.time), traces.time[-1])))
    edits, killed = [], np.zeros(len(traces.data), bool)
    for time in (None, late):
        away = np.abs(np.log(np.clip(relative_levels(traces, time), 1e-30, 1e30)))
        deviation = np.median(away) / MEDIAN_DEVIATION
        # Sound traces are taken to scatter normally in log level, to either side. The cap of 30
        # only keeps the factor within bounds.
        limit = min(deviation * normal_deviate(FalseAlarm.RELIABLE.value / 2), 30.0)
        factor = rounded(max(np.exp(limit), _LEAST_FACTOR), 2)
        bad = (away > np.log(factor)) & ~killed
        if 0 < bad.mean() <= _MOST_KILLED:
            edits.append(Edit(factor, time, bad))
            killed = killed | bad
    return edits
