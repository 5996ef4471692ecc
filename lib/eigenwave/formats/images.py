"""Seismic images in depth, from SEG-Y or SU."""

from dataclasses import replace

import numpy as np

from eigenwave.data.files import File
from eigenwave.data.kinds import Image
from eigenwave.errors import InputError
from eigenwave.formats.grids import Sampling, warn_of_assumed_depth
from eigenwave.formats.segy.depth_axes import stated_grid
from eigenwave.formats.segy.reading import Options, read_traces
from eigenwave.formats.segy.texts import is_our_image
from eigenwave.formats.stacks import as_section, is_stack
from eigenwave.geometry.footprints import placing_settings
from eigenwave.notes import silenced


def was_exported_as_image(file: File) -> bool:
    with file.path.open("rb") as stream:
        return is_our_image(stream)


def read_image(file: File, sampling: Sampling, options: Options) -> Image:
    """Read a depth image. The file's headers give whatever `sampling` leaves open."""
    # The samples are read as if they were times, and then given their depths.
    with silenced():
        traces = read_traces(file, replace(options, dt=1e-3, t0=0.0), lazy=True)
    if traces.offset[traces.live].any() and not is_stack(traces):
        raise InputError(
            "its traces have offsets, and image gathers cannot be read back; give dt= to read the "
            "samples as if they were times"
        )
    stated = stated_grid(file.path, traces, sampling.dx, options.hints)
    if not (dz := sampling.dz or stated.dz):
        raise InputError("it states no step in depth; give dz=")
    if not (stated.in_depth or sampling.dz):
        warn_of_assumed_depth(dz)
    section = as_section(traces, options.cdp_spacing or sampling.dx)
    z = (stated.z0 if sampling.z0 is None else sampling.z0) + dz * np.arange(len(traces.time))
    places = {name: values for name, values in section.places().items() if name != "time"}
    arrays = places | {"data": section.data, "surface": section["z"], "z": z}
    return Image(arrays, placing_settings(section), texts=section.texts)
