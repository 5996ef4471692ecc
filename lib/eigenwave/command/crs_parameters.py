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
_INHERITED = "by default as in the previous step"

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
        f"half-width of the aperture in midpoint; {_INHERITED}, or else the Fresnel zone",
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
        f"outer fraction of the aperture over which the weights taper off; {_INHERITED}, or "
        "else 0.25",
        least=0,
        most=1,
    ),
]
MaxAngle = Annotated[
    float | None,
    About(f"largest emergence angle |beta|; {_INHERITED}, or else 80", "degrees", least=0, most=90),
]
MaxCurvature = Annotated[
    float | None,
    About(f"largest |K_N| / K_NIP, which is 1 for a diffractor; {_INHERITED}, or else 3", least=0),
]
NoiseTest = Annotated[
    Literal["rate", "fold"] | None,
    About(
        "how the search tells signal from noise. rate sets its thresholds by false-alarm rates; "
        "fold takes fixed multiples of 1 / fold, as version 0.1.0 did. By default as in the "
        "previous step of the zero-offset chain, or else rate"
    ),
]
Stride = Annotated[
    int | None,
    About(
        "scan the whole range only at every so many samples, while the others try their "
        "neighbours' picks; by default half a window. 1 scans at every sample",
        least=1,
    ),
]
SearchStride = Annotated[
    int | None,
    About(
        "search every trace, at every so many samples; 1 searches every sample, as the "
        "papers do. By default only some traces are searched, and the results are carried "
        "along the events",
        least=1,
    ),
]
Unbias = Annotated[
    bool,
    About(
        "remove from k_nip, q and v_nmo the bias of fitting a hyperbola to long offsets, as "
        "far as the data determine it; the stack is the same either way"
    ),
]
StackAperture = Annotated[
    Curve | Literal["fresnel"] | None,
    About(
        f"half-width of the aperture in midpoint; {_INHERITED}. fresnel narrows that width to "
        "each sample's projected Fresnel zone",
        "m",
        above=0,
        kind="length",
    ),
]
StackMethod = Annotated[
    Literal["adaptive", "plain"],
    About(
        "adaptive keeps crossing events, makes no false events out of noise, and takes the "
        "apertures as upper limits; plain is the paper's mean along each sample's operator"
    ),
]
QuietMethod = Annotated[
    Literal["adaptive", "plain"],
    About(
        "adaptive suppresses the output where there is only noise; plain is the paper's mean "
        "along each sample's operator"
    ),
]
Operator = Annotated[
    Literal["hyperbolic", "multifocusing", "paraxial", "nonhyperbolic"] | File,
    About(
        "the traveltime formula; paraxial is the paraxial form of multifocusing. A .py file "
        "may define one of your own"
    ),
]
Threshold = Annotated[
    Curve | None,
    About(
        "refine only where the semblance of attributes= reaches this; by default, where the "
        "prestack semblance is above what noise would give",
        least=0,
        most=1,
        kind="share",
    ),
]
Rescan = Annotated[
    bool,
    About(
        "before refining, scan the velocity again over the whole aperture, and carry strong "
        "picks along their events"
    ),
]
Tolerance = Annotated[
    float,
    About(
        "stop when a step would shift the traveltime operator by less than this rms phase",
        "radians",
        above=0,
    ),
]
Evaluations = Annotated[
    int, About("the most evaluations of semblance at one sample", least=1, most=1_000_000)
]
Seed = Annotated[
    int, About("seed of the random numbers; the same seed gives the same result", least=0)
]

# The first step of a chain has no earlier step from which to take these two.
FirstV0 = Annotated[
    Curve | File | None,
    About(
        "near-surface velocity: a number, x:v0 pairs, or a table of x or cdp and v0; by "
        "default it is estimated. The values of q, beta and the curvatures depend on it",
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
        "lowest stacking velocity to search, in any form that guide= takes; by default 0.8 v0",
        "m/s",
        above=0,
        table="guide",
    ),
]
Vmax = Annotated[
    Curve | File | Section | None,
    About(
        "highest stacking velocity to search; by default the larger of 6000 and 2 v0, or 3 "
        "v0 for radar",
        "m/s",
        above=0,
        table="guide",
    ),
]
Guide = Annotated[
    Curve | File | Section | None,
    About(
        f"a stacking velocity that the search stays near: {VELOCITY_FORMS}",
        "m/s",
        above=0,
        table="guide",
    ),
]
Corridor = Annotated[
    Curve | File,
    About(
        "how far picks may depart from guide=, as a fraction of it; a table has the columns "
        "x or cdp, time and corridor",
        least=0,
        below=1,
        kind="share",
        table="corridor",
    ),
]
RejectMultiples = Annotated[
    bool,
    About(
        "where a slower event, such as a multiple, pulls a pick to the corridor's slow edge, "
        "use the guide's velocity instead; no takes the most coherent pick in the corridor"
    ),
]
Bin = Annotated[
    float | None,
    About(
        "width of the midpoint bins; by default the spacing of the midpoints",
        "m",
        above=0,
        kind="spacing",
    ),
]
Origin = Annotated[
    float | None,
    About(
        "position of the centre of any one bin; by default bins are centred on the midpoints",
        "m",
        kind="any",
    ),
]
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
