"""Whether a line was shot at sea, and what the water does to its velocities."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, rounded
from eigenwave.data.kinds import Traces
from eigenwave.data.speeds import SEA_WATER
from eigenwave.geometry.gathers import gathers_of
from eigenwave.moveout.repeats import repeated
from eigenwave.multiples.sea_floor import FloorPick, pick_floor
from eigenwave.multiples.stations import WATER_VELOCITY
from eigenwave.survey.trend import Trend

# A direct wave in water has a velocity in this range, in m/s. It starts lower than `SEA_WATER`,
# since a cold lake is slower than any sea.
_DIRECT_IN_WATER = (1400.0, SEA_WATER[1])
# The sea floor's moveout must fit a velocity in this range, in m/s, at the share `_MOST_PLACES` of
# the places tried. The source's delay lowers that velocity, and dip and the sediment just below
# raise it.
_FLOOR_VELOCITIES, _MOST_PLACES = (1380.0, 1640.0), 0.7
# The sea floor's reflection has at least this share of the size of the largest later event. On
# land, ground roll is far larger than the first reflection.
_LOUD = 0.35
# Air guns hang within `_LEVEL` metres of one depth, and even a slanted streamer lies less than
# `_DEEPEST_STREAMER` metres deep.
_LEVEL, _DEEPEST_STREAMER = 5.0, 60.0
# A line is marine if it shows `_ENOUGH_SIGNS` signs of the sea. The sea floor's first multiple, its
# echo, counts as two signs if it is clear at the share `_SOME_ECHOES` of the places, and as three
# at `_MANY_ECHOES`. Under a rough floor it is clear at a third of the places; on a line with no
# multiples, at an eighth or less.
_SOME_ECHOES, _MANY_ECHOES, _ENOUGH_SIGNS = 0.2, 0.6, 3
# A multiple follows its primary by at least this share of the sea floor's time.
_SOONEST = 0.8
# The spectra give velocities to within this share.
_VELOCITY_ERROR = 0.04
# A point of the trend can be the primary of another only if it has this share of that one's weight.
_FAINTEST_CAUSE = 0.25


@dataclass(frozen=True)
class Sea:
    x: Array
    time: Array
    """The zero-offset time of the sea floor's reflection at each `x`, in seconds."""
    signs: list[str]
    """What shows that the line is marine, as phrases."""

    @property
    def depth(self) -> Array:
        return WATER_VELOCITY * self.time / 2

    def floor(self, x: Array) -> Array:
        """The sea floor's time at any positions."""
        return np.asarray(np.interp(x, self.x, self.time))

    def primaries(self, trend: Trend, x: Array) -> Trend:
        """The trend of the supergathers at `x`, without the points that are multiples. A multiple
        comes at least one trip through the water after its primary, and so stacks more slowly."""
        floor, time, velocity = self.floor(x), trend.time, trend.velocity
        # In these tables, the row is the point that may be a multiple, and the column its primary.
        later = time[:, None] - time
        slowed = np.sqrt(repeated(time, velocity**2, later.clip(0), np.array(WATER_VELOCITY**2)))
        peg_leg = (
            (later > _SOONEST * floor.min())
            & (velocity[:, None] < velocity)
            & (velocity[:, None] > (1 - _VELOCITY_ERROR) * slowed)
            & (trend.weight > _FAINTEST_CAUSE * trend.weight[:, None])
        ).any(axis=1)
        in_water = velocity < (1 + _VELOCITY_ERROR) * WATER_VELOCITY
        kept = ~(peg_leg | in_water & (time > (1 + _SOONEST) * floor.max()))
        return Trend(time[kept], velocity[kept], trend.weight[kept]) if kept.any() else trend

    def moved(self, trend: Curve, origin: float, floor: float) -> Curve:
        """By Dix's equation, the trend of the same rocks if their sea floor lay at the time `floor`
        and not at `origin`."""
        time = np.array([t for t in trend.at if t > origin])
        more = floor - origin
        squares = (trend(time) ** 2 * time + WATER_VELOCITY**2 * more) / (time + more)
        velocity = np.sqrt(np.maximum(squares, WATER_VELOCITY**2))
        pairs = {rounded(t + more): rounded(v) for t, v in zip(time, velocity, strict=True)}
        pairs = {rounded(floor): WATER_VELOCITY, **pairs}
        return Curve(tuple(pairs), tuple(pairs.values()))


def find_sea(line: Traces, band: tuple[float, float], direct: float | None) -> Sea | None:
    """The sea floor of a marine line, or None on land. `direct` is the first arrivals' velocity.

    Wet ground may be as fast as water, and a land spread may be level and end-on. So the first
    strong reflection must be like a sea floor, and several other signs must agree.
    """
    if np.ptp(np.quantile(line["source_z"][line.live], [0.05, 0.95])) > _LEVEL:
        return None
    water = direct if direct and _DIRECT_IN_WATER[0] <= direct <= _DIRECT_IN_WATER[1] else None
    places = pick_floor(line, band, water or WATER_VELOCITY)
    picks = [pick for pick in places if pick and _is_floor(pick)]
    if not picks or len(picks) < _MOST_PLACES * len(places):
        return None
    delays = [pick.delay for pick in picks if pick.delay is not None]
    echoes = len(delays) / len(picks)
    echo_signs = 0
    if echoes >= _MANY_ECHOES:
        echo_signs = 3
    elif echoes >= _SOME_ECHOES:
        echo_signs = 2
    weighed = {
        "its direct wave has the velocity of water": int(water is not None),
        "its spread trails the source": int(_is_towed(line)),
        "its headers put it under water": int(_is_submerged(line)),
        "its sea floor comes again at twice the time": echo_signs,
    }
    if sum(weighed.values()) < _ENOUGH_SIGNS:
        return None
    time = median_filter([pick.time for pick in picks], 3, mode="nearest")
    # The echoes give the wavelet's delay, which is taken off the picks. Where a rough floor hides
    # most echoes, the rest tell more of the floor than of the wavelet, and are not used.
    delay = np.clip(np.median(delays), 0, time.min() / 2) if echoes >= _MANY_ECHOES else 0.0
    return Sea(
        np.array([pick.x for pick in picks]),
        time - delay,
        [sign for sign, weight in weighed.items() if weight],
    )


def _is_floor(pick: FloorPick) -> bool:
    return _FLOOR_VELOCITIES[0] <= pick.velocity <= _FLOOR_VELOCITIES[1] and pick.loudness >= _LOUD


def _is_towed(line: Traces) -> bool:
    """Whether nine shots in ten were recorded on one side only. The side may change, since a boat
    may turn between the parts of a line."""
    ends = np.array([line.offset[rows[[0, -1]]] for rows in gathers_of(line, "source")])
    return bool(np.mean(ends.prod(axis=1) >= 0) > 0.9)


def _is_submerged(line: Traces) -> bool:
    """Whether the headers give a depth of water, or the depths of guns and a streamer."""
    if any(np.median(line[w]) > 0 for w in ("headers/swdep", "headers/gwdep") if w in line):
        return True
    depths = (np.median(line[f"{end}_z"][line.live]) for end in ("source", "receiver"))
    return all(0 < depth < _DEEPEST_STREAMER for depth in depths)
