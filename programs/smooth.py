from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Section


@program(example="ew-smooth refined.h5 out=smoothed.h5", heavy=True, cpu_only=True)
def smooth(
    section: Section,
    *,
    length: Annotated[
        float, About("the longest half-width to smooth over", "apertures", above=0, most=20)
    ] = 6.0,
    tolerance: Annotated[
        float,
        About(
            "samples whose traveltime operators differ by more than this rms phase belong to "
            "different events, and are not mixed",
            "radians",
            above=0,
        ),
    ] = 1.0,
    stride: Annotated[
        int | None,
        About(
            "one fit is reused for the samples of its event that are fewer than this many traces "
            "away; by default about an aperture. 1 makes a new fit at every sample",
            least=1,
        ),
    ] = None,
) -> Section:
    """Smooth the attributes along their events, weighted by semblance.

    Outliers are replaced, events of different dip are kept apart, and smoothing stops where an
    event breaks. Noisier attributes are smoothed over a longer distance. The stack and its
    semblance are not changed, so run ew-crs-stack with the result.
    """
    from eigenwave.attributes import smoothing

    return smoothing.smooth(section, length, tolerance, stride=stride)
