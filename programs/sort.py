from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Traces


@program(
    example="ew-sort line.h5 key=cdp,offset out=cmps.h5\n"
    "ew-sort line.h5 'key=receiver,-abs(offset)' out=receivers.h5"
)
def sort(
    traces: Traces,
    *,
    key: Annotated[
        tuple[str, ...],
        About(
            "the header words or arrays to sort by; -KEY sorts in descending order, and abs(KEY) "
            "ignores the sign"
        ),
    ] = ("cdp", "offset"),
) -> Traces:
    """Sort traces by the first key, then by the second, and so on.

    Traces that tie keep their order. The keys shot, channel and cmp stand for fldr, tracf and cdp.
    The keys source and receiver number the stations along the line. No Eigenwave program needs
    sorted traces, but plots and other systems do.
    """
    from eigenwave.conditioning import sorting

    return sorting.sort(traces, key)
