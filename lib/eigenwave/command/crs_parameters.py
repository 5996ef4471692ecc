"""Parameters that the CRS programs share, so that each is described and checked in one way."""

from typing import Annotated

from eigenwave.command.declaration import About
from eigenwave.data.files import File
from eigenwave.data.functions import Curve
from eigenwave.data.kinds import Section

BIRGIN = (
    "Birgin, Biloti, Tygel and Santos (1999), Restricted optimization: a clue to a fast and "
    "accurate implementation of the Common Reflection Surface stack method."
)
_INHERITED = "by default the previous step's"

Attributes = Annotated[Section, About("a section with beta, k_n and k_nip, as from zo-scan")]
V0 = Annotated[
    Curve | File | None,
    About(f"near-surface velocity: a number, x:v0 pairs or a table; {_INHERITED}", "m/s", above=0),
]
Aperture = Annotated[
    Curve | None,
    About(f"half-width in midpoint; {_INHERITED}, or else the Fresnel zone", "m", above=0),
]
MaxOffset = Annotated[
    Curve | None, About(f"largest source-receiver distance; {_INHERITED}", "m", above=0)
]
Window = Annotated[
    float | None, About(f"full length of the semblance window; {_INHERITED}", "s", above=0)
]
Taper = Annotated[
    float | None,
    About(
        f"outer share of the aperture over which weights fall; {_INHERITED}, at first 0.25",
        least=0,
        most=1,
    ),
]
MaxAngle = Annotated[
    float | None,
    About(f"largest |beta|; {_INHERITED}, at first 80", "degrees", least=0, most=90),
]
MaxCurvature = Annotated[
    float | None,
    About(f"largest |K_N| / K_NIP, which is 1 for a diffractor; {_INHERITED}, at first 3", least=0),
]
Stride = Annotated[
    int | None,
    About(
        "samples between scans of the whole range; by default half a window, and 1 is exhaustive",
        least=1,
    ),
]
