"""Text in figures. Users' text is never read as mathematics."""

import re

from matplotlib.axes import Axes

from eigenwave.data.dataset import Dataset


def axis_label(dataset: Dataset, name: str) -> str:
    quantity = dataset.quantity(name)
    label = quantity.label if quantity.units == "1" else f"{quantity.label} ({quantity.units})"
    return re.sub(r"([Kβ])_(NIP|N|S|G)\b", r"$\1_\\mathrm{\2}$", label.replace("$", r"\$"))


def set_title(axes: Axes, title: str | None) -> None:
    if title:
        axes.set_title(title, parse_math=False)
