from typing import Annotated, Literal

from eigenwave.command.declaration import About, program
from eigenwave.data.files import File
from eigenwave.data.kinds import Image, Model, Section, Traces

_FormatName = Literal[
    "ibm", "ieee", "float64", "int8", "int16", "int24", "int32", "int64",
    "uint8", "uint16", "uint24", "uint32", "uint64", "gain",
    "1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11", "12", "15", "16",
]  # fmt: skip


@program(
    example="ew-import line.sgy units=feet out=line.h5\n"
    "ew-import shots/*.dat out=line.h5\n"
    "ew-import marmousi.txt nx=384 nz=122 dx=24 out=model.h5"
)
def import_(
    *files: File,
    units: Annotated[
        Literal["metres", "meters", "feet"] | None,
        About("of lengths in the headers; by default what SEG-Y or SEG-2 says, and else metres"),
    ] = None,
    type: Annotated[
        Literal["segy", "su", "seg2", "segd", "rsf", "grid"] | None,
        About("the kind of file; a grid is of velocities"),
    ] = None,
    kind: Annotated[
        Literal["traces", "section", "image"] | None,
        About(
            "section takes a stack, also as bare samples with samples=, dt= and cdp_spacing=; "
            "image takes one in depth"
        ),
    ] = None,
    endian: Annotated[Literal["big", "little"] | None, About("the byte order")] = None,
    format: Annotated[_FormatName | None, About("the samples' format, or its SEG-Y code")] = None,
    samples: Annotated[int | None, About("samples in a trace", least=1)] = None,
    dt: Annotated[
        float | None, About("sample interval", "s", least=1e-12, below=1, kind="any")
    ] = None,
    t0: Annotated[
        float | None, About("time of the first sample", "s", least=-1e4, most=1e4, kind="delay")
    ] = None,
    scalco: Annotated[int | None, About("coordinate scalar: -100 divides by 100")] = None,
    scalel: Annotated[int | None, About("elevation scalar")] = None,
    cdp_spacing: Annotated[
        float | None,
        About(
            "distance between CMP numbers, if there are no coordinates", "m", above=0, kind="any"
        ),
    ] = None,
    words: Annotated[
        tuple[str, ...] | None,
        About("header words that stand at other byte positions, such as sx:181,gx:185"),
    ] = None,
    partial: Annotated[
        bool, About("take the sound traces of a file that is cut short or damaged")
    ] = False,
    component: Annotated[
        Literal["vertical", "inline", "crossline", "radial", "transverse", "pressure"] | None,
        About("the one to keep of a multicomponent file, by its trace codes"),
    ] = None,
    weighting: Annotated[
        bool | None,
        About("apply the trace weighting factor, trwf; by default only to integer samples"),
    ] = None,
    axes: Annotated[
        tuple[Literal["offset", "half-offset", "midpoint", "shot", "receiver"], ...] | None,
        About("what the axes of RSF after time are; by default what their labels say"),
    ] = None,
    headers: Annotated[File | None, About("or the trace headers, as sfsegyread's tfile")] = None,
    nx: Annotated[int | None, About("positions in a velocity grid", least=2)] = None,
    nz: Annotated[int | None, About("depths in it", least=2)] = None,
    dx: Annotated[float | None, About("its spacing", "m", above=0, kind="any")] = None,
    dz: Annotated[
        float | None, About("its spacing in depth; by default dx", "m", above=0, kind="any")
    ] = None,
    x0: Annotated[float | None, About("its first position; by default 0", "m", kind="any")] = None,
    z0: Annotated[float | None, About("its first depth; by default 0", "m", kind="any")] = None,
    fastest: Annotated[
        Literal["z", "x"] | None, About("the axis along which its numbers run; by default z")
    ] = None,
    air: Annotated[
        float | None,
        About("the velocity that marks what is above ground in it", "m/s", above=0, kind="any"),
    ] = None,
) -> Traces | Section | Model | Image:
    """Read SEG-Y, SU, SEG-2, SEG-D or RSF, or a velocity grid as text, .npy, raw floats or SEG-Y.

    The kind of file, byte order and sample format are worked out from the content, and scalars are
    checked against the offset word. What was found or corrected is printed. Parameters are needed
    only where the file leaves a question open, and the error then names them. Several files of
    traces are joined: SEG-2 and SEG-D in the natural order of their names, with 2.dat before
    10.dat, and others in the order given.
    """
    from eigenwave.command.history import exported_in_feet
    from eigenwave.command.invoking import ignored
    from eigenwave.formats.grids import Sampling
    from eigenwave.formats.importing import ImportRequest, import_files
    from eigenwave.formats.segy.layout import Hints
    from eigenwave.formats.segy.reading import Options
    from eigenwave.formats.segy.samples import format_code
    from eigenwave.formats.segy.words import BYTE_ORDERS, parse_positions
    from eigenwave.notes import chose

    container = type if type == "segy" or type == "su" else None
    hints = Hints(container, BYTE_ORDERS.get(endian), format_code(format), samples)
    feet = None if units is None else units == "feet"
    if units is None and files and all(map(exported_in_feet, files)):
        chose("units", "feet", "as export wrote them earlier in this chain")
        feet = True
    moved = parse_positions(words or ())
    options = Options(
        hints, feet, dt, t0, scalco, scalel, cdp_spacing, moved, partial, component, weighting
    )
    sampling = Sampling(nx, nz, dx, dz, x0, z0, fastest)
    request = ImportRequest(type, options, sampling, axes, headers, air, ignored, kind)
    return import_files(files, request)
