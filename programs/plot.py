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
        About(
            "the file format; by default from the ending of out=, or else png",
            endings=_ENDINGS,
            fallback="png",
        ),
    ],
    field: Annotated[
        str | None,
        About("the array to draw, such as beta, or r_nip for 1 / k_nip; by default the samples"),
    ] = None,
    style: Annotated[
        Literal[
            "image", "wiggle", "curves", "points", "fold", "chart", "elevation", "map", "spectrum"
        ]
        | None,
        About(
            "how to draw. The default is image, or curves for horizons, tables and an attribute "
            "with truth=, or points where values of x= repeat. fold, chart, elevation, map and "
            "spectrum show a line's fold, stacking chart, elevations, stations and power "
            "spectrum"
        ),
    ] = None,
    title: Annotated[
        str | None, About("the figure's title, as plain text; by default the input's name")
    ] = None,
    labels: Annotated[
        tuple[str, ...] | None,
        About("a title for each input, in place of its name; \\, is a comma within one"),
    ] = None,
    clip: Annotated[
        float | None, About("the value at which the colours or wiggles saturate", above=0)
    ] = None,
    pclip: Annotated[
        float | None,
        About(
            "instead of clip=, saturate at this percentile; by default 99.5 for amplitudes",
            "%",
            above=50,
            most=100,
        ),
    ] = None,
    limits: Annotated[
        Range | None, About("the two ends of the colour bar, or of the vertical axis of curves")
    ] = None,
    mask: Annotated[
        float | None,
        About(
            "hide attributes where semblance is below this; by default, where it is no higher "
            "than noise would give. For a model, hide where coverage is below this",
            least=0,
            most=1,
        ),
    ] = None,
    cmap: Annotated[str | None, About("a matplotlib colour map")] = None,
    scale: Annotated[
        Literal["shared", "each"] | None,
        About(
            "whether panels of the same field share one colour scale, as they do by default, or "
            "each has its own"
        ),
    ] = None,
    key: Annotated[
        str | None, About("for traces, the header word or array to use as the horizontal axis")
    ] = None,
    gather: Annotated[
        str | None,
        About(
            "the gathers to show side by side: shot, receiver, cmp, offset, any header word, or "
            "none; by default those by which the traces are sorted"
        ),
    ] = None,
    values: Annotated[
        tuple[Range, ...] | None,
        About(
            "the numbers of the gathers to show, such as 1,4,10:20; or their positions, if they "
            "have no numbers"
        ),
    ] = None,
    x: Annotated[
        _Names,
        About(
            "the header word, array or column on the horizontal axis of curves; give one, or one "
            "for each name in y="
        ),
    ] = None,
    y: Annotated[_Names, About("the header words, arrays or columns to draw as curves")] = None,
    series: Annotated[
        _Names,
        About("draw a separate curve for each value of these header words, arrays or columns"),
    ] = None,
    log: Annotated[
        Literal["x", "y", "xy", "both", "yes", "no"],
        About("the axes of curves to make logarithmic; yes means y"),
    ] = "no",
    markers: Annotated[
        bool | None,
        About("mark each point of a curve; by default only on curves of up to 40 points"),
    ] = None,
    legend: Annotated[_Names, About("a name for each curve, or no for no legend")] = None,
    xlabel: Annotated[
        str | None, About("a label for the horizontal axis, in place of the automatic one")
    ] = None,
    ylabel: Annotated[
        str | None, About("a label for the vertical axis, in place of the automatic one")
    ] = None,
    truth: Annotated[
        Horizons | None, About("exact attributes to compare with, as written by ew-synth truth=")
    ] = None,
    layout: Annotated[
        Literal["panels", "overlay", "difference"],
        About(
            "how to arrange several inputs: side by side, over each other, or two beside their "
            "difference"
        ),
    ] = "panels",
    columns: Annotated[
        int | None, About("number of panels in a row; by default up to 4", least=1)
    ] = None,
    width: Annotated[float | None, About("width of the figure", "inches", least=2, most=40)] = None,
    height: Annotated[
        float | None, About("height of the figure", "inches", least=2, most=40)
    ] = None,
    dpi: Annotated[float, About("resolution, in dots per inch", least=30, most=600)] = 150.0,
) -> Stream:
    """Draw a dataset or a table, or several on one colour scale.

    Gathers are drawn side by side, with their numbers above them. Attributes are masked where
    semblance is low. Velocity spectra are drawn with their picks, and with the guide and corridor
    of their scan. With layout=overlay, a model and its picks can be drawn over an image in depth.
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
