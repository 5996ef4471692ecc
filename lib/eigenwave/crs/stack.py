"""The CRS stack."""

from dataclasses import replace

import numpy as np

from eigenwave.coherence.semblance import Probe
from eigenwave.coherence.stacking import stack
from eigenwave.crs.events import without_repeats
from eigenwave.crs.limits import Limits, bounds_at
from eigenwave.crs.picks import Bounds
from eigenwave.crs.sections import (
    Events,
    count_trials,
    describe_attributes,
    describe_stack,
    read_events,
    require_attributes,
    write_section,
)
from eigenwave.crs.setup import Overrides, Setup, inherit
from eigenwave.crs.sweep import Line, Site
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section, Traces
from eigenwave.data.quantities import EVENTS
from eigenwave.moveout.attributes import B, C
from eigenwave.moveout.choice import Choice, operator_of

_LEAST_BINS = 1.5


def crs_stack(
    traces: Traces,
    attributes: Section,
    given: Overrides = Overrides(),
    operator: Choice = "hyperbolic",
    fresnel: bool = False,
) -> Section:
    """The weighted mean of the live traces along each sample's operator, over a tapered ellipse.

    With `fresnel`, the aperture is also limited to each sample's projected Fresnel zone.
    """
    require_attributes(attributes)
    section = Limits().recorded_in(attributes)
    setup = inherit(section, traces, given)
    ellipse = setup.ellipse()

    def work(site: Site) -> dict[str, Array]:
        events = read_events(section, setup, site.number)
        bounds = bounds_at(section, setup, site.number, events.p[0])
        if not fresnel:
            return stack_events(site, site.probe(ellipse), events, bounds)
        zones = [replace(setup, aperture=fresnel_zone(setup, p)).ellipse() for p in events.p]
        return stack_events(site, site.probe(ellipse), events, bounds, [*map(site.probe, zones)])

    found = Line(traces, setup, operator_of(operator)).sweep(work, "stacking")
    return write_section(section, setup, found)


def fresnel_zone(setup: Setup, p: Array) -> Array:
    """√(v0 P / (2 |K_NIP − K_N|)) / cos β, which is √(P t0 / |c − b|), within the aperture."""
    zone = np.sqrt(setup.period * np.abs(setup.time) / (np.abs(p[:, C] - p[:, B]) + 1e-20))
    return np.asarray(np.minimum(np.maximum(zone, _LEAST_BINS * setup.spacing), setup.aperture))


def stack_events(
    site: Site, probe: Probe, events: Events, bounds: Bounds, probes: list[Probe] | None = None
) -> dict[str, Array]:
    """A trace of every array of a section. `data` is the sum of the events, each counted once.

    `probes` may give each event its own aperture.
    """
    setup, trials = site.setup, count_trials(site, bounds)
    found: dict[str, Array] = {}
    events = without_repeats(probe, events, setup.period)
    for number, (group, p, present) in enumerate(zip(EVENTS, *events, strict=False)):
        arrays = describe_stack(
            site, stack(probes[number] if probes else probe, p, present), trials
        )
        arrays |= describe_attributes(p * present[:, None], setup.time, setup.v0[site.number])
        found |= {group + name: values for name, values in arrays.items()}
        if group:
            found["data"] = found["data"] + arrays["data"]
    return found
