"""Which of a style's settings play no part in a figure."""

from collections.abc import Iterator
from dataclasses import fields

from eigenwave.data.kinds import Horizons, Section, Spectrum, Traces
from eigenwave.plotting.colours import scale_settings
from eigenwave.plotting.drawing import GRAPHS, form_of
from eigenwave.plotting.layouts import Layer, Panels
from eigenwave.plotting.style import Style
from eigenwave.plotting.surveys import VIEWS

# A layer holds its own version of these settings, such as one of several names for each panel, so
# they cannot be compared with the given style's.
_RESTATED = ("x", "y", "series")


def unused_settings(style: Style, panels: Panels) -> list[str]:
    """The names of the settings in `style` that no layer uses.

    A setting also goes unused if a part of the figure overrides it with its own.
    """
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
    """The names of the style's settings that can affect how this layer is drawn."""
    dataset, style = layer.dataset, layer.style
    form = form_of(dataset, style)
    yield from ("xlabel", "ylabel")
    if style.form == form:
        yield "form"
    if form in VIEWS:
        if style.field == form:
            yield "field"
        if form == "spectrum":
            yield from ("log", "legend", "limits")
    elif form in GRAPHS:
        yield from ("field", "limits", "log", "legend")
        if isinstance(dataset, Section) and style.truth and not style.y:
            yield from ("truth", "mask")
        elif not isinstance(dataset, Horizons):
            yield from (*_RESTATED, "key", "markers")
    else:
        yield from scale_settings(dataset, layer.field, style)
        coherence = layer.field.rpartition("/")[2] != "semblance" and "semblance" in dataset
        trusted = "confidence" in dataset or "coverage" in dataset
        applies = {
            "scale": True,
            "cmap": form != "wiggle",
            "field": style.field == layer.field,
            "key": isinstance(dataset, Traces),
            "gather": isinstance(dataset, Traces),
            "values": isinstance(dataset, Traces) and style.gather != "none",
            "truth": isinstance(dataset, Section),
            "legend": isinstance(dataset, Spectrum),
            "mask": coherence or trusted or isinstance(dataset, Spectrum),
        }
        yield from (name for name in applies if applies[name])
