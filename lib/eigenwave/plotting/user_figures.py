"""Saves figures that users' programs return, so that their bytes repeat, and joins them in rows."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.image import imread

# Without these, PDF and SVG would hold the date, and SVG random names for its elements.
UNDATED: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
REPEATABLE: dict[Any, Any] = {"svg.hashsalt": "eigenwave"}
_COLUMNS, _DPI = 3, 150
# In inches: the default height of a row, the greatest default width, and the room for a title.
_ROW_HEIGHT, _WIDEST, _HEADING = 5.0, 16.0, 0.5


def save_user_figure(figure: Figure, path: Path, kind: str) -> None:
    """Save a figure with the size, resolution and style that the program gave it."""
    with matplotlib.rc_context(REPEATABLE):
        figure.savefig(path, format=kind, metadata=UNDATED.get(kind))


def side_by_side(
    pictures: Sequence[Path], title: str | None, columns: int | None, width: float | None
) -> Figure:
    """PNG files in rows, each row at one height. `width` is in inches."""
    images = [imread(picture, format="png") for picture in pictures]
    columns = columns or _COLUMNS
    rows = [images[first : first + columns] for first in range(0, len(images), columns)]
    shapes = [[image.shape[1] / image.shape[0] for image in row] for row in rows]
    widest = max(map(sum, shapes))
    width = width or min(_ROW_HEIGHT * widest, _WIDEST)
    row_height, heading = width / widest, _HEADING if title else 0
    height = len(rows) * row_height + heading
    figure = Figure((width, height), dpi=_DPI)
    for number, (row, widths) in enumerate(zip(rows, shapes, strict=True), start=1):
        bottom, left = (len(rows) - number) * row_height / height, 0.0
        for image, shape in zip(row, widths, strict=True):
            axes = figure.add_axes((left, bottom, shape / widest, row_height / height))
            axes.imshow(image)
            axes.set_axis_off()
            left += shape / widest
    if title:
        middle = 1 - heading / height / 2
        figure.suptitle(title, y=middle, va="center", parse_math=False, fontsize="x-large")
    return figure
