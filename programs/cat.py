from eigenwave.command.declaration import program
from eigenwave.data.kinds import Traces


@program(example="ew-cat west.h5 east.h5 out=line.h5")
def cat(*traces: Traces) -> Traces:
    """Join datasets of traces, in the order given.

    All must have the same sample interval. Short traces are padded with zeros. Positions along the
    line are computed again, by fitting one line to the stations of all the inputs.
    """
    from eigenwave.conditioning.joining import join
    from eigenwave.geometry.cmp_numbers import numbered

    return numbered(join(traces))
