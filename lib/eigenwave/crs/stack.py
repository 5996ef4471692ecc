"""The CRS stack."""

from eigenwave.coherence.stacking import stack
from eigenwave.crs.setup import Overrides, inherit, read_coefficients, write_section
from eigenwave.crs.sweep import Site, sweep
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section, Traces
from eigenwave.moveout.hyperbolic import hyperbolic


def crs_stack(traces: Traces, attributes: Section, given: Overrides = Overrides()) -> Section:
    """The weighted mean of the live traces along each sample's operator, over a tapered ellipse."""
    setup = inherit(attributes, traces, given)
    p, ellipse = read_coefficients(attributes, setup), setup.ellipse()

    def work(site: Site) -> dict[str, Array]:
        return stack(site.probe(ellipse), p[site.number])

    found = sweep(traces, setup, hyperbolic(), work, "stacking")
    return write_section(attributes, setup, found | {"p": p})
