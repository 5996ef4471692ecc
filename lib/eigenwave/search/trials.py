"""The trials of a one-parameter scan at a pick, and the choice among them.

Trials are evenly spaced in the time shift that they cause at the aperture's edge, which is what
the data can resolve. `Scanner` runs these routines over the picks of a batch.
"""

from typing import NamedTuple

import numpy as np

from eigenwave.backends.compiling import inlined, routine
from eigenwave.coherence.aperture import furthest
from eigenwave.coherence.semblance import Probe, aim, rough_semblances, semblance
from eigenwave.data.arrays import Array
from eigenwave.optimisers.problem import clip
from eigenwave.search.picks import Bounds, Picks
from eigenwave.search.policy import MOST_TRIALS, ROUGH_LOSS, SHARING_DEPTH, WINNING_MARGIN


class Trials(NamedTuple):
    """How a scan tries the values of one coefficient."""

    coefficient: int
    row: int
    second_row: int
    """The rows of the geometry that the coefficient multiplies. For a slope the second is
    negative."""
    number: int
    """The number of trials, or zero for as many as `spacing` takes."""
    spacing: float
    """The largest shift from one trial to the next, in seconds at the aperture's edge."""
    rough: bool
    """Whether trials take the nearest samples instead of interpolating."""
    shared: bool
    """Whether a pick may make the trials of the next one together with its own."""


class Outcomes(NamedTuple):
    """What the trials have found for each pick."""

    number: Array
    step: Array
    """The number of trials, and the shift from one to the next."""
    vertex: Array
    """The coefficient at which the parabola through the best trials peaks."""
    best: Array
    semblance: Array
    """The best trial's coefficient, and its semblance."""

    @classmethod
    def blank(cls, picks: int) -> "Outcomes":
        return cls(np.zeros(picks, int), *np.zeros((4, picks)))


_Span = tuple[float, float, float, int]
"""The coefficient's lever, the first shift, the step between shifts, and their number."""


@inlined
def _lever(probe: Probe, trials: Trials) -> float:
    """What the coefficient is multiplied by at the aperture's edge."""
    reach = furthest(probe.aperture, probe.candidates, trials.row)
    if trials.second_row < 0:
        return reach
    if trials.second_row == trials.row:
        return reach * reach
    return 2 * reach * furthest(probe.aperture, probe.candidates, trials.second_row)


@inlined
def _shift(trials: Trials, value: float, t0: float, lever: float) -> float:
    """The time by which a value of the coefficient moves the operator at the aperture's edge."""
    if trials.second_row < 0:
        return value * lever
    return float(np.sqrt(max(t0 * t0 + value * lever, 0.0)) - t0)


@inlined
def _value(trials: Trials, span: _Span, place: float, t0: float) -> float:
    """The coefficient at a place among the trials. This is the inverse of `_shift`."""
    lever, low, step, _ = span
    shift = low + place * step
    return shift / lever if trials.second_row < 0 else shift * (2 * t0 + shift) / lever


@routine
def _span(probe: Probe, i: int, picks: Picks, bounds: Bounds, trials: Trials) -> _Span:
    """The trials within the bounds, and within the pick's `step` of its coefficient."""
    sample, k, radius = picks.samples[i], trials.coefficient, picks.step[i]
    t0 = aim(probe, sample)
    lever = _lever(probe, trials)
    if t0 <= 0 or lever == 0:
        return lever, 0.0, 0.0, 0
    here = _shift(trials, picks.p[i, k], t0, lever)
    low = max(_shift(trials, bounds.lower[sample, k], t0, lever), here - radius)
    high = min(_shift(trials, bounds.upper[sample, k], t0, lever), here + radius)
    if not high > low:
        return lever, 0.0, 0.0, 0
    # It takes three trials to fit a parabola.
    count = int(
        min(trials.number or max(np.ceil((high - low) / trials.spacing) + 1, 3), MOST_TRIALS)
    )
    return lever, low, (high - low) / (count - 1), count


@inlined
def _time_of(probe: Probe, sample: int) -> float:
    t0: float = probe.time[sample % len(probe.time)]
    return t0


@inlined
def _shared_lag(probe: Probe, i: int, picks: Picks, trials: Trials, span: _Span) -> int:
    """How many samples later the next pick lies, if it can share this one's trials; else zero."""
    if not (trials.shared and span[3]) or i + 1 == len(picks.samples):
        return 0
    sample, following, times = picks.samples[i], picks.samples[i + 1], len(probe.time)
    lag = int(following - sample)
    close = sample // times == following // times and 1 < lag <= probe.buffer.width // 2
    deep = _time_of(probe, sample) > SHARING_DEPTH * lag / probe.buffer.rate
    return lag if close and deep else 0


