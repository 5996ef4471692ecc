"""Text in figures. Users' text is never read as mathematics."""

import re

from matplotlib.axes import Axes

from eigenwave.data.dataset import Dataset


def axis_label(dataset: Dataset, name: str) -> str:
    quantity = dataset.quantity(name)
    label = quantity.label if quantity.units == "1" else f"{quantity.label} ({quantity.units})"
    if name in dataset.schema:
        return re.sub(r"K_([A-Z]+)", r"$K_\\mathrm{\1}$", label)
    return label.replace("$", r"\$")


def set_title(axes: Axes, title: str | None) -> None:
    if title:
        axes.set_title(title, parse_math=False)
