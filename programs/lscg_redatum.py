from typing import Annotated, Literal

from eigenwave.command.crs_parameters import VELOCITY_FORMS
from eigenwave.command.declaration import About, program
from eigenwave.data.files import File
from eigenwave.data.functions import Curve, Range
from eigenwave.data.kinds import Model, Section, Traces


@program(
    example="ew-lscg-redatum line.h5 velocity=model.h5 datum=100 dx=25 out=flat.h5\n"
    "ew-lscg-redatum shot.h5 velocity=1480 guide=0.5:1480,2.4:2000 output=surface out=full.h5",
    reference="Smith, Sen and Ferguson, Regularization and redatuming using least squares and "
    "conjugate gradients.",
    heavy=True,
    cpu_only=True,
)
def lscg_redatum(
    traces: Traces,
    *,
    velocity: Annotated[
        float | Model,
        About("velocity between the stations and the datum: a number or a model", "m/s", above=0),
    ],
    guide: Annotated[
        Curve | File | Section | None,
        About(
            "a stacking velocity; gathers are first interpolated along its moveout, which undoes "
            f"aliasing. It is {VELOCITY_FORMS}",
            "m/s",
            above=0,
            table="guide",
        ),
    ] = None,
    datum: Annotated[
        float | None,
        About(
            "depth of the datum, which is minus its elevation; by default the lowest station's",
            "m",
            kind="depth",
        ),
    ] = None,
    dx: Annotated[
        float | None,
        About(
            "spacing of the output stations; by default that of the input",
            "m",
            above=0,
            kind="spacing",
        ),
    ] = None,
    source_dx: Annotated[
        float | None,
        About(
            "spacing of the output sources, if both sources and receivers are moved",
            "m",
            above=0,
            kind="spacing",
        ),
    ] = None,
    output: Annotated[
        Literal["datum", "surface"],
        About("datum moves the traces to the datum; surface only fills the gaps between them"),
    ] = "datum",
    move: Annotated[
        Literal["receivers", "sources", "both"] | None,
        About("the stations to move; by default both, if a whole line goes to the datum"),
    ] = None,
    positions: Annotated[
        Literal["regular", "input"],
        About(
            "regular spaces the output stations evenly; input keeps each station's position, "
            "including dead ones"
        ),
    ] = "regular",
    prior: Annotated[
        Literal["smooth", "sparse"],
        About(
            "the regularisation: smooth penalises the second derivative along the line, as in "
            "the paper; sparse favours few wavenumbers, which undoes much aliasing"
        ),
    ] = "smooth",
    epsilon: Annotated[
        float | Literal["auto"],
        About(
            "weight of the regularisation; auto chooses the one that best predicts traces that "
            "are withheld as a test",
            least=0,
        ),
    ] = 0.5,
    solver: Annotated[
        Literal["cg", "direct"],
        About("cg is conjugate gradients; direct forms the Hessian, and is meant for comparison"),
    ] = "cg",
    tolerance: Annotated[
        float,
        About(
            "stop when the residual has fallen to this fraction of its first value",
            least=1e-7,
            below=1,
        ),
    ] = 0.01,
    iterations: Annotated[int, About("the most iterations at each frequency", least=1)] = 200,
    noise: Annotated[
        Range | None,
        About(
            "a time window that holds only noise; each trace is weighted by the inverse of its "
            "variance there",
            "s",
            kind="time",
        ),
    ] = None,
    high: Annotated[
        float | None,
        About(
            "highest frequency to keep; by default the top of the data's band",
            "Hz",
            above=0,
            kind="highest frequency",
        ),
    ] = None,
    accuracy: Annotated[
        float,
        About(
            "rms error allowed in the extrapolation operator, for waves up to 45 degrees; 0 is "
            "exact",
            least=0,
            most=1,
        ),
    ] = 0.03,
    steps: Annotated[
        int | None,
        About(
            "number of extrapolation steps from the datum to the stations; by default enough to "
            "keep them short",
            least=1,
            most=1000,
        ),
    ] = None,
) -> Traces:
    """Regularise traces and move them to a flat datum, by least squares at each frequency.

    Each trace is fitted at its own position and elevation, and the datum may lie above or below the
    stations. Waves are taken to come from below, so evanescent noise such as ground roll does not
    reach the datum. The output's arrays iterations and residual hold the worst value of any gather
    at each frequency.

    With guide=, each gather is first interpolated along the moveout, which is by far the best way
    to fill gaps. A guide within 10% of the true velocity is enough. With output=surface, the
    recorded traces then stay unchanged.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.formats.velocities import read_guide
    from eigenwave.redatuming.inversion import Inversion
    from eigenwave.redatuming.line import redatum
    from eigenwave.redatuming.settings import Redatuming

    if guide is not None and output == "surface":
        unused = "prior epsilon solver tolerance iterations accuracy steps"
        ignored(unused, "with guide= and output=surface")
    elif solver == "direct":
        ignored("iterations", "with solver=direct")
    inversion = Inversion(
        0.5 if epsilon == "auto" else epsilon, prior, solver, tolerance, iterations
    )
    how = Redatuming(
        velocity,
        datum,
        dx,
        source_dx,
        output,
        move,
        positions,
        inversion,
        epsilon == "auto",
        noise,
        high,
        accuracy,
        steps,
        read_guide(guide, traces),
    )
    return redatum(traces, how)
