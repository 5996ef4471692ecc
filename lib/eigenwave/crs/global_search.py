"""All three attributes at once, from scratch: what Minarto and Gajewski leave as future work."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from eigenwave.crs.grid import Grid, Velocities, blank_section
from eigenwave.crs.limits import Limits
from eigenwave.crs.refinement import Strategy, refine
from eigenwave.crs.sections import describe_attributes
from eigenwave.crs.setup import Overrides
from eigenwave.data.arrays import Array, derived
from eigenwave.data.kinds import Section, Traces
from eigenwave.geometry.line import searchable
from eigenwave.moveout.attributes import A, B, c_of_velocity
from eigenwave.search.climb import climb
from eigenwave.search.optimisers import NelderMead, Powell, Spg
from eigenwave.search.picks import Bounds, Picks
from eigenwave.search.scan import Scanner

_STARTS = {Powell: 100, NelderMead: 400, Spg: 400}


def global_search(
    traces: Traces,
    given: Overrides,
    velocities: Velocities = Velocities(),
    grid: Grid = Grid(),
    limits: Limits = Limits(),
    strategy: Strategy = Strategy(optimiser=Powell()),
) -> Section:
    """Start from the best of seeded random operators. Powell then looks along whole lines."""
    traces = searchable(traces)
    blank, setup = blank_section(traces, given, velocities, grid)
    zero = derived(np.zeros_like, blank.arrays["v_nmo"])

    def k_nip(v_nmo: Array, v0: Array) -> Array:
        p = c_of_velocity(v_nmo)[..., None] * [0, 0, 1]
        return describe_attributes(p, setup.time, v0[:, None])["k_nip"]

    start = blank.with_arrays(
        beta=zero, k_n=zero, k_nip=derived(k_nip, blank.arrays["v_nmo"], setup.v0)
    )
    strategy = replace(strategy, rescan=True, gathers=("full",), threshold=None)
    return refine(traces, start, given, limits, strategy, partial(_explore, strategy.optimiser))


def _explore(
    optimiser: Spg | Powell | NelderMead, scanner: Scanner, picks: Picks, bounds: Bounds
) -> None:
    lower, upper = bounds.lower[picks.samples], bounds.upper[picks.samples]
    starts = scanner.random().uniform(lower, upper, (_STARTS[type(optimiser)], *lower.shape))
    starts[..., B] = 0
    if not scanner.probe.candidates.distance.any():
        # The traces of a single midpoint tell nothing of the dip.
        starts[..., A] = 0
    scanner.choose(picks, starts)
    if isinstance(optimiser, Powell):
        wide = Powell(0.1, 1500, math.inf, 1, optimiser.restarts)
        climb(scanner, picks, bounds, wide, follow=False)
    else:
        climb(scanner, picks, bounds, optimiser._replace(tolerance=0.05), follow=False)
