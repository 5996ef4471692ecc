from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Section, Traces


@program(example="ew-resample line.h5 dt=0.004 out=coarse.h5")
def resample(
    dataset: Traces | Section,
    *,
    dt: Annotated[float, About("the new sample interval", "s", above=0, kind="interval")],
) -> Traces | Section:
    """Change the sample interval, after filtering out frequencies that would alias.

    Frequencies up to 80% of the lower Nyquist frequency are kept. Mutes stay muted.
    """
    from eigenwave.conditioning import resampling

    return resampling.resample(dataset, dt)
