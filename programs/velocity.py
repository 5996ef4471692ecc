from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Section


@program(example="ew-velocity stack.h5 out=velocities.h5", heavy=True, cpu_only=True)
def velocity(
    section: Section,
    *,
    smoothing: Annotated[
        float | None,
        About("half-width along the line; by default two apertures", "m", above=0, kind="length"),
    ] = None,
    reject_multiples: Annotated[
        bool, About("leave out picks that have the time and velocity of earlier ones' multiples")
    ] = True,
) -> Section:
    """Make smooth stacking, migration and interval velocities from the reliable samples.

    confidence is near one beside strong events, and zero where velocities are only interpolated.
    The result serves as q-scan's guide= and as the velocity= of nmo and migrate, and ew-export
    writes it for Seismic Unix with type=tnmo.

    Any section with v_nmo will do. Without beta, as from q-scan, v_mig is not corrected for dip.
    Velocities that are smooth already, as from ew-stack, are kept unless smoothing= is given.
    """
    from eigenwave.velocity.velocities import estimate_velocities

    return estimate_velocities(section, smoothing, reject_multiples)
