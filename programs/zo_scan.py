from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import program
from eigenwave.data.kinds import Section


@program(example="ew-zo-scan cmp.h5 aperture=0.5:150,4:450 out=initial.h5", reference=crs.BIRGIN)
def zo_scan(
    section: Section,
    *,
    aperture: crs.Aperture = None,
    max_angle: crs.MaxAngle = None,
    max_curvature: crs.MaxCurvature = None,
    v0: crs.V0 = None,
    max_offset: crs.MaxOffset = None,
    window: crs.Window = None,
    taper: crs.Taper = None,
    stride: crs.Stride = None,
) -> Section:
    """Find β, then K_N, on the CMP stack that q-scan made.

    K_NIP follows from q and β. The section's data, semblance and fold are those of the CMP stack
    summed along the zero-offset curves that were found.
    """
    from eigenwave.crs import zo_search
    from eigenwave.crs.limits import Limits
    from eigenwave.crs.setup import Overrides
    from eigenwave.formats.velocities import read_v0

    given = Overrides(read_v0(v0), aperture, max_offset, window, taper)
    return zo_search.zo_scan(section, given, Limits(max_angle, max_curvature), stride)
