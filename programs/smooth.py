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
            "operators that differ by more than this rms phase are not mixed", "radians", above=0
        ),
    ] = 1.0,
    stride: Annotated[
        int | None,
        About(
            "a fit serves its event's samples that are fewer traces away than this; by default "
            "about an aperture, and 1 fits at every sample",
            least=1,
        ),
    ] = None,
) -> Section:
    """Smooth the attributes along their events, weighted by semblance.

    Outliers are replaced, events of different dip are kept apart, and smoothing stops where an
    event breaks. It reaches further the noisier the attributes are. The stack and its semblance
    stay as they were: run crs-stack with the result.
    """
    from eigenwave.attributes import smoothing

    return smoothing.smooth(section, length, tolerance, stride=stride)
