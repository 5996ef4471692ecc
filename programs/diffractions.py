from typing import Annotated

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Section, Traces


@program(example="ew-diffractions gathers.h5 attributes=refined.h5 out=diffractions.h5", heavy=True)
def diffractions(
    traces: Traces,
    *,
    attributes: crs.Attributes,
    likeness: Annotated[
        float, About("events with |K_N / K_NIP - 1| above this are reflections", above=0, below=1)
    ] = 0.5,
    aperture: crs.Aperture = None,
    max_offset: crs.MaxOffset = None,
    window: crs.Window = None,
) -> Section:
    """Stack the diffractions alone, also where they lie under a stronger reflection.

    Reflections are taken from the traces, and the rest is searched along the double square root.
    Attributes from an aperture wider than the Fresnel zone tell the two apart best.
    """
    from eigenwave.crs.setup import Overrides
    from eigenwave.velocity import diffractions as method

    return method.diffractions(
        traces, attributes, Overrides(None, aperture, max_offset, window), likeness
    )
