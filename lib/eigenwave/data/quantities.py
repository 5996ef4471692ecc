"""The arrays that each kind of dataset may hold: their axes, units and meaning."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    dims: tuple[str, ...]
    units: str
    label: str
    signed: bool = False


def _on(dims: str, **meanings: tuple[str, str] | tuple[str, str, bool]) -> dict[str, Quantity]:
    return {name: Quantity(tuple(dims.split()), *meaning) for name, meaning in meanings.items()}


_TIME = _on("time", time=("s", "Time"))
_X = _on("x", x=("m", "Position along the line"))
_ATTRIBUTES: dict[str, tuple[str, str] | tuple[str, str, bool]] = {
    "beta": ("degrees", "Emergence angle β", True),
    "k_n": ("1/m", "N-wave curvature K_N", True),
    "k_nip": ("1/m", "NIP-wave curvature K_NIP"),
    "q": ("1/m", "Combined parameter q"),
}

TRACES = {
    **_TIME,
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
        live=("1", "Live trace"),
    ),
}

SECTION = {
    **_TIME,
    **_X,
    **_on(
        "x",
        east=("m", "Easting"),
        north=("m", "Northing"),
        z=("m", "Depth of the datum"),
        v0=("m/s", "Near-surface velocity"),
    ),
    **_on("time", aperture=("m", "Half-width in midpoint"), max_offset=("m", "Largest offset")),
    **_on(
        "x time",
        data=("1", "Amplitude", True),
        semblance=("1", "Semblance"),
        fold=("1", "Fold"),
        v_nmo=("m/s", "Stacking velocity"),
        vmin=("m/s", "Lowest stacking velocity searched"),
        vmax=("m/s", "Highest stacking velocity searched"),
        evaluations=("1", "Evaluations by the optimiser"),
        **_ATTRIBUTES,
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
    **_on("x z", velocity=("m/s", "Velocity")),
    **_on("x", surface=("m", "Depth of the surface")),
}

HORIZONS = {
    **_X,
    **_on("reflector", reflector=("1", "Reflector"), diffractor=("1", "Is a diffractor")),
    **_on("branch", branch=("1", "Branch")),
    **_on("reflector branch x", t0=("s", "Zero-offset time"), **_ATTRIBUTES),
}
