from typing import Annotated

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, Output, program
from eigenwave.data.files import File
from eigenwave.data.functions import Curve, Range
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError


@program(
    example="ew-q-scan gathers.h5 v0=1700 vmin=1500 vmax=4000 out=cmp.h5", reference=crs.BIRGIN
)
def q_scan(
    traces: Traces,
    *,
    v0: Annotated[
        Curve | File | None,
        About(
            "near-surface velocity: a number, x:v0 pairs, or a table of x and v0; by default it is "
            "estimated. It scales q, beta and the curvatures",
            "m/s",
            above=0,
        ),
    ] = None,
    vmin: Annotated[
        Curve | None, About("lowest stacking velocity; by default 0.8 v0", "m/s", above=0)
    ] = None,
    vmax: Annotated[
        Curve | None, About("highest stacking velocity; by default 6000", "m/s", above=0)
    ] = None,
    nv: Annotated[
        int | None,
        About(
            "trials in the first scan; by default what the offsets resolve", least=2, most=10_000
        ),
    ] = None,
    guide: Annotated[
        Curve | File | None,
        About("velocity to stay near: pairs, or a table of x, time and velocity", "m/s", above=0),
    ] = None,
    corridor: Annotated[
        Curve | File,
        About(
            "how near, as a fraction of the guide; or a table of x, time and corridor",
            least=0,
            below=1,
        ),
    ] = Curve.of(0.15),
    max_offset: Annotated[
        Curve | None,
        About(
            "largest source-receiver distance; by default short of first breaks and of 50% stretch",
            "m",
            above=0,
        ),
    ] = None,
    window: Annotated[
        float | None,
        About("full length of the semblance window; by default one period", "s", above=0),
    ] = None,
    taper: crs.Taper = None,
    bin: Annotated[
        float | None, About("width of the midpoint bins; by default their spacing", "m", above=0)
    ] = None,
    origin: Annotated[float | None, About("centre of one bin; by default a midpoint", "m")] = None,
    threshold: Annotated[
        Curve | None,
        About("semblance above which picks are refined; by default that of noise", least=0, most=1),
    ] = None,
    stride: crs.Stride = None,
    spectrum: Annotated[Output | None, About("also write whole velocity spectra, to plot")] = None,
    spectrum_x: Annotated[
        tuple[Range, ...] | None, About("the CMPs of the spectra; by default three", "m")
    ] = None,
) -> Section:
    """Stack CMP gathers with automatic velocities, by a scan of q = cos²β K_NIP.

    The section holds the stack, semblance, fold, q and v_nmo. It hands v0, max_offset, the window
    and the range of velocities on to the steps that follow.
    """
    import numpy as np

    from eigenwave.crs import cmp_search
    from eigenwave.crs.setup import Overrides
    from eigenwave.crs.surface_velocity import estimate_v0
    from eigenwave.formats.velocities import read_corridor, read_guide, read_v0

    if spectrum_x and not spectrum:
        raise InputError("spectrum_x= needs spectrum=, the file for the spectra")
    velocities = cmp_search.Velocities(vmin, vmax, nv, read_guide(guide), read_corridor(corridor))
    given = Overrides(read_v0(v0) or estimate_v0(traces), None, max_offset, window, taper)
    section = cmp_search.q_scan(
        traces, given, velocities, bin=bin, origin=origin, threshold=threshold, stride=stride
    )
    if spectrum:
        chosen = [part.values("spectrum_x") for part in spectrum_x or ()]
        x = np.concatenate(chosen) if chosen else np.quantile(section.x, [0.25, 0.5, 0.75])
        spectrum.save(cmp_search.velocity_spectrum(traces, section, x))
    return section
