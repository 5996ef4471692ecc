"""Whole figures: panels, their colour bars, and files whose bytes repeat."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from eigenwave.errors import InputError
from eigenwave.plotting.colours import ColourScale, colour_scale
from eigenwave.plotting.drawing import draw, form_of, overlay, panel_of
from eigenwave.plotting.fonts import find_glyphs
from eigenwave.plotting.labels import axis_label, check_text, wrap
from eigenwave.plotting.layouts import Layer

_SETTINGS = {
    "font.size": 10.5,
    "svg.hashsalt": "eigenwave",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
_UNDATED: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_MOST_PANELS = 24
_COLUMNS = 4
# In inches.
_BAR, _GAP, _NARROWEST = 0.9, 0.4, 1.0


@dataclass(frozen=True)
class Page:
    title: str | None = None
    width: float | None = None
    height: float | None = None
    """Both in inches."""
    columns: int | None = None
    dpi: float = 150


def write_figure(file: BinaryIO, kind: str, panels: Sequence[Sequence[Layer]], page: Page) -> None:
    """Each panel is its layers, from the bottom up. The user's matplotlib settings play no part."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = make_figure(panels, page)
        if kind != "svg":  # which leaves its text to the viewer's fonts
            find_glyphs(figure)
        figure.savefig(file, format=kind, dpi=page.dpi, metadata=_UNDATED.get(kind))


def make_figure(panels: Sequence[Sequence[Layer]], page: Page = Page()) -> Figure:
    """Panels side by side. Those that show the same field share one colour scale."""
    if len(panels) > _MOST_PANELS:
        raise InputError(f"{len(panels)} panels are too many; choose {_MOST_PANELS} with ew-window")
    columns = min(page.columns or _COLUMNS, len(panels))
    rows = -(-len(panels) // columns)
    size = page.width or (9 if columns == 1 else 1 + 4.2 * columns), page.height or 5.6 * rows**0.8
    figure = Figure(figsize=size, layout="constrained")
    grid = [figure.add_subplot(rows, columns, number + 1) for number in range(len(panels))]
    scales = _shared_scales([layers[0] for layers in panels])

    bars: dict[tuple[str, float, float, str], tuple[ScalarMappable, list[Axes]]] = {}
    for axes, layers, scale in zip(grid, panels, scales, strict=True):
        for depth, layer in enumerate(layers):
            dataset, style = layer.dataset, layer.style
            image = overlay(axes, dataset, style) if depth else draw(axes, dataset, style, scale)
            if image is not None:
                label = axis_label(dataset, layer.field)
                bars.setdefault((label, *image.get_clim(), image.cmap.name), (image, []))[1].append(
                    axes
                )
    for (label, *_), (image, owners) in bars.items():
        bar = figure.colorbar(image, ax=owners, label=label, pad=0.015, aspect=35)
        bar.ax.ticklabel_format(scilimits=(-2, 5), useOffset=False, useMathText=True)
    for number, axes in enumerate(grid):
        left = grid[number - 1]
        if number % columns and (axes.get_ylim(), axes.get_ylabel()) == (
            left.get_ylim(),
            left.get_ylabel(),
        ):
            axes.yaxis.label.set_visible(False)
    _gather_legends(figure, [axes for axes in grid if not axes.images])
    if page.title:
        wrap(
            figure.suptitle(check_text(page.title), parse_math=False, fontsize="x-large"),
            0.96 * size[0],
        )
    # A title may reach over its panel's tick labels, but not over a colour bar.
    room = (size[0] - _BAR * min(max(len(bars), 1), columns)) / columns - _GAP
    for axes in grid:
        wrap(axes.title, max(room, _NARROWEST))
    return figure


def _gather_legends(figure: Figure, grid: Sequence[Axes]) -> None:
    """One legend below all the curves, where it hides none."""
    entries: dict[str, Artist] = {}
    for axes in grid:
        if legend := axes.get_legend():
            handles, labels = axes.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
            legend.remove()
    if entries:
        handles, columns = list(entries.values()), min(len(entries), 6)
        figure.legend(handles, entries, loc="outside lower center", ncols=columns, frameon=False)


def _shared_scales(layers: Sequence[Layer]) -> list[ColourScale | None]:
    groups: dict[tuple[object, ...], list[int]] = {}
    for number, layer in enumerate(layers):
        style = layer.style
        if form_of(layer.dataset, style) in ("image", "wiggle"):
            key = (layer.field, style.clip, style.pclip, style.limits, style.cmap)
            groups.setdefault(key, []).append(number)
    scales: list[ColourScale | None] = [None] * len(layers)
    for numbers in groups.values():
        if len(numbers) > 1:
            first = layers[numbers[0]]
            values = [panel_of(layers[n].dataset, layers[n].style).values.ravel() for n in numbers]
            scale = colour_scale(first.dataset, first.field, np.concatenate(values), first.style)
            for number in numbers:
                scales[number] = scale
    return scales
