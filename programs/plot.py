from typing import Annotated, Literal

from eigenwave.command.declaration import About, Stream, program
from eigenwave.data.dataset import Dataset
from eigenwave.data.functions import Range
from eigenwave.data.kinds import Horizons
from eigenwave.errors import InputError

_ENDINGS = {".png": "png", ".pdf": "pdf", ".svg": "svg"}


@program(
    example="ew-plot stack.h5 title='CRS stack' out=stack.png\n"
    "ew-plot refined.h5 field=beta truth=truth.h5 out=beta.pdf"
)
def plot(
    *datasets: Dataset,
    type: Annotated[
        Literal["png", "pdf", "svg"],
        About("by default from the ending of out=, or else png", endings=_ENDINGS, fallback="png"),
    ],
    field: Annotated[
        str | None, About("the array to draw, or r_nip; by default the samples")
    ] = None,
    style: Annotated[
        Literal["image", "wiggle", "curves", "fold", "chart", "elevation", "map", "spectrum"]
        | None,
        About(
            "by default an image; curves for horizons, or for an attribute with truth=. The rest "
            "show a line's fold, stacking chart, elevations, stations and spectrum"
        ),
    ] = None,
    title: Annotated[str | None, About("plain text")] = None,
    labels: Annotated[
        tuple[str, ...] | None,
        About("a title for each of several inputs; \\, is a comma within one"),
    ] = None,
    clip: Annotated[float | None, About("the value at which the scale saturates", above=0)] = None,
    pclip: Annotated[
        float | None,
        About("or its percentile; by default 99.5 for amplitudes", "%", above=50, most=100),
    ] = None,
    limits: Annotated[
        Range | None, About("both ends of the colour bar, or of curves' axis")
    ] = None,
    mask: Annotated[
        float | None,
        About("hide attributes below this semblance; by default that of noise", least=0, most=1),
    ] = None,
    cmap: Annotated[str | None, About("a matplotlib colour map")] = None,
    key: Annotated[str | None, About("the header word or array along the axis of traces")] = None,
    truth: Annotated[Horizons | None, About("exact attributes to compare with")] = None,
    layout: Annotated[
        Literal["panels", "overlay", "difference"],
        About("of several inputs: side by side, over each other, or two and their difference"),
    ] = "panels",
    columns: Annotated[int | None, About("panels in a row; by default up to 4", least=1)] = None,
    width: Annotated[float | None, About("of the figure", "inches", least=2, most=40)] = None,
    height: Annotated[float | None, About("of the figure", "inches", least=2, most=40)] = None,
    dpi: Annotated[float, About("dots to the inch", least=30, most=600)] = 150.0,
) -> Stream:
    """Draw a dataset, or several on one colour scale.

    Attributes are masked where semblance is low. Velocity spectra are drawn with their picks.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.plotting.figures import Page, write_figure
    from eigenwave.plotting.layouts import arrange
    from eigenwave.plotting.style import Style
    from eigenwave.plotting.unused import unused_settings

    if labels and len(labels) != len(datasets):
        raise InputError(
            f"labels= has {len(labels)} titles for {len(datasets)} inputs; write a comma within a "
            "title as \\,"
        )
    ends = (limits.first, limits.last) if limits else None
    shared = Style(field, style, None, clip, pclip, ends, mask, cmap, key, truth)
    panels, heading = arrange(datasets, layout, shared, title, labels or ())
    for name in unused_settings(shared, panels):
        ignored("style" if name == "form" else name, "on what this figure shows")
    if len(panels) == 1:
        ignored("columns", "on a single panel")
    if len(datasets) == 1 and layout == "overlay":
        ignored("layout", "on a single input")
    page = Page(heading, width, height, columns, dpi)
    return Stream(lambda file: write_figure(file, type, panels, page), panels)
