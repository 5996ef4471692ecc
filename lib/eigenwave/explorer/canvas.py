"""One plot of a `Sheet`, as an image or as wiggles, which fetches more detail as it is zoomed."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.events import MouseLeave, MouseMove, RangesUpdate, Tap
from bokeh.models import (
    BasicTicker,
    ColorBar,
    ColumnDataSource,
    CustomJSTickFormatter,
    LinearColorMapper,
    Range1d,
    Title,
)
from bokeh.plotting import figure
from matplotlib import colormaps
from matplotlib.colors import Colormap, to_hex

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Dataset
from eigenwave.explorer.desk import Desk
from eigenwave.explorer.sheets import Raster, Sheet, Span, in_words, label_of
from eigenwave.explorer.workspace import printable
from eigenwave.plotting.colours import colour_scale
from eigenwave.plotting.style import Style

# The most values, across and down, that are sent to the browser: about what a screen shows.
_MOST_CELLS, _MOST_WIGGLES = (1200, 1000), (240, 800)
# A sheet's clip is computed from this many traces and samples, spread over all of it.
_SAMPLED = (200, 4000)
# A wiggle at the clip swings this many traces wide.
_SWING = 1.3
_NOTHING = Raster(np.full((1, 1), np.nan, np.float32), (0.0, 1.0), (0.0, 1.0))


@dataclass(frozen=True)
class Shades:
    """A colour scale: the values at its two ends, and its colours."""

    low: float
    high: float
    palette: Sequence[str]

    @classmethod
    def of(cls, sheet: Sheet, dataset: Dataset, field: str, pclip: float | None = None) -> "Shades":
        """The colours and the clip that `plot` would give this array of the dataset."""
        scale = colour_scale(dataset, field, sheet.whole(_SAMPLED).values, Style(pclip=pclip))
        return cls(scale.low, scale.high, _palette(scale.colours))

    @classmethod
    def about_zero(cls, sheet: Sheet) -> "Shades":
        """A scale centred on zero, for the difference of two arrays that are never negative."""
        size = np.abs(np.nan_to_num(sheet.whole(_SAMPLED).values))
        clip = float(np.percentile(size, 98)) or float(size.max()) or 1.0
        return cls(-clip, clip, _palette(colormaps["RdBu_r"]))


def _as_text(words: str) -> str:
    """Keep Bokeh from reading a label as a formula, by putting a character of no width after each
    dollar sign and backslash. Bokeh's own PlainText is a model, and too slow to replace."""
    return re.sub(r"([$\\])", "\\1\N{WORD JOINER}", printable(words))


def _palette(colours: Colormap) -> list[str]:
    return [to_hex(colour) for colour in colours(np.linspace(0, 1, 128))]


class _ImageLayer:
    def __init__(self, plot: Any, name: str, blank: str) -> None:
        self.sheet: Sheet | None = None
        self.mapper = LinearColorMapper(
            palette=["#ffffff"], nan_color=blank, name=f"{name} colours"
        )
        self.source = ColumnDataSource(self._columns(_NOTHING), name=name)
        self.image = plot.image(
            image="image",
            x="x",
            y="y",
            dw="dw",
            dh="dh",
            color_mapper=self.mapper,
            source=self.source,
        )
        self.bar = ColorBar(color_mapper=self.mapper, width=12, padding=4, visible=False)
        self.bar.title_text_font_style = "normal"

    def draw(self, raster: Raster) -> None:
        self.source.data = self._columns(raster)

    def colour(self, sheet: Sheet | None, shades: Shades | None) -> None:
        self.sheet, self.bar.visible = sheet, sheet is not None
        if sheet and shades:
            self.mapper.update(low=shades.low, high=shades.high, palette=list(shades.palette))
            self.bar.title = _as_text(label_of(sheet.quantity))

    @staticmethod
    def _columns(raster: Raster) -> dict[str, Any]:
        (left, right), (top, bottom) = raster.across, raster.down
        place = {"x": [left], "y": [top], "dw": [right - left], "dh": [bottom - top]}
        return {"image": [np.ascontiguousarray(raster.values.T)], **place}


