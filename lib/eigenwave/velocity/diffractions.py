"""The search for diffractions, guided by the migration velocity of the reflections."""

from eigenwave.attributes.diffractions import stack_diffractions, without_reflections
from eigenwave.crs.limits import Limits
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.data.kinds import Section, Traces
from eigenwave.geometry.belonging import matched
from eigenwave.velocity.velocities import estimate_velocities


def diffractions(
    traces: Traces, attributes: Section, given: Overrides = Overrides(), likeness: float = 0.5
) -> Section:
    """A section of diffractions alone. Events whose K_N is within `likeness` times K_NIP of K_NIP
    count as diffractions."""
    traces = matched(traces, attributes)
    section = Limits().recorded_in(attributes)
    rest = without_reflections(traces, section, likeness)
    setup = inherit(section, traces, given)
    return stack_diffractions(rest, section, setup, estimate_velocities(section))
