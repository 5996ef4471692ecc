"""Datasets and parts of figures, arranged as panels of layers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Dataset, Seismic
from eigenwave.data.kinds import Curves, DepthPicks, Horizons, Image, Section, Spectrum
from eigenwave.data.quantities import Quantity
from eigenwave.errors import InputError
from eigenwave.plotting.depth import side_by_side
from eigenwave.plotting.panels import field_of, masked
from eigenwave.plotting.series import ROW, find_array, is_text, pairs_of
from eigenwave.plotting.style import Style, listed
from eigenwave.plotting.tables import with_columns

Arrangement = Literal["panels", "overlay", "difference"]


@dataclass(frozen=True)
class Layer:
    dataset: Dataset
    style: Style
    name: str | None = None
    """The dataset's name. It goes in the legend, or in the title if the style gives none."""

    @property
    def field(self) -> str:
        return field_of(self.dataset, self.style)


Panels = list[list[Layer]]
"""A list of panels, each of which is a list of layers from the bottom up."""


def arrange(
    parts: Sequence[Dataset | Panels],
    layout: Arrangement = "panels",
    style: Style = Style(),
    title: str | None = None,
    labels: Sequence[str] = (),
    names: Sequence[str | None] = (),
) -> tuple[Panels, str | None]:
    """Arrange datasets, or parts of a flow's figure, as panels.

    Return the panels and the figure's title, which is None if a single panel has taken it. A part's
    own style overrides `style`. Each part is called by its label, or failing that by its name.
    """
    groups = [_styled(part, style) for part in parts]
    taken = [first.name for group in groups for first, *_ in group if not first.style.title]
    for number, name in enumerate(labels or names):
        group, own = groups[number], isinstance(parts[number], Dataset)
        if own and group[0][0].style.title and name and (labels or len(parts) > 1):
            groups[number] = [_titled(each, f"{name}: {each[0].style.title}") for each in group]
        elif labels and layout != "overlay":
            groups[number] = [_titled(layers, name or "") for layers in group]
        elif labels or len(group) == 1 or len(parts) > 1:
            # A part of a flow's figure keeps the name of its dataset, if no other has that too.
            groups[number] = [
                [replace(first, name=name), *rest]
                if labels or not first.name or taken.count(first.name) > 1
                else [first, *rest]
                for first, *rest in group
            ]
    panels = [layers for group in groups for layers in group]
    if layout == "overlay" and len(set(map(len, groups))) == 1:
        panels = [
            [layer for each in stack for layer in each] for stack in zip(*groups, strict=True)
        ]
    elif layout == "overlay":
        above = [layer for group in groups[1:] for layers in group for layer in layers]
        panels = [layers + above for layers in groups[0]]
    elif layout == "difference":
        if len(panels) != 2:
            raise InputError(f"a difference takes two inputs, not {len(panels)}")
        panels.append([_difference(panels[0][0], panels[1][0])])
    if (
        title is not None
        and len(panels) == 1
        and (layout == "overlay" or not panels[0][0].style.title)
    ):
        return [_titled(panels[0], title)], None
    if title == "":
        panels = [each if each[0].style.title else _titled(each, "") for each in panels]
    return panels, title


def _styled(part: Dataset | Panels, style: Style) -> Panels:
    """The panels of one part. There may be several, as for a spectrum of several CMPs."""
    if isinstance(part, Curves) and ROW in part.sizes():
        if style.form not in (None, "curves", "points"):
            raise InputError(f"style={style.form} does not suit a table; choose curves or points")
        style = with_columns(part, style)
    if isinstance(part, Dataset) and not isinstance(part, Horizons) and style.y:
        return [[Layer(part, each)] for each in _by_units(part, style)]
    if isinstance(part, Seismic) and style.x and not style.field:
        raise InputError("x= needs y=, the header word or array to draw against it")
    if isinstance(part, Spectrum):
        return [
            [Layer(part.take("x", np.array([i])), replace(style, title=f"CMP at {x:g} m"))]
            for i, x in enumerate(part["x"])
        ]
    if isinstance(part, DepthPicks) and not style.form:
        return [[Layer(part, style)]]
    if isinstance(part, Image) and "gathers" in part and style.field in (None, "gathers"):
        gathers, label = side_by_side(part)
        return [[Layer(gathers, replace(style, field=None, xlabel=style.xlabel or label))]]
    if isinstance(part, Section) and style.field == "r_nip" and "r_nip" not in part:
        radius = 1 / np.where(part["k_nip"] > 0, part["k_nip"], np.nan)
        quantity = Quantity(("x", "time"), "m", "NIP-wave radius")
        part = replace(part, extras={"r_nip": quantity, **part.extras}).with_arrays(r_nip=radius)
    if isinstance(part, Curves) and not style.field:
        keys = [find_array(part, name) for name in (*listed(style.x), *listed(style.series))]
        fields = [
            name
            for name, array in part.arrays.items()
            if array.ndim and name not in (*part.sizes(), *keys) and not is_text(part, name)
        ]
        if not fields:
            raise InputError("the curves dataset has only axes and names, so nothing to draw")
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
    return [[replace(each, style=each.style.over(style)) for each in layers] for layers in part]


def _by_units(dataset: Dataset, style: Style) -> list[Style]:
    """Divide the arrays of `y` among panels, and return a style for each panel.

    Arrays share a panel if they have the same units. A table's columns without units, such as a
    count and a semblance, need not be alike, and so get a panel each. So does every array if there
    are series.
    """
    groups: dict[str, list[tuple[str | None, str]]] = {}
    for x, y in pairs_of(style):
        name = find_array(dataset, y)
        units = dataset.quantity(name).units if name in dataset else "1"
        apart = (units == "1" and ROW in dataset.sizes()) or style.series
        groups.setdefault(name if apart else units, []).append((x, y))
    return [
        replace(style, x=[x for x, _ in pairs if x] or None, y=[y for _, y in pairs])
        for pairs in groups.values()
    ]


def _titled(layers: list[Layer], title: str) -> list[Layer]:
    return [replace(layers[0], style=replace(layers[0].style, title=title)), *layers[1:]]


def _difference(first: Layer, second: Layer) -> Layer:
    """A layer of the first minus the second.

    Amplitudes keep the inputs' colour scale, so that a small difference looks small.
    """
    if first.style.y or second.style.y:
        raise InputError(
            "a difference is of one array, named by field=; for y=, use layout=overlay"
        )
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
    if field == "data" and isinstance(one, Image):
        return Layer(one.with_arrays(data=one["data"] - other["data"]), style)
    values = masked(one, field, first.style) - masked(other, field, second.style)
    quantity = replace(one.quantity(field), signed=True)
    quantity = replace(quantity, label=f"{quantity.label}, difference")
    dataset = replace(one, extras={**one.extras, "difference": quantity})
    return Layer(dataset.with_arrays(difference=values), Style("difference", title="Difference"))


def _same_axis(one: Array, other: Array) -> bool:
    """Whether two axes agree up to rounding. The test is relative, as radar times are tiny."""
    return np.allclose(one, other, atol=1e-8 * np.abs(one).max(initial=0))
