"""Refinement of the attributes on prestack traces, by any optimiser and under any operator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from eigenwave.coherence.aperture import FAR, NEAR
from eigenwave.coherence.stacking import stack
from eigenwave.crs.gathers import GatherName, members
from eigenwave.crs.guided import reject_slow_events
from eigenwave.crs.limits import Limits, bounds_at, with_curvature_of
from eigenwave.crs.on_limits import warn_of_limits
from eigenwave.crs.sections import (
    Events,
    events_of,
    require_attributes,
    write_section,
)
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.crs.spread_bias import POOLED, measure_bias, unbiased, with_bias_of
from eigenwave.crs.stack import stack_events
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Varying
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import matched
from eigenwave.moveout.attributes import A, B, C
from eigenwave.moveout.choice import Choice, operator_of
from eigenwave.moveout.geometry import DZ
from eigenwave.notes import log
from eigenwave.search.batch import Batch
from eigenwave.search.carrying import Carried, search_lattice
from eigenwave.search.climb import climb
from eigenwave.search.coarse_search import CoarseSearch, Explorer
from eigenwave.search.every_trace import search_every_trace
from eigenwave.search.noise import Hurdle, noise_semblance
from eigenwave.search.optimisers import NelderMead, Powell, Spg
from eigenwave.search.picks import Bounds, Picks, flanking, picks_at
from eigenwave.search.resolution import noise_test
from eigenwave.search.scan import Scanner
from eigenwave.search.sweep import Sweep

# With thresholds from the fold alone, a node is also refined if it has this share of
# `noise_semblance`, since refining may lift it above that.
_NEARLY_RELIABLE = 0.9


@dataclass(frozen=True)
class Strategy:
    """How `refine` searches.

    - `gathers`: the traces to optimise on. `full` is the whole aperture, and moves all three
      attributes. `shot` (one side of a shot), `split` (both sides) and `offset` (a common offset)
      keep q. Estimates on several gathers are averaged.
    - `offset`: the offset of the common-offset gather, in metres.
    - `threshold`: samples are refined where the starting section's semblance reaches this, which
      may vary with time. By default they are refined where semblance is above noise.
    - `rescan`: whether `full` first scans velocity again over the prestack aperture, and follows
      events from trace to trace.
    - `optimiser`: a `Spg`, `Powell` or `NelderMead`.
    - `operator`: the traveltime formula, by name or as a user's own.
    - `weighting`: whether to finish with β on near offsets and K_NIP on far ones, as Cruz et al.
      advise.
    - `hold_k_n`: whether K_N keeps its starting value.
    - `stride`: the samples between searches on each trace; 1 is the papers' search at every sample.
      By default SPG searches a lattice of some traces, and carries the results along the events.
    - `unbias`: whether K_NIP is corrected to zero spread. This needs `gathers` to be `full` alone.
    """

    gathers: Sequence[GatherName] = ("full",)
    offset: float = 0.0
    threshold: Varying | None = None
    rescan: bool = True
    optimiser: Spg | Powell | NelderMead = Spg()  # noqa: RUF009
    operator: Choice = "hyperbolic"
    weighting: bool = False
    hold_k_n: bool = False
    stride: int | None = None
    unbias: bool = True

    @property
    def measures_bias(self) -> bool:
        """Whether the search ends by measuring the bias that the spread gives K_NIP."""
        return self.unbias and tuple(self.gathers) == ("full",)

    def is_sparse(self) -> bool:
        """Whether only some samples are searched. The papers' own variants search them all.

        Raises `InputError` if `stride` does not go with the other fields.
        """
        plain = tuple(self.gathers) == ("full",) and self.threshold is None and not self.weighting
        if self.stride is None:
            return plain and self.rescan and isinstance(self.optimiser, Spg)
        if self.stride < 1:
            raise InputError(f"stride={self.stride} must be a number of samples, from 1 up")
        if self.stride > 1 and not (plain and self.rescan):
            raise InputError(
                f"stride={self.stride} needs gather=full and rescan=yes, and neither threshold= "
                "nor weighting=; those search every sample, so leave stride= out"
            )
        return self.stride > 1


def scan_velocity(scanner: Scanner, picks: Picks, bounds: Bounds) -> None:
    scanner.scan(picks, C, bounds)


def refine(
    traces: Traces,
    attributes: Section,
    given: Overrides = Overrides(),
    limits: Limits = Limits(),
    strategy: Strategy = Strategy(),
    explore: Explorer = scan_velocity,
) -> Section:
    """Refine β, K_N and K_NIP on the prestack traces, and stack over the whole aperture.

    `attributes` is the section to start from, usually that of `zo_scan`. `given` and `limits`
    change the settings that it carries, and `strategy` says how and at which samples to search.
    `explore` is the first, coarse step of a rescan, by default a scan of velocity.

    Returns the stack with its `semblance`, `noise_semblance` and `fold`, the attributes `beta` in
    degrees and `k_n` and `k_nip` in 1/m, and the `evaluations` of semblance spent at each sample.
    """
    require_attributes(attributes)
    traces = matched(traces, attributes)
    section = limits.recorded_in(attributes)
    setup = inherit(section, traces, given)
    if not np.ptp(traces.midpoint):
        log.warning("the traces have one midpoint, so beta and k_n cannot be measured")
    sweep = Sweep(traces, setup, operator_of(strategy.operator))

    # `batch.once` recognises these two by identity, so each is made only once.
    read, limited = partial(events_of, section), partial(_bounds_of_planes, section)

    def start(batch: Batch) -> Array:
        return np.array(batch.once(read).p[0])

    def bounds(batch: Batch, p: Array) -> Bounds:
        box = with_curvature_of(batch.once(limited), section, p)
        return box.holding(batch.once(read).p[0], B) if strategy.hold_k_n else box

    search = CoarseSearch(start, bounds, strategy.optimiser.rough(), explore, [C])
    if strategy.is_sparse():
        search = replace(search, optimiser=strategy.optimiser, stride=strategy.stride)
        work = partial(
            _refine_from_lattice, section, read, strategy, bounds, search_lattice(sweep, search)
        )
    else:
        rescans = strategy.rescan and "full" in strategy.gathers
        coarse = search_every_trace(sweep, search) if rescans else None
        work = partial(_refine_every_sample, section, strategy, bounds, coarse)
    found = sweep.run(work, "optimising")
    refined = write_section(section, setup, found)
    if strategy.measures_bias:
        settings = {name: value for name, value in refined.settings.items() if name != POOLED}
        refined = unbiased(replace(refined, settings=settings), found)
    elif "full" not in strategy.gathers:
        refined = with_bias_of(section, refined)
    return warn_of_limits(refined, setup)


def _bounds_of_planes(section: Section, batch: Batch) -> Bounds:
    return bounds_at(section, batch.setup, batch.numbers, np.zeros((len(batch.samples), 3)))


def _refine_from_lattice(
    section: Section,
    read: Callable[[Batch], Events],
    strategy: Strategy,
    bounds_of: Callable[[Batch, Array], Bounds],
    carry: Callable[[Batch], Carried],
    batch: Batch,
) -> dict[str, Array]:
    """A batch's arrays, from the picks that `carry` brings from the lattice to every sample."""
    events, carried = batch.once(read), carry(batch)
    p = events.p.copy()
    p[0] = carried.p
    bounds = bounds_of(batch, np.maximum(events.p.max(axis=0), carried.p))
    _climb_crossings(batch, strategy, events, bounds, p, carried.evaluations)
    probe = batch.probe(batch.setup.ellipse())
    refined = Events(p, events.present)
    found = reject_slow_events(section, batch, refined, bounds)
    found |= stack_events(batch, probe, refined, bounds, quick=True)
    if strategy.measures_bias:
        found |= measure_bias(batch, p[0], bounds, found)
    return found | {"evaluations": carried.evaluations}


