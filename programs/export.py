from typing import Annotated, Literal

from eigenwave.command.declaration import About, Stream, program
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError

_ENDINGS = {".sgy": "segy", ".segy": "segy", ".su": "su"}


@program(
    example="ew-export stack.h5 out=stack.sgy\new-export stack.h5 field=v_nmo type=su | suximage"
)
def export(
    dataset: Traces | Section,
    *,
    type: Annotated[
        Literal["segy", "sgy", "su"],
        About("the kind of file; by default from the ending of out=", endings=_ENDINGS),
    ],
    field: Annotated[str, About("the array of a section to write, such as beta")] = "data",
    endian: Annotated[
        Literal["big", "little"] | None,
        About("by default big for SEG-Y, and this machine's for SU"),
    ] = None,
) -> Stream:
    """Write traces, a stack or an attribute as SEG-Y or SU.

    Imported header words are kept, and the history goes in SEG-Y's text header.
    """
    from eigenwave.command.provenance import command_of
    from eigenwave.formats.words import BYTE_ORDERS
    from eigenwave.formats.writing import section_as_traces, write_traces

    if isinstance(dataset, Traces) and field != "data":
        raise InputError(f"field={field}: traces have only data; attributes belong to sections")
    traces = dataset if isinstance(dataset, Traces) else section_as_traces(dataset, field)
    text = [
        f"Eigenwave {dataset.kind}: {field}, in units of {dataset.quantity(field).units}",
        *(command_of(step) for step in dataset.history),
    ]
    order = BYTE_ORDERS.get(endian)
    return Stream(
        lambda file: write_traces(traces, file, "su" if type == "su" else "segy", order, text)
    )
