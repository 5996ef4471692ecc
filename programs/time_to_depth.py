from typing import Annotated, Literal

from eigenwave.command.crs_parameters import VELOCITY_FORMS
from eigenwave.command.declaration import About, program
from eigenwave.data.files import File
from eigenwave.data.functions import Curve
from eigenwave.data.kinds import Image, Model, Section
from eigenwave.errors import InputError


@program(
    example="ew-time-to-depth migrated.h5 velocity=velocities.h5 out=image.h5\n"
    "ew-time-to-depth velocities.h5 out=model.h5"
)
def time_to_depth(
    section: Section,
    *,
    velocity: Annotated[
        Curve | File | Section | Model | None,
        About(
            f"a velocity model; or else the rms velocity: {VELOCITY_FORMS}. By default the "
            "velocities that the input holds",
            "m/s",
            above=0,
            table="guide",
        ),
    ] = None,
    field: Annotated[
        Literal["data", "v_int"] | None,
        About(
            "what to convert: data gives an image, and v_int a velocity model; by default v_int, "
            "if the input has it"
        ),
    ] = None,
    dz: Annotated[
        float | None,
        About("the step in depth; by default it suits the data", "m", above=0, kind="any"),
    ] = None,
    depth: Annotated[
        float | None, About("the last depth; by default where the record ends", "m", kind="any")
    ] = None,
) -> Image | Model:
    """Convert a section to an image in depth, or velocities to a model, by a vertical stretch.

    This is the quick way to depth, for a section that has been migrated in time. Where the velocity
    changes along the line, ew-tomography followed by ew-migrate places the events better.
    """
    from eigenwave.formats.velocities import read_migration_velocity
    from eigenwave.migration import stretching
    from eigenwave.migration.depth_grid import DepthRange

    if field == "v_int" and "v_int" not in section:
        raise InputError("the section has no v_int; make it with ew-velocity")
    source = section if velocity is None else velocity
    speed: stretching.Velocity | None
    if isinstance(source, Model) or (isinstance(source, Section) and "v_int" in source):
        speed = source
    else:
        speed = read_migration_velocity(None if velocity is None else source, section)
    if speed is None:
        raise InputError(
            "the section has no velocities of its own; give velocity=, as a model or as from "
            "ew-velocity"
        )
    if "v_int" in section and field != "data":
        return stretching.velocities_in_depth(section, speed, DepthRange(dz, depth))
    return stretching.stack_in_depth(section, speed, DepthRange(dz, depth))
