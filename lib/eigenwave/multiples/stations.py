"""The regular stations on which multiples are predicted, and resampling to and from them.

By reciprocity a trace does not depend on which of its ends is the source. So a pair of stations is
known by its lower station, and by its *span*: the number of steps to the other one. A *section* is
all the pairs of one span, and a *spread* is the traces on one side of a shot.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenwave.data.arrays import Array, Rows, concatenated, picked
from eigenwave.data.kinds import Traces
from eigenwave.geometry.gathers import gathers_of, usual_step
from eigenwave.multiples.resampling import Profile, resampled

WATER_VELOCITY = 1500.0
"""The speed of sound in water, in m/s. Seas and lakes are within 4% of it, which is enough here."""
# Dips along the midpoints are followed up to this many seconds per metre, which is 30 degrees on
# the sea floor. Steeper ones are the tails of diffractions, whose multiples are weak.
_STEEPEST_DIP = 1 / WATER_VELOCITY
# A trace is interpolated only within this many steps of a known one. Further off, the nearest is
# copied.
_REACH = 16
# A spread with fewer live traces than this is not used to measure the channels' spacing, and most
# of a line's traces must lie in longer ones.
LEAST_CHANNELS = 4


@dataclass(frozen=True)
class StationGrid:
    origin: float
    step: float
    count: int
    widest: int
    """The largest span."""

    def row(self, low: Array, span: Array | int) -> Array:
        """Where a pair's trace is kept: common-offset sections, one after another."""
        return np.asarray(span * self.count + low)

    def midpoints(self, span: int) -> Array:
        return self.origin + self.step * (np.arange(self.count) + span / 2)


def spreads_of(traces: Traces) -> list[Array]:
    """The live rows on each side of each shot, by increasing distance. A line that is held as CMP
    gathers, whose sources do not coincide, gives those instead."""
    live, offset = traces.live, traces.offset
    for kind in ("source", "cmp"):
        gathers = [rows[live[rows]] for rows in gathers_of(traces, kind)]
        sides = [rows[offset[rows] >= 0] for rows in gathers]
        sides += [rows[offset[rows] < 0][::-1] for rows in gathers]
        spreads = [rows for rows in sides if len(rows) >= LEAST_CHANNELS]
        if sum(map(len, spreads)) > live.sum() / 2:
            return spreads + [rows for rows in sides if 0 < len(rows) < LEAST_CHANNELS]
    return []


