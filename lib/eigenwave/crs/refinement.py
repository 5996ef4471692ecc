"""Refinement of the attributes on prestack traces: the second part of Birgin et al."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eigenwave.coherence.stacking import stack
from eigenwave.crs.climb import Effort, climb
from eigenwave.crs.gathers import GatherName, members
from eigenwave.crs.limits import Limits, bounds_at
from eigenwave.crs.scan import Bounds, Picks, Scanner, flanking, nodes, picks_at
from eigenwave.crs.setup import Overrides, inherit, read_coefficients, write_section
from eigenwave.crs.survey import survey_events
from eigenwave.crs.sweep import Site, sweep
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Varying
from eigenwave.data.kinds import Section, Traces
from eigenwave.moveout.attributes import C
from eigenwave.moveout.hyperbolic import hyperbolic

# A search of all three attributes lifts the semblance of pure noise to about 8 / fold.
_ABOVE_NOISE = 12.0


@dataclass(frozen=True)
class Strategy:
    gathers: Sequence[GatherName] = ("full",)
    """`full` moves all three attributes; the others keep q. Estimates on several are averaged."""
    offset: float = 0.0
    """Of the common-offset gather."""
    threshold: Varying | None = None
    """Refine where the starting section's semblance reaches this; by default, above noise."""
    rescan: bool = True
    """Whether `full` first scans velocity and dip again, over the prestack aperture."""
    effort: Effort = Effort()


def spg_opt(
    traces: Traces,
    attributes: Section,
    given: Overrides = Overrides(),
    limits: Limits = Limits(),
    strategy: Strategy = Strategy(),
) -> Section:
    """Refine the attributes at the promising samples, and stack over the whole aperture."""
    section = limits.recorded_in(attributes)
    setup = inherit(section, traces, given)
    start = read_coefficients(section, setup)
    ellipse, every = setup.ellipse(), np.arange(len(setup.time))
    spacing = section.settings.get("bin") or np.abs(np.diff(setup.x)).min(initial=1e9)
    rescanning = strategy.rescan and "full" in strategy.gathers
    survey = survey_events(traces, section, setup, start) if rescanning else None
    wanted = None
    if strategy.threshold is not None:
        wanted = section["semblance"] >= Curve.of(strategy.threshold)(setup.time)

    def work(site: Site) -> dict[str, Array]:
        p = start[site.number].copy()
        whole = Scanner(site.probe(ellipse), setup.period)
        if survey is None:
            whole.choose(coarse := picks_at(nodes(setup), p))
        else:
            coarse = survey[site.number]
        before, after = flanking(coarse.samples, every)
        coherent = coarse.above_noise(_ABOVE_NOISE)
        samples = every[
            coherent[before] | coherent[after] if wanted is None else wanted[site.number]
        ]
        surveyed = p.copy()
        surveyed[:, C] = np.maximum(coarse.p[before, C], coarse.p[after, C])
        bounds = bounds_at(section, setup, site.number, np.maximum(p, surveyed))

        estimates, evaluations = [], np.zeros(len(p), np.float32)
        for name in strategy.gathers:
            chosen = members(name, site.gather, spacing, strategy.offset)
            scanner = Scanner(site.probe(ellipse, chosen), setup.period)
            if name == "full" and rescanning:
                picks = scanner.spread(coarse, samples, p, bounds)
            else:
                scanner.choose(picks := picks_at(samples, p))
            box = bounds if name == "full" else _holding_q(bounds, p)
            evaluations[samples] += climb(scanner.probe, picks, box, setup.period, strategy.effort)
            estimates.append(picks)
        p[samples] = _average(estimates)
        return {"p": p.astype(np.float32), "evaluations": evaluations, **stack(whole.probe, p)}

    return write_section(section, setup, sweep(traces, setup, hyperbolic(), work, "optimising"))


def _holding_q(bounds: Bounds, p: Array) -> Bounds:
    """With c fixed, moving (a, b) on a shot gather is the paper's search for β and μ."""
    held = Bounds(bounds.lower.copy(), bounds.upper.copy())
    held.lower[:, C] = held.upper[:, C] = p[:, C]
    return held


def _average(estimates: list[Picks]) -> Array:
    """Each gather counts by the coherent share of its fold."""
    weights = np.array([picks.semblance * picks.fold for picks in estimates]) + 1e-12
    p = np.array([picks.p for picks in estimates])
    return np.asarray(np.sum(p * (weights / weights.sum(axis=0))[..., None], axis=0))
