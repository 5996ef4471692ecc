from typing import Annotated

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Curves, Traces


@program(
    example="ew-sensitivity gathers.h5 attributes=refined.h5 x=5000 time=1.2 out=curves.h5",
    reference=crs.CRUZ,
)
def sensitivity(
    traces: Traces,
    *,
    attributes: crs.Attributes,
    x: Annotated[float, About("position of the sample to study", "m", kind="position")],
    time: Annotated[float, About("zero-offset time of the sample to study", "s", kind="time")],
    operator: crs.Operator = "hyperbolic",
    change: Annotated[
        float,
        About(
            "how far each attribute is varied. Both curvatures change by this fraction of K_NIP, "
            "and beta by this fraction of itself, or of 10 degrees if that is more",
            above=0,
            kind="share",
        ),
    ] = 0.5,
    aperture: crs.Aperture = None,
    max_offset: crs.MaxOffset = None,
    window: crs.Window = None,
) -> Curves:
    """Show how well the data determine each attribute at one sample.

    For each NAME among beta, k_n and k_nip, the output holds the traveltime's derivative dt_dNAME,
    and traveltime_NAME and semblance_NAME, which show how the moveout and the semblance change with
    that attribute. It also holds traveltime, over midpoint and offset, and the maps
    semblance_beta_k_n and semblance_beta_k_nip. ew-plot draws them all, or one with field=.
    """
    from eigenwave.crs.sensitivity import sensitivity as analyse
    from eigenwave.crs.setup import Overrides

    return analyse(
        traces, attributes, x, time, Overrides(None, aperture, max_offset, window), operator, change
    )
