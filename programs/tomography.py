from typing import Annotated

from eigenwave.command.declaration import About, Output, program
from eigenwave.data.functions import Curve
from eigenwave.data.kinds import Model, Section


@program(
    example="ew-tomography stack.h5 picks=picks.h5 out=model.h5\n"
    "ew-tomography stack.h5 water=0:310,9000:420 out=model.h5",
    reference='Duveneck, "Velocity model estimation with data-derived wavefront attributes"',
)
def tomography(
    section: Section,
    *,
    start: Annotated[
        Model | None,
        About("a smooth starting model; by default a linear gradient that fits the picks"),
    ] = None,
    smoothing: Annotated[
        float | None,
        About(
            "roughly the half-width, along the line, of the model's smallest feature; by default "
            "as small as the data support",
            "m",
            above=0,
            kind="length",
        ),
    ] = None,
    water: Annotated[
        Curve | None,
        About(
            "the depth of the sea floor, above which the velocity is fixed: a number or x:depth "
            "pairs",
            "m",
            kind="any",
            against="position",
        ),
    ] = None,
    water_velocity: Annotated[
        float | None,
        About(
            "the velocity above the sea floor; by default the section's v0",
            "m/s",
            above=0,
            kind="surface velocity",
        ),
    ] = None,
    iterations: Annotated[
        int,
        About(
            "the most iterations on the finest of the model's spline grids; the coarser ones "
            "take half as many",
            least=1,
        ),
    ] = 20,
    reject_multiples: Annotated[
        bool, About("leave out picks whose time and velocity fit a multiple of an earlier event")
    ] = True,
    picks: Annotated[
        Output | None,
        About("also write the picks to this file, with their depths, dips and residuals"),
    ] = None,
) -> Model:
    """Make a smooth velocity model in depth from the attributes, by NIP-wave tomography.

    The program picks the reliable events by itself, including diffractions, and traces rays from
    the section's own datum. The output's array coverage is near one where many rays pass, and zero
    where the velocity is only extrapolated. Give the model as velocity= to ew-migrate or
    ew-time-to-depth.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.tomography import models

    if water is None:
        ignored("water_velocity", "without water=")
    known = models.KnownGround(start, water, water_velocity)
    model, placed = models.estimate_model(section, known, smoothing, iterations, reject_multiples)
    if picks:
        picks.save(placed)
    return model
