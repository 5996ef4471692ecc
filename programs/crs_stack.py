from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import program
from eigenwave.data.kinds import Section, Traces


@program(
    example="ew-crs-stack gathers.h5 attributes=refined.h5 out=stack.h5",
    reference=crs.BIRGIN,
    heavy=True,
)
def crs_stack(
    traces: Traces,
    *,
    attributes: crs.Attributes,
    aperture: crs.StackAperture = None,
    max_offset: crs.MaxOffset = None,
    operator: crs.Operator = "hyperbolic",
    v0: crs.V0 = None,
    window: crs.Window = None,
    taper: crs.Taper = None,
) -> Section:
    """Stack along the common reflection surface of each sample.

    The aperture is a tapered ellipse in midpoint and offset. Each sample is the weighted mean of
    the live traces in it, so dead and muted traces do not dim it. Several events at a
    sample are added, each once.
    """
    from eigenwave.crs import stack
    from eigenwave.crs.setup import Overrides
    from eigenwave.formats.velocities import read_v0

    width = None if isinstance(aperture, str) else aperture
    given = Overrides(read_v0(v0), width, max_offset, window, taper)
    return stack.crs_stack(traces, attributes, given, operator, aperture == "fresnel")
