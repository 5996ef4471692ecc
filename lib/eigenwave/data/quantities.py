"""The arrays that each kind of dataset may hold: their axes, units and meaning."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    """The description of one array in a dataset.

    - `dims`: the names of its axes, such as `("x", "time")`.
    - `units`: its units, such as "m/s", or "1" if it has none.
    - `label`: what figures and listings call it.
    - `signed`: whether its values lie on both sides of zero, so that colour scales centre on zero.
    """

    dims: tuple[str, ...]
    units: str
    label: str
    signed: bool = False


def _on(dims: str, **meanings: tuple[str, str] | tuple[str, str, bool]) -> dict[str, Quantity]:
    """Quantities that share the axes `dims`. Each is given as (units, label), or as (units, label,
    signed)."""
    return {name: Quantity(tuple(dims.split()), *meaning) for name, meaning in meanings.items()}


_TIME = _on("time", time=("s", "Time"))
_X = _on("x", x=("m", "Position along the line"))
_ON_THE_MAP = {"east": ("m", "Easting"), "north": ("m", "Northing")}
_CMPS = {"cdp": ("1", "CMP number"), "cmp_fold": ("1", "Live traces in the CMP")}
_ATTRIBUTES: dict[str, tuple[str, str] | tuple[str, str, bool]] = {
    "beta": ("degrees", "Emergence angle β", True),
    "k_n": ("1/m", "N-wave curvature K_N", True),
    "k_nip": ("1/m", "NIP-wave curvature K_NIP"),
    "q": ("1/m", "Combined parameter q"),
}
_OFFSET_ATTRIBUTES: dict[str, tuple[str, str] | tuple[str, str, bool]] = {
    "beta_s": ("degrees", "Angle at the source β_S", True),
    "beta_g": ("degrees", "Angle at the receiver β_G", True),
    "k1": ("1/m", "Curvature K1", True),
    "k2": ("1/m", "Curvature K2", True),
    "k3": ("1/m", "Curvature K3", True),
}
_EVENT = _on(
    "x time",
    data=("1", "Amplitude", True),
    semblance=("1", "Semblance"),
    noise_semblance=("1", "Semblance that noise would reach"),
    fold=("1", "Fold"),
    v_nmo=("m/s", "Stacking velocity"),
    **_ATTRIBUTES,
)

FOOT = 0.3048
"""One foot in metres. Datasets hold all lengths in metres."""

HEADERS = "headers/"
"""The prefix of the stored name of each header word."""

EVENTS = ("", "event2/", "event3/")
"""The prefixes of the array names of the first, second and third event at a sample."""

NMO_ARRAYS = ("nmo_x", "nmo_velocity")
"""The arrays in which NMO-corrected traces keep the velocities that corrected them."""

CMP_NUMBERS = Quantity(("trace",), "1", "CMP number")
"""The array `cdp` of traces. It is not in their schema, since where it is absent that name means
the header word."""

OF_THE_SPREAD = ("k_nip_bias", "k_nip_error", "spread")
"""The arrays in which a section records the correction of its K_NIP to zero spread."""

LATER_NAMES = frozenset({"noise", "coverage", *_ON_THE_MAP, *_CMPS, *NMO_ARRAYS, *OF_THE_SPREAD})
"""Names that a schema gained after its format was released. Users may have stored arrays of their
own under them, and those keep their own axes and descriptions."""

TRACES = {
    **_TIME,
    **_on(
        "frequency",
        frequency=("Hz", "Frequency"),
        iterations=("1", "Iterations of the redatuming"),
        residual=("1", "Residual of the redatuming"),
    ),
    **_on("nmo_x", nmo_x=("m", "Position of a velocity function")),
    **_on("nmo_x time", nmo_velocity=("m/s", "Velocity of the moveout correction")),
    **_on("trace time", data=("1", "Amplitude", True)),
    **_on(
        "trace",
        trace=("1", "Trace"),
        source_x=("m", "Source position"),
        receiver_x=("m", "Receiver position"),
        source_z=("m", "Source depth"),
        receiver_z=("m", "Receiver depth"),
        midpoint=("m", "Midpoint"),
        offset=("m", "Offset"),
        source_east=("m", "Source easting"),
        source_north=("m", "Source northing"),
        receiver_east=("m", "Receiver easting"),
        receiver_north=("m", "Receiver northing"),
        source_static=("s", "Delay applied for the source", True),
        receiver_static=("s", "Delay applied for the receiver", True),
        live=("1", "Live trace"),
    ),
}

SECTION = {
    **_TIME,
    **_X,
    **_on(
        "x",
        z=("m", "Depth of the datum"),
        v0=("m/s", "Near-surface velocity"),
        **_ON_THE_MAP,
        **_CMPS,
    ),
    **_on("time", aperture=("m", "Half-width in midpoint"), max_offset=("m", "Largest offset")),
    **{group + name: quantity for group in EVENTS for name, quantity in _EVENT.items()},
    **_on(
        "x time",
        noise=("1", "Estimated rms error of the stack"),
        vmin=("m/s", "Lowest stacking velocity searched"),
        vmax=("m/s", "Highest stacking velocity searched"),
        guide=("m/s", "Guide velocity"),
        rejected=("1", "Semblance of a slower event that was left for the guide"),
        k_nip_bias=("1", "Share by which the stacking operator's curvature exceeds K_NIP", True),
        k_nip_error=("1", "Standard error of K_NIP, as a share"),
        spread=("m", "Effective offset of the search"),
        evaluations=("1", "Evaluations by the optimiser"),
        v_mig=("m/s", "Migration velocity"),
        v_int=("m/s", "Interval velocity"),
        confidence=("1", "Confidence"),
        odd=("1", "Stack of the odd shots", True),
        even=("1", "Stack of the even shots", True),
        agreement=("1", "Correlation of odd and even shots"),
        **_OFFSET_ATTRIBUTES,
    ),
}

SPECTRUM = {
    **_TIME,
    **_X,
    **_on("velocity", velocity=("m/s", "Stacking velocity")),
    **_on("x time velocity", semblance=("1", "Semblance")),
    **_on(
        "x time",
        v_nmo=("m/s", "Picked stacking velocity"),
        pick_semblance=("1", "Semblance of the pick"),
    ),
}

MODEL = {
    **_X,
    **_on("z", z=("m", "Depth")),
    **_on("x z", velocity=("m/s", "Velocity"), reflectivity=("1", "Reflectivity", True)),
    **_on("x", surface=("m", "Depth of the surface"), **_ON_THE_MAP),
    **_on("x z", coverage=("1", "Coverage")),
}

IMAGE = {
    **_X,
    **_on("z", z=("m", "Depth")),
    **_on("x z", data=("1", "Amplitude", True)),
    **_on("x", surface=("m", "Depth of the surface"), **_ON_THE_MAP, **_CMPS),
    **_on("offset", offset=("m", "Offset")),
    **_on("x offset z", gathers=("1", "Amplitude", True)),
}

PICKS = _on(
    "pick",
    x=("m", "Position along the line"),
    z=("m", "Depth"),
    dip=("degrees", "Dip", True),
    residual=("s", "Residual moveout", True),
    error=("s", "Uncertainty of the moveout"),
    weight=("1", "Weight in the fit"),
    midpoint=("m", "Midpoint"),
    t0=("s", "Time"),
    offset=("m", "Offset of the residual"),
    v_nmo=("m/s", "Stacking velocity"),
    semblance=("1", "Semblance"),
)

HORIZONS = {
    **_X,
    **_on("reflector", reflector=("1", "Reflector"), diffractor=("1", "Is a diffractor")),
    **_on("branch", branch=("1", "Branch")),
    **_on("reflector branch x", t0=("s", "Time"), **_ATTRIBUTES, **_OFFSET_ATTRIBUTES),
}
