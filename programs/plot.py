from dataclasses import replace
from typing import Annotated, Literal

from eigenwave.command.declaration import About, Stream, program
from eigenwave.data.dataset import Dataset
from eigenwave.data.files import File
from eigenwave.data.functions import Range
from eigenwave.data.kinds import Horizons
from eigenwave.errors import InputError

_ENDINGS = {".png": "png", ".pdf": "pdf", ".svg": "svg"}
_LOG: dict[str, Literal["x", "y", "xy"]] = {
    "x": "x",
    "y": "y",
    "yes": "y",
    "xy": "xy",
    "both": "xy",
}
_SWITCH: dict[tuple[str, ...], bool] = {("yes",): True, ("no",): False}
_Names = tuple[str, ...] | None


@program(
    example="ew-plot stack.h5 title='CRS stack' out=stack.png\n"
    "ew-plot refined.h5 field=beta truth=truth.h5 out=beta.pdf\n"
    "ew-plot corrected.h5 gather=cmp values=235:275:10 out=cmps.png\n"
    "ew-plot image.h5 model.h5 picks.h5 layout=overlay out=depth.png\n"
    "ew-plot line.h5 x=receiver_x y=receiver_static out=statics.png\n"
    "ew-plot sweep.csv x=ratio y=error series=method log=x out=sweep.png"
)
def plot(
    *datasets: Dataset | File,
    type: Annotated[
        Literal["png", "pdf", "svg"],
        About("by default from the ending of out=, or else png", endings=_ENDINGS, fallback="png"),
    ],
    field: Annotated[
        str | None, About("the array to draw, or r_nip; by default the samples")
    ] = None,
    style: Annotated[
        Literal[
            "image", "wiggle", "curves", "points", "fold", "chart", "elevation", "map", "spectrum"
        ]
        | None,
        About(
            "by default an image; curves for horizons, tables, or an attribute with truth=; points "
            "where x repeats. The rest show a line's fold, stacking chart, elevations, "
            "stations and spectrum"
        ),
    ] = None,
    title: Annotated[str | None, About("plain text; by default the input's name")] = None,
    labels: Annotated[
        tuple[str, ...] | None,
        About("a title for each input, in place of its name; \\, is a comma within one"),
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
        About(
            "hide attributes below this semblance, by default that of noise; or a model below this "
            "coverage",
            least=0,
            most=1,
        ),
    ] = None,
    cmap: Annotated[str | None, About("a matplotlib colour map")] = None,
    scale: Annotated[
        Literal["shared", "each"] | None,
        About("one colour scale for all panels of a field, as by default, or one for each"),
    ] = None,
    key: Annotated[str | None, About("the header word or array along the axis of traces")] = None,
    gather: Annotated[
        str | None,
        About(
            "the gathers to show side by side: shot, receiver, cmp, offset, any header word, or "
            "none; by default those in whose order the traces are"
        ),
    ] = None,
    values: Annotated[
        tuple[Range, ...] | None,
        About("the numbers of those gathers, such as 1,4,10:20; positions if they have none"),
    ] = None,
    x: Annotated[
        _Names, About("the header word, array or column to draw against, or one for each of y=")
    ] = None,
    y: Annotated[_Names, About("the header words, arrays or columns to draw as curves")] = None,
    series: Annotated[_Names, About("those that tell one curve from another")] = None,
    log: Annotated[
        Literal["x", "y", "xy", "both", "yes", "no"],
        About("the axes of curves that are logarithmic; yes means y"),
    ] = "no",
    markers: Annotated[
        bool | None, About("mark each point of a curve; by default up to 40 points")
    ] = None,
    legend: Annotated[_Names, About("a name for each curve, or no for no legend")] = None,
    xlabel: Annotated[str | None, About("in place of the horizontal axis's own")] = None,
    ylabel: Annotated[str | None, About("in place of the vertical axis's own")] = None,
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
    """Draw a dataset or a table, or several on one colour scale.

    Gathers stand side by side under their numbers. Attributes are masked where semblance is low.
    Velocity spectra are drawn with their picks, and with the guide and corridor of their scan.
    With layout=overlay, a model and its picks lie over an image in depth.
    """
    from eigenwave.command.figure_inputs import drawable, names_of
    from eigenwave.command.invoking import ignored
    from eigenwave.plotting.figures import Page, Picture
    from eigenwave.plotting.layouts import arrange
    from eigenwave.plotting.style import Style
    from eigenwave.plotting.unused import unused_settings

    if labels and len(labels) != len(datasets):
        raise InputError(
            f"labels= has {len(labels)} titles for {len(datasets)} inputs; write a comma within a "
            "title as \\,"
        )
    ends = (limits.first, limits.last) if limits else None
    shared = replace(
        Style(field, style, None, clip, pclip, ends, mask, cmap, key, truth, gather, values),
        x=x,
        y=y,
        series=series,
        log=_LOG.get(log),
        markers=markers,
        legend=_SWITCH.get(legend or (), legend),
        xlabel=xlabel,
        ylabel=ylabel,
        scale=scale,
    )
    parts = [drawable(each) for each in datasets]
    panels, heading = arrange(parts, layout, shared, title, labels or (), names_of(datasets))
    for name in unused_settings(shared, panels):
        ignored("style" if name == "form" else name, "on what this figure shows")
    if len(panels) == 1:
        ignored("columns", "on a single panel")
    if len(datasets) == 1 and layout == "overlay":
        ignored("layout", "on a single input")
    picture = Picture(panels, Page(heading, width, height, columns, dpi), type)
    return Stream(picture.write, panels, picture.figure)
