from typing import Annotated

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, program
from eigenwave.data.functions import Range
from eigenwave.data.kinds import Traces


@program(example="ew-residual-statics gathers.h5 attributes=refined.h5 out=aligned.h5", heavy=True)
def residual_statics(
    traces: Traces,
    *,
    attributes: crs.Attributes,
    max_shift: Annotated[
        float | None,
        About(
            "the largest static of one station; by default half a period",
            "s",
            above=0,
            kind="short duration",
        ),
    ] = None,
    iterations: Annotated[
        int, About("the most iterations; each makes new pilot traces", least=1, most=50)
    ] = 4,
    time: Annotated[
        Range | None, About("zero-offset times of the events to use", "s", kind="time")
    ] = None,
    operator: crs.Operator = "hyperbolic",
) -> Traces:
    """Find and remove surface-consistent residual statics, by correlation with CRS pilot traces.

    The delays that were applied are stored as source_static and receiver_static. Afterwards, repeat
    the search for the attributes on the corrected traces.
    """
    from eigenwave.attributes import residual_statics as method

    return method.residual_statics(traces, attributes, max_shift, iterations, time, operator)
