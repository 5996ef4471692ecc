from typing import Annotated, Literal

from eigenwave.command.declaration import About, program
from eigenwave.data.dataset import Dataset


@program(example="ew-info stack.h5")
def info(
    dataset: Dataset,
    *,
    type: Annotated[
        Literal["text", "json"],
        About(
            "by default text, or from the ending of out=",
            endings={".json": "json"},
            fallback="text",
        ),
    ],
    json: Annotated[bool, About("the same as type=json")] = False,
) -> str:
    """Describe a dataset: its axes, geometry, arrays, and how it was made."""
    from json import dumps

    from eigenwave.command.description import as_text
    from eigenwave.conditioning.summary import summarise

    summary = summarise(dataset)
    return dumps(summary, indent=1) if json or type == "json" else as_text(summary)
