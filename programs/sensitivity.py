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
    x: Annotated[float, About("of the sample to study", "m", kind="position")],
    time: Annotated[float, About("of that sample", "s", kind="time")],
    operator: crs.Operator = "hyperbolic",
    change: Annotated[
        float,
        About(
            "how far attributes are varied: a share of K_NIP, and of beta or 10 degrees",
            above=0,
            kind="share",
        ),
    ] = 0.5,
    aperture: crs.Aperture = None,
    max_offset: crs.MaxOffset = None,
    window: crs.Window = None,
) -> Curves:
    """Show how well the data fix each attribute at one sample.

    For NAME among beta, k_n and k_nip it writes the derivative dt_dNAME, the moveout
    traveltime_NAME as the attribute changes, and the slice semblance_NAME; also the surface
    traveltime, and the maps semblance_beta_k_n and semblance_beta_k_nip. ew-plot draws them all,
    or one with field=.
    """
    from eigenwave.crs.sensitivity import sensitivity as analyse
    from eigenwave.crs.setup import Overrides

    return analyse(
        traces, attributes, x, time, Overrides(None, aperture, max_offset, window), operator, change
    )
