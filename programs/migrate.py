from typing import Annotated

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, Output, program
from eigenwave.data.files import File
from eigenwave.data.functions import Curve, Range
from eigenwave.data.kinds import Image, Model, Section, Traces
from eigenwave.errors import InputError


@program(
    example="ew-migrate stack.h5 out=image.h5\n"
    "ew-migrate gathers.h5 velocity=velocities.h5 out=time-image.h5\n"
    "ew-migrate gathers.h5 velocity=model.h5 gathers=image-gathers.h5 out=depth-image.h5",
    heavy=True,
)
def migrate(
    section: Section | Traces,
    *,
    velocity: Annotated[
        Curve | File | Section | Model | None,
        About(
            "a velocity model, to migrate in depth; or else the rms velocity: "
            f"{crs.VELOCITY_FORMS}. By default a stack's own attributes or v_nmo give the rms "
            "velocity",
            "m/s",
            above=0,
            table="guide",
        ),
    ] = None,
    max_angle: Annotated[
        float, About("the steepest dip to image", "degrees", above=0, most=90)
    ] = 60.0,
    aperture: Annotated[
        float | None,
        About("the largest half-width of the migration aperture", "m", above=0, kind="length"),
    ] = None,
    dz: Annotated[
        float | None,
        About(
            "the image's step in depth; by default it suits the data's frequency band",
            "m",
            above=0,
            kind="any",
        ),
    ] = None,
    depth: Annotated[
        float | None,
        About(
            "the image's last depth; by default where the model or the record ends", "m", kind="any"
        ),
    ] = None,
    bin: Annotated[
        float | None,
        About(
            "the image's step in x; by default the spacing of the midpoints",
            "m",
            above=0,
            kind="spacing",
        ),
    ] = None,
    offset: Annotated[
        Range | None,
        About(
            "the centres of the offset classes; traces outside all classes are left out. By "
            "default each class has about one trace at each midpoint",
            "m",
            kind="offset",
        ),
    ] = None,
    stretch: Annotated[
        float,
        About(
            "mute offsets that stretch the wavelet by more than this fraction",
            above=0,
            kind="share",
        ),
    ] = 0.5,
    high: Annotated[
        float | None,
        About(
            "the highest frequency to image; by default the top of the data's band",
            "Hz",
            above=0,
            kind="highest frequency",
        ),
    ] = None,
    topography: crs.Topography = None,
    gathers: Annotated[
        Output | None,
        About("also write image gathers, with a trace for each offset class, to this file"),
    ] = None,
) -> Section | Image:
    """Migrate a stack or prestack traces, in time or in depth, by an anti-aliased Kirchhoff sum.

    If velocity= is a model, the result is an image in depth, made with first-arrival times from the
    sources and receivers at their own elevations. Otherwise it is a section in time, on the input's
    datum.

    Image gathers are flat if the velocity is right. In depth they are written as an image that also
    holds the array gathers(x, offset, z), and in time as traces.
    """
    from dataclasses import replace

    from eigenwave.command.invoking import ignored
    from eigenwave.formats.stacks import as_section, is_stack
    from eigenwave.migration import imaging, post_stack
    from eigenwave.migration.depth_grid import DepthRange

    if isinstance(section, Traces) and is_stack(section):
        section = as_section(section)
    if isinstance(section, Section):
        if gathers:
            raise InputError("gathers= needs prestack traces, but the input is a stack")
        ignored("offset stretch", "on a stack")
        offset, stretch = None, imaging.Imaging.stretch
    how = imaging.Imaging(max_angle, stretch, aperture, offset, high, bin, topography)
    how = replace(how, depths=DepthRange(dz, depth), gathers=gathers is not None)
    if isinstance(velocity, Model):
        image = imaging.migrate_in_depth(section, velocity, how)
        if gathers:
            gathers.save(image)
        return image.without_gathers()

    # This import takes a twentieth of a second, so a migration in depth does without it.
    from eigenwave.formats.velocities import read_migration_velocity

    ignored("dz depth", "unless velocity= is a model")
    speed = read_migration_velocity(velocity, section)
    if isinstance(section, Traces):
        if speed is None:
            raise InputError(
                "prestack traces need velocity=: a model, or rms velocities as from ew-velocity"
            )
        migrated, flat = imaging.migrate_in_time(section, speed, how)
        if gathers and flat:
            gathers.save(flat)
        return migrated
    if speed is None:
        raise InputError(
            "the section has no v_nmo or attributes to take a velocity from; give velocity=, or "
            "make it with ew-stack, ew-q-scan or a CRS stack"
        )
    ignored("bin high topography", "on a stack in time")
    return post_stack.migrate(section, speed, max_angle, aperture)