def channel_step(traces: Traces, spreads: list[Array]) -> float:
    """The median distance between channels, in metres, over at most 200 spreads."""
    some = spreads[:: len(spreads) // 200 + 1]
    steps = [usual_step(traces.offset[rows]) for rows in some if len(rows) >= LEAST_CHANNELS]
    return float(np.median(steps))


@dataclass(frozen=True)
class Regridding:
    """Resamples a line to the stations and back.

    Each spread is first resampled to whole spans, and then each section to the stations' midpoints.
    """

    traces: Traces
    spreads: list[Array]
    step: float
    """The distance between stations, in metres."""
    period: float
    """The dominant period, in samples."""

    @cached_property
    def _along_offsets(self) -> list[Profile]:
        profiles, distance = [], np.abs(self.traces.offset)
        for rows in self.spreads:
            first, last = np.rint(distance[rows[[0, -1]]] / self.step)
            profiles.append(Profile(rows, distance[rows], self.step * np.arange(first, last + 1)))
        return profiles

    @cached_property
    def _spans(self) -> Array:
        """The span of each trace of the resampled spreads."""
        offsets = np.concatenate([profile.wanted for profile in self._along_offsets])
        return np.asarray(np.rint(offsets / self.step).astype(int))

    @cached_property
    def _midpoints(self) -> Array:
        """The midpoint of each trace of the resampled spreads."""
        found = []
        for profile in self._along_offsets:
            midpoint = self.traces.midpoint[profile.rows]
            drift = np.ptp(profile.known) and (midpoint[-1] - midpoint[0]) / np.ptp(profile.known)
            rest = np.interp(profile.wanted, profile.known, midpoint - drift * profile.known)
            found.append(rest + drift * profile.wanted)
        return np.concatenate(found)

    @cached_property
    def _sections(self) -> dict[int, Array]:
        """For each span, the rows of the resampled spreads that have it, in order of midpoint."""
        order = np.lexsort((self._midpoints, self._spans))
        spans, starts = np.unique(self._spans[order], return_index=True)
        return dict(zip(spans.tolist(), np.split(order, starts[1:]), strict=True))

    @cached_property
    def stations(self) -> StationGrid:
        """The grid, placed to pass through as many sources and receivers as it can, which spares
        interpolation."""
        low = (self._midpoints - self._spans * self.step / 2) / self.step
        # Find the fraction of a step that most traces share, to within 2%. The shift of 1% keeps
        # those that lie on whole steps from being split between 0 and 1.
        turns = np.sort(low - np.floor(low + 0.01))
        crowd = np.searchsorted(turns, turns + 0.02) - np.arange(len(turns))
        turn = turns[crowd.argmax() + crowd.max() // 2]
        first = np.floor(low.min() - turn + 0.5) + turn
        count = round((low + self._spans).max() - first) + 1
        return StationGrid(first * self.step, self.step, count, int(self._spans.max()))

    @cached_property
    def nearest_span(self) -> int:
        """The least span that is recorded along most of the line."""
        most = max(map(len, self._sections.values()))
        return min(span for span, rows in self._sections.items() if len(rows) > most / 2)

    @cached_property
    def _recorded(self) -> list[Array]:
        """The section of each span from the nearest on. A missing span takes the closest one's."""
        spans = np.array(list(self._sections))
        wanted = range(self.nearest_span, self.stations.widest + 1)
        return [self._sections[spans[np.abs(spans - span).argmin()]] for span in wanted]

    @cached_property
    def covered(self) -> Array:
        """The first and the last recorded midpoint of each span from the nearest on."""
        return np.array([self._midpoints[rows[[0, -1]]] for rows in self._recorded])

    def to_stations(self, data: Array | Rows) -> Array | Rows:
        """The trace of every pair from the nearest span on, in the order of `StationGrid.row`."""
        profiles = [
            Profile(rows, self._midpoints[rows], self.stations.midpoints(span))
            for span, rows in enumerate(self._recorded, self.nearest_span)
        ]
        return self._by_dips(self._by_offsets(data, self._along_offsets), profiles)

    def to_traces(self, gridded: Array | Rows) -> Array | Rows:
        """Resample the traces of all pairs back to the line's own. Dead traces get zeros."""
        low = np.arange(self.stations.count)
        sections = [
            Profile(self.stations.row(low, span), self.stations.midpoints(span), self._midpoints[r])
            for span, r in self._sections.items()
        ]
        place = np.argsort(np.concatenate(list(self._sections.values())))
        edges = np.cumsum([len(profile.wanted) for profile in self._along_offsets])
        spreads = [
            Profile(rows, profile.wanted, profile.known)
            for profile, rows in zip(self._along_offsets, np.split(place, edges[:-1]), strict=True)
        ]
        found = self._by_offsets(self._by_dips(gridded, sections), spreads)
        index = np.full(len(self.traces.offset), len(found))
        index[np.concatenate(self.spreads)] = np.arange(len(found))
        return picked(concatenated([found, np.zeros((1, found.shape[1]), np.float32)]), index)

    def _by_offsets(self, data: Array | Rows, profiles: list[Profile]) -> Array | Rows:
        slowest = 1 / (WATER_VELOCITY * self.traces.axis.interval)
        return resampled(data, profiles, (0, slowest), self.period, _REACH * self.step)

    def _by_dips(self, data: Array | Rows, profiles: list[Profile]) -> Array | Rows:
        steepest = _STEEPEST_DIP / self.traces.axis.interval
        return resampled(data, profiles, (-steepest, steepest), self.period, _REACH * self.step)
