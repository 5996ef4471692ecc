from typing import Annotated, Literal

from eigenwave.command.declaration import About, program
from eigenwave.data.files import File
from eigenwave.data.kinds import Traces

_FormatName = Literal[
    "ibm", "ieee", "float64", "int8", "int16", "int24", "int32", "int64",
    "uint8", "uint16", "uint24", "uint32", "uint64",
    "1", "2", "3", "5", "6", "7", "8", "9", "10", "11", "12", "15", "16",
]  # fmt: skip


@program(example="ew-import line.sgy units=feet out=line.h5")
def import_(
    file: File,
    *,
    units: Annotated[
        Literal["metres", "meters", "feet"] | None,
        About("of lengths in the headers; by default what a SEG-Y file says, and else metres"),
    ] = None,
    type: Annotated[Literal["segy", "su"] | None, About("the kind of file")] = None,
    endian: Annotated[Literal["big", "little"] | None, About("the byte order")] = None,
    format: Annotated[_FormatName | None, About("the samples' format, or its SEG-Y code")] = None,
    samples: Annotated[int | None, About("samples in a trace", least=1)] = None,
    dt: Annotated[float | None, About("sample interval", "s", above=0, below=1)] = None,
    t0: Annotated[float | None, About("time of the first sample", "s")] = None,
    scalco: Annotated[int | None, About("coordinate scalar: -100 divides by 100")] = None,
    scalel: Annotated[int | None, About("elevation scalar")] = None,
    cdp_spacing: Annotated[
        float | None,
        About("distance between CMP numbers, if there are no coordinates", "m", above=0),
    ] = None,
    words: Annotated[
        tuple[str, ...] | None,
        About("header words that stand at other byte positions, such as sx:181,gx:185"),
    ] = None,
    partial: Annotated[bool, About("take the whole traces of a file that is cut short")] = False,
) -> Traces:
    """Read a SEG-Y or SU file.

    The kind of file, byte order and sample format are worked out from the content, and scalars are
    checked against the offset word. What was found or corrected is printed. Parameters are needed
    only where the file leaves a question open, and the error then names them.
    """
    from eigenwave.formats.layout import Hints
    from eigenwave.formats.reading import Options, read_traces
    from eigenwave.formats.samples import format_code
    from eigenwave.formats.words import BYTE_ORDERS, parse_positions

    hints = Hints(type, BYTE_ORDERS.get(endian), format_code(format), samples)
    feet = None if units is None else units == "feet"
    moved = parse_positions(words or ())
    options = Options(hints, feet, dt, t0, scalco, scalel, cdp_spacing, moved, partial)
    return read_traces(file, options, lazy=True)
