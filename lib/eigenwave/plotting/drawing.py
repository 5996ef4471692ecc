"""Draws any dataset on a caller's axes, in the form that suits it."""

from dataclasses import replace
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.ticker import AutoLocator

from eigenwave.data.dataset import Dataset
from eigenwave.data.kinds import Curves, DepthPicks, Horizons, Model, Section, Spectrum
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_same_line
from eigenwave.plotting import curves
from eigenwave.plotting.colours import COLOURS, ColourScale, colour_scale, reliable
from eigenwave.plotting.depth import draw_picks
from eigenwave.plotting.gather_axes import RoomyTicks
from eigenwave.plotting.graphs import draw_graph, finish_graph, series_lines
from eigenwave.plotting.images import draw_image, draw_wiggles
from eigenwave.plotting.labels import axis_label, check_text, plain, set_title
from eigenwave.plotting.panels import Panel, make_panel
from eigenwave.plotting.series import MOST_NAMED, is_text
from eigenwave.plotting.style import Form, Style
from eigenwave.plotting.surveys import VIEWS, draw_view

GRAPHS = ("curves", "points")
# These are the opacities of a layer over an image. A model is smooth, and so can be read at a lower
# one, which leaves the reflections clear.
_MODEL_OPACITY, _LAYER_OPACITY = 0.4, 0.6
# By default a spectrum shows the picks with at least this fraction of the best pick's semblance.
_GOOD_PICK = 0.6


def form_of(dataset: Dataset, style: Style) -> Form:
    """The form in which a dataset is drawn: the style's, or else the one that suits the data."""
    if isinstance(dataset, Horizons):
        return "curves"
    if style.form:
        return style.form
    if style.y:
        return "curves"
    if isinstance(dataset, DepthPicks):
        return "dips"
    if style.field in VIEWS and style.field not in dataset:
        return cast(Form, style.field)
    if style.field and style.field in dataset:
        dims = dataset.quantity(style.field).dims
        if len(dims) == 1 or (isinstance(dataset, Curves) and _has_series(dataset, dims, style)):
            return "curves"
    return "curves" if style.truth and style.field in style.truth.arrays else "image"


def _has_series(dataset: Curves, dims: tuple[str, ...], style: Style) -> bool:
    """Whether an array on these axes is a set of curves, rather than a map."""
    asked = style.x or style.series or style.log or style.markers or style.legend
    if asked or len(dims) != 2 or dims[0] == "seed":
        return True
    count = dataset.sizes()[dims[0]]
    named = any(is_text(dataset, dim) for dim in dims)
    return named or count <= (len(COLOURS) if dims[0] in dataset else MOST_NAMED)


def panel_of(dataset: Dataset, style: Style) -> Panel:
    if not isinstance(dataset, Spectrum):
        return make_panel(dataset, style)
    if len(dataset["x"]) != 1:
        raise InputError("one axes shows one CMP's spectrum; choose it with ew-window")
    labels = axis_label(dataset, "velocity"), axis_label(dataset, "time")
    return Panel(
        "semblance", dataset["semblance"][0].T, dataset["velocity"], dataset["time"], *labels
    )


def draw(
    axes: Axes, dataset: Dataset, style: Style = Style(), scale: ColourScale | None = None
) -> ScalarMappable | None:
    """Draw a dataset on matplotlib `axes`, as `ew-plot` draws one panel.

    `style` chooses the array and how it looks. `scale` is a colour scale that several panels share;
    by default it comes from the data and the style. The result can be given to `figure.colorbar`.
    It is None if there is no colour scale, as for curves and wiggles.
    """
    set_title(axes, style.title)
    if style.truth and isinstance(dataset, Section):
        check_same_line("the horizons of truth=", style.truth, dataset, advisory=True)
    form, image = form_of(dataset, style), None
    if form in GRAPHS:
        _draw_curves(axes, dataset, style)
    elif isinstance(dataset, DepthPicks) and form == "dips":
        image = draw_picks(axes, dataset, style)
    elif form in VIEWS:
        draw_view(axes, dataset, form, style)
    else:
        image = _draw_matrix(axes, dataset, style, scale)
        if type(axes.xaxis.get_major_locator()) is AutoLocator:
            axes.xaxis.set_major_locator(RoomyTicks())
    for axis, label in ((axes.xaxis, style.xlabel), (axes.yaxis, style.ylabel)):
        if label is not None:
            axis.set_label_text(plain(check_text(label)))
    return image


