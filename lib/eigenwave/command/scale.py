"""The scale of a dataset: the times, lengths and velocities that a parameter is compared with."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Seismic, TimeAxis
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError

# This quantile of the offsets stands for the longest one. It passes over the rare traces whose
# coordinates are wildly wrong.
_NOT_STRAY = 0.99


@dataclass(frozen=True)
class DataScale:
    """Typical times and lengths of a dataset, in seconds and metres.

    Each is computed only when it is asked for. A length that the data lack is zero.
    """

    data: Seismic
    axis: TimeAxis
    others: Sequence[Any]
    """All the program's inputs, from which the offsets and v0 are taken."""

    @classmethod
    def of(cls, values: Sequence[Any]) -> "DataScale | None":
        """The scale of the first traces or section among `values`, or None if there is none."""
        for value in values:
            if isinstance(value, Seismic) and len(value.data):
                try:
                    return cls(value, value.axis, values)
                except InputError:
                    return None  # the program says what is wrong with the time axis, if it minds
        return None

    @property
    def duration(self) -> float:
        return self.axis.count * self.axis.interval

    @property
    def times(self) -> tuple[float, float]:
        return self.axis.origin, self.axis.origin + self.duration - self.axis.interval

    @property
    def longest_time(self) -> float:
        """How long a wave can have travelled."""
        return max(self.duration, self.times[1])

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The first and the last position of a trace along the line."""
        x = self._live("midpoint") if isinstance(self.data, Traces) else self.data["x"]
        return float(x.min()), float(x.max())

    @cached_property
    def spread(self) -> float:
        """About the longest offset. A stray coordinate must not make all others look small."""
        traces = next((each for each in self.others if isinstance(each, Traces)), None)
        offsets = np.abs(traces.offset[traces.live]) if traces else np.zeros(0)
        return float(np.quantile(offsets, _NOT_STRAY, method="lower")) if len(offsets) else 0.0

    @property
    def extent(self) -> float:
        return self.ends[1] - self.ends[0] + self.spread

    @cached_property
    def spacing(self) -> float:
        """The distance between neighbouring midpoints, or between the offsets of a single CMP."""
        from eigenwave.geometry.binning import natural_size

        if not isinstance(self.data, Traces):
            places = self.data["x"]
        elif self.ends[0] < self.ends[1] and self.data.live.any():
            return natural_size(self.data)
        else:
            places = self.data.offset
        steps = np.diff(np.unique(places))
        return float(np.median(steps)) if len(steps) else 0.0

    @cached_property
    def surface(self) -> tuple[float, float]:
        """The least and the greatest depth of the receivers, or of a section's datum."""
        name = "receiver_z" if isinstance(self.data, Traces) else "z"
        z = self._live(name) if name in self.data else np.zeros(1)
        return float(z.min()), float(z.max())

    @cached_property
    def v0(self) -> float | None:
        """The near-surface velocity, if an earlier step has stored one."""
        known = (each["v0"] for each in self.others if isinstance(each, Section) and "v0" in each)
        return next((float(np.median(v0)) for v0 in known if np.all(v0 > 0)), None)

    def _live(self, name: str) -> Array:
        values = self.data[name]
        if isinstance(self.data, Traces) and self.data.live.any():
            return np.asarray(values[self.data.live])
        return values
