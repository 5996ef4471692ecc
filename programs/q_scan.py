from typing import Annotated

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, Output, program
from eigenwave.data.functions import Curve, Range
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError


@program(
    example="ew-q-scan gathers.h5 v0=1700 vmin=1500 vmax=4000 out=cmp.h5",
    reference=crs.BIRGIN,
    heavy=True,
)
def q_scan(
    traces: Traces,
    *,
    v0: crs.FirstV0 = None,
    vmin: crs.Vmin = None,
    vmax: crs.Vmax = None,
    nv: Annotated[
        int | None,
        About(
            "number of trial velocities in the first scan; by default as many as the offsets can "
            "resolve",
            least=2,
            most=10_000,
        ),
    ] = None,
    guide: crs.Guide = None,
    corridor: crs.Corridor = Curve.of(0.15),
    reject_multiples: crs.RejectMultiples = True,
    max_offset: Annotated[
        Curve | None,
        About(
            "largest source-receiver distance; by default it excludes first breaks, and NMO "
            "stretch above 50%",
            "m",
            above=0,
            kind="length",
        ),
    ] = None,
    window: crs.FirstWindow = None,
    taper: crs.Taper = None,
    bin: crs.Bin = None,
    origin: crs.Origin = None,
    topography: crs.Topography = None,
    datum: crs.Datum = None,
    threshold: Annotated[
        Curve | None,
        About(
            "refine the picks whose semblance is above this; by default, above what noise would "
            "give",
            least=0,
            most=1,
            kind="share",
        ),
    ] = None,
    stride: crs.Stride = None,
    spectrum: Annotated[
        Output | None, About("also write velocity spectra to this file, for ew-plot")
    ] = None,
    spectrum_x: Annotated[
        tuple[Range, ...] | None,
        About(
            "positions of the CMPs that get a spectrum; by default three along the line",
            "m",
            kind="position",
        ),
    ] = None,
    spectrum_cmps: Annotated[
        int, About("number of neighbouring CMPs to merge in each spectrum", least=1, most=10_000)
    ] = 1,
    spectrum_v: Annotated[
        Range | None,
        About("the velocities of the spectra; by default those that are searched", "m/s"),
    ] = None,
    noise_test: crs.NoiseTest = None,
) -> Section:
    """Stack CMP gathers with automatic velocities, by a scan of q = cos²β K_NIP.

    This is the first step of the CRS search, and ew-zo-scan is the next. The output holds the
    stack, semblance, fold, q and the stacking velocity v_nmo. It also stores v0, max_offset, the
    window and the range of velocities, which later steps take as their defaults.
    """
    import numpy as np

    from eigenwave.command.invoking import ignored
    from eigenwave.crs import cmp_search
    from eigenwave.crs.grid import Grid, Velocities
    from eigenwave.crs.setup import Overrides
    from eigenwave.crs.surface_velocity import estimate_v0
    from eigenwave.formats.velocities import read_corridor, read_guide, read_v0

    for name, asked in (("x", spectrum_x), ("cmps", spectrum_cmps > 1), ("v", spectrum_v)):
        if asked and not spectrum:
            raise InputError(f"spectrum_{name}= needs spectrum=, the file for the spectra")
    if guide is None:
        ignored("corridor reject_multiples", "without guide=")
    cmp_search.check_spectra(
        traces, sum(len(r.values("spectrum_x")) for r in spectrum_x or ()), spectrum_v
    )
    slowest, fastest, trend = (read_guide(each, traces) for each in (vmin, vmax, guide))
    velocities = Velocities(
        slowest, fastest, nv, trend, read_corridor(corridor, traces), reject_multiples
    )
    given = Overrides(
        read_v0(v0, traces) or estimate_v0(traces),
        None,
        max_offset,
        window,
        taper,
        noise_test=noise_test,
    )
    grid = Grid(bin, origin, topography, datum)
    section = cmp_search.q_scan(traces, given, velocities, grid, threshold=threshold, stride=stride)
    if spectrum:
        chosen = [part.values("spectrum_x") for part in spectrum_x or ()]
        x = np.concatenate(chosen) if chosen else np.quantile(section.x, [0.25, 0.5, 0.75])
        spectrum.save(
            cmp_search.velocity_spectrum(
                traces, section, x, spectrum_cmps, spectrum_v, velocities.guide
            )
        )
    return section
