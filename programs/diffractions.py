from typing import Annotated

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, program
from eigenwave.data.files import File
from eigenwave.data.functions import Curve
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError


@program(
    example="ew-diffractions gathers.h5 attributes=refined.h5 out=diffractions.h5\n"
    "ew-diffractions stack.h5 velocity=0.5:1950,3:2900 out=diffractions.h5",
    heavy=True,
)
def diffractions(
    traces: Traces | Section,
    *,
    attributes: Annotated[
        Section | None, About("for gathers: a section with beta, k_n and k_nip, as from zo-scan")
    ] = None,
    velocity: Annotated[
        Curve | File | Section | None,
        About(
            f"for a stack, the rms velocity: {crs.VELOCITY_FORMS}; by default the velocities that "
            "the stack holds, if any",
            "m/s",
            above=0,
            table="guide",
        ),
    ] = None,
    likeness: Annotated[
        float,
        About(
            "for gathers: events with |K_N / K_NIP - 1| above this are taken for reflections",
            above=0,
            below=1,
        ),
    ] = 0.5,
    aperture: crs.Aperture = None,
    max_offset: crs.MaxOffset = None,
    window: crs.Window = None,
) -> Section:
    """Stack the diffractions alone, also where they lie under a stronger reflection.

    From gathers, the reflections are predicted and subtracted, and what is left is searched and
    stacked along the double-square-root traveltime. Attributes from an aperture wider than the
    Fresnel zone tell reflections from diffractions best.

    From a stack, events that continue for aperture= to either side are removed as reflections. With
    a velocity, this is done in the migrated image, which keeps more of the diffractions.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.crs.setup import Overrides
    from eigenwave.formats.stacks import as_section, is_stack
    from eigenwave.formats.velocities import read_migration_velocity
    from eigenwave.migration.separation import separate_diffractions
    from eigenwave.velocity import diffractions as method

    if isinstance(traces, Traces) and not is_stack(traces):
        if attributes is None:
            raise InputError("gathers need their attributes; give attributes=, as from ew-zo-scan")
        ignored("velocity", "on gathers")
        given = Overrides(None, aperture, max_offset, window)
        return method.diffractions(traces, attributes, given, likeness)
    ignored("likeness max_offset window", "on a stack")
    if velocity is not None:
        ignored("attributes", "on a stack")
    stack = as_section(traces) if isinstance(traces, Traces) else traces
    speed = read_migration_velocity(attributes if velocity is None else velocity, stack)
    return separate_diffractions(stack, speed, aperture)
