from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Section, Traces


@program(example="ew-bandpass line.h5 low=10 high=60 out=filtered.h5")
def bandpass(
    dataset: Traces | Section,
    *,
    low: Annotated[
        float | None,
        About(
            "low corner frequency, where the gain is one half; by default there is no low cut",
            "Hz",
            least=0,
        ),
    ] = None,
    high: Annotated[
        float | None,
        About(
            "high corner frequency; by default there is no high cut",
            "Hz",
            above=0,
            kind="highest frequency",
        ),
    ] = None,
    order: Annotated[
        int,
        About("the filter's order: its slopes are 12 dB per octave times this", least=1, most=16),
    ] = 4,
) -> Traces | Section:
    """Apply a zero-phase Butterworth filter. Mutes stay muted."""
    from eigenwave.conditioning import filters

    return filters.bandpass(dataset, low, high, order)
