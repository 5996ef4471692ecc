from typing import Annotated

from eigenwave.command.crs_parameters import VELOCITY_FORMS
from eigenwave.command.declaration import About, program
from eigenwave.data.files import File
from eigenwave.data.functions import Curve
from eigenwave.data.kinds import Section


@program(example="ew-migrate stack.h5 out=image.h5", heavy=True)
def migrate(
    section: Section,
    *,
    velocity: Annotated[
        Curve | File | Section | None,
        About(
            f"rms velocity: {VELOCITY_FORMS}; by default from the input's own attributes or v_nmo",
            "m/s",
            above=0,
            table="guide",
        ),
    ] = None,
    max_angle: Annotated[
        float, About("the steepest dip to image", "degrees", above=0, most=90)
    ] = 60.0,
    aperture: Annotated[
        float | None, About("a limit to the half-width of the sum", "m", above=0, kind="length")
    ] = None,
) -> Section:
    """Migrate a stack in time, by an anti-aliased Kirchhoff sum. Times keep their datum."""
    from eigenwave.formats.velocities import read_guide
    from eigenwave.migration import post_stack as migration
    from eigenwave.velocity.velocities import estimate_velocities

    speed = None if isinstance(velocity, Section) else read_guide(velocity, section)
    if speed is not None:
        return migration.migrate(section, speed, max_angle, aperture)
    source = velocity if isinstance(velocity, Section) else section
    field = source if "v_mig" in source else estimate_velocities(source)
    return migration.migrate(section, field, max_angle, aperture)
