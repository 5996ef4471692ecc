"""Whole figures, with their panels, colour bars and legends, saved so that their bytes repeat."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from eigenwave.errors import InputError
from eigenwave.notes import log, silenced
from eigenwave.plotting.colours import ColourScale, colour_scale
from eigenwave.plotting.drawing import draw, form_of, overlay, panel_of
from eigenwave.plotting.fonts import find_glyphs
from eigenwave.plotting.graphs import SeriesLine, distinguish, series_lines
from eigenwave.plotting.labels import axis_label, check_text, set_title, wrap
from eigenwave.plotting.layouts import Layer
from eigenwave.plotting.user_figures import REPEATABLE, UNDATED

_SETTINGS = {
    "font.size": 10.5,
    **REPEATABLE,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # TrueType
}
_MOST_PANELS = 24
_COLUMNS = 4
# A colour map has 128 steps on each side of zero, so values below this fraction of the clip cannot
# be seen.
_FAINTEST = 1 / 128
# Rough widths in inches, by which titles are wrapped and legends are given their columns.
_COLOUR_BAR, _PANEL_GAP, _NARROWEST_TITLE = 0.9, 0.4, 1.0
_LEGEND_SYMBOL, _LETTER = 0.75, 0.085


@dataclass(frozen=True)
class Page:
    title: str | None = None
    width: float | None = None
    height: float | None = None
    """The width and the height are in inches. By default they follow the number of panels."""
    columns: int | None = None
    dpi: float = 150


class ShownFigure(Figure):
    """A figure that a notebook shows, even if pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(stream := io.BytesIO(), format="png")
        return stream.getvalue()


