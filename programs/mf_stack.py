from typing import Annotated, Literal

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Section, Traces


@program(
    example="ew-mf-stack gathers.h5 attributes=initial.h5 aperture=400 out=stack.h5",
    reference=crs.CRUZ,
    heavy=True,
)
def mf_stack(
    traces: Traces,
    *,
    attributes: crs.Attributes,
    method: crs.StackMethod = "adaptive",
    aperture: crs.StackAperture = None,
    max_offset: crs.MaxOffset = None,
    focusing: Annotated[
        Literal["exact", "paraxial"],
        About(
            "the form of the traveltime: paraxial is the paper's; exact also holds for a dipping "
            "plane"
        ),
    ] = "exact",
    refine: Annotated[
        bool, About("refine the attributes with the multifocusing traveltime before stacking")
    ] = True,
    weighting: Annotated[
        bool,
        About("end the refinement by fitting beta on the near offsets, and K_NIP on the far ones"),
    ] = False,
    hold_k_n: Annotated[bool, About("do not refine K_N, which is poorly determined")] = False,
    max_curvature: crs.MaxCurvature = None,
    max_angle: crs.MaxAngle = None,
    threshold: crs.Threshold = None,
    rescan: crs.Rescan = True,
    stride: crs.SearchStride = None,
    unbias: crs.Unbias = True,
    v0: crs.V0 = None,
    window: crs.Window = None,
    taper: crs.Taper = None,
    noise_test: crs.NoiseTest = None,
) -> Section:
    """Stack along the multifocusing traveltime, which holds over wider apertures than a hyperbola.

    Unlike the hyperbola, this traveltime depends on v0. See ew-crs-stack --help for the two
    stacking methods, and for the array noise in the output.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.crs import refinement, stack
    from eigenwave.crs.limits import Limits
    from eigenwave.crs.setup import Overrides
    from eigenwave.formats.velocities import read_v0

    operator = "multifocusing" if focusing == "exact" else "paraxial"
    width = None if isinstance(aperture, str) else aperture
    given = Overrides(read_v0(v0, traces), width, max_offset, window, taper, noise_test=noise_test)
    if refine:
        strategy = refinement.Strategy(
            threshold=threshold,
            rescan=rescan,
            operator=operator,
            weighting=weighting,
            hold_k_n=hold_k_n,
            stride=stride,
            unbias=unbias,
        )
        limits = Limits(max_angle, max_curvature)
        attributes = refinement.refine(traces, attributes, given, limits, strategy)
    else:
        ignored(
            "weighting hold_k_n max_curvature max_angle threshold rescan stride unbias noise_test",
            "with refine=no",
        )
    section = stack.crs_stack(traces, attributes, given, operator, aperture == "fresnel", method)
    return section.with_arrays(evaluations=attributes.arrays["evaluations"]) if refine else section
