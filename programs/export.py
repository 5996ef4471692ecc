from typing import Annotated, Literal

from eigenwave.command.declaration import About, Stream, program
from eigenwave.data.files import File
from eigenwave.data.kinds import Image, Model, Section, Traces
from eigenwave.errors import InputError

_ENDINGS = {".sgy": "segy", ".segy": "segy", ".su": "su", ".rsf": "rsf", ".par": "tnmo"}


@program(
    example="ew-export stack.h5 line=7 text=client.txt crs=EPSG:32613 out=stack.sgy\n"
    "ew-export stack.h5 field=v_nmo type=su | suximage"
)
def export(
    dataset: Traces | Section | Model | Image,
    *,
    type: Annotated[
        Literal["segy", "sgy", "su", "rsf", "tnmo"],
        About(
            "by default from the ending of out=. tnmo is a par file of velocities for sunmo",
            endings=_ENDINGS,
        ),
    ],
    field: Annotated[
        str | None,
        About("the array to write, such as beta; by default the samples, or an image's gathers"),
    ] = None,
    endian: Annotated[
        Literal["big", "little"] | None,
        About("by default big for SEG-Y, and this machine's for SU"),
    ] = None,
    cdp: Annotated[
        Literal["line", "count", "imported"],
        About("CMP numbers: the line's, a count of a section's traces, or the word as imported"),
    ] = "line",
    units: Annotated[
        Literal["metres", "meters", "feet"] | None,
        About("of lengths and velocities; by default the projection's, or as imported for traces"),
    ] = None,
    coordinates: Annotated[
        Literal["map", "geographic"] | None,
        About("lengths, or longitude and latitude in arc seconds; by default as imported"),
    ] = None,
    crs: Annotated[
        str | None,
        About("the projection to write in, such as EPSG:32613; if none is known, the line's own"),
    ] = None,
    line: Annotated[
        int | None, About("the line's number; by default as imported, or 1", least=0, below=2**31)
    ] = None,
    text: Annotated[File | None, About("a file of lines to add to the text header")] = None,
    remark: Annotated[str | None, About("a line to add to it")] = None,
    text_header: Annotated[
        Literal["new", "original", "both"],
        About("a new one, the one that was imported, or that one in an extended header"),
    ] = "new",
) -> Stream:
    """Write traces, a section, an image or a model as SEG-Y, SU or RSF, or velocities for sunmo.

    Imported header words are kept. SEG-Y's text header gives the byte positions, datum, units,
    projection and processing steps. RSF is one file, with the samples after the header.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.command.provenance import as_typed
    from eigenwave.data.quantities import FOOT
    from eigenwave.formats.cubes import write_rsf
    from eigenwave.formats.segy.delivery import Delivery, outgoing
    from eigenwave.formats.segy.words import BYTE_ORDERS
    from eigenwave.formats.segy.writing import write_traces
    from eigenwave.formats.text import read_text
    from eigenwave.formats.velocities import as_su_lists
    from eigenwave.geometry.cmp_numbers import without_numbers

    unused = {
        "su": "line text remark text_header",
        "rsf": "endian units coordinates crs line text_header",
        "tnmo": "endian coordinates crs line text remark text_header",
    }
    ignored(unused.get(type, ""), f"on type={type}")
    if isinstance(dataset, Model) or (isinstance(dataset, Traces) and cdp == "count"):
        ignored("cdp", f"on a {dataset.kind} dataset")
    unit = None if units is None else FOOT if units == "feet" else 1.0
    if type == "tnmo":
        if not isinstance(dataset, Section):
            raise InputError("type=tnmo is for a section of velocities, as from ew-velocity")
        section = without_numbers(dataset) if cdp == "count" else dataset
        lists = as_su_lists(section, field or "v_nmo", unit).encode()
        return Stream(lambda file: file.writelines([lists]))
    remarks = [
        *(read_text(text).rstrip().splitlines() if text else ()),
        *(remark or "").splitlines(),
    ]
    steps = [as_typed(step) for step in dataset.history]
    if type == "rsf":
        how = Delivery(field, cdp=cdp, remarks=remarks, steps=steps)
        return Stream(lambda file: write_rsf(outgoing(dataset, how), file, how))
    how = Delivery(field, unit, coordinates, crs, cdp, line, text_header, remarks, steps)
    out, order = outgoing(dataset, how), BYTE_ORDERS.get(endian)
    return Stream(
        lambda file: write_traces(out, file, "su" if type == "su" else "segy", order, how)
    )
