from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import program
from eigenwave.data.kinds import Section, Traces


@program(example="ew-split-half gathers.h5 attributes=stack.h5 out=halves.h5", heavy=True)
def split_half(
    traces: Traces, *, attributes: crs.Attributes, stride: crs.SearchStride = None
) -> Section:
    """Check a stack: search and stack the odd and the even shots apart, and compare them.

    The halves take the apertures and limits of attributes=, but none of its picks. What they agree
    on is in the data; what they do not may have been drawn out of noise. ew-plot shows odd, even
    and agreement, their correlation within an aperture and 1.5 periods of each sample.
    """
    from eigenwave.attributes import split_half as method

    return method.split_half(traces, attributes, stride)
