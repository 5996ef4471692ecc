from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Section


@program(example="ew-velocity stack.h5 out=velocities.h5", heavy=True, cpu_only=True)
def velocity(
    section: Section,
    *,
    smoothing: Annotated[
        float | None,
        About(
            "half-width of the smoothing along the line; by default two apertures",
            "m",
            above=0,
            kind="length",
        ),
    ] = None,
    reject_multiples: Annotated[
        bool, About("leave out picks whose time and velocity fit a multiple of an earlier event")
    ] = True,
) -> Section:
    """Make smooth stacking, migration and interval velocities from the reliable samples.

    The output holds them as v_nmo, v_mig and v_int. Its array confidence is near one beside strong
    events, and zero where velocities are only interpolated. Give it as guide= to ew-q-scan, or as
    velocity= to ew-nmo or ew-migrate. ew-export type=tnmo writes it for Seismic Unix.

    The input may be any section with v_nmo. If it has no beta, as after ew-q-scan, v_mig is not
    corrected for dip. Velocities that are smooth already, as from ew-stack, are kept unless
    smoothing= is given.
    """
    from eigenwave.velocity.velocities import estimate_velocities

    return estimate_velocities(section, smoothing, reject_multiples)