def _refine_every_sample(
    section: Section,
    strategy: Strategy,
    bounds_of: Callable[[Batch, Array], Bounds],
    coarse_of: Callable[[Batch], Picks] | None,
    batch: Batch,
) -> dict[str, Array]:
    """A batch's arrays, from a climb at every promising sample. `coarse_of` gives the picks of the
    rescan, if there was one."""
    whole, events = batch.scanner(batch.setup.ellipse()), events_of(section, batch)
    start, p = events.p[0], events.p.copy()
    evaluations = np.zeros(len(batch.samples), np.float32)
    if coarse_of:
        coarse = coarse_of(batch)
        evaluations[coarse.samples] = coarse.evaluations
    else:
        coarse = picks_at(batch.nodes(), start)
        whole.choose(coarse)
    before, after = flanking(coarse.samples, batch.samples)
    bounds = bounds_of(batch, np.max([*events.p, coarse.p[before], coarse.p[after]], axis=0))
    if strategy.threshold is None:
        test = noise_test(batch, bounds)
        coherent = coarse.above_noise(test, Hurdle.CLIMBED)
        if test.by_fold:
            noise = noise_semblance(coarse.fold, test.freedom, test.trials(coarse.samples))
            coherent |= coarse.semblance > _NEARLY_RELIABLE * noise
        wanted = coherent[before] | coherent[after]
    else:
        least = Curve.of(strategy.threshold)(batch.setup.time)
        wanted = (section.row("semblance", batch.numbers) >= least).ravel()

    samples = np.flatnonzero(wanted & ~events.present[1:].any(axis=0))
    picks = _estimate(
        batch, strategy, samples, start, bounds, coarse if coarse_of else None, follow=True
    )
    p[0, samples] = picks.p
    evaluations[samples] += picks.evaluations
    _climb_crossings(batch, strategy, events, bounds, p, evaluations)
    if tuple(strategy.gathers) == ("full",) and not strategy.weighting:
        # A section's semblance leaves out muted traces, and a search's does not. Near a mute the
        # search may therefore lower the section's, and the sample then goes back to its start.
        moved = (p[0] != start).any(axis=1) & _may_lose_traces(batch)
        old, new = (stack(whole.probe, q, moved).semblance for q in (start, p[0]))
        p[0, old > new] = start[old > new]
    refined = Events(p, events.present)
    found = (
        reject_slow_events(section, batch, refined, bounds) if "full" in strategy.gathers else {}
    )
    found |= stack_events(batch, whole.probe, refined, bounds)
    if strategy.measures_bias:
        found |= measure_bias(batch, p[0], bounds, found)
    return found | {"evaluations": evaluations}


