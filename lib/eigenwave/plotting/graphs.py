"""Series of points on a pair of axes, which may be logarithmic or hold names."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Dataset
from eigenwave.errors import InputError
from eigenwave.notes import log
from eigenwave.plotting.colours import COLOURS
from eigenwave.plotting.labels import check_text, plain
from eigenwave.plotting.series import MOST_NAMED, Series, chart_of
from eigenwave.plotting.style import Style

# There are seven shapes and six colours, so that no two named series look alike.
_MARKERS = "os^DvPX"
_DASHES = ("-", "--", ":", "-.")
# A curve of up to this many points gets markers by default, since they can still be told apart.
_FEW_POINTS = 40
# Beyond this, points are drawn as a picture even in PDF and SVG, which would else grow huge.
_MOST_VECTOR_POINTS = 5000
# This many letters fit below a panel of the usual width. Longer rows of names are slanted.
_LETTERS_ACROSS = 36


class SeriesLine(Line2D):
    """A line that takes its colour and shape from its name, whichever panel it is in."""

    name = ""

    def rename(self, name: str) -> None:
        self.name = name
        # A legend leaves out a label that starts with an underscore. A zero-width space hides that.
        prefix = "\u200b" if name.startswith("_") else ""
        self.set_label(prefix + plain(check_text(name)))


def series_lines(axes: Axes) -> list[SeriesLine]:
    return [line for line in axes.lines if isinstance(line, SeriesLine)]


def draw_graph(axes: Axes, dataset: Dataset, style: Style) -> None:
    chart = chart_of(dataset, style)
    draw_series(axes, chart.series, style)
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    if chart.downward:
        axes.yaxis.set_inverted(True)


def draw_series(axes: Axes, series: list[Series], style: Style) -> None:
    names = [each.name for each in series]
    if style.legend and style.legend is not True:
        if len(style.legend) != len(series):
            raise InputError(
                f"legend= has {len(style.legend)} names for {len(series)} series; give one for each"
            )
        names = list(style.legend)
    crowd = len(series) > MOST_NAMED
    if crowd:
        log.info("the %d series are too many to name, so they are drawn alike", len(series))
    for each, name in zip(series, names, strict=True):
        look = _look(each, style)
        if crowd:
            look |= {"linewidth": 0.7, "alpha": 0.6, "markersize": min(look["markersize"], 3)}
        x, y = _placed(axes.xaxis, each.x), _placed(axes.yaxis, each.y)
        line = SeriesLine(x, y, **look)
        line.rename("" if crowd else name)
        axes.add_line(line)
    distinguish(series_lines(axes))
    axes.autoscale_view()


def _look(series: Series, style: Style) -> dict[str, Any]:
    """Matplotlib's settings for a series. Markers shrink as their number grows."""
    count = len(series.x)
    joined = style.form == "curves" or (style.form != "points" and series.is_curve)
    marked = not joined or (count <= _FEW_POINTS if style.markers is None else style.markers)
    return {
        "linestyle": "-" if joined else "None",
        "marker": "o" if marked or count == 1 else "None",
        "markersize": float(np.clip(60 / np.sqrt(max(count, 1)), 1.5, 6)),
        "markeredgewidth": 0,
        "rasterized": count > _MOST_VECTOR_POINTS and marked,
    }


def _placed(axis: Axis, values: Array) -> Array:
    """The values, ready to draw on this axis. Names are placed in the order in which they come."""
    names = values.dtype.kind == "U"
    if axis.axes.has_data() and names != _has_names(axis):
        raise InputError("names and numbers cannot share an axis; draw them in separate panels")
    if names:
        values = np.array([plain(name) for name in values])
        axis.update_units(values)  # type: ignore[no-untyped-call]
    return values


def _has_names(axis: Axis) -> bool:
    return axis.get_units() is not None  # type: ignore[no-untyped-call]


def distinguish(lines: Iterable[SeriesLine]) -> None:
    """Give each name a colour and a shape of its own."""
    numbers: dict[str, int] = {}
    for line in lines:
        number = numbers.setdefault(line.name, len(numbers)) if line.name else 0
        line.set_color(COLOURS[number % len(COLOURS)])
        if line.get_marker() != "None":
            line.set_marker(_MARKERS[number % len(_MARKERS)])
        if line.get_linestyle() != "None":
            line.set_linestyle(_DASHES[number // len(COLOURS) % len(_DASHES)])  # type: ignore[arg-type]


def finish_graph(axes: Axes, style: Style) -> None:
    """The scales, ticks, grid and legend of axes that hold lines."""
    axes.grid(color="0.9")
    axes.set_axisbelow(True)
    marked = any(line.get_marker() != "None" for line in series_lines(axes))
    axes.margins(x=0.04 if marked else 0)
    points = np.concatenate([np.empty((0, 2)), *(line.get_xydata() for line in axes.lines)])
    for letter, axis, values in zip("xy", (axes.xaxis, axes.yaxis), points.T, strict=True):
        values = values[np.isfinite(values)]
        if letter in (style.log or ""):
            _make_logarithmic(axes, letter, values, style)
        elif _has_names(axis):
            _fit_names(axes, letter, values)
        elif isinstance(axis.get_major_formatter(), ticker.ScalarFormatter):
            axes.ticklabel_format(axis=letter, scilimits=(-3, 7), useOffset=False, useMathText=True)  # type: ignore[arg-type]
            if len(values) and np.ptp(values) and np.all(values == np.rint(values)):
                axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5], integer=True))
    if style.limits:
        ends = sorted(style.limits, reverse=True) if axes.yaxis_inverted() else style.limits
        axes.set_ylim(*ends)
    if axes.get_legend_handles_labels()[1] and style.legend is not False:
        axes.legend()


def _make_logarithmic(axes: Axes, letter: str, values: Array, style: Style) -> None:
    axis = axes.xaxis if letter == "x" else axes.yaxis
    positive = values[values > 0]
    if _has_names(axis) or not len(positive):
        held = "names" if _has_names(axis) else "no value above zero"
        raise InputError(f"log={style.log}: the {letter} axis has {held}; leave it linear")
    if letter == "y" and style.limits and min(style.limits) <= 0:
        raise InputError(f"log={style.log} needs limits= above zero")
    if lost := len(values) - len(positive):
        log.warning(
            "log=%s leaves out %d points whose %s is not above zero", style.log, lost, letter
        )
    (axes.set_xscale if letter == "x" else axes.set_yscale)("log", nonpositive="mask")
    axes.autoscale(axis=letter)  # type: ignore[arg-type]
    low, high = positive.min(), positive.max()
    if high <= 1000 * low and low >= 1e-3 and high < 1e6:
        # Over a few decades, plain numbers at 1, 2 and 5 read better than powers of ten.
        narrow = high < 4 * low
        axis.set_major_locator(
            ticker.AutoLocator() if narrow else ticker.LogLocator(subs=(1, 2, 5))
        )
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())


def _fit_names(axes: Axes, letter: str, places: Array) -> None:
    ends = -0.5, places.max(initial=0) + 0.5
    if letter == "y":
        axes.set_ylim(ends[::-1])
        return
    axes.set_xlim(ends)
    labels = axes.get_xticklabels()
    if len(labels) * max(len(label.get_text()) + 1 for label in labels) > _LETTERS_ACROSS:
        for label in labels:
            label.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")
