"""Parameters that the CRS programs share, so that each is described and checked in one way."""

from typing import Annotated, Literal

from eigenwave.command.declaration import About
from eigenwave.data.files import File
from eigenwave.data.functions import Curve
from eigenwave.data.kinds import Section

BIRGIN = (
    "Birgin, Biloti, Tygel and Santos (1999), Restricted optimization: a clue to a fast and "
    "accurate implementation of the Common Reflection Surface stack method."
)
MINARTO = (
    "Minarto and Gajewski, Optimization of Common Reflection Surface (CRS) attributes based on a "
    "hybrid method."
)
CRUZ = (
    "Cruz, Chira and Garabito, Sensibility analysis of the multifocusing traveltime approximation."
)
VELOCITY_FORMS = (
    "a number, time:velocity pairs, a table of x or cdp, time and velocity, a tnmo par file, or a "
    "section"
)
_INHERITED = "by default the previous step's"

Attributes = Annotated[Section, About("a section with beta, k_n and k_nip, as from zo-scan")]
V0 = Annotated[
    Curve | File | None,
    About(
        f"near-surface velocity: a number, x:v0 pairs or a table; {_INHERITED}",
        "m/s",
        above=0,
        kind="surface velocity",
        against="position",
        table="v0",
    ),
]
Aperture = Annotated[
    Curve | None,
    About(
        f"half-width in midpoint; {_INHERITED}, or else the Fresnel zone",
        "m",
        above=0,
        kind="length",
    ),
]
MaxOffset = Annotated[
    Curve | None,
    About(f"largest source-receiver distance; {_INHERITED}", "m", above=0, kind="length"),
]
Window = Annotated[
    float | None,
    About(
        f"full length of the semblance window; {_INHERITED}", "s", above=0, kind="short duration"
    ),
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
SearchStride = Annotated[
    int | None,
    About(
        "samples between the searches on each trace; 1 is the papers' search at every sample. By "
        "default only some traces are searched, and the results are carried along the events",
        least=1,
    ),
]
Unbias = Annotated[
    bool,
    About(
        "correct k_nip, q and v_nmo to zero spread, as far as the data tell their bias; the stack "
        "is the same either way"
    ),
]
StackAperture = Annotated[
    Curve | Literal["fresnel"] | None,
    About(
        f"half-width in midpoint; {_INHERITED}. fresnel narrows that to each sample's projected "
        "Fresnel zone",
        "m",
        above=0,
        kind="length",
    ),
]
StackMethod = Annotated[
    Literal["adaptive", "plain"],
    About(
        "adaptive keeps crossing events, is quiet in noise, and takes the apertures as upper "
        "limits; plain is the paper's mean along each sample's operator"
    ),
]
QuietMethod = Annotated[
    Literal["adaptive", "plain"],
    About(
        "adaptive is quiet where there is only noise; plain is the paper's mean along every "
        "operator"
    ),
]
Operator = Annotated[
    Literal["hyperbolic", "multifocusing", "paraxial", "nonhyperbolic"] | File,
    About("the traveltime; paraxial is multifocusing's. A .py file may define one of your own"),
]
Threshold = Annotated[
    Curve | None,
    About(
        "refine only where the semblance of attributes= reaches this; by default, where the "
        "prestack semblance stands above noise",
        least=0,
        most=1,
        kind="share",
    ),
]
Rescan = Annotated[bool, About("first scan velocity over the whole aperture, and follow events")]
Tolerance = Annotated[
    float,
    About("stop at steps that shift the operator by less than this rms phase", "radians", above=0),
]
Evaluations = Annotated[int, About("most evaluations at a sample", least=1, most=1_000_000)]
Seed = Annotated[int, About("the same seed gives the same result", least=0)]

FirstV0 = Annotated[
    Curve | File | None,
    About(
        "near-surface velocity: a number, x:v0 pairs, or a table of x or cdp and v0; by default "
        "it is estimated. It scales q, beta and the curvatures",
        "m/s",
        above=0,
        kind="surface velocity",
        against="position",
        table="v0",
    ),
]
FirstWindow = Annotated[
    float | None,
    About(
        "full length of the semblance window; by default one period",
        "s",
        above=0,
        kind="short duration",
    ),
]
Vmin = Annotated[
    Curve | File | Section | None,
    About(
        "lowest stacking velocity, in any form of guide=; by default 0.8 v0",
        "m/s",
        above=0,
        table="guide",
    ),
]
Vmax = Annotated[
    Curve | File | Section | None,
    About(
        "the highest; by default 6000, or 2 v0 if that is more; 3 v0 for radar",
        "m/s",
        above=0,
        table="guide",
    ),
]
Guide = Annotated[
    Curve | File | Section | None,
    About(f"stacking velocity to stay near: {VELOCITY_FORMS}", "m/s", above=0, table="guide"),
]
Corridor = Annotated[
    Curve | File,
    About(
        "how near, as a fraction of the guide; or a table of x or cdp, time and corridor",
        least=0,
        below=1,
        kind="share",
        table="corridor",
    ),
]
RejectMultiples = Annotated[
    bool,
    About(
        "keep to the guide wherever the corridor's slow edge would only gain a slower event; no "
        "takes the most coherent operator in the corridor"
    ),
]
Bin = Annotated[
    float | None,
    About("width of the midpoint bins; by default their spacing", "m", above=0, kind="spacing"),
]
Origin = Annotated[float | None, About("centre of one bin; by default a midpoint", "m", kind="any")]
Topography = Annotated[
    bool | None,
    About(
        "take each source and receiver at its own elevation; by default yes, unless the headers "
        "say that statics have been applied"
    ),
]
Datum = Annotated[
    Curve | None,
    About(
        "depth to which times refer: a number or x:z pairs; by default the smoothed surface",
        "m",
        kind="depth",
        against="position",
    ),
]
