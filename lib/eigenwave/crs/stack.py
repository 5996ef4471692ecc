"""The CRS stack."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from eigenwave.coherence.aperture import make_ellipse
from eigenwave.coherence.overlapping import quick_stack
from eigenwave.coherence.semblance import Probe
from eigenwave.coherence.stacking import stack
from eigenwave.crs.events import without_repeats
from eigenwave.crs.limits import Limits, bounds_at
from eigenwave.crs.sections import (
    Events,
    describe_attributes,
    describe_stack,
    events_of,
    read_events,
    require_attributes,
    write_section,
)
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.crs.spread_bias import with_bias_of
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section, Traces
from eigenwave.data.quantities import EVENTS
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import matched
from eigenwave.moveout.attributes import B, C
from eigenwave.moveout.choice import Choice, operator_of
from eigenwave.search.batch import Batch
from eigenwave.search.picks import Bounds
from eigenwave.search.resolution import count_trials
from eigenwave.search.setup import Setup
from eigenwave.search.sweep import Sweep

Method = Literal["adaptive", "plain"]

# A Fresnel zone's half-width is at least this many bins, so that it reaches the neighbouring CMPs.
_LEAST_BINS = 1.5
# The line's median Fresnel zone is taken over at most this many traces.
_SAMPLED_TRACES = 50


def crs_stack(
    traces: Traces,
    attributes: Section,
    given: Overrides = Overrides(),
    operator: Choice = "hyperbolic",
    fresnel: bool = False,
    method: Method = "adaptive",
) -> Section:
    """Stack `traces` to zero offset, along the operators that the section `attributes` holds.

    The `plain` method is the weighted mean of the live traces along each sample's operator, over a
    tapered ellipse. The `adaptive` one keeps every coherent event, and uses as much of that ellipse
    as the noise calls for. With `fresnel`, the aperture is also limited to each sample's projected
    Fresnel zone. `given` overrides the section's settings, and `operator` chooses the traveltime
    formula.

    Returns the stack with the attributes, `semblance`, `fold`, and `noise`, its estimated rms
    error.
    """
    check_method(method)
    require_attributes(attributes)
    traces = matched(traces, attributes)
    section = Limits().recorded_in(attributes)
    setup = inherit(section, traces, given)

    def work(batch: Batch) -> dict[str, Array]:
        events = events_of(section, batch)
        bounds = bounds_at(section, setup, batch.numbers, events.p[0])
        zones = [fresnel_zone(setup, batch.rows(p)) for p in events.p] if fresnel else []
        probes = [batch.probe(make_ellipse(zone, setup.max_offset, setup.taper)) for zone in zones]
        probe = batch.probe(setup.ellipse())
        return stack_events(batch, probe, events, bounds, probes, with_noise=True)

    found = Sweep(traces, setup, operator_of(operator)).run(work, "stacking")
    plain = write_section(section, setup, found)
    if method == "plain":
        return with_bias_of(section, plain)
    # The searches import this file too, and should not wait for what they do not use.
    from eigenwave.crs.adaptive import adapt_zero_offset_stack

    if fresnel:
        setup = replace(setup, aperture=_usual_fresnel_zone(section, setup))
    return with_bias_of(section, adapt_zero_offset_stack(traces, plain, setup))


def check_method(method: str) -> None:
    if method not in ("adaptive", "plain"):
        raise InputError(f"method={method}: choose adaptive or plain")


def fresnel_zone(setup: Setup, p: Array) -> Array:
    """The half-width of the projected Fresnel zone, limited to the aperture.

    For the period P it is √(v0 P / (2 |K_NIP − K_N|)) / cos β, which is √(P t0 / |c − b|).
    """
    zone = np.sqrt(setup.period * np.abs(setup.time) / (np.abs(p[..., C] - p[..., B]) + 1e-40))
    return np.asarray(np.minimum(np.maximum(zone, _LEAST_BINS * setup.spacing), setup.aperture))


def _usual_fresnel_zone(section: Section, setup: Setup) -> Array:
    """At each time, the median of the Fresnel zones along the line."""
    numbers = np.unique(np.linspace(0, len(setup.x) - 1, _SAMPLED_TRACES).astype(int))
    zones = fresnel_zone(setup, read_events(section, setup, numbers).p[0])
    return np.asarray(np.median(zones, axis=0))


def stack_events(
    batch: Batch,
    probe: Probe,
    events: Events,
    bounds: Bounds,
    probes: Sequence[Probe] = (),
    with_noise: bool = False,
    quick: bool = False,
) -> dict[str, Array]:
    """Stack a batch along its events, and return a section's arrays for it.

    `data` is the sum of the events, each counted once. `probes` may give each event its own
    aperture. `with_noise` adds the standard error of `data`. A `quick` stack is made from the nodes
    alone, unless there are several events, which come and go from one sample to the next.
    """
    trials = count_trials(batch, bounds)
    quick = quick and len(events.p) == 1
    events = without_repeats(probe, events, batch.setup.period)
    found: dict[str, Array] = {}
    noise = np.zeros(1, np.float32)
    # `group` is the prefix of an event's array names, and is empty for the first event.
    for number, (group, p, present) in enumerate(zip(EVENTS, *events, strict=False)):
        own = probes[number] if probes else probe
        stacked = quick_stack(own, p, batch.nodes()) if quick else stack(own, p, present)
        arrays = describe_stack(batch, stacked, trials)
        arrays |= describe_attributes(p * present[:, None] if group else p, batch.time, batch.v0)
        found |= {group + name: values for name, values in arrays.items()}
        noise = np.hypot(noise, stacked.error) if group else stacked.error
        if group:
            found["data"] = found["data"] + arrays["data"]
    return found | ({"noise": noise} if with_noise else {})
