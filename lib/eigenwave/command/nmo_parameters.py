"""Parameters of the moveout correction, which `nmo` and `stack` share."""

from typing import Annotated

from eigenwave.command.crs_parameters import VELOCITY_FORMS
from eigenwave.command.declaration import About
from eigenwave.data.files import File
from eigenwave.data.functions import Curve
from eigenwave.data.kinds import Section

Velocity = Annotated[
    Curve | File | Section | None,
    About(f"stacking velocity: {VELOCITY_FORMS}", "m/s", above=0, table="guide"),
]
Stretch = Annotated[
    float,
    About(
        "mute where the wavelet is stretched by more than this fraction: 0.5 is sunmo's smute=1.5",
        above=0,
    ),
]
Taper = Annotated[
    float | None,
    About(
        "length of the ramp at the stretch mute; by default 1.25 periods",
        "s",
        least=0,
        kind="delay",
    ),
]
Scale = Annotated[bool, About("divide amplitudes by the stretch factor")]
