from typing import Annotated, Literal

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, program
from eigenwave.data.functions import Curve
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError


@program(
    example="ew-powell-opt gathers.h5 attributes=initial.h5 out=refined.h5\n"
    "ew-powell-opt gathers.h5 v0=1700 vmax=4000 aperture=200 out=refined.h5",
    reference=crs.MINARTO,
    heavy=True,
)
def powell_opt(
    traces: Traces,
    *,
    attributes: Annotated[
        Section | None,
        About("the attributes to start from, as from zo-scan; without them the search is global"),
    ] = None,
    method: Annotated[
        Literal["powell", "nelder-mead"],
        About(
            "the optimiser; for a fair comparison, both have the same scaling, start and accuracy"
        ),
    ] = "powell",
    operator: crs.Operator = "hyperbolic",
    threshold: crs.Threshold = None,
    rescan: crs.Rescan = True,
    reach: Annotated[
        float,
        About(
            "how far Powell's line searches look for a better maximum, even across lower "
            "semblance; they do so at one sample in each semblance window",
            "periods",
            least=0,
        ),
    ] = 1.0,
    restarts: Annotated[
        int,
        About(
            "number of random directions along which Powell also looks at those samples",
            least=0,
            most=1000,
        ),
    ] = 0,
    seed: crs.Seed = 0,
    tolerance: crs.Tolerance = 0.02,
    evaluations: crs.Evaluations = 400,
    aperture: crs.Aperture = None,
    max_offset: crs.MaxOffset = None,
    max_angle: crs.MaxAngle = None,
    max_curvature: crs.MaxCurvature = None,
    unbias: crs.Unbias = True,
    v0: crs.V0 = None,
    window: crs.Window = None,
    taper: crs.Taper = None,
    vmin: crs.Vmin = None,
    vmax: crs.Vmax = None,
    guide: crs.Guide = None,
    corridor: crs.Corridor = Curve.of(0.15),
    reject_multiples: crs.RejectMultiples = True,
    bin: crs.Bin = None,
    origin: crs.Origin = None,
    topography: crs.Topography = None,
    datum: crs.Datum = None,
    noise_test: crs.NoiseTest = None,
) -> Section:
    """Search β, K_N and K_NIP together over the prestack aperture, without derivatives.

    The output's array evaluations counts the semblance evaluations at each sample. No sample ends
    with less semblance than it started with. The parameters from vmin= to datum= are those of
    ew-q-scan, and apply only to the global search, which runs if attributes= is not given.
    """
    from math import tau

    from eigenwave.command.invoking import ignored
    from eigenwave.crs.global_search import global_search
    from eigenwave.crs.grid import Grid, Velocities
    from eigenwave.crs.limits import Limits
    from eigenwave.crs.refinement import Strategy, refine
    from eigenwave.crs.setup import Overrides
    from eigenwave.crs.surface_velocity import estimate_v0
    from eigenwave.formats.velocities import read_corridor, read_guide, read_v0
    from eigenwave.search.optimisers import NelderMead, Powell

    if guide is None:
        ignored("corridor reject_multiples", "without guide=")
    if method != "powell":
        ignored("reach restarts", f"with method={method}")
    if attributes is None:
        ignored("rescan", "on the global search")
    elif method != "powell" or not restarts:
        ignored("seed", "without restarts=, once attributes= gives the start")
    surface = read_v0(v0, traces) or (None if attributes else estimate_v0(traces))
    given = Overrides(surface, aperture, max_offset, window, taper, seed, noise_test=noise_test)
    limits, grid = Limits(max_angle, max_curvature), Grid(bin, origin, topography, datum)
    powell = Powell(tolerance, evaluations, tau * reach, restarts=restarts)
    optimiser = powell if method == "powell" else NelderMead(tolerance, evaluations)
    strategy = Strategy(
        threshold=threshold, rescan=rescan, optimiser=optimiser, operator=operator, unbias=unbias
    )
    if attributes is None:
        if threshold:
            raise InputError(
                "threshold= goes by the semblance of attributes=; give both or neither"
            )
        slowest, fastest, trend = (read_guide(each, traces) for each in (vmin, vmax, guide))
        velocities = Velocities(
            slowest, fastest, None, trend, read_corridor(corridor, traces), reject_multiples
        )
        return global_search(traces, given, velocities, grid, limits, strategy)
    if vmin or vmax or guide or grid != Grid():
        raise InputError(
            "attributes= already fixes the bins, the datum and the range of velocities; give those "
            "to q-scan instead"
        )
    return refine(traces, attributes, given, limits, strategy)