class Canvas:
    """A plot with a base layer, and an optional translucent layer over it."""

    def __init__(
        self,
        desk: Desk,
        name: str,
        like: "Canvas | None" = None,
        shared: str = "xy",
        bars: bool = True,
        editable: bool = False,
    ) -> None:
        """The canvas shares the axes named in `shared` with the canvas `like`. `bars` shows colour
        bars. Dragging pans it, unless it is `editable`, which leaves drags to an editor."""
        x = like.plot.x_range if like and "x" in shared else Range1d(0, 1)
        y = like.plot.y_range if like and "y" in shared else Range1d(1, 0)
        tools = "wheel_zoom,reset,save" if editable else "pan,box_zoom,wheel_zoom,reset,save"
        self.plot: Any = figure(
            name=name, x_range=x, y_range=y, tools=tools, active_scroll="wheel_zoom"
        )
        self.plot.update(
            sizing_mode="stretch_both",
            toolbar_location="above",
            title=Title(text="", name=f"{name} title", text_font_size="13px"),
            styles={"min-width": "0", "min-height": "0"},
        )
        self.plot.toolbar.logo, self.plot.grid.visible = None, False
        self.plot.axis.axis_label_text_font_style = "normal"
        self.base = _ImageLayer(self.plot, f"{name} values", "#c9d1d9")
        self.over = _ImageLayer(self.plot, f"{name} upper", "rgba(0,0,0,0)")
        if bars:
            for layer in (self.base, self.over):
                self.plot.add_layout(layer.bar, "right")
        empty: dict[str, Any] = {"x": [], "y": [], "fill": []}
        self._wiggles = ColumnDataSource(empty, name=f"{name} wiggles")
        self.plot.patch("fill", "y", source=self._wiggles, fill_color="black", line_color=None)
        self.plot.line("x", "y", source=self._wiggles, line_color="black", line_width=0.6)
        self._as_wiggles = False
        self._drawn: tuple[Span, Span] | None = None
        self._labels = ColumnDataSource({"label": []})
        self.describe: Callable[[int], list[str]] | None = None
        """Says where a trace lies, if the sheet's own axes do not."""

        self._desk = desk
        self._family: list[Canvas] = like._family if like else []
        self._family.append(self)
        self.plot.on_event(RangesUpdate, lambda event: desk.attempt(self._moved))
        self.plot.on_event(
            MouseMove, lambda event: desk.attempt(self._report_pointer, event.x, event.y)
        )
        self.plot.on_event(MouseLeave, lambda event: desk.pointer.update(text=""))

    @property
    def view(self) -> tuple[Span, Span]:
        """The visible ranges, as (left, right) and (top, bottom)."""
        x, y = self.plot.x_range, self.plot.y_range
        return (x.start, x.end), (y.end, y.start)

    def on_click(self, action: Callable[[float, float], object]) -> None:
        self.plot.on_event(Tap, lambda event: self._desk.act(action, event.x, event.y))

    def show(
        self,
        sheet: Sheet,
        shades: Shades,
        title: str,
        wiggles: bool = False,
        ticks: tuple[Array, str] | None = None,
        view: tuple[Span, Span] | None = None,
        keep_view: bool = False,
    ) -> None:
        """Draw a sheet as the base layer.

        For traces that stand side by side, `ticks` gives the value to print under each, and the
        axis label. `keep_view` leaves the axes alone. Otherwise they go to `view`, or without one
        to the whole sheet, though a zoom is kept along an axis that measures the same as before.
        """
        before = self.base.sheet or next(filter(None, (c.base.sheet for c in self._family)), None)
        if not keep_view:
            for axis, ruler in enumerate((sheet.across, sheet.down)):
                last = before and (before.across, before.down)[axis]
                alike = bool(last and last.quantity == ruler.quantity)
                self._frame(axis, view[axis] if view else ruler.edges, alike and not view)
        self._label(0, ticks[1] if ticks else label_of(sheet.across.quantity))
        self._label(1, label_of(sheet.down.quantity))
        if ticks:
            self._number_traces(ticks[0])
        self.base.colour(sheet, shades)
        self._as_wiggles = wiggles
        self._set_title(title)
        self._draw()

    def look_at(self, view: tuple[Span, Span]) -> None:
        self.plot.x_range.update(start=view[0][0], end=view[0][1])
        self.plot.y_range.update(start=view[1][1], end=view[1][0])
        self._moved()

    def lay_over(self, sheet: Sheet | None, shades: Shades | None, opacity: float = 0.5) -> None:
        self.over.colour(sheet, shades)
        self.over.image.glyph.global_alpha = opacity
        self.over.draw(sheet.raster(*self.view, _MOST_CELLS) if sheet else _NOTHING)

    def clear(self, title: str, like: Sheet | None = None) -> None:
        """Blank the plot. If a sheet `like` is given, the axes take its labels."""
        self.base.colour(None, None)
        self.base.image.visible = False
        for axis, ruler in enumerate((like.across, like.down) if like else ()):
            self._label(axis, label_of(ruler.quantity))
        self._set_title(title)

    def _frame(self, axis: int, whole: Span, may_stay: bool) -> None:
        """Make `whole` the range that the reset button shows on one axis, and show it now.

        If `may_stay`, a zoom of the user's that overlaps the range is kept instead.
        """
        bounds, (low, high) = (self.plot.x_range, self.plot.y_range)[axis], self.view[axis]
        start, end = whole[::-1] if axis else whole
        home = bounds.reset_start or 0, bounds.reset_end or 0
        zoomed = not np.allclose(
            [bounds.start, bounds.end], home, rtol=0, atol=1e-4 * abs(high - low)
        )
        if not (may_stay and zoomed and low < whole[1] and high > whole[0]):
            bounds.update(start=start, end=end)
        bounds.update(reset_start=start, reset_end=end)

    def _set_title(self, title: str) -> None:
        self.plot.title.text = _as_text(title)

    def _number_traces(self, values: Array) -> None:
        axis = self.plot.xaxis[0]
        if not isinstance(axis.formatter, CustomJSTickFormatter):
            code = "return labels.data.label[tick - 1] ?? ''"
            axis.formatter = CustomJSTickFormatter(args={"labels": self._labels}, code=code)
            axis.ticker = BasicTicker(min_interval=1, num_minor_ticks=0)
        labels = [f"{v:.4g}" if abs(v) < 1e3 else f"{v:.0f}" for v in values]
        if labels != self._labels.data["label"]:
            self._labels.data = {"label": labels}

    def _label(self, number: int, words: str) -> None:
        (self.plot.xaxis, self.plot.yaxis)[number][0].axis_label = _as_text(words)

    def _draw(self) -> None:
        if not self.base.sheet:
            return
        self._drawn = self.view
        raster = self.base.sheet.raster(
            *self.view, _MOST_WIGGLES if self._as_wiggles else _MOST_CELLS
        )
        self.base.image.visible, self.base.bar.visible = not self._as_wiggles, not self._as_wiggles
        if self._as_wiggles:
            self._wiggles.data = _as_wiggles(raster, self.base.mapper.high)
        else:
            self.base.draw(raster)
            if len(self._wiggles.data["x"]):
                self._wiggles.data = {"x": [], "y": [], "fill": []}

    def _moved(self) -> None:
        """Redraw, for the new view, every canvas that shares axes with this one."""
        for canvas in self._family:
            if canvas._drawn != canvas.view:
                canvas._draw()
                if canvas.over.sheet:
                    canvas.over.draw(canvas.over.sheet.raster(*canvas.view, _MOST_CELLS))

    def _report_pointer(self, x: float | None, y: float | None) -> None:
        """Show the value under the pointer. It comes from the dataset, not the coarser picture."""
        words, sheet = [], self.base.sheet
        if sheet and x is not None and y is not None and (found := sheet.value_at(x, y)):
            i, j, value = found
            place = [in_words(sheet.across.quantity, sheet.across.at[i], 7)]
            words = self.describe(i) if self.describe else place
            words += [in_words(sheet.down.quantity, sheet.down.at[j], 6)]
            words += [in_words(sheet.quantity, value)]
            if self.over.sheet and (other := self.over.sheet.value_at(x, y)):
                words.append(in_words(self.over.sheet.quantity, other[2]))
        self._desk.pointer.text = printable("   |   ".join(words))


def _as_wiggles(raster: Raster, clip: float) -> dict[str, Array]:
    """All traces as one line and one outline, with NaN between them. Peaks are filled."""
    x, y = raster.centres(0)[:, None], raster.centres(1)
    step = (raster.across[1] - raster.across[0]) / len(x)
    swing = _SWING * step * np.clip(np.nan_to_num(raster.values) / clip, -1, 1)
    swing = np.pad(swing, ((0, 0), (1, 2)))
    swing[:, -1] = np.nan
    y = np.tile(np.concatenate([y[:1], y, y[-1:], [np.nan]]), len(x))
    lines = {"x": x + swing, "y": y, "fill": x + np.maximum(swing, 0)}
    return {name: values.ravel().astype(np.float32) for name, values in lines.items()}
