from typing import Annotated, Literal

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, Output, program
from eigenwave.data.files import File
from eigenwave.data.functions import Curve
from eigenwave.data.kinds import Section, Traces


@program(
    example="ew-demultiple shots.h5 multiples=removed.h5 out=primaries.h5\n"
    "ew-demultiple gathers.h5 method=radon guide=0.4:1500,2:2400 out=primaries.h5",
    heavy=True,
    cpu_only=True,
)
def demultiple(
    traces: Traces,
    *,
    method: Annotated[
        Literal["srme", "radon"],
        About(
            "srme predicts the sea surface's multiples from the shots themselves; radon removes "
            "events that are slower than the primaries, and suits land and shallow water"
        ),
    ] = "srme",
    guide: Annotated[
        Curve | File | Section | None,
        About(
            f"for radon, the primaries' stacking velocity: {crs.VELOCITY_FORMS}; by default it is "
            "estimated from the data",
            "m/s",
            above=0,
            table="guide",
        ),
    ] = None,
    lag: Annotated[
        float | None,
        About(
            "for radon, an event is a multiple if it arrives this much later than a primary at "
            "the far offset; by default half a period. A larger lag is safer for primaries",
            "s",
            above=0,
            kind="delay",
        ),
    ] = None,
    fold: Annotated[
        int,
        About(
            "for radon, neighbouring CMPs are merged until they have this many different offsets",
            least=6,
        ),
    ] = 20,
    passes: Annotated[
        int,
        About(
            "for srme, the number of iterations; each corrects one more order of multiples",
            least=1,
            most=10,
        ),
    ] = 3,
    aperture: Annotated[
        float | None,
        About(
            "for srme, how far beyond the source and the receiver multiples may bounce; by default "
            "five wavelengths in water. A steep sea floor needs more",
            "m",
            above=0,
            kind="length",
        ),
    ] = None,
    window: Annotated[
        float | None,
        About(
            "for srme, the distance over which the matching filters may change; by default three "
            "wavelengths. A shorter one removes more, and may harm primaries",
            "m",
            above=0,
            kind="length",
        ),
    ] = None,
    spacing: Annotated[
        float | None,
        About(
            "for srme, the distance between bounce points; by default the channel spacing, "
            "unless the wavelength needs a finer one or allows a coarser one",
            "m",
            above=0,
            kind="spacing",
        ),
    ] = None,
    multiples: Annotated[
        Output | None, About("also write the multiples that were removed to this file")
    ] = None,
) -> Traces:
    """Model the multiples, and subtract them.

    Traces may be in any order. The output keeps their order, headers and mutes. They must not have
    been corrected for NMO, and for srme they must not have been gained.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.conditioning.mutes import finite

    if method == "srme":
        from eigenwave.multiples.srme import Srme, surface_multiples

        ignored("guide lag fold", "with method=srme")
        removed = surface_multiples(traces, Srme(passes, aperture, window, spacing))
    else:
        from eigenwave.formats.velocities import read_guide
        from eigenwave.multiples.radon import radon_multiples

        ignored("passes aperture window spacing", "with method=radon")
        removed = radon_multiples(traces, read_guide(guide, traces), lag, fold)
    if multiples:
        multiples.save(traces.with_arrays(data=removed.data))
    return traces.map_rows(lambda samples, rows: finite(samples) - removed.data[rows])
