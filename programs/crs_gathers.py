from typing import Annotated

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, program
from eigenwave.data.functions import Curve, Range
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError


@program(
    example="ew-crs-gathers gathers.h5 attributes=refined.h5 offset=100:3000:50 out=clean.h5",
    heavy=True,
)
def crs_gathers(
    traces: Traces,
    *,
    attributes: crs.Attributes,
    offset: Annotated[
        Range | None,
        About(
            "write regular CMP gathers with these offsets; by default the output has the input's "
            "geometry",
            "m",
            kind="offset",
        ),
    ] = None,
    x: Annotated[
        Range | None,
        About(
            "with offset=, the midpoints of the gathers; by default those of attributes=",
            "m",
            kind="position",
        ),
    ] = None,
    like: Annotated[
        Traces | None, About("instead of offset=, write traces with the geometry of this dataset")
    ] = None,
    aperture: crs.Aperture = None,
    offset_aperture: Annotated[
        Curve | None,
        About(
            "half-width in offset of each partial stack; by default it spans a few offsets",
            "m",
            above=0,
            kind="length",
        ),
    ] = None,
    operator: crs.Operator = "hyperbolic",
    method: crs.QuietMethod = "adaptive",
) -> Traces:
    """Make clean prestack gathers, without gaps, from partial CRS stacks.

    Each output sample is the mean, along its event, of the traces at nearby midpoints and offsets.
    Only nearby offsets are mixed, so amplitudes keep their trend with offset.
    """
    from eigenwave.attributes import gathers
    from eigenwave.geometry.acquisition import regular
    from eigenwave.geometry.surface import blank_traces

    if (x and not offset) or (like and offset):
        raise InputError("give offset=, with or without x=; or like=; or none of them")
    if offset:
        spread = regular("cmp", x.values("x") if x else attributes.x, offset.values("offset"))
        midpoint = (spread.source_x + spread.receiver_x) / 2
        like = blank_traces(traces, midpoint, spread.receiver_x - spread.source_x)
    return gathers.crs_gathers(
        traces, attributes, like, aperture, offset_aperture, operator, method
    )
