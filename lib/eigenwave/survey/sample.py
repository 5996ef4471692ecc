"""A part of a line that is small enough to try things on, however long the line is."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.binning import Bins, natural_origin, natural_size
from eigenwave.geometry.gathers import station_numbers

# A long line is sampled in `_STRETCHES` stretches of `STRETCH_BINS` bins each. A stretch holds the
# widest aperture that is tried.
_STRETCHES, STRETCH_BINS = 6, 56
# Beyond this many samples in all, whole shots are left out. It keeps the survey within seconds.
_MOST_SAMPLES = 10_000_000
# A supergather is widened until it has so many traces, and spans these quantiles of offset.
_SUPERGATHER_TRACES, _SUPERGATHER_SPAN = 48, (0.2, 0.8)
# At most this many supergathers are scanned, evenly chosen. More would take longer.
_SUPERGATHERS = 40


@dataclass(frozen=True)
class Sample:
    """Live traces in memory, from a few stretches of the line."""

    traces: Traces
    bins: Bins
    stretch: Array
    """The stretch that each trace lies in."""

    @classmethod
    def of(cls, line: Traces) -> Self:
        size = natural_size(line)
        bins, rows = Bins(size, natural_origin(line, size)), line.live_order()
        number = bins.number(line.midpoint[rows])
        stretch = np.zeros(len(rows), int)
        if np.ptp(number) > _STRETCHES * STRETCH_BINS:
            # Quantiles of the traces, not of the bins, keep the stretches off the thin ends.
            shares = (np.arange(_STRETCHES) + 0.5) / _STRETCHES
            away = np.abs(number[:, None] - np.quantile(number, shares, method="lower"))
            near = away.min(axis=1) <= STRETCH_BINS / 2
            rows, stretch = rows[near], away.argmin(axis=1)[near]
        shot = station_numbers(line, "source")[rows]
        # The division rounds up. Only every `step`th shot is kept, unless that would leave too few.
        step = -(-len(rows) * len(line.time) // _MOST_SAMPLES)
        if len(np.unique(shot)) > 4 * step:
            rows, stretch = (values[shot % step == 0] for values in (rows, stretch))
        part = line.take("trace", rows)
        data = finite(part["data"])
        if not data.any():
            raise InputError("the traces are all zero; check the input with ew-info")
        # A recorder's bias would ring in every filter. Zeros may be a mute, and stay.
        data = np.where(data != 0, data - np.median(data, axis=1, keepdims=True), data)
        return cls(part.with_arrays(data=data), bins, stretch).where(np.asarray(data.any(axis=1)))

    def where(self, chosen: Array) -> Self:
        rows = np.flatnonzero(chosen)
        return replace(self, traces=self.traces.take("trace", rows), stretch=self.stretch[rows])

    def holding(self, traces: Traces) -> Self:
        """This sample, with `traces` in place of its own. They are the same traces after
        processing."""
        return replace(self, traces=traces)

    def supergathers(self) -> list[Array]:
        """The rows of each supergather, a run of neighbouring CMPs, by distance from the source.

        Supergathers are as narrow as will resolve velocities, since dip blurs a wide one. On a line
        of a few shots, that is most of the spread.
        """
        number, distance = self.bins.number(self.traces.midpoint), np.abs(self.traces.offset)
        order = np.lexsort((distance, number))
        nearest, furthest = np.quantile(distance, _SUPERGATHER_SPAN)
        for width in np.unique(np.geomspace(1, np.ptp(number) + 1, 24).round()):
            group = (number[order] - number.min()) // width
            gathers = np.split(order, np.flatnonzero(np.diff(group)) + 1)
            full = [
                rows
                for rows in gathers
                if len(rows) >= min(_SUPERGATHER_TRACES, len(order) / 2)
                and distance[rows].min() <= nearest
                and distance[rows].max() >= furthest
            ]
            if sum(map(len, full)) >= len(order) / 2:
                break
        full = full or gathers
        chosen = np.unique(np.linspace(0, len(full) - 1, _SUPERGATHERS).round().astype(int))
        return [full[k][np.argsort(distance[full[k]], kind="stable")] for k in chosen]
