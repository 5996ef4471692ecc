"""The stacking velocity of the primaries, on a line whose strongest events may be multiples.

At places along the line, it is the chain of events with the highest score that Dix's equation
allows. Every clear event scores alike, however strong, unless it looks like a multiple.
"""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Surface
from eigenwave.data.kinds import Traces
from eigenwave.geometry.scale import crossing_speed
from eigenwave.moveout.repeats import repeated
from eigenwave.multiples.gather_events import GatherEvents, events_of
from eigenwave.multiples.radon_grid import PERIOD, RadonGrid
from eigenwave.multiples.stations import WATER_VELOCITY
from eigenwave.multiples.supergathers import Supergather
from eigenwave.runtime.blocks import collect, in_runs

BEFORE_FIRST = 0.5
"""Nothing is known above the first primary. So the trend falls to this share of that primary's
velocity at zero time, which keeps the events there from being removed."""
# Gathers are analysed about this share of the far offset apart. The trend at each is the median of
# this many neighbours.
_APART, _NEIGHBOURS = 1 / 8, 5
# A gather resolves velocity in proportion to its range of offsets times √fold. It is analysed only
# if that is at least this share of the line's 90th percentile.
_WORTH = 0.6
# The slowest event that is looked for crosses this share of the spread within the record.
_SLOWEST = 0.5

# All the ratios below are of squared velocities. A clear event scores 1, and costs are in that
# unit.

# An event is a multiple of two others if its time is the sum of theirs, and its velocity the one
# that follows from theirs. Ghosts and dips shift the time, so it may be off by this many samples
# plus this share of itself.
_TIMELY, _TIMELY_SHARE = 1.2 * PERIOD, 0.015
# The ratio of its velocity to the expected one must lie in this range.
_REPEAT_RATIOS = (0.85, 1.05)
# One of the two must be among this many first events, as the sea floor is, unless they are the
# same.
_FIRST_FEW = 3
# An event is "shadowed", and loses up to this share of its score, if another that is faster by this
# ratio comes before it or within two periods after. It may still be a primary, under a dipping bed
# or a slow layer, if the chain goes on from it.
_SHADOW, _FASTER = 0.7, 1.15
# If the faster event is within this many samples, a smaller ratio is enough, since no thin layer is
# slow enough to explain it.
_CLOSE, _FASTER_IF_CLOSE = 4 * PERIOD, 1.04
# The interval velocity between two primaries may fall to _SLOWEST_LAYER times the stacking velocity
# above. It must also stay _SOFTEST times above water's, or a slower first event's. That rules out
# peg-legs, whose extra layer is the water.
_SLOWEST_LAYER, _SOFTEST = 0.4, 1.1
# A fall in stacking velocity costs in proportion, up to a cap. The cap is below what a clear event
# scores even when shadowed: it is worse to remove the primary under a slow layer than to leave a
# multiple that looks just like one.
_FALL_COST, _DEAREST_FALL = 4.0, 0.15
# The interval velocity may be _USUAL_LAYER times the stacking velocity above at no cost. Each unit
# beyond that costs _RISE_COST, and _FASTEST_LAYER or more is ruled out.
_USUAL_LAYER, _FASTEST_LAYER, _RISE_COST = 3.0, 9.0, 0.15
# A change of stacking velocity within these ratios is taken for an error of picking. Dix's equation
# is not applied to it, since over a thin layer it would give an extreme velocity.
_SCATTER = (0.97, 1.06)
# Below the last primary, the trend continues with the interval velocity of about the last quarter
# of the time above it. That is limited to this ratio to the last stacking velocity.
_LAST_LAYER, _DEEP_RATIO = 0.75, 1.3**2


