from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.functions import Range
from eigenwave.data.kinds import Section, Traces


@program(example="ew-decon line.h5 length=0.16 gap=0.024 time=0.5:3 out=sharper.h5")
def decon(
    dataset: Traces | Section,
    *,
    length: Annotated[
        float | None,
        About(
            "length of the prediction filter; by default four dominant periods",
            "s",
            above=0,
            kind="short duration",
        ),
    ] = None,
    gap: Annotated[
        float | None,
        About(
            "prediction distance; by default one sample, which is spiking deconvolution",
            "s",
            least=0,
            kind="long duration",
        ),
    ] = None,
    white: Annotated[
        float,
        About(
            "prewhitening: the fraction of white noise that is added to stabilise the filter",
            least=1e-9,
            most=1,
        ),
    ] = 0.001,
    time: Annotated[
        Range | None,
        About(
            "the time window in which the filter is designed; by default the whole trace",
            "s",
            kind="time",
        ),
    ] = None,
) -> Traces | Section:
    """Apply spiking or predictive deconvolution to each trace."""
    from eigenwave.conditioning.deconvolution import deconvolve

    return deconvolve(dataset, length, gap, white, time)
