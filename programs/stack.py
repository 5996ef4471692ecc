from eigenwave.command import crs_parameters as crs
from eigenwave.command import nmo_parameters as shared
from eigenwave.command.declaration import program
from eigenwave.data.kinds import Section, Traces


@program(
    example="ew-stack flat.h5 out=stack.h5\new-stack gathers.h5 velocity=velocities.h5 out=stack.h5"
)
def stack(
    traces: Traces,
    *,
    bin: crs.Bin = None,
    origin: crs.Origin = None,
    velocity: shared.Velocity = None,
    stretch: shared.Stretch = 0.5,
    taper: shared.Taper = None,
    scale: shared.Scale = False,
) -> Section:
    """Stack NMO-corrected traces in midpoint bins, dividing each sample by its live fold.

    Traces may be in any order. Dead traces and muted samples do not count. The bins are those of
    ew-q-scan, so the result can be compared with a CRS stack. With velocity=, the traces are first
    corrected as by ew-nmo, in the same pass.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.conditioning import cmp_stack
    from eigenwave.conditioning.nmo import nmo
    from eigenwave.formats.velocities import read_guide

    if velocity is None:
        ignored("stretch taper scale", "without velocity=")
        cmp_stack.warn_if_uncorrected(traces)
    else:
        traces = nmo(traces, read_guide(velocity, traces), stretch, False, taper, scale)
    return cmp_stack.stack(traces, bin, origin)
