from typing import Annotated

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError


@program(
    example="ew-zo-scan cmp.h5 aperture=0.5:150,4:450 out=initial.h5",
    reference=crs.BIRGIN,
    heavy=True,
)
def zo_scan(
    section: Section,
    *,
    aperture: crs.Aperture = None,
    events: Annotated[
        int, About("the most events to keep at one sample, where dips conflict", least=1, most=3)
    ] = 1,
    gathers: Annotated[
        Traces | None, About("the prestack traces, which are needed if events= is above 1")
    ] = None,
    max_angle: crs.MaxAngle = None,
    max_curvature: crs.MaxCurvature = None,
    v0: crs.V0 = None,
    max_offset: crs.MaxOffset = None,
    window: crs.Window = None,
    taper: crs.Taper = None,
    stride: crs.Stride = None,
    noise_test: crs.NoiseTest = None,
) -> Section:
    """Find β, then K_N, on the CMP stack that q-scan made.

    β is the emergence angle of the normal ray, and K_N the curvature of the normal wave. K_NIP, the
    curvature of the NIP wave, follows from q and β. The output holds them as beta, k_n and k_nip.
    Its data, semblance and fold are those of the CMP stack, summed along the zero-offset curves
    that were found.

    With gathers=, dips are searched again on the near offsets, each event gets its own K_NIP, and
    the stack is made from the prestack traces.
    """
    from eigenwave.crs import zo_search
    from eigenwave.crs.limits import Limits
    from eigenwave.crs.setup import Overrides
    from eigenwave.formats.velocities import read_v0

    if events > 1 and gathers is None:
        raise InputError(
            f"events={events} needs gathers=, the prestack traces: a CMP stack has already "
            "weakened all but one event"
        )
    given = Overrides(
        read_v0(v0, section), aperture, max_offset, window, taper, noise_test=noise_test
    )
    found = zo_search.zo_scan(section, given, Limits(max_angle, max_curvature), stride)
    return zo_search.find_events(gathers, found, events) if gathers else found
