"""The choice of a reader for each file that is imported, and the joining of what they read."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from eigenwave.conditioning.joining import join
from eigenwave.data.files import File, natural_key
from eigenwave.data.kinds import Image, Model, Section, Traces
from eigenwave.errors import InputError, naming
from eigenwave.formats import cubes, grids, rsf
from eigenwave.formats.bare_samples import read_bare_section
from eigenwave.formats.images import read_image, was_exported_as_image
from eigenwave.formats.recognition import recorder_format
from eigenwave.formats.recorders.reading import PARSERS, read_recorded
from eigenwave.formats.segy.reading import Options
from eigenwave.formats.segy.tapes import is_text
from eigenwave.formats.segy.words import FILE_HEADER_BYTES, TEXT_BYTES
from eigenwave.formats.stacks import as_section, as_stacked_traces
from eigenwave.geometry.cmp_numbers import numbered
from eigenwave.notes import log, merged_messages, silenced


@dataclass(frozen=True)
class ImportRequest:
    """What the user has said about the files."""

    type: str | None
    options: Options
    sampling: grids.Sampling
    axes: Sequence[cubes.Meaning] | None
    headers: File | None
    air: float | None
    ignored: Callable[[str, str], None]
    """A callback that gets the names of the parameters that a reader has no use for, separated by
    spaces, and a phrase that says where, such as "on an image"."""
    kind: Literal["traces", "section", "image"] | None = None


def import_files(files: Sequence[File], request: ImportRequest) -> Traces | Section | Model | Image:
    nothing_asked = not (request.kind or request.options.dt or request.type == "grid")
    if request.kind == "image" or (
        nothing_asked and len(files) == 1 and was_exported_as_image(files[0])
    ):
        return _image(files, request)
    if request.kind == "section" and len(files) == 1 and _is_bare(files[0], request):
        request.ignored("scalco scalel words axes headers dz z0 air", "on bare samples")
        with naming(files[0]):
            return read_bare_section(files[0], request.sampling, request.options)
    if request.kind == "section":
        request.ignored("nx nz dz fastest", "on a stack that has headers")
        request = _without_grid(request)
    found = _read_and_join(files, request)
    if isinstance(found, Model):
        if request.kind:
            raise InputError(
                f"kind={request.kind}: it was read as a velocity grid; leave kind= out"
            )
        return found
    if isinstance(found, Section):
        return as_stacked_traces(found) if request.kind == "traces" else found
    if request.kind == "section":
        return as_section(found, request.options.cdp_spacing)
    return numbered(found)


def _image(files: Sequence[File], request: ImportRequest) -> Image:
    if len(files) != 1:
        raise InputError("only files of traces can be joined; import images one by one")
    request.ignored("dt t0 component axes headers nx nz x0 fastest air", "on an image")
    with naming(file := files[0]):
        if request.type == "rsf" or (not request.type and rsf.is_rsf(file.path)):
            request.ignored("dx dz z0", "on RSF, whose header says that")
            return cubes.read_rsf_image(file.path, request.options)
        return read_image(file, request.sampling, request.options)


def _is_bare(file: File, request: ImportRequest) -> bool:
    """Whether a file holds samples without headers. It does if it is .npy, if the user has given
    its shape, or if the user has given samples= or dx= and it cannot be read as traces."""
    sampling = request.sampling
    if grids.is_npy(file):
        return True
    if request.type or rsf.is_rsf(file.path) or _starts_as_segy(file):
        return False
    if sampling.nx or sampling.nz:
        return True
    if not (request.options.hints.samples or sampling.dx):
        return False
    try:
        with silenced():
            _read_all([file], replace(_without_grid(request), ignored=lambda *_: None))
    except InputError:
        return True
    return False


def _starts_as_segy(file: File) -> bool:
    with file.path.open("rb") as stream:
        return is_text(stream.read(TEXT_BYTES)) and 0 in stream.read(FILE_HEADER_BYTES - TEXT_BYTES)


def _without_grid(request: ImportRequest) -> ImportRequest:
    """The request without its grid parameters, for a stack that has headers. Only dx= is kept, as
    the distance between the traces."""
    spacing = request.options.cdp_spacing or request.sampling.dx
    options = replace(request.options, cdp_spacing=spacing)
    return replace(request, options=options, sampling=grids.Sampling())


def _read_and_join(files: Sequence[File], request: ImportRequest) -> Traces | Section | Model:
    first, *others = parts = _read_all(files, request)
    if isinstance(first, Model):
        request.ignored("dt t0 scalco scalel cdp_spacing words component", "on a velocity grid")
    else:
        request.ignored("air x0 z0", "on traces")
    if not isinstance(first, Model) and "headers/sx" not in first:
        request.ignored("scalco scalel component", "on a file without trace headers")
    if not others:
        air = request.air
        return grids.below_air(first, air) if air and isinstance(first, Model) else first
    if len(traces := [part for part in parts if isinstance(part, Traces)]) < len(parts):
        raise InputError("only files of traces can be joined; import the others one by one")
    return join(traces)


def _read_all(files: Sequence[File], request: ImportRequest) -> list[Traces | Section | Model]:
    """One dataset for each file, in the order given. All SEG-2 and SEG-D files together make one
    dataset, which takes the place of the first of them."""
    kinds = [_recorder_of(file, request) for file in files]
    recorded = [(file, kind) for file, kind in zip(files, kinds, strict=True) if kind]
    others = [file for file, kind in zip(files, kinds, strict=True) if not kind]
    parts = []
    with merged_messages(len(others)) as about:
        for file in others:
            with about(file) if len(others) > 1 else nullcontext():
                parts.append(_read(file, request))
    names = [str(file) for file in others]
    # A shell sorts its matches alphabetically, which puts 10.sgy before 2.sgy.
    by_number = sorted(names, key=lambda name: natural_key(Path(name)))
    if names == sorted(names) and names != by_number:
        log.info("the files are joined in the order given, which is not that of their numbers")
    if recorded:
        unused = "endian format samples words weighting axes headers nx nz dx dz fastest"
        request.ignored(unused, "on SEG-2 and SEG-D")
        parts.insert(files.index(recorded[0][0]), read_recorded(recorded, request.options))
    return parts


def _recorder_of(file: File, request: ImportRequest) -> str | None:
    """The file's key in `PARSERS`, or None if it is not a recorder's. Its bytes are not examined if
    `type=` is given, nor if it is a grid, whose numbers may look like any signature."""
    if request.type or request.sampling != grids.Sampling():
        return request.type if request.type in PARSERS else None
    with naming(file):
        return None if rsf.is_rsf(file.path) or grids.is_npy(file) else recorder_format(file.path)


def _read(file: File, request: ImportRequest) -> Traces | Section | Model:
    kind, options = request.type, request.options
    with naming(file):
        if kind == "rsf" or (not options.hints.container and rsf.is_rsf(file.path)):
            request.ignored(
                "format samples words weighting nx nz dx dz x0 z0 fastest",
                "on RSF, whose header says that",
            )
            headers = request.headers.path if request.headers else None
            return cubes.read_rsf(file.path, options, request.axes, headers, kind == "grid")
        request.ignored("axes headers", "on a file that is not RSF")
        if kind == "grid" or request.sampling != grids.Sampling() or grids.is_npy(file):
            return grids.read_grid(file, request.sampling, options)
        return grids.read_traces_or_model(file, options)
