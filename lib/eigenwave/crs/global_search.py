"""A search for all three attributes at once, with no scans to start from. Minarto and Gajewski
leave this as future work."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from eigenwave.crs import policy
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


def global_search(
    traces: Traces,
    given: Overrides,
    velocities: Velocities = Velocities(),
    grid: Grid = Grid(),
    limits: Limits = Limits(),
    strategy: Strategy = Strategy(optimiser=Powell()),
) -> Section:
    """Find β, K_N and K_NIP on the prestack traces, without `q_scan` and `zo_scan`.

    The search starts from the best of many random operators, seeded by `given.seed`. Powell's
    method then searches along whole lines through the bounds; the other optimisers only climb.

    `given`, `velocities` and `grid` are as for `q_scan`, and `limits`, `strategy` and the returned
    section as for `refine`. The strategy's `rescan`, `gathers` and `threshold` are ignored.
    """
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
    """Move `picks` to the best of some random plane operators, and climb roughly from there."""
    lower, upper = bounds.lower[picks.samples], bounds.upper[picks.samples]
    count = policy.POWELL_STARTS if isinstance(optimiser, Powell) else policy.LOCAL_STARTS
    starts = scanner.random().uniform(lower, upper, (count, *lower.shape))
    starts[..., B] = 0
    if not scanner.probe.candidates.distance.any():
        # The traces of a single midpoint tell nothing of the dip.
        starts[..., A] = 0
    scanner.choose(picks, starts)
    # The tolerances are loose, since `refine` finishes the climb with the caller's own optimiser.
    if isinstance(optimiser, Powell):
        wide = Powell(
            tolerance=0.1, evaluations=1500, reach=math.inf, every=1, restarts=optimiser.restarts
        )
        climb(scanner, picks, bounds, wide, follow=False)
    else:
        climb(scanner, picks, bounds, optimiser._replace(tolerance=0.05), follow=False)