def _climb_crossings(
    batch: Batch, strategy: Strategy, events: Events, bounds: Bounds, p: Array, evaluations: Array
) -> None:
    """Where events cross, each climbs from its own start, so that none turns into another. The
    results go to `p`, which is on (event, sample, coefficient)."""
    crowded = events.present[1:].any(axis=0)
    if not crowded.any():
        return
    for k, present in enumerate(events.present):
        samples = np.flatnonzero(present & crowded)
        picks = _estimate(batch, strategy, samples, events.p[k], bounds, coarse=None, follow=False)
        p[k, samples] = picks.p
        evaluations[samples] += picks.evaluations


def _may_lose_traces(batch: Batch) -> Array:
    """The samples whose operators can reach a mute or the end of the record."""
    setup, buffer, gathers = batch.setup, batch.buffer, batch.gathers
    v0, relief = setup.v0[batch.numbers, None], gathers.largest(np.abs(gathers.geometry[DZ]))
    # These bounds are generous: moveout at half of v0, and the steepest possible dip.
    latest = np.hypot(setup.time, setup.max_offset / (0.5 * v0))
    margin = 2 * (setup.aperture + relief[:, None]) / v0
    first = gathers.largest(buffer.first[gathers.trace])[:, None]
    last = -gathers.largest(-buffer.last[gathers.trace], -np.inf)[:, None]
    return np.asarray((setup.time - margin < first) | (latest + margin > last)).ravel()


def _estimate(
    batch: Batch,
    strategy: Strategy,
    samples: Array,
    p: Array,
    bounds: Bounds,
    coarse: Picks | None,
    follow: bool,
) -> Picks:
    """Climb at `samples` on each of the strategy's gathers, and average the results.

    Climbs start from `p`, or on the full gather from a neighbouring `coarse` pick if that is
    better. `follow` is passed on to `climb`.
    """
    setup, estimates = batch.setup, []
    for name in strategy.gathers:
        scanner = batch.scanner(
            setup.ellipse(), members(name, batch.gathers, setup.spacing, strategy.offset)
        )
        if name == "full" and coarse:
            picks = scanner.spread(coarse, samples, p, bounds)
        else:
            picks = picks_at(samples, p)
            scanner.choose(picks)
        # With c held, moving (a, b) on a shot gather is the paper's search for β and μ.
        box = bounds if name == "full" else bounds.holding(p, C)
        climb(scanner, picks, box, strategy.optimiser, follow)
        estimates.append(picks)
    picks = _average(estimates)
    if not strategy.weighting:
        return picks
    for favoured, held in ((NEAR, (B, C)), (FAR, (A, B))):
        scanner = batch.scanner(setup.ellipse(favoured=favoured))
        scanner.choose(picks)
        climb(scanner, picks, bounds.holding(p, *held), strategy.optimiser, follow=False)
    return picks


def _average(estimates: list[Picks]) -> Picks:
    """The mean of several gathers' picks, each weighted by its semblance times its fold."""
    if len(estimates) == 1:
        return estimates[0]
    weights = np.array([picks.semblance * picks.fold for picks in estimates]) + 1e-12
    p = np.einsum("gs,gsk->sk", weights / weights.sum(axis=0), [picks.p for picks in estimates])
    return estimates[0]._replace(
        p=p, evaluations=np.sum([e.evaluations for e in estimates], axis=0)
    )
