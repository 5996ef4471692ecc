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
            "of the prediction filter; by default four periods", "s", above=0, kind="short duration"
        ),
    ] = None,
    gap: Annotated[
        float | None,
        About(
            "prediction distance; by default one sample, for spiking",
            "s",
            least=0,
            kind="long duration",
        ),
    ] = None,
    white: Annotated[
        float, About("share of white noise that steadies it", least=1e-9, most=1)
    ] = 0.001,
    time: Annotated[
        Range | None, About("where it is designed; by default everywhere", "s", kind="time")
    ] = None,
) -> Traces | Section:
    """Apply spiking or predictive deconvolution to each trace."""
    from eigenwave.conditioning.deconvolution import deconvolve

    return deconvolve(dataset, length, gap, white, time)
