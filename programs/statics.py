from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError


@program(example="ew-statics line.h5 elevation=120 velocity=2000 uphole=yes out=flat.h5")
def statics(
    dataset: Traces | Section,
    *,
    velocity: Annotated[float, About("replacement velocity", "m/s", above=0)],
    datum: Annotated[
        float | None,
        About("depth of the flat datum; by default the receivers' mean", "m", kind="depth"),
    ] = None,
    elevation: Annotated[
        float | None, About("or its elevation, which is minus that", "m", kind="elevation")
    ] = None,
    uphole: Annotated[
        bool, About("also remove the weathering, by the shots' uphole times")
    ] = False,
) -> Traces | Section:
    """Shift traces vertically to a flat datum.

    The CRS operators need no elevation statics, since they take each station where it stands.
    Their section can be brought from its floating datum to a flat one afterwards.
    """
    from eigenwave.conditioning.statics import mean_surface, section_to_datum, to_datum
    from eigenwave.notes import chose

    if elevation is not None:
        if datum is not None:
            raise InputError("give datum= or elevation=, not both")
        datum = 0 - elevation
    if datum is None:
        datum = mean_surface(dataset)
        chose("datum", datum, "the mean depth of the surface")
    if isinstance(dataset, Traces):
        return to_datum(dataset, datum, velocity, uphole)
    if uphole:
        raise InputError("uphole=yes is for prestack traces")
    return section_to_datum(dataset, datum, velocity)
