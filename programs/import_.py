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
        About(
            "the unit of lengths in the headers; by default what a SEG-Y or SEG-2 file says, or "
            "else metres"
        ),
    ] = None,
    type: Annotated[
        Literal["segy", "su", "seg2", "segd", "rsf", "grid"] | None,
        About("the file format; grid means a grid of velocities"),
    ] = None,
    kind: Annotated[
        Literal["traces", "section", "image"] | None,
        About(
            "the kind of dataset to make. section reads a stack, which may be a file without "
            "headers if samples=, dt= and cdp_spacing= are given; image reads a stack in depth"
        ),
    ] = None,
    endian: Annotated[Literal["big", "little"] | None, About("the byte order")] = None,
    format: Annotated[
        _FormatName | None, About("the sample format, by name or by its SEG-Y code")
    ] = None,
    samples: Annotated[int | None, About("number of samples in a trace", least=1)] = None,
    dt: Annotated[
        float | None, About("sample interval", "s", least=1e-12, below=1, kind="any")
    ] = None,
    t0: Annotated[
        float | None, About("time of the first sample", "s", least=-1e4, most=1e4, kind="delay")
    ] = None,
    scalco: Annotated[
        int | None, About("coordinate scalar, as in SEG-Y: -100 divides by 100")
    ] = None,
    scalel: Annotated[int | None, About("elevation scalar, in the same form")] = None,
    cdp_spacing: Annotated[
        float | None,
        About(
            "distance between consecutive CMP numbers, for a file without coordinates",
            "m",
            above=0,
            kind="any",
        ),
    ] = None,
    words: Annotated[
        tuple[str, ...] | None,
        About(
            "header words that are not at their standard place, as name:byte, such as sx:181,gx:185"
        ),
    ] = None,
    partial: Annotated[
        bool, About("read the intact traces of a file that is cut short or damaged")
    ] = False,
    component: Annotated[
        Literal["vertical", "inline", "crossline", "radial", "transverse", "pressure"] | None,
        About("the component to keep from a multicomponent file, going by its trace codes"),
    ] = None,
    weighting: Annotated[
        bool | None,
        About("apply the trace weighting factor, trwf; by default only to integer samples"),
    ] = None,
    axes: Annotated[
        tuple[Literal["offset", "half-offset", "midpoint", "shot", "receiver"], ...] | None,
        About("for RSF, the meaning of each axis after time; by default what their labels say"),
    ] = None,
    headers: Annotated[
        File | None,
        About("for RSF, a file of trace headers to use instead of axes=, like sfsegyread's tfile"),
    ] = None,
    nx: Annotated[
        int | None,
        About("for a velocity grid, or a stack without headers, the number of positions", least=2),
    ] = None,
    nz: Annotated[int | None, About("for a grid, the number of depths", least=2)] = None,
    dx: Annotated[
        float | None,
        About("for a grid or a stack, the spacing of the positions", "m", above=0, kind="any"),
    ] = None,
    dz: Annotated[
        float | None,
        About("for a grid, the spacing of the depths; by default dx", "m", above=0, kind="any"),
    ] = None,
    x0: Annotated[
        float | None, About("for a grid, the first position; by default 0", "m", kind="any")
    ] = None,
    z0: Annotated[
        float | None, About("for a grid, the first depth; by default 0", "m", kind="any")
    ] = None,
    fastest: Annotated[
        Literal["z", "x"] | None,
        About("for a grid, the axis that varies fastest in the file; by default z"),
    ] = None,
    air: Annotated[
        float | None,
        About(
            "for a grid, the velocity that marks the cells above the ground",
            "m/s",
            above=0,
            kind="any",
        ),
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