@contextmanager
def our_settings() -> Iterator[None]:
    """A context in which our matplotlib settings replace the user's."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


class Picture:
    """A figure that is drawn when it is first asked for.

    Each panel is a list of layers, from the bottom up. `kind` is the file format: png, pdf or svg.
    """

    def __init__(self, panels: Sequence[Sequence[Layer]], page: Page, kind: str) -> None:
        self._panels, self._page, self._kind = panels, page, kind
        self._figure: Figure | None = None

    def figure(self) -> Figure:
        if self._figure is None:
            with our_settings():
                self._figure = make_figure(self._panels, self._page)
                if self._kind != "svg":  # SVG leaves its text to the viewer's fonts
                    find_glyphs(self._figure)
        return self._figure

    def write(self, file: BinaryIO) -> None:
        figure, kind = self.figure(), self._kind
        with our_settings():
            figure.savefig(file, format=kind, dpi=self._page.dpi, metadata=UNDATED.get(kind))


def make_figure(panels: Sequence[Sequence[Layer]], page: Page = Page()) -> Figure:
    """Panels side by side. Those that show the same field share one colour scale."""
    if len(panels) > _MOST_PANELS:
        raise InputError(f"{len(panels)} panels are too many; choose {_MOST_PANELS} with ew-window")
    columns = min(page.columns or _COLUMNS, len(panels))
    rows = -(-len(panels) // columns)
    # In inches. Rows get lower as there are more of them, so that the page does not grow too tall.
    size = page.width or (9 if columns == 1 else 1 + 4.2 * columns), page.height or 5.6 * rows**0.8
    figure = ShownFigure(figsize=size, dpi=page.dpi, layout="constrained")
    grid = [figure.add_subplot(rows, columns, number + 1) for number in range(len(panels))]
    scales = _shared_scales([layers[0] for layers in panels])

    bars: dict[tuple[str, float, float, str], tuple[list[ScalarMappable], list[Axes]]] = {}
    for axes, layers, scale in zip(grid, panels, scales, strict=True):
        drawn = []
        for depth, layer in enumerate(layers):
            before = len(series_lines(axes))
            dataset, style = layer.dataset, layer.style
            image = overlay(axes, dataset, style) if depth else draw(axes, dataset, style, scale)
            drawn.append(series_lines(axes)[before:])
            if image is not None:
                # Panels with the same label, limits and colours share one colour bar.
                key = (axis_label(dataset, layer.field), *image.get_clim(), image.cmap.name)
                images, owners = bars.setdefault(key, ([], []))
                images.append(image)
                owners.append(axes)
        _name_layers(axes, layers, drawn)
    distinguish(line for axes in grid for line in series_lines(axes))
    for (label, *_), (images, owners) in bars.items():
        ends = _saturated_ends(images)
        bar = figure.colorbar(images[0], ax=owners, label=label, pad=0.015, aspect=35, extend=ends)
        if isinstance(bar.alpha, float) and bar.alpha < 1:
            # A translucent layer lies over a section, which is mostly grey. So must its bar.
            bar.ax.set_facecolor("grey")
        bar.ax.ticklabel_format(scilimits=(-2, 5), useOffset=False, useMathText=True)
    for number, axes in enumerate(grid):
        left = grid[number - 1]
        if number % columns and (axes.get_ylim(), axes.get_ylabel()) == (
            left.get_ylim(),
            left.get_ylabel(),
        ):
            axes.yaxis.label.set_visible(False)
    graphs = [
        axes
        for axes, (first, *_) in zip(grid, panels, strict=True)
        if not axes.images and first.style.legend is not False
    ]
    _gather_legends(figure, graphs)
    if page.title:
        wrap(
            figure.suptitle(check_text(page.title), parse_math=False, fontsize="x-large"),
            0.96 * size[0],
        )
    # A title may reach over its panel's tick labels, but not over a colour bar.
    room = (size[0] - _COLOUR_BAR * min(max(len(bars), 1), columns)) / columns - _PANEL_GAP
    for axes in grid:
        wrap(axes.title, max(room, _NARROWEST_TITLE))
    return figure


def _saturated_ends(images: Sequence[ScalarMappable]) -> str:
    """The ends of the images' colour bar beyond which they have values. Those are drawn pointed,
    since a saturated area would otherwise pass for a plateau."""
    low, high = images[0].get_clim()
    shown = [values for image in images if (values := image.get_array()) is not None]
    below = any(np.ma.filled(values < low, False).any() for values in shown)
    above = any(np.ma.filled(values > high, False).any() for values in shown)
    if below and above:
        return "both"
    if below:
        return "min"
    return "max" if above else "neither"


def _name_layers(axes: Axes, layers: Sequence[Layer], drawn: list[list[SeriesLine]]) -> None:
    """Show the layers' names: in the legend for series that lie over each other, and for any other
    layer in the title, unless one was given."""
    several = sum(map(bool, drawn)) > 1
    names = []
    for number, (layer, lines) in enumerate(zip(layers, drawn, strict=True)):
        if not (several and lines):
            names += [layer.name] if layer.name else []
        elif not layer.style.legend:
            name = (number and layer.style.title) or layer.name or f"Input {number + 1}"
            for line in lines:
                line.rename(f"{name}: {line.name}" if line.name else name)
    if layers[0].style.title is None:
        set_title(axes, " and ".join(dict.fromkeys(names)))


def _gather_legends(figure: Figure, grid: Sequence[Axes]) -> None:
    """Replace the panels' legends with one below the figure, where it hides no curve."""
    entries: dict[str, Artist] = {}
    for axes in grid:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if legend := axes.get_legend():
            legend.remove()
    if entries:
        width = _LEGEND_SYMBOL + _LETTER * max(map(len, entries))
        rows = -(-len(entries) // max(int(figure.get_figwidth() / width), 1))
        handles, columns = list(entries.values()), -(-len(entries) // rows)
        figure.legend(handles, entries, loc="outside lower center", ncols=columns, frameon=False)


def _shared_scales(layers: Sequence[Layer]) -> list[ColourScale | None]:
    """The colour scale that each panel shares with others, or None if it shares none."""
    groups: dict[tuple[object, ...], list[int]] = {}
    for number, layer in enumerate(layers):
        style = layer.style
        if form_of(layer.dataset, style) in ("image", "wiggle") and style.scale != "each":
            key = (layer.field, style.clip, style.pclip, style.limits, style.cmap)
            groups.setdefault(key, []).append(number)
    scales: list[ColourScale | None] = [None] * len(layers)
    for numbers in groups.values():
        if len(numbers) > 1:
            first = layers[numbers[0]]
            with silenced():  # each panel gives its notes when it is drawn
                shown = [panel_of(layers[n].dataset, layers[n].style) for n in numbers]
            values = [panel.values.ravel() for panel in shown]
            scale = colour_scale(first.dataset, first.field, np.concatenate(values), first.style)
            for number in numbers:
                scales[number] = scale
            peaks = [np.abs(each[np.isfinite(each)]).max(initial=0) for each in values]
            for number, peak in zip(numbers, peaks, strict=True):
                if 0 < peak < _FAINTEST * scale.high and layers[number].style.title != "Difference":
                    log.warning(
                        "panel %d is too weak to show on the colour scale that it shares; "
                        "scale=each gives every panel its own",
                        number + 1,
                    )
    return scales
