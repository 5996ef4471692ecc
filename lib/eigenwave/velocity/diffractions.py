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
    """Stack the diffractions of a line, without its reflections.

    The reflections are predicted from their attributes and subtracted from the traces. What remains
    is searched and stacked along the double square root, near the migration velocity.

    - `traces`: the prestack traces.
    - `attributes`: a CRS section of the same line, with β, K_N and K_NIP.
    - `given`: apertures and other settings to use in place of those of `attributes`.
    - `likeness`: an event counts as a diffraction, and is not subtracted, if |K_N / K_NIP − 1| is
      at most this.

    Returns a section of the diffractions' stack, with their semblance and attributes.
    """
    traces = matched(traces, attributes)
    section = Limits().recorded_in(attributes)
    rest = without_reflections(traces, section, likeness)
    setup = inherit(section, traces, given)
    return stack_diffractions(rest, section, setup, estimate_velocities(section))
