"""Refinement of the attributes on prestack traces, by any optimiser and under any operator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from eigenwave.coherence.stacking import stack
from eigenwave.crs.coarse_search import CoarseSearch, Explorer, scan_velocity
from eigenwave.crs.gathers import GatherName, members
from eigenwave.crs.limits import Limits, bounds_at
from eigenwave.crs.on_limits import warn_of_limits
from eigenwave.crs.sections import (
    Events,
    noise_test,
    read_events,
    require_attributes,
    write_section,
)
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.crs.stack import stack_events
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Varying
from eigenwave.data.kinds import Section, Traces
from eigenwave.geometry.belonging import matched
from eigenwave.moveout.attributes import A, B, C
from eigenwave.moveout.choice import Choice, operator_of
from eigenwave.notes import log
from eigenwave.search.climb import climb
from eigenwave.search.noise import FalseAlarm
from eigenwave.search.optimisers import NelderMead, Powell, Spg
from eigenwave.search.picks import Bounds, Picks, flanking, nodes, picks_at
from eigenwave.search.sweep import Line, Site


@dataclass(frozen=True)
class Strategy:
    gathers: Sequence[GatherName] = ("full",)
    """`full` moves all three attributes; the others keep q. Estimates on several are averaged."""
    offset: float = 0.0
    """Of the common-offset gather."""
    threshold: Varying | None = None
    """Refine where the starting section's semblance reaches this; by default, above noise."""
    rescan: bool = True
    """Whether `full` first scans velocity again over the prestack aperture, and follows events."""
    optimiser: Spg | Powell | NelderMead = Spg()  # noqa: RUF009
    operator: Choice = "hyperbolic"
    weighting: bool = False
    """Whether to finish with β on near offsets and K_NIP on far ones, as Cruz et al. advise."""
    hold_k_n: bool = False
    """Whether K_N keeps its starting value."""


def refine(
    traces: Traces,
    attributes: Section,
    given: Overrides = Overrides(),
    limits: Limits = Limits(),
    strategy: Strategy = Strategy(),
    explore: Explorer = scan_velocity,
) -> Section:
    """Refine the attributes at the promising samples, and stack over the whole aperture."""
    require_attributes(attributes)
    traces = matched(traces, attributes)
    section = limits.recorded_in(attributes)
    setup = inherit(section, traces, given)
    if not np.ptp(traces.midpoint):
        log.warning("the traces have one midpoint, so beta and k_n cannot be measured")
    line = Line(traces, setup, operator_of(strategy.operator))

    def start(number: int) -> Array:
        return np.asarray(read_events(section, setup, number).p[0])

    def bounds(number: int, p: Array) -> Bounds:
        box = bounds_at(section, setup, number, p)
        return box.holding(start(number), B) if strategy.hold_k_n else box

    surveyed = None
    if strategy.rescan and "full" in strategy.gathers:
        surveyed = CoarseSearch(line, start, bounds, strategy.optimiser.rough(), explore).run()
    work = partial(_refine_trace, section, strategy, bounds, surveyed)
    return warn_of_limits(write_section(section, setup, line.sweep(work, "optimising")), setup)


def _refine_trace(
    section: Section,
    strategy: Strategy,
    bounds_of: Callable[[int, Array], Bounds],
    surveyed: Callable[[Site], Picks] | None,
    site: Site,
) -> dict[str, Array]:
    setup, whole = site.setup, site.scanner(site.setup.ellipse())
    events = read_events(section, setup, site.number)
    start, p = events.p[0], events.p.copy()
    every, evaluations = np.arange(len(start)), np.zeros(len(start), np.float32)
    if surveyed:
        coarse = surveyed(site)
        evaluations[coarse.samples] = coarse.evaluations
    else:
        whole.choose(coarse := picks_at(nodes(setup), start))
    before, after = flanking(coarse.samples, every)
    largest = np.max([*events.p, coarse.p[before], coarse.p[after]], axis=0)
    bounds = bounds_of(site.number, largest)
    if strategy.threshold is None:
        coherent = coarse.above_noise(noise_test(site, bounds), FalseAlarm.PROMISING)
        wanted = coherent[before] | coherent[after]
    else:
        wanted = section.row("semblance", site.number) >= Curve.of(strategy.threshold)(setup.time)

    # Where events cross, each climbs from its own start, so that none turns into another.
    crowded = events.present[1:].any(axis=0)
    tasks = [(0, wanted & ~crowded, coarse if surveyed else None, True)]
    tasks += [(k, present & crowded, None, False) for k, present in enumerate(events.present)]
    for k, where, guide, follow in tasks:
        if where.any():
            picks = _estimate(site, strategy, every[where], events.p[k], bounds, guide, follow)
            p[k, where] = picks.p
            evaluations[where] += picks.evaluations
    if tuple(strategy.gathers) == ("full",) and not strategy.weighting:
        # A section's semblance leaves out muted traces, and a search's does not.
        moved = (p[0] != start).any(axis=1) & _may_lose_traces(site)
        old, new = (stack(whole.probe, q, moved).semblance for q in (start, p[0]))
        p[0, old > new] = start[old > new]
    found = stack_events(site, whole.probe, Events(p, events.present), bounds)
    return found | {"evaluations": evaluations}


def _may_lose_traces(site: Site) -> Array:
    """The samples whose operators can reach a mute or the end of the record."""
    setup, buffer, traces = site.setup, site.buffer, site.gather.trace
    latest = np.hypot(setup.time, setup.max_offset / (0.5 * setup.v0[site.number]))
    margin = 2 * (setup.aperture + np.abs(site.gather.dz).max(initial=0)) / setup.v0[site.number]
    first, last = buffer.first[traces].max(initial=0), buffer.last[traces].min(initial=np.inf)
    return np.asarray((setup.time - margin < first) | (latest + margin > last))


def _estimate(
    site: Site,
    strategy: Strategy,
    samples: Array,
    p: Array,
    bounds: Bounds,
    coarse: Picks | None,
    follow: bool,
) -> Picks:
    setup, estimates = site.setup, []
    for name in strategy.gathers:
        scanner = site.scanner(
            setup.ellipse(), members(name, site.gather, setup.spacing, strategy.offset)
        )
        if name == "full" and coarse:
            picks = scanner.spread(coarse, samples, p, bounds)
        else:
            scanner.choose(picks := picks_at(samples, p))
        # With c held, moving (a, b) on a shot gather is the paper's search for β and μ.
        box = bounds if name == "full" else bounds.holding(p, C)
        climb(scanner, picks, box, strategy.optimiser, follow)
        estimates.append(picks)
    picks = _average(estimates)
    for lean, held in ((-1, (B, C)), (1, (A, B))) if strategy.weighting else ():
        scanner = site.scanner(setup.ellipse(lean=lean))
        scanner.choose(picks)
        climb(scanner, picks, bounds.holding(p, *held), strategy.optimiser, follow=False)
    return picks


def _average(estimates: list[Picks]) -> Picks:
    """Each gather counts by the coherent share of its fold."""
    if len(estimates) == 1:
        return estimates[0]
    weights = np.array([picks.semblance * picks.fold for picks in estimates]) + 1e-12
    p = np.einsum("gs,gsk->sk", weights / weights.sum(axis=0), [picks.p for picks in estimates])
    return estimates[0]._replace(
        p=p, evaluations=np.sum([e.evaluations for e in estimates], axis=0)
    )
