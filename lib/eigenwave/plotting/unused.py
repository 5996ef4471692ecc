"""Which of a style's settings play no part in a figure."""

from collections.abc import Iterator
from dataclasses import fields

from eigenwave.data.kinds import Horizons, Section, Spectrum, Traces
from eigenwave.plotting.colours import AMPLITUDES
from eigenwave.plotting.drawing import form_of
from eigenwave.plotting.layouts import Layer, Panels
from eigenwave.plotting.style import Style
from eigenwave.plotting.surveys import VIEWS


def unused_settings(style: Style, panels: Panels) -> list[str]:
    """Those that no layer takes up. A part of the figure may have a setting of its own instead."""
    used = {
        name
        for layers in panels
        for layer in layers
        for name in _used_by(layer)
        if getattr(layer.style, name) is getattr(style, name)
    }
    given = (each.name for each in fields(style) if getattr(style, each.name) is not None)
    return [name for name in given if name not in used]


def _used_by(layer: Layer) -> Iterator[str]:
    dataset, style = layer.dataset, layer.style
    form = form_of(dataset, style)
    if style.form == form:
        yield "form"
    if form in VIEWS:
        yield from ["field"] * (style.field == form)
    elif form == "curves":
        yield from ("field", "limits")
        if isinstance(dataset, Section) and style.truth:
            yield from ("truth", "mask")
    elif not isinstance(dataset, Horizons):
        yield from _used_by_scale(layer, form == "image")
        yield from ["field"] * (style.field == layer.field)
        yield from ["key"] * isinstance(dataset, Traces)
        yield from ["truth"] * isinstance(dataset, Section)
        coherence = layer.field.rpartition("/")[2] != "semblance" and "semblance" in dataset
        yield from ["mask"] * (
            coherence or "confidence" in dataset or isinstance(dataset, Spectrum)
        )


def _used_by_scale(layer: Layer, coloured: bool) -> Iterator[str]:
    """`limits` comes before `clip`, and that before `pclip`."""
    style, field = layer.style, layer.field.rpartition("/")[2]
    yield from ["limits"] + ["cmap"] * coloured
    if style.limits or field in ("agreement", "confidence"):
        return
    yield "clip"
    signed = layer.field in AMPLITUDES or (
        layer.field in layer.dataset and layer.dataset.quantity(layer.field).signed
    )
    if not (style.clip and signed) and field not in ("semblance", "fold", "evaluations"):
        yield "pclip"
