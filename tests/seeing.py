"""Reads a figure as a person does: from the dots of its PNG, and the numbers along its axes."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import eigenwave

BLUE, ORANGE, GREEN = "#0072B2", "#D55E00", "#009E73"
_FRAME = 3


def look(*inputs, **parameters):
    """The figure that plot returns, with a `Seen` for each panel in its `panels`."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "figure.png")
        figure = eigenwave.run("plot", *inputs, out=file, **{"dpi": 80, **parameters})
        dots = imread(file)[..., :3]
    figure.panels = [Seen(axes, dots) for axes in figure.axes if axes.get_label() != "<colorbar>"]
    figure.bars = [Seen(axes, dots) for axes in figure.axes if axes.get_label() == "<colorbar>"]
    figure.names = [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    return figure


def one(*inputs, **parameters):
    (panel,) = look(*inputs, **parameters).panels
    return panel


def ticks(axis):
    """The text of each tick in view, by its distance in dots from the left or the bottom."""
    k, box = int(axis.axis_name == "y"), axis.axes.bbox
    places = [axis.axes.transData.transform((at, at))[k] for at in axis.get_majorticklocs()]
    texts = [label.get_text() for label in axis.get_majorticklabels()]
    low, high = (box.intervalx, box.intervaly)[k]
    return dict(
        sorted((p, t) for p, t in zip(places, texts, strict=True) if low - 1 < p < high + 1)
    )


def number(text):
    return float(text.removeprefix(r"$\mathdefault{").removesuffix("}$").replace("−", "-"))


class Seen:
    """The inside of one panel. Its first row of dots is at the top of the page."""

    def __init__(self, axes, dots):
        self.axes, box = axes, axes.bbox
        self.title, self.labels = axes.get_title(), (axes.get_xlabel(), axes.get_ylabel())
        self.across = np.arange(int(box.x0) + _FRAME, int(box.x1) - _FRAME) + 0.5
        self.up = np.arange(int(box.y1) - _FRAME, int(box.y0) + _FRAME, -1) - 0.5
        self.dots = dots[::-1][self.up.astype(int)][:, self.across.astype(int)]
        self.grey = self.dots.mean(axis=2)

    def _read(self, axis, places):
        at, values = zip(*((p, number(text)) for p, text in ticks(axis).items()), strict=True)
        if axis.get_scale() == "log":
            return np.exp(np.polyval(np.polyfit(at, np.log(values), 1), places))
        return np.polyval(np.polyfit(at, values, 1), places)

    @property
    def x(self):
        return self._read(self.axes.xaxis, self.across)

    @property
    def y(self):
        return self._read(self.axes.yaxis, self.up)

    @property
    def runs_down(self):
        return self.y[-1] > self.y[0]

    def coloured(self, colour, within=0.12):
        return np.abs(self.dots - to_rgb(colour)).max(axis=2) < within

    def points(self, where):
        rows, columns = np.nonzero(where)
        assert len(rows), "the panel shows no such dots"
        return self.x[columns], self.y[rows]

    def centre(self, where):
        return tuple(values.mean() for values in self.points(where))

    def at(self, x, y):
        return self.dots[np.abs(self.y - y).argmin(), np.abs(self.x - x).argmin()]

    def shows(self, colour, x, y):
        """Whether each point has the colour, to within a dot or two."""
        rows = np.abs(self.y[:, None] - np.atleast_1d(y)).argmin(axis=0)
        columns = np.abs(self.x[:, None] - np.atleast_1d(x)).argmin(axis=0)
        where = self.coloured(colour, 0.3)
        near = (
            np.s_[max(r - 2, 0) : r + 3, max(c - 2, 0) : c + 3]
            for r, c in zip(rows, columns, strict=True)
        )
        return all(where[part].any() for part in near)

    def value_of(self, colour):
        """What this colour bar says of a colour."""
        middle = self.dots[:, self.dots.shape[1] // 2]
        return self.y[np.abs(middle - colour).sum(axis=1).argmin()]
