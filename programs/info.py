from typing import Annotated, Literal

from eigenwave.command.declaration import About, program
from eigenwave.data.files import File


@program(example="ew-info stack.h5\new-info stack.h5 type=flow out=SConstruct")
def info(
    file: File,
    *,
    type: Annotated[
        Literal["text", "json", "csv", "flow"],
        About(
            "the output format; by default from the ending of out=, or else text. csv is a table "
            "of one row, and flow is an SConstruct that remakes the file",
            endings={".json": "json", ".csv": "csv"},
            fallback="text",
        ),
    ],
    json: Annotated[bool, About("the same as type=json")] = False,
    flow: Annotated[bool, About("the same as type=flow")] = False,
) -> str:
    """Describe a dataset: its axes, geometry, arrays, and how it was made."""
    from json import dumps

    from eigenwave.command.description import as_text
    from eigenwave.command.invoking import ignored
    from eigenwave.command.remaking import as_flow
    from eigenwave.command.summary import summarise
    from eigenwave.data.hdf5 import load
    from eigenwave.experiments.lineage import with_lineage
    from eigenwave.experiments.numbers import facts_of
    from eigenwave.formats.results import ResultTable

    dataset = load(file.path, lazy=True, name=str(file))
    if flow or type == "flow":
        ignored("json", "on a flow")
        return as_flow(dataset.history, "result.h5" if file.piped else file.path.name)
    summary = summarise(dataset)
    if type == "csv" and not json:
        rows = with_lineage([facts_of(summary)], dataset.history, "info")
        return ResultTable.of(rows).written_as("csv")
    return dumps(summary, indent=1) if json or type == "json" else as_text(summary)
