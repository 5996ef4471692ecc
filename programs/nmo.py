from typing import Annotated

from eigenwave.command import nmo_parameters as shared
from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Traces


@program(
    example="ew-nmo gathers.h5 velocity=0.5:1800,2:2600 out=flat.h5\n"
    "ew-nmo gathers.h5 velocity=velocities.par stretch=0.3 out=flat.h5\n"
    "ew-nmo flat.h5 inverse=yes out=restored.h5"
)
def nmo(
    traces: Traces,
    *,
    velocity: shared.Velocity = None,
    stretch: shared.Stretch = 0.5,
    inverse: Annotated[
        bool, About("undo the correction; by default with the velocities that were used for it")
    ] = False,
    taper: shared.Taper = None,
    scale: shared.Scale = False,
) -> Traces:
    """Correct traces for normal moveout, so that reflections lie flat in their CMP gathers.

    Traces may be in any order, and keep their headers and mutes. The output stores the velocities,
    which ew-stack then passes on as v_nmo. To match the defaults of Seismic Unix's sunmo, give
    scale=yes and a taper= of 25 samples, in seconds.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.conditioning import nmo as correction
    from eigenwave.formats.velocities import read_guide

    if inverse:
        ignored("taper", "with inverse=yes")
    return correction.nmo(traces, read_guide(velocity, traces), stretch, inverse, taper, scale)