def trend_of(traces: Traces, grid: RadonGrid, gathers: list[Supergather]) -> Surface | None:
    """The primaries' stacking velocity in m/s, or None if no gather shows a reflection."""
    analysed = _analysed(gathers, grid.far)
    fold = max(len(gathers[number].rows) for number in analysed)
    level = grid.level_arrivals(_SLOWEST * crossing_speed(traces), fold)
    t0 = np.arange(0, grid.end + PERIOD, PERIOD)

    def trend_at(number: int) -> Array:
        gather, beside = gathers[number], gathers[abs(number - 1) % len(gathers)]
        events = events_of(traces, gather, beside, grid, level)
        if not len(chain := primaries(events, float(grid.moveout(WATER_VELOCITY)))):
            return np.full(len(t0), np.nan)
        return _through(events.t0[chain], grid.velocity(events.moveout[chain]), t0)

    def work(block: range) -> dict[str, Array]:
        return {"velocity": np.array([trend_at(analysed[number]) for number in block])}

    blocks = in_runs(len(analysed), 1)
    speeds = np.asarray(collect(work, blocks, "finding the primaries")["velocity"])
    found = np.isfinite(speeds[:, 0])
    if not found.any():
        return None
    x, speeds = np.array([gathers[number].x for number in analysed])[found], speeds[found]
    time, curves = tuple((t0 * grid.axis.interval).tolist()), []
    for first in np.clip(np.arange(len(x)) - _NEIGHBOURS // 2, 0, max(len(x) - _NEIGHBOURS, 0)):
        # Of two middle values the lower is taken, as a trend that is too fast removes primaries.
        nearby = np.sort(speeds[first : first + _NEIGHBOURS], axis=0)
        curves.append(Curve(time, tuple(nearby[(len(nearby) - 1) // 2].tolist())))
    return Surface(tuple(x.tolist()), tuple(curves))


def _analysed(gathers: list[Supergather], far: float) -> Array:
    """The numbers of the gathers to analyse: good ones, spread evenly along the line."""
    worth = np.array([np.ptp(gather.distance) * len(gather.rows) ** 0.5 for gather in gathers])
    good = np.flatnonzero(worth >= _WORTH * np.quantile(worth, 0.9))
    length = gathers[good[-1]].x - gathers[good[0]].x
    count = min(max(round(length / (_APART * far)), _NEIGHBOURS), len(good))
    return np.asarray(good[np.linspace(0, len(good) - 1, count).round().astype(int)])


def _through(times: Array, speeds: Array, t0: Array) -> Array:
    """The velocity at every `t0`, from that of some primaries."""
    trend = np.interp(t0, [0, *times], [BEFORE_FIRST * speeds[0], *speeds])
    if len(times) == 1:
        return np.asarray(trend)
    top, last = max(int(np.searchsorted(times, _LAST_LAYER * times[-1])) - 1, 0), times[-1]
    layer = (last - times[top] * (speeds[top] / speeds[-1]) ** 2) / (last - times[top])
    layer = np.clip(layer, 1, _DEEP_RATIO)
    return np.asarray(trend * np.sqrt(layer + (1 - layer) * last / np.maximum(t0, last)))


def primaries(events: GatherEvents, water: float) -> Array:
    """The numbers of the events on the best chain, found by dynamic programming.

    `water` is the velocity of water, expressed as a moveout of `Arrivals`.
    """
    t0 = events.t0
    square = 1 / events.moveout  # in proportion to the squared velocity
    score = events.clarity * ~_repeats(events)
    faster = np.where(t0[:, None] > t0 - _CLOSE, _FASTER_IF_CLOSE, _FASTER)
    shadows = (square[:, None] > faster * square) & (t0[:, None] < t0 + 2 * PERIOD)
    score *= 1 - _SHADOW * np.max(shadows * score[:, None], axis=0, initial=0)
    best, came, usable = score.copy(), np.full(len(t0), -1), np.flatnonzero(score > 0)
    for k in usable:
        before = usable[t0[usable] < t0[k] - 1]
        ratio = square[k] / square[before]
        # By Dix's equation: the squared interval velocity, over the squared velocity above it.
        layer = (ratio * t0[k] - t0[before]) / (t0[k] - t0[before])
        softest = np.maximum(
            _SLOWEST_LAYER, _SOFTEST * min(square[usable[0]], 1 / water) / square[before]
        )
        layer = np.where((ratio > _SCATTER[0]) & (ratio < _SCATTER[1]), 1, layer)
        cost = np.clip(_FALL_COST * (1 - ratio), 0, _DEAREST_FALL)
        cost += _RISE_COST * np.maximum(layer - _USUAL_LAYER, 0)
        possible = (layer >= np.minimum(softest, 1)) & (layer < _FASTEST_LAYER)
        totals = np.where(possible, best[before] - cost, 0)
        if totals.max(initial=0) > 0:
            best[k], came[k] = score[k] + totals.max(), before[totals.argmax()]
    chain = [int(best.argmax())] if len(usable) else []
    while chain and came[chain[-1]] >= 0:
        chain.append(came[chain[-1]])
    return np.array(chain[::-1], int)


def _repeats(events: GatherEvents) -> Array:
    """Which events have the time and the velocity of a multiple of two others, a and b."""
    t0, square, number = events.t0, 1 / events.moveout, np.arange(len(events.t0))
    a, b = np.nonzero((number[:, None] < _FIRST_FEW) | (number[:, None] == number))
    # An event's own second multiple is looked for too, in case its first has been missed.
    trips = np.repeat([1, 2], [len(a), len(number)])
    a, b = np.append(a, number), np.append(b, number)
    time = trips * t0[a] + t0[b]
    ratio = square[:, None] / repeated(trips * t0[a], square[a], t0[b], square[b])
    timely = np.abs(time - t0[:, None]) < _TIMELY + _TIMELY_SHARE * time
    return np.asarray(np.any(timely & (ratio > _REPEAT_RATIOS[0]) & (ratio < _REPEAT_RATIOS[1]), 1))
