"""The search for the five attributes of one common-offset section, and their plain stack."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from eigenwave.coherence.stacking import stack
from eigenwave.crs import defaults, on_limits, policy
from eigenwave.crs.grid import Velocities
from eigenwave.crs.offset_bounds import OffsetLimits, from_zero_offset
from eigenwave.crs.sections import describe_stack
from eigenwave.crs.stack import Method
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Varying
from eigenwave.data.kinds import Section
from eigenwave.moveout.attributes import C
from eigenwave.moveout.common_offset import D, to_offset_attributes
from eigenwave.optimisers.vfsa import Schedule
from eigenwave.search.batch import Batch
from eigenwave.search.climb import climb
from eigenwave.search.coarse_search import CoarseSearch
from eigenwave.search.every_trace import search_every_trace
from eigenwave.search.guided import Corridor, keep_to_guide
from eigenwave.search.noise import FalseAlarm, Hurdle, NoiseRule, NoiseTest, noise_power
from eigenwave.search.optimisers import Annealing, Spg
from eigenwave.search.picks import Bounds, Picks, flanking, picks_at
from eigenwave.search.scan import Scanner
from eigenwave.search.sweep import Found, Sweep

# The fast search's annealing only has to find the peak, which Newton steps then climb. The plain
# search's must climb it too, and so runs longer and cools further.
SCHEDULES = {
    "fast": Schedule(steps=400, first=1.0, last=1e-3, acceptance=10.0),
    "plain": Schedule(steps=1000, first=1.0, last=1e-5, acceptance=100.0),
}
# The climb at the nodes may be rough, since the samples around them climb again.
_NODE_CLIMB = Spg(tolerance=0.05, evaluations=10)
# With thresholds from the fold alone, an annealing gives up below this multiple of 1 / fold.
_HOPELESS_BY_FOLD = 5.0


@dataclass(frozen=True)
class OffsetSearch:
    """The settings of an `OffsetStack`. Whatever is left as None is chosen from the data.

    - `v_source`, `v_receiver`: the near-surface velocity at each end, in m/s. They differ for
      converted waves.
    - `aperture`, `offset_aperture`: the half-widths in midpoint and in full offset, in metres. They
      may vary with time.
    - `window`: the length of the semblance window, in seconds.
    - `taper`: the outer share of the aperture over which weights fall.
    - `reciprocity`: whether traces of the opposite sign of offset count too. By default they do if
      the two velocities are equal.
    - `topography`: whether operators take each source and receiver at its own elevation.
    - `velocities`: if any is given, the search keeps to hyperbolas in offset within that range.
    - `max_angle`: in degrees. It bounds the slope along the section, to that of rays which emerge
      at this angle at both ends.
    - `max_curvature`: the largest curvature along the section, over that of the slowest
      diffraction.
    - `search`: `plain` anneals at every sample. `fast` anneals at a few, follows the events, and
      finishes by Newton steps.
    - `schedule`: the steps and temperatures of the annealing; by default they depend on `search`.
    - `seed`: the seed of the annealing's random numbers.
    - `start`: a section of zero-offset attributes to start from.
    - `method`: the `adaptive` stack is quiet where there is no event, and the `plain` one is the
      mean along the operator at every sample.
    - `noise_test`: how the `fast` search tells signal from noise, as in `Overrides`.
    """

    v_source: float
    v_receiver: float
    aperture: Varying | None = None
    offset_aperture: Varying | None = None
    window: float | None = None
    taper: float | None = None
    reciprocity: bool | None = None
    topography: bool | None = None
    velocities: Velocities = Velocities()
    max_angle: float = defaults.MAX_ANGLE
    max_curvature: float = 1.5
    search: Literal["fast", "plain"] = "fast"
    schedule: Schedule | None = None
    seed: int = 0
    start: Section | None = None
    method: Method = "adaptive"
    noise_test: NoiseRule = "rate"


def search_offset(
    sweep: Sweep, box: OffsetLimits, how: OffsetSearch, schedule: Schedule, bin: float
) -> Found:
    """Search and stack one offset, and return the arrays of its section.

    They include `tally`, each trace's tally of picks on a limit, and for the adaptive method `p`,
    the coefficients.
    """
    setup = sweep.setup
    test = NoiseTest(setup.freedom, lambda _: policy.OFFSET_TRIALS, setup.by_fold)

    def start(batch: Batch) -> Array:
        x = setup.x[batch.numbers]
        p, bounds = box.at(x)
        if how.start:
            p = from_zero_offset(how.start, x, box.offset, setup.time, p, how.v_source)
            p = p.clip(*bounds)
        return p

    def bounds(batch: Batch, p: Array) -> Bounds:
        return box.at(setup.x[batch.numbers])[1]

    coarse_of: Callable[[Batch], Picks] | None = None
    if how.search == "fast":
        # An annealing gives up halfway if its steps so far have found no more than noise would.
        if setup.by_fold:
            hopeless = _HOPELESS_BY_FOLD
        else:
            hopeless = float(noise_power(setup.freedom, FalseAlarm.HOPEFUL, schedule.steps / 2))
        explore = partial(anneal, Annealing(schedule, noise=hopeless))
        search = CoarseSearch(
            start, bounds, _NODE_CLIMB, explore, [C], policy.ANNEALED_TRACES, lambda *_: test
        )
        # Output traces that lie in neighbouring bins take turns at annealing the nodes.
        coarse_of = search_every_trace(sweep, search, 3 if setup.spacing < 1.5 * bin else 1)

    def work(batch: Batch) -> dict[str, Array]:
        p, scanner = start(batch), batch.scanner(setup.ellipse())
        limits, evaluations = bounds(batch, p), np.zeros(len(p), np.float32)
        if coarse_of:
            coarse = coarse_of(batch)
            coherent = coarse.above_noise(test, Hurdle.CLIMBED)
            before, after = flanking(coarse.samples, batch.samples)
            wanted = np.flatnonzero(coherent[before] | coherent[after])
            picks = scanner.spread(coarse, wanted, p, limits)
            climb(scanner, picks, limits, Spg())
            evaluations[coarse.samples] = coarse.evaluations
        else:
            picks = picks_at(batch.samples, p)
            anneal(Annealing(schedule), scanner, picks, limits)
        p[picks.samples] = picks.p
        evaluations[picks.samples] += picks.evaluations
        found = _reject_slow_events(batch, box, p) if box.velocities.keeps_to_guide else {}
        attributes = to_offset_attributes(p, batch.time, how.v_source, how.v_receiver)._asdict()
        found |= {name: values.astype(np.float32) for name, values in attributes.items()}
        found |= describe_stack(batch, stack(scanner.probe, p), policy.OFFSET_TRIALS)
        found |= {"evaluations": evaluations, "tally": _tally(batch, box.offset, p, limits, found)}
        return found | ({"p": p.astype(np.float32)} if how.method == "adaptive" else {})

    return sweep.run(work, f"offset {box.offset:g} m")


def _reject_slow_events(batch: Batch, box: OffsetLimits, p: Array) -> dict[str, Array]:
    guide, bounds = box.at(batch.setup.x[batch.numbers])
    # The slope in offset tells the velocity, unless the offset is small beside its aperture.
    by_slope = abs(box.offset) > np.median(batch.setup.max_offset) / 2
    corridor = Corridor.within(bounds, guide, [D, C] if by_slope else [C, D])
    scanner = batch.scanner(batch.setup.ellipse(policy.ANNEALED_TRACES))
    return {"rejected": keep_to_guide(batch, scanner, p, corridor)}


def _tally(batch: Batch, offset: float, p: Array, bounds: Bounds, found: dict[str, Array]) -> Array:
    """The batch's `on_limits.tally`, flattened."""
    # The slope in offset, d, measures the velocity, but has the offset's sign. The tally needs it
    # to grow as the velocity falls.
    sign = np.where(np.arange(p.shape[1]) == D, np.copysign(1, offset), 1)
    ends = Bounds(*np.sort(np.multiply(bounds, sign), axis=0))
    anywhere = np.inf, np.inf
    tallied = on_limits.tally(
        batch.operator, batch.setup, p * sign, ends, anywhere, found, D if offset else C
    )
    return tallied.ravel()


def anneal(annealing: Annealing, scanner: Scanner, picks: Picks, bounds: Bounds) -> None:
    scanner.choose(picks)
    climb(scanner, picks, bounds, annealing, follow=False)
