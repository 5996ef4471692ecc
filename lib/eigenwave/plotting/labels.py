"""Text in figures. Users' text is never read as mathematics."""

import re

from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from eigenwave.data.dataset import Dataset
from eigenwave.data.quantities import HEADERS
from eigenwave.errors import InputError


def axis_label(dataset: Dataset, name: str) -> str:
    quantity = dataset.quantity(name)
    return with_units(quantity.label.removeprefix(HEADERS), quantity.units)


def with_units(label: str, units: str) -> str:
    label = plain(label if units == "1" else f"{label} ({units})")
    return re.sub(r"([Kβ])_(NIP|N|S|G)\b", r"$\1_\\mathrm{\2}$", label)


def plain(text: str) -> str:
    """Escape dollar signs, since matplotlib would read the text between two as a formula."""
    return text.replace("$", r"\$")


def set_title(axes: Axes, title: str | None) -> None:
    if title:
        axes.set_title(check_text(title), parse_math=False)


def check_text(title: str) -> str:
    try:
        title.encode()
    except UnicodeEncodeError as error:
        raise InputError(
            f"the text {title!a} holds bytes that are not UTF-8; set the terminal or the editor "
            "to UTF-8, and type it again"
        ) from error
    return title


def wrap(title: Text, inches: float) -> None:
    """Break a title's lines to fit a width. Matplotlib wraps only at the figure's edges."""

    def fits(text: str) -> bool:
        font = title.get_fontproperties()
        return text_to_path.get_text_width_height_descent(text, font, False)[0] <= 72 * inches

    lines = []
    for given in title.get_text().split("\n"):
        line = ""
        for word in [given] if fits(given) else re.findall(r" *[^ ]+", given):
            for piece in [word] if fits(word) else word:
                if line and not fits(line + piece):
                    lines.append(line)
                    line, piece = "", piece.lstrip()
                line += piece
        lines.append(line)
    title.set_text("\n".join(lines))