def _draw_matrix(
    axes: Axes, dataset: Dataset, style: Style, scale: ColourScale | None
) -> ScalarMappable | None:
    panel = panel_of(dataset, style)
    scale = scale or colour_scale(dataset, panel.field, panel.values, style)
    image = None
    if style.form == "wiggle":
        draw_wiggles(axes, panel, scale)
    else:
        image = draw_image(axes, panel, scale)
    if isinstance(dataset, Spectrum):
        _draw_guide(axes, dataset)
        _draw_picks(axes, dataset, style)
        if axes.get_legend_handles_labels()[1] and style.legend is not False:
            # Velocities rise with time, so this corner is the emptiest.
            look = {"fontsize": "small", "facecolor": "0.25", "labelcolor": "white"}
            axes.legend(loc="upper right", markerscale=3, **look)
    elif style.truth and isinstance(dataset, Section):
        overlay(axes, style.truth, Style())
    elif "surface" in dataset and dataset["surface"].any():
        axes.fill_between(dataset["x"], axes.get_ylim()[1], dataset["surface"], color="white")
        axes.plot(dataset["x"], dataset["surface"], color="#D55E00", scalex=False, scaley=False)
    return image


def overlay(axes: Axes, dataset: Dataset, style: Style) -> ScalarMappable | None:
    """Draw a dataset over what the axes already show.

    An image is translucent, and transparent where it is masked. The axes keep their limits, unless
    they hold only series, in which case they grow to show them all.
    """
    frame = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    if axes.lines and len(series_lines(axes)) == len(axes.lines) and not axes.images:
        frame = {}
    labels = {"xlabel": axes.get_xlabel(), "ylabel": axes.get_ylabel()}
    image = None
    if isinstance(dataset, Horizons):
        curves.draw_horizons(axes, dataset, style.field or "t0", style, width=0.7)
    else:
        image = draw(axes, dataset, replace(style, title=None))
        if image is not None and not isinstance(dataset, DepthPicks):
            image.set_cmap(image.get_cmap().with_extremes(bad=(0, 0, 0, 0)))
            axes.images[-1].set_alpha(
                _MODEL_OPACITY if isinstance(dataset, Model) else _LAYER_OPACITY
            )
    axes.set(**frame, **labels)
    return image


def _draw_curves(axes: Axes, dataset: Dataset, style: Style) -> None:
    if isinstance(dataset, Horizons):
        curves.draw_horizons(axes, dataset, style.field or "t0", style)
    elif isinstance(dataset, Section) and style.truth and not style.y:
        curves.draw_estimates(axes, dataset, style.truth, style.field or "beta", style)
    else:
        draw_graph(axes, dataset, style)
    finish_graph(axes, style)


def _draw_guide(axes: Axes, spectrum: Spectrum) -> None:
    lines = ("guide", "-", "Guide"), ("vmin", "--", "Corridor"), ("vmax", "--", None)
    for name, dashes, label in lines:
        if name in spectrum:
            points = spectrum[name][0], spectrum["time"]
            axes.plot(
                *points, dashes, color="#7CFC00", lw=1, label=label, scalex=False, scaley=False
            )


def _draw_picks(axes: Axes, spectrum: Spectrum, style: Style) -> None:
    if "v_nmo" not in spectrum:
        return
    semblance = spectrum["pick_semblance"][0]
    least = _GOOD_PICK * semblance.max() if style.mask is None else style.mask
    good = reliable(semblance, None, least)
    picks = np.where(good, spectrum["v_nmo"][0], np.nan)
    axes.plot(
        picks,
        spectrum["time"],
        ".",
        color="#00E5FF",
        ms=2.5,
        label="Picks",
        scalex=False,
        scaley=False,
    )
