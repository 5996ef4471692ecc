"""Any dataset on a caller's axes."""

from dataclasses import replace
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from eigenwave.data.dataset import Dataset
from eigenwave.data.kinds import Curves, Horizons, Section, Spectrum
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_same_line
from eigenwave.plotting import curves
from eigenwave.plotting.colours import ColourScale, colour_scale, reliable
from eigenwave.plotting.images import draw_image, draw_wiggles
from eigenwave.plotting.labels import axis_label, set_title
from eigenwave.plotting.panels import Panel, make_panel
from eigenwave.plotting.style import Form, Style
from eigenwave.plotting.surveys import VIEWS, draw_view


def form_of(dataset: Dataset, style: Style) -> Form:
    if isinstance(dataset, Horizons):
        return "curves"
    if style.form:
        return style.form
    if style.field in VIEWS and style.field not in dataset:
        return cast(Form, style.field)
    if style.field and style.field in dataset:
        quantity = dataset.quantity(style.field)
        few = isinstance(dataset, Curves) and (
            len(dataset[style.field]) <= len(curves.COLOURS) or quantity.dims[0] == "seed"
        )
        if len(quantity.dims) == 1 or few:
            return "curves"
    return "curves" if style.truth and style.field in style.truth.arrays else "image"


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
    """Draw on `axes`, and return what a colour bar would describe."""
    set_title(axes, style.title)
    if style.truth and isinstance(dataset, Section):
        check_same_line("the horizons of truth=", style.truth, dataset, advisory=True)
    form = form_of(dataset, style)
    if form == "curves":
        _draw_curves(axes, dataset, style)
        return None
    if form in VIEWS:
        draw_view(axes, dataset, form)
        return None
    panel = panel_of(dataset, style)
    scale = scale or colour_scale(dataset, panel.field, panel.values, style)
    image = None
    if form == "wiggle":
        draw_wiggles(axes, panel, scale)
    else:
        image = draw_image(axes, panel, scale)
    if isinstance(dataset, Spectrum):
        _draw_guide(axes, dataset)
        _draw_picks(axes, dataset, style)
    elif style.truth and isinstance(dataset, Section):
        overlay(axes, style.truth, Style())
    elif "surface" in dataset:
        axes.fill_between(dataset["x"], axes.get_ylim()[1], dataset["surface"], color="white")
        axes.plot(dataset["x"], dataset["surface"], color="#D55E00", scalex=False, scaley=False)
    return image


def overlay(axes: Axes, dataset: Dataset, style: Style) -> ScalarMappable | None:
    """Draw over what is there, keeping its frame. Images are translucent, or clear if masked."""
    frame = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    labels = {"xlabel": axes.get_xlabel(), "ylabel": axes.get_ylabel()}
    image = None
    if isinstance(dataset, Horizons):
        curves.draw_horizons(axes, dataset, style.field or "t0", style, width=0.7)
    else:
        image = draw(axes, dataset, replace(style, title=None))
        if image is not None:
            image.set_cmap(image.get_cmap().with_extremes(bad=(0, 0, 0, 0)))
            axes.images[-1].set_alpha(0.6)
    axes.set(**frame, **labels)
    return image


def _draw_curves(axes: Axes, dataset: Dataset, style: Style) -> None:
    if isinstance(dataset, Horizons):
        curves.draw_horizons(axes, dataset, style.field or "t0", style)
    elif isinstance(dataset, Section) and style.truth:
        curves.draw_estimates(axes, dataset, style.truth, style.field or "beta", style)
    else:
        curves.draw_profile(axes, dataset, style.field or "data", style)
    curves.finish_curves(axes)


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
    good = reliable(semblance, None, 0.6 * semblance.max() if style.mask is None else style.mask)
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
    axes.legend(loc="lower left", markerscale=3)