@inlined
def plan_trials(
    probe: Probe, i: int, picks: Picks, bounds: Bounds, trials: Trials, plans: Array
) -> None:
    """`plans[i]` gets the number of the pick's trials, and whether the next could share them."""
    span = _span(probe, i, picks, bounds, trials)
    plans[i, 0], plans[i, 1] = span[3], _shared_lag(probe, i, picks, trials, span) > 0


@routine
def _try_all(
    probe: Probe, t0: float, p: Array, trials: Trials, span: _Span, lag: int, values: Array
) -> None:
    """Fill the two rows of `values` with the semblances at the sample, and `lag` below it."""
    k, now, later = trials.coefficient, values[0], values[1]
    start = p[k]
    for trial in range(span[3]):
        p[k] = _value(trials, span, trial, t0)
        if trials.rough:
            now[trial], later[trial] = rough_semblances(probe, t0, p, lag)
        else:
            now[trial] = semblance(probe, t0, p)
    p[k] = start


@routine
def _vertex(values: Array, top: int, count: int) -> float:
    """Where the parabola through a highest value and its neighbours peaks."""
    if not 0 < top < count - 1:
        return float(top)
    before, peak, after = values[top - 1], values[top], values[top + 1]
    return float(top + (after - before) / (2 * (2 * peak - before - after) + 1e-300))


@inlined
def make_trials(
    probe: Probe, i: int, picks: Picks, bounds: Bounds, trials: Trials, values: Array, out: Outcomes
) -> int:
    """Make the trials of pick `i`, and of the next if it can share them, and record them in `out`.
    Returns the number of picks served: one or two."""
    span = _span(probe, i, picks, bounds, trials)
    lag, count = _shared_lag(probe, i, picks, trials, span), span[3]
    _try_all(probe, _time_of(probe, picks.samples[i]), picks.p[i], trials, span, lag, values)
    served = 2 if lag else 1
    if not count:
        return served
    for j in range(i, i + served):
        own, t0, top = values[j - i], _time_of(probe, picks.samples[j]), 0
        for trial in range(count):
            top = trial if own[trial] > own[top] else top
        out.number[j], out.step[j], out.semblance[j] = count, span[2], own[top]
        out.vertex[j] = _value(trials, span, _vertex(own, top, count), t0)
        out.best[j] = _value(trials, span, top, t0)
    return served


@inlined
def settle(
    probe: Probe, i: int, picks: Picks, bounds: Bounds, trials: Trials, found: Outcomes
) -> None:
    """Give pick `i` the best of up to three values, each measured exactly: its start, the vertex of
    the parabola, and the best trial. The last is tried only if the others fall short of that
    trial."""
    sample, p, k = picks.samples[i], picks.p[i], trials.coefficient
    t0, winner, best = aim(probe, sample), p[k], -1.0
    for attempt in range(3 if found.number[i] else 1):
        if attempt == 2 and best >= found.semblance[i] * (1 - ROUGH_LOSS if trials.rough else 1.0):
            break
        if attempt:
            value = found.vertex[i] if attempt == 1 else found.best[i]
            p[k] = clip(value, bounds.lower[sample, k], bounds.upper[sample, k])
        measured = semblance(probe, t0, p)
        if measured > best * WINNING_MARGIN:
            winner, best = p[k], measured
    p[k], picks.semblance[i], picks.step[i] = winner, best, found.step[i]
    picks.fold[i] = probe.aperture.extent[0].fold


@inlined
def find_peaks(
    probe: Probe, i: int, picks: Picks, bounds: Bounds, trials: Trials, room: Array, found: Array
) -> None:
    """`found[i, rank]` gets each peak's coefficient and semblance."""
    span, t0 = _span(probe, i, picks, bounds, trials), _time_of(probe, picks.samples[i])
    _try_all(probe, t0, picks.p[i], trials, span, 0, room)
    values, count, best = room[0], span[3], found[i]
    picks.fold[i] = probe.aperture.extent[0].fold
    for top in range(count):
        if values[top] < max(values[max(top - 1, 0)], values[min(top + 1, count - 1)]):
            continue
        at, value = _value(trials, span, _vertex(values, top, count), t0), values[top]
        for rank in range(len(best)):
            if value > best[rank, 1]:
                best[rank, 0], at = at, best[rank, 0]
                best[rank, 1], value = value, best[rank, 1]
