from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.functions import parse_number
from eigenwave.data.kinds import Traces


@program(
    example="ew-sum blows.h5 key=source,receiver out=shots.h5\n"
    "ew-sum blows.h5 key=ep,tracf signs=1,1,-1,-1 out=shear.h5"
)
def sum_(
    traces: Traces,
    *,
    key: Annotated[
        tuple[str, ...],
        About("traces are summed if they agree in these keys, which are those of ew-sort"),
    ] = ("source", "receiver"),
    signs: Annotated[
        tuple[str, ...] | None,
        About(
            "factors for the traces of each sum, in the file's order, such as 1,-1; the list is "
            "repeated as needed. Or a header word whose sign is each trace's factor"
        ),
    ] = None,
    mean: Annotated[
        bool, About("divide each sample by the number of live samples that were summed")
    ] = False,
) -> Traces:
    """Sum the traces that share keys: repeated blows, or opposite blows of a shear source.

    Each sum has the headers of its first live trace, and the mean position of its live ones. A dead
    trace is left out, but still uses up its factor in signs=.
    """
    from eigenwave.conditioning.summing import sum_traces

    if signs is None or (len(signs) == 1 and signs[0][:1].isalpha()):
        return sum_traces(traces, key, signs[0] if signs else None, mean)
    factors = [parse_number(sign + "1" if sign in ("+", "-") else sign) for sign in signs]
    return sum_traces(traces, key, factors, mean)
