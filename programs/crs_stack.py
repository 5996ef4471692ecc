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
    method: crs.StackMethod = "adaptive",
    aperture: crs.StackAperture = None,
    max_offset: crs.MaxOffset = None,
    operator: crs.Operator = "hyperbolic",
    v0: crs.V0 = None,
    window: crs.Window = None,
    taper: crs.Taper = None,
) -> Section:
    """Stack along the common reflection surface of each sample.

    The plain stack is the weighted mean of the live traces in a tapered ellipse of midpoints and
    offsets. The adaptive stack corrects that mean from the same traces, so that diffractions,
    crossing events and faults are kept, and noise is not stacked into false events. It averages
    widely where noise dominates, and narrowly where signal does.

    The output's array noise is the estimated rms error of each sample. Its semblance and fold are
    always those of the plain stack.
    """
    from eigenwave.crs import stack
    from eigenwave.crs.setup import Overrides
    from eigenwave.formats.velocities import read_v0

    width = None if isinstance(aperture, str) else aperture
    given = Overrides(read_v0(v0, traces), width, max_offset, window, taper)
    return stack.crs_stack(traces, attributes, given, operator, aperture == "fresnel", method)
