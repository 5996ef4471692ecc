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
        About("between the stations and the datum: a number or a grid", "m/s", above=0),
    ],
    guide: Annotated[
        Curve | File | Section | None,
        About(
            f"stacking velocity whose moveout undoes aliasing: {VELOCITY_FORMS}",
            "m/s",
            above=0,
            table="guide",
        ),
    ] = None,
    datum: Annotated[
        float | None,
        About("its depth: minus the elevation; by default the lowest station's", "m", kind="depth"),
    ] = None,
    dx: Annotated[
        float | None,
        About(
            "between the new stations; by default as between the old", "m", above=0, kind="spacing"
        ),
    ] = None,
    source_dx: Annotated[
        float | None, About("that for the sources, if both move", "m", above=0, kind="spacing")
    ] = None,
    output: Annotated[
        Literal["datum", "surface"], About("surface fills the gaps, and moves nothing")
    ] = "datum",
    move: Annotated[
        Literal["receivers", "sources", "both"] | None,
        About("by default both, for a whole line that goes to the datum"),
    ] = None,
    positions: Annotated[
        Literal["regular", "input"], About("input keeps each station's place, dead ones too")
    ] = "regular",
    prior: Annotated[
        Literal["smooth", "sparse"],
        About("the paper's second derivative; or few wavenumbers, which undoes much aliasing"),
    ] = "smooth",
    epsilon: Annotated[
        float | Literal["auto"],
        About("the prior's weight; auto takes what predicts withheld traces best", least=0),
    ] = 0.5,
    solver: Annotated[
        Literal["cg", "direct"], About("direct forms the Hessian, and is for comparison")
    ] = "cg",
    tolerance: Annotated[
        float, About("stop at this share of the first residual", least=1e-7, below=1)
    ] = 0.01,
    iterations: Annotated[int, About("most at a frequency", least=1)] = 200,
    noise: Annotated[
        Range | None,
        About(
            "times of noise alone; traces are weighted by its inverse variance", "s", kind="time"
        ),
    ] = None,
    high: Annotated[
        float | None,
        About(
            "highest frequency to keep; by default the data's",
            "Hz",
            above=0,
            kind="highest frequency",
        ),
    ] = None,
    accuracy: Annotated[
        float, About("the operator's rms error up to 45 degrees; 0 is exact", least=0, most=1)
    ] = 0.03,
    steps: Annotated[
        int | None,
        About("from the datum to the stations; by default short ones", least=1, most=1000),
    ] = None,
) -> Traces:
    """Regularise traces and move them to a flat datum, by least squares at each frequency.

    Each trace enters at its own place and elevation, and the datum may lie above or below. Waves
    are taken to come from below, so evanescent noise such as ground roll does not reach the datum.
    The iterations and the residual at each frequency are stored, as the worst of any gather.

    With a guide, each gather is first filled along the moveout, which is much the best way to fill
    gaps. A guide within 10% is enough. At the surface, recorded traces then stay as they are.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.formats.velocities import read_guide
    from eigenwave.redatuming.inversion import Inversion
    from eigenwave.redatuming.line import Redatuming, redatum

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
