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
        About("a smooth model to change; by default a linear gradient that fits the picks"),
    ] = None,
    smoothing: Annotated[
        float | None,
        About(
            "about the half-width along the line of the model's smallest feature; by default as "
            "little as the data bear out",
            "m",
            above=0,
            kind="length",
        ),
    ] = None,
    water: Annotated[
        Curve | None,
        About(
            "the depth of the sea floor, above which the velocity is fixed; a number or x:depth",
            "m",
            kind="any",
            against="position",
        ),
    ] = None,
    water_velocity: Annotated[
        float | None, About("by default the section's v0", "m/s", above=0, kind="surface velocity")
    ] = None,
    iterations: Annotated[int, About("the most on the finest knots", least=1)] = 20,
    reject_multiples: Annotated[
        bool, About("leave out picks that have the time and velocity of earlier ones' multiples")
    ] = True,
    picks: Annotated[
        Output | None, About("also write the picks at their depths, with dips and residuals")
    ] = None,
) -> Model:
    """Make a smooth velocity model in depth from the attributes, by NIP-wave tomography.

    It picks the reliable events by itself, diffractions too, and traces rays from the section's own
    datum. coverage is near one where many rays pass, and zero where the velocity is only carried
    on. The model serves as the velocity= of migrate and time-to-depth.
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
