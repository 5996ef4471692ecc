"""β and K_N from the CMP stack, taken as a zero-offset section: equation 4 of Birgin et al."""

import numpy as np

from eigenwave.crs import policy
from eigenwave.crs.events import EventSearch
from eigenwave.crs.guided import reject_slow_events
from eigenwave.crs.limits import Limits, bounds_at
from eigenwave.crs.on_limits import warn_of_limits
from eigenwave.crs.sections import (
    Events,
    events_of,
    require_attributes,
    write_section,
)
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.crs.stack import stack_events
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section, Traces
from eigenwave.data.quantities import EVENTS
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import matched
from eigenwave.moveout.attributes import A, B, C
from eigenwave.moveout.hyperbolic import HYPERBOLIC
from eigenwave.notes import log
from eigenwave.search.batch import Batch
from eigenwave.search.noise import Hurdle
from eigenwave.search.picks import picks_at
from eigenwave.search.resolution import noise_test
from eigenwave.search.sweep import Sweep


def zo_scan(
    section: Section,
    given: Overrides = Overrides(),
    limits: Limits = Limits(),
    stride: int | None = None,
) -> Section:
    """Find β and K_N on the CMP stack `section` from `q_scan`, and stack it along them.

    β is scanned with K_N = 0, then K_N, and then both more finely. `given` overrides the section's
    settings, and `limits` bounds the dip and the curvature. Whole ranges are scanned at every
    `stride`-th sample, by default half a window apart.

    Returns a section with `beta` in degrees and `k_n` and `k_nip` in 1/m, from which `refine`
    starts.
    """
    require_attributes(section, dips=False)
    section = limits.recorded_in(section)
    setup = inherit(section, section, given)
    if setup.aperture.max() < setup.spacing:
        log.warning("the aperture holds one CMP, so beta and k_n are left at zero; widen it")
    ellipse, inner = setup.ellipse(), setup.inner().ellipse()

    def work(batch: Batch) -> dict[str, Array]:
        p = events_of(section, batch).p[0] * [0, 0, 1]
        scanner, bounds = batch.scanner(ellipse), bounds_at(section, setup, batch.numbers, p)
        bounds = bounds.holding(p, C)
        coarse = picks_at(batch.nodes(stride), p)
        batch.scanner(inner).scan(coarse, A, bounds, alike=True)
        scanner.scan(coarse, B, bounds)
        scanner.rescan(coarse, A, bounds, setup.period, coarse=True)
        test = noise_test(batch, bounds)
        found, picks = scanner.fill(
            coarse, bounds, coarse.above_noise(test, Hurdle.ZERO_OFFSET_PICK)
        )
        fine = picks.where(picks.above_noise(test, Hurdle.ZERO_OFFSET_PICK))
        for coefficient in (B, A):
            scanner.rescan(fine, coefficient, bounds, policy.LAST_SCAN * setup.period)
        found[picks.samples], found[fine.samples] = picks.p, fine.p
        return stack_events(batch, scanner.probe, Events.lone(found), bounds)

    found = Sweep(section.as_traces(), setup, HYPERBOLIC.operator()).run(work, "scanning β and K_N")
    return warn_of_limits(write_section(section, setup, found), setup, ("steepest", "curved"))


def find_events(traces: Traces, attributes: Section, count: int = 2) -> Section:
    """Find up to `count` distinct events at each sample, at most three, and stack along them all.

    `attributes` is a section from `zo_scan` or a later step. Its CMP stack has already weakened all
    but one event, so the events are sought on the prestack `traces`.

    In the returned section, `data` is the sum of the events. The arrays of the second and third
    have names that start with `event2/` and `event3/`.
    """
    if not 1 <= count <= len(EVENTS):
        raise InputError(f"events={count}: a sample holds from 1 to {len(EVENTS)} events")
    require_attributes(attributes)
    traces = matched(traces, attributes)
    section = Limits().recorded_in(attributes)
    setup = inherit(section, traces, Overrides())
    search = EventSearch.of(setup, count, np.abs(traces.offset[traces.live]).min(initial=np.inf))

    def work(batch: Batch) -> dict[str, Array]:
        own = events_of(section, batch).p[0]
        bounds = bounds_at(section, setup, batch.numbers, own)
        events = search(batch, own, bounds)
        found = reject_slow_events(section, batch, events, bounds)
        return found | stack_events(batch, batch.probe(search.whole), events, bounds)

    found = Sweep(traces, setup, HYPERBOLIC.operator()).run(work, "separating events")
    return write_section(section, setup, found)
