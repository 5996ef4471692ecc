"""Which of a style's settings play no part in a figure."""

from collections.abc import Iterator
from dataclasses import fields

from eigenwave.data.kinds import Horizons, Section, Spectrum, Traces
from eigenwave.plotting.colours import scale_settings
from eigenwave.plotting.drawing import GRAPHS, form_of
from eigenwave.plotting.layouts import Layer, Panels
from eigenwave.plotting.style import Style
from eigenwave.plotting.surveys import VIEWS

# A layer holds these in a form of its own, such as one of several names for each panel.
_RESTATED = ("x", "y", "series")


def unused_settings(style: Style, panels: Panels) -> list[str]:
    """Those that no layer takes up. A part of the figure may have a setting of its own instead."""
    used = {
        name
        for layers in panels
        for layer in layers
        for name in _used_by(layer)
        if name in _RESTATED or getattr(layer.style, name) is getattr(style, name)
    }
    given = (each.name for each in fields(style) if getattr(style, each.name) is not None)
    return [name for name in given if name not in used]


def _used_by(layer: Layer) -> Iterator[str]:
    dataset, style = layer.dataset, layer.style
    form = form_of(dataset, style)
    yield from ("xlabel", "ylabel")
    if style.form == form:
        yield "form"
    if form in VIEWS:
        yield from ["field"] * (style.field == form)
        yield from ("log", "legend", "limits") * (form == "spectrum")
    elif form in GRAPHS:
        yield from ("field", "limits", "log", "legend")
        if isinstance(dataset, Section) and style.truth and not style.y:
            yield from ("truth", "mask")
        elif not isinstance(dataset, Horizons):
            yield from (*_RESTATED, "key", "markers")
    else:
        yield from scale_settings(dataset, layer.field, style)
        yield from ["scale"] + ["cmap"] * (form != "wiggle")
        yield from ["field"] * (style.field == layer.field)
        if isinstance(dataset, Traces):
            yield from ["key", "gather"] + ["values"] * (style.gather != "none")
        yield from ["truth"] * isinstance(dataset, Section)
        yield from ["legend"] * isinstance(dataset, Spectrum)
        coherence = layer.field.rpartition("/")[2] != "semblance" and "semblance" in dataset
        trusted = "confidence" in dataset or "coverage" in dataset
        yield from ["mask"] * (coherence or trusted or isinstance(dataset, Spectrum))
