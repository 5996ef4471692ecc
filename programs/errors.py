from typing import Annotated, Literal

from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Horizons, Section
from eigenwave.errors import InputError


@program(example="ew-errors initial.h5 refined.h5 truth=truth.h5")
def errors(
    *sections: Section,
    truth: Annotated[Horizons, About("the exact attributes, as written by ew-synth truth=")],
    labels: Annotated[
        tuple[str, ...] | None,
        About("a name for each section; by default that of the program that made it"),
    ] = None,
    type: Annotated[
        Literal["text", "csv", "json"],
        About(
            "the output format; by default from the ending of out=, or else text",
            endings={".csv": "csv", ".json": "json"},
            fallback="text",
        ),
    ],
) -> str:
    """Tabulate the errors of estimated attributes against the exact ones.

    Errors are taken at the sample nearest each true t0. CMPs within an aperture of the line's ends
    or of a caustic are left out, and the percentage that remains is listed.
    """
    from eigenwave.experiments.accuracy_tables import error_rows, errors_as_text
    from eigenwave.experiments.lineage import with_lineage
    from eigenwave.formats.results import ResultTable

    names = labels or [s.history[-1]["program"] if s.history else "section" for s in sections]
    if len(names) != len(sections):
        raise InputError(f"labels= has {len(names)} names for {len(sections)} sections")
    rows = []
    for name, section in zip(names, sections, strict=True):
        rows += with_lineage(error_rows(name, section, truth), section.history, "errors")
    return errors_as_text(rows) if type == "text" else ResultTable.of(rows).written_as(type)
