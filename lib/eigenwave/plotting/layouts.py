"""Datasets and parts of figures, arranged as panels of layers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Dataset, Seismic
from eigenwave.data.kinds import Curves, Section, Spectrum
from eigenwave.data.quantities import Quantity
from eigenwave.errors import InputError
from eigenwave.plotting.panels import field_of, masked
from eigenwave.plotting.style import Style

Arrangement = Literal["panels", "overlay", "difference"]


@dataclass(frozen=True)
class Layer:
    dataset: Dataset
    style: Style

    @property
    def field(self) -> str:
        return field_of(self.dataset, self.style)


Panels = list[list[Layer]]
"""Each panel is its layers, from the bottom up."""


def arrange(
    parts: Sequence[Dataset | Panels],
    layout: Arrangement = "panels",
    style: Style = Style(),
    title: str | None = None,
    labels: Sequence[str] = (),
) -> tuple[Panels, str | None]:
    """The panels, and the title if no single panel took it. A part's own style comes first."""
    groups = [_styled(part, style) for part in parts]
    for number, label in enumerate(labels):
        groups[number] = [_titled(layers, label) for layers in groups[number]]
    panels = [layers for group in groups for layers in group]
    if layout == "overlay":
        above = [layer for group in groups[1:] for layers in group for layer in layers]
        panels = [layers + above for layers in groups[0]]
    elif layout == "difference":
        if len(panels) != 2:
            raise InputError(f"a difference takes two inputs, not {len(panels)}")
        panels.append([_difference(panels[0][0], panels[1][0])])
    if title and len(panels) == 1 and (layout == "overlay" or not panels[0][0].style.title):
        return [_titled(panels[0], title)], None
    return panels, title


def _styled(part: Dataset | Panels, style: Style) -> Panels:
    if isinstance(part, Spectrum):
        return [
            [Layer(part.take("x", np.array([i])), replace(style, title=f"CMP at {x:g} m"))]
            for i, x in enumerate(part["x"])
        ]
    if isinstance(part, Section) and style.field == "r_nip" and "r_nip" not in part:
        radius = 1 / np.where(part["k_nip"] > 0, part["k_nip"], np.nan)
        quantity = Quantity(("x", "time"), "m", "NIP-wave radius")
        part = replace(part, extras={"r_nip": quantity, **part.extras}).with_arrays(r_nip=radius)
    if isinstance(part, Curves) and not style.field:
        fields = [name for name in part.arrays if name not in part.sizes()]
        return [[Layer(part, replace(style, field=name))] for name in fields]
    if isinstance(part, Section) and "agreement" in part and not style.field:
        titles = {"odd": "Odd shots", "even": "Even shots", "agreement": "Their agreement"}
        sections = {
            "odd": part.with_arrays(data=part["odd"]),
            "even": part.with_arrays(data=part["even"]),
        }
        return [
            [
                Layer(
                    sections.get(name, part),
                    replace(style, title=title, field=None if name in sections else name),
                )
            ]
            for name, title in titles.items()
        ]
    if isinstance(part, Dataset):
        return [[Layer(part, style)]]
    return [[Layer(layer.dataset, layer.style.over(style)) for layer in layers] for layers in part]


def _titled(layers: list[Layer], title: str) -> list[Layer]:
    return [Layer(layers[0].dataset, replace(layers[0].style, title=title)), *layers[1:]]


def _difference(first: Layer, second: Layer) -> Layer:
    """Amplitudes keep their colour scale, so that a small difference looks small."""
    one, other, field = first.dataset, second.dataset, first.field
    dims = one.quantity(field).dims if field in one else ()
    if not (
        dims
        and second.field == field
        and one.kind == other.kind
        and all(one.sizes()[dim] == other.sizes().get(dim) for dim in dims)
        and all(_same_axis(one[dim], other[dim]) for dim in dims if dim in one and dim in other)
    ):
        raise InputError(f"a difference needs {field} on the same axes in both; window them alike")
    style = replace(first.style, title="Difference", truth=None)
    if field == "data" and isinstance(one, Seismic) and isinstance(other, Seismic):
        return Layer(one.map_rows(lambda samples, rows: samples - other.data[rows]), style)
    values = masked(one, field, first.style) - masked(other, field, second.style)
    quantity = replace(one.quantity(field), signed=True)
    quantity = replace(quantity, label=f"{quantity.label}, difference")
    dataset = replace(one, extras={**one.extras, "difference": quantity})
    return Layer(dataset.with_arrays(difference=values), Style("difference", title="Difference"))


def _same_axis(one: Array, other: Array) -> bool:
    """Up to rounding, which goes by the axis's own size: a radar's times are all near zero."""
    return np.allclose(one, other, atol=1e-8 * np.abs(one).max(initial=0))
