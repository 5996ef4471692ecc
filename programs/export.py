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
            "the file format; by default from the ending of out=. tnmo is a par file of "
            "velocities for sunmo",
            endings=_ENDINGS,
        ),
    ],
    field: Annotated[
        str | None,
        About("the array to write, such as beta; by default the samples, or an image's gathers"),
    ] = None,
    endian: Annotated[
        Literal["big", "little"] | None,
        About("the byte order; by default big for SEG-Y, and this computer's own for SU"),
    ] = None,
    cdp: Annotated[
        Literal["line", "count", "imported"],
        About(
            "the CMP numbers to write: line gives the line's own numbers, count numbers a "
            "section's traces from 1, and imported keeps the cdp header word as it was imported"
        ),
    ] = "line",
    units: Annotated[
        Literal["metres", "meters", "feet"] | None,
        About(
            "the unit of lengths and velocities; by default the projection's, or else the "
            "imported one for traces, or else metres"
        ),
    ] = None,
    coordinates: Annotated[
        Literal["map", "geographic"] | None,
        About(
            "map writes eastings and northings; geographic writes longitude and latitude in arc "
            "seconds. By default they are written as they were imported"
        ),
    ] = None,
    crs: Annotated[
        str | None,
        About(
            "the map projection to write in, such as EPSG:32613. If the line's projection is "
            "unknown, this only names it, and no coordinate changes"
        ),
    ] = None,
    line: Annotated[
        int | None,
        About(
            "the line number for the binary header; by default as imported, or 1",
            least=0,
            below=2**31,
        ),
    ] = None,
    text: Annotated[File | None, About("a file of lines to add to the text header")] = None,
    remark: Annotated[str | None, About("one line to add to the text header")] = None,
    text_header: Annotated[
        Literal["new", "original", "both"],
        About(
            "new writes a new text header; original writes the imported one; both writes a new "
            "one, and the imported one as an extended header"
        ),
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
