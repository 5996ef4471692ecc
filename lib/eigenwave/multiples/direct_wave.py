"""The mute of the direct wave. Convolved with the data, that wave would predict the primaries."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import median_filter, minimum_filter1d

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array, Rows, batches
from eigenwave.data.kinds import Traces
from eigenwave.multiples.sea_floor import pick_floor
from eigenwave.multiples.stations import WATER_VELOCITY

# The lengths, in periods, of the direct wave's main pulse and of its whole tail. The tail is muted
# as far as the sea floor's reflection leaves room.
_PULSE, _TAIL = 1.25, 6.0
# The sea floor's onset is the first sample after that pulse that reaches this share of the trace's
# largest amplitude, after a gain by time. A low share errs early, which only shortens the mute.
_LOUD = 0.2
# A running median over this many spreads removes single bad picks of the onset.
_SHOTS_IN_MEDIAN = 5
# The band in which the sea floor is picked, in multiples of the dominant frequency.
_LOWEST, _HIGHEST = 0.4, 2.0


@dataclass(frozen=True)
class DirectWave:
    traces: Traces
    floor: Array
    """For each trace, the zero-offset time at which the sea floor's reflection sets in."""
    period: float
    """The dominant period, in seconds."""

    @classmethod
    def of(cls, traces: Traces, spreads: list[Array], period: float) -> Self:
        """Pick the sea floor's onset on the nearest trace of each of the `spreads`."""
        nearest = np.array([rows[0] for rows in spreads])
        distance = np.abs(traces.offset[nearest])
        nearest = nearest[distance <= 2 * np.median(distance)]
        nearest = nearest[np.argsort(traces.midpoint[nearest])]
        onsets, earliest = [], _earliest(traces, traces.midpoint[nearest], period)
        for part in batches((len(nearest), len(traces.time))):
            direct = np.abs(traces.offset[nearest[part]]) / WATER_VELOCITY
            size = np.abs(finite(traces.data[nearest[part]])) * traces.time
            size *= traces.time > direct[:, None] + _PULSE * period
            size *= traces.time > np.hypot(earliest[part], direct)[:, None] - _PULSE * period
            onset = traces.time[np.argmax(size > _LOUD * size.max(axis=1, keepdims=True), axis=1)]
            onsets.append(np.sqrt(np.maximum(onset**2 - direct**2, period**2)))
        floor = median_filter(np.concatenate(onsets), _SHOTS_IN_MEDIAN, mode="nearest")
        return cls(traces, np.interp(traces.midpoint, traces.midpoint[nearest], floor), period)

    def muted(self, data: Array | Rows) -> Array | Rows:
        """The line's `data` with the direct wave muted.

        Refractions ahead of the direct wave are kept, since they have multiples too. The direct
        wave itself is kept where the sea floor's reflection catches up with it. It is faint there,
        as its ghost cancels it.
        """

        def mute(samples: Array, rows: Array) -> Array:
            direct = np.abs(self.traces.offset[rows, None]) / WATER_VELOCITY
            # Times are in periods after the direct wave. The mute sets in over one period, and ends
            # over half a period, a quarter of one before the sea floor's onset at the latest.
            lag = ((self.traces.time - direct) / self.period).astype(np.float32)
            room = (np.hypot(self.floor[rows, None], direct) - direct) / self.period
            end = np.minimum(room - 0.25, _TAIL).astype(np.float32)
            inside = np.clip(lag + 2 * _PULSE, 0, 1) * np.clip(2 * (end - lag), 0, 1)
            return np.asarray(finite(samples) * (1 - inside * np.clip(2 * end - 1, 0, 1)))

        return self.traces.with_arrays(data=data).map_rows(mute).data


def _earliest(traces: Traces, x: Array, period: float) -> Array:
    """A lower bound on the zero-offset time of the sea floor's peak at each midpoint `x`.

    It is zero unless the floor is picked at most places. On one trace an air gun's bubble looks
    like the floor, so the picks come from `pick_floor`, which tells the two apart by moveout.
    """
    band = _LOWEST / period, min(_HIGHEST / period, 0.4 / traces.axis.interval)
    places = pick_floor(traces, band, WATER_VELOCITY)
    picks = sorted((pick.x, pick.time) for pick in places if pick)
    if len(picks) <= len(places) / 2:
        return np.zeros(len(x))
    at, time = np.transpose(picks)
    return np.asarray(np.interp(x, at, minimum_filter1d(time, 3)))
