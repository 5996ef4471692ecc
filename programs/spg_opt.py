from typing import Annotated, Literal

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Section, Traces


@program(
    example="ew-spg-opt gathers.h5 attributes=initial.h5 gather=full out=refined.h5",
    reference=crs.BIRGIN,
    heavy=True,
)
def spg_opt(
    traces: Traces,
    *,
    attributes: crs.Attributes,
    gather: Annotated[
        tuple[Literal["shot", "split", "offset", "full"], ...],
        About(
            "the traces to search on. full: all three attributes over the whole aperture. shot: "
            "the paper's search for beta and mu = K_N + K_NIP on a one-sided shot gather, with q "
            "fixed. split: the same on both sides of the shot. offset: the same on a "
            "common-offset gather. If several are given, their estimates are averaged"
        ),
    ] = ("full",),
    offset: Annotated[
        float, About("for gather=offset, the offset of that gather", "m", least=0, kind="offset")
    ] = 0.0,
    operator: crs.Operator = "hyperbolic",
    threshold: crs.Threshold = None,
    rescan: crs.Rescan = True,
    stride: crs.SearchStride = None,
    unbias: crs.Unbias = True,
    newton: Annotated[bool, About("finish with Newton-type steps")] = True,
    tolerance: crs.Tolerance = 0.04,
    evaluations: crs.Evaluations = 30,
    aperture: crs.Aperture = None,
    max_offset: crs.MaxOffset = None,
    max_angle: crs.MaxAngle = None,
    max_curvature: crs.MaxCurvature = None,
    v0: crs.V0 = None,
    window: crs.Window = None,
    taper: crs.Taper = None,
    noise_test: crs.NoiseTest = None,
) -> Section:
    """Refine β, K_N and K_NIP on the prestack traces, by the spectral projected gradient method.

    Samples that are not refined keep their attributes. Whatever gather= is, the output's data,
    semblance and fold are those of the CRS stack over the whole aperture. Unless every sample is
    searched, that stack is an approximation, blended from overlapping time windows; ew-crs-stack
    method=plain makes the exact one.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.crs import refinement
    from eigenwave.crs.limits import Limits
    from eigenwave.crs.setup import Overrides
    from eigenwave.formats.velocities import read_v0
    from eigenwave.search.optimisers import Spg

    if "offset" not in gather:
        ignored("offset", "without gather=offset")
    if "full" not in gather:
        ignored("rescan unbias", "without gather=full")
    given = Overrides(
        read_v0(v0, traces), aperture, max_offset, window, taper, noise_test=noise_test
    )
    optimiser = Spg(tolerance, evaluations, newton)
    strategy = refinement.Strategy(
        gather, offset, threshold, rescan, optimiser, operator, stride=stride, unbias=unbias
    )
    return refinement.refine(traces, attributes, given, Limits(max_angle, max_curvature), strategy)
