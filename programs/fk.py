from typing import Annotated, Literal

from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Traces


@program(example="ew-fk line.h5 velocity=1200 out=filtered.h5", heavy=True, cpu_only=True)
def fk(
    traces: Traces,
    *,
    velocity: Annotated[
        float, About("events with a lower apparent velocity are removed", "m/s", above=0)
    ],
    taper: Annotated[
        float,
        About(
            "width of the filter's edge: events faster than (1 + taper) times velocity= are kept "
            "whole",
            least=0,
            kind="share",
        ),
    ] = 0.25,
    side: Annotated[
        Literal["both", "positive", "negative"], About("the sign of dt/d(offset) to remove")
    ] = "both",
    gather: Annotated[
        Literal["shot", "receiver", "cmp"], About("the gathers in which to filter")
    ] = "shot",
) -> Traces:
    """Remove slow linear events, such as ground roll, with an f-k dip filter.

    Traces may be in any order, unevenly spaced, or dead. Spatially aliased noise is not removed.
    """
    from eigenwave.conditioning.dip_filter import dip_filter

    return dip_filter(traces, velocity, taper, side, "source" if gather == "shot" else gather)
