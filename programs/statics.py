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
        About("depth of the flat datum; by default the receivers' mean depth", "m", kind="depth"),
    ] = None,
    elevation: Annotated[
        float | None,
        About(
            "instead of datum=, the datum's elevation, which is minus its depth",
            "m",
            kind="elevation",
        ),
    ] = None,
    uphole: Annotated[
        bool, About("also correct for the weathered layer, using the shots' uphole times")
    ] = False,
) -> Traces | Section:
    """Shift traces vertically to a flat datum.

    The CRS programs need no elevation statics, since they use each station's own elevation. Their
    sections refer to a floating datum, and this program can shift them to a flat one afterwards.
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
