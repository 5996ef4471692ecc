from typing import Annotated, Literal

from eigenwave.command.declaration import About, Complaint, program
from eigenwave.data.dataset import Dataset


@program(example="ew-diff old.h5 new.h5 tolerance=0.01")
def diff(
    first: Dataset,
    second: Dataset,
    *,
    tolerance: Annotated[
        float | None,
        About(
            "the largest relative change allowed; by default 0.001, or 0.02 for the result of an "
            "attribute search",
            least=0,
        ),
    ] = None,
    type: Annotated[
        Literal["text", "json", "csv"],
        About(
            "the output format; by default from the ending of out=, or else text. csv is a table "
            "with one row for each array",
            endings={".json": "json", ".csv": "csv"},
            fallback="text",
        ),
    ],
    json: Annotated[bool, About("the same as type=json")] = False,
) -> str:
    """Compare two datasets. The exit status is 1 if they differ by more than the tolerance.

    Each array is cut into 4 by 4 tiles. Its change is the rms difference in the worst tile, as a
    fraction of the array's rms. Differences in picked attributes are weighted by their semblance.
    Histories are ignored. With type=csv the exit status is 0, unless a tolerance is given.
    """
    from json import dumps
    from math import isfinite

    from eigenwave.data.comparison import compare, names_to_compare, natural_tolerance
    from eigenwave.experiments.lineage import with_lineage
    from eigenwave.formats.results import ResultTable

    allowed = natural_tolerance(first) if tolerance is None else tolerance
    changes = compare(first, second)
    same = all(change.size <= allowed for change in changes)
    if json or type == "json":
        listed = {
            c.name: {"change": c.size if isfinite(c.size) else None, "text": str(c)}
            for c in changes
        }
        text = dumps({"same": same, "tolerance": allowed, "arrays": listed}, indent=1)
    elif type == "csv":
        sizes = dict.fromkeys(names_to_compare(first), 0.0) | {c.name: c.size for c in changes}
        notes = {change.name: str(change) for change in changes}
        rows = (
            {"array": name, "change": size, "same": size <= allowed, "note": notes.get(name)}
            for name, size in sizes.items()
        )
        history = (*first.history, *second.history)
        text = ResultTable.of(with_lineage(rows, history, "diff")).written_as("csv")
    elif changes:
        verdict = f"they {'agree within' if same else 'differ by more than'} {100 * allowed:g}%"
        text = "\n".join([*map(str, changes), verdict])
    else:
        text = "no array differs"
    # A CSV table is a measurement and not a verdict, so a flow that gathers such tables must not
    # fail.
    is_verdict = json or type != "csv" or tolerance is not None
    return Complaint(text) if is_verdict and not same else text
