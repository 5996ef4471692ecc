from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import program
from eigenwave.data.kinds import Section, Traces


@program(example="ew-split-half gathers.h5 attributes=stack.h5 out=halves.h5", heavy=True)
def split_half(
    traces: Traces, *, attributes: crs.Attributes, stride: crs.SearchStride = None
) -> Section:
    """Check a stack: search and stack the odd and the even shots apart, and compare them.

    Both halves use the apertures and limits of attributes=, but none of its picks. An event that
    both halves show is in the data; one that only one shows may have been stacked out of noise. The
    output holds the stacks odd and even, and agreement, which is their correlation within an
    aperture and 1.5 periods of each sample. ew-plot shows all three.
    """
    from eigenwave.attributes import split_half as method

    return method.split_half(traces, attributes, stride)
