"""Where a gather lies on the line: its stations on the surface, and its midpoints below."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import ColumnDataSource, Legend, Range1d
from bokeh.plotting import figure

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.explorer.desk import Desk
from eigenwave.plotting.colours import COLOURS

# Each kind of mark is thinned to this many points, since a strip cannot show more apart.
_MOST_POINTS = 400
# The marker, size and colour of each kind of mark.
_MARKS = {
    "Receivers": ("inverted_triangle", 7, COLOURS[0]),
    "Sources": ("star", 12, COLOURS[1]),
    "Midpoints": ("circle", 4, COLOURS[2]),
    "Picked": ("diamond", 11, COLOURS[3]),
}


class LineStrip:
    def __init__(
        self, desk: Desk, name: str, clicked: Callable[[float], object], picked: bool = False
    ) -> None:
        """`clicked` is called with the position of a click. With `picked`, the strip also shows
        where the guide and the mute have curves."""
        self.plot: Any = figure(
            name=name, x_range=Range1d(0, 1), y_range=Range1d(0, 1), tools="", toolbar_location=None
        )
        self.plot.update(height=112, sizing_mode="stretch_width")
        self.plot.grid.visible, self.plot.yaxis.ticker.desired_num_ticks = False, 2
        self.plot.xaxis.axis_label = "Position along the line (m). Click to go there."
        self.plot.yaxis.update(axis_label="Height (m)", minor_tick_line_color=None)
        self.plot.axis.axis_label_text_font_style = "normal"
        self._sources = {
            part: ColumnDataSource({"x": [], "y": []}, name=f"{name} {part.lower()}")
            for part in ("Surface", *_MARKS)
        }
        self.plot.line("x", "y", source=self._sources["Surface"], color="#8a939c")
        items = [
            (
                part,
                [
                    self.plot.scatter(
                        "x", "y", source=self._sources[part], marker=m, size=s, color=c
                    )
                ],
            )
            for part, (m, s, c) in _MARKS.items()
            if picked or part != "Picked"
        ]
        legend = Legend(items=items, spacing=-4, padding=0, margin=4, border_line_color=None)
        self.plot.add_layout(legend, "right")
        self.plot.on_event(Tap, lambda event: desk.act(clicked, event.x))
        self._floor = 0.0

    def use(self, traces: Traces) -> None:
        """Draw the surface of a whole line, and fit the axes to it."""
        # Shots may be buried, so they stand for the surface only where there is no receiver.
        source, receiver = traces["source_x"], traces["receiver_x"]
        beyond = (source < receiver.min(initial=np.inf)) | (source > receiver.max(initial=-np.inf))
        depth = np.append(traces["source_z"][beyond], traces["receiver_z"])
        x, height = _thinned(np.append(source[beyond], receiver), -depth)
        self._sources["Surface"].data = {"x": x, "y": height}
        if len(x):
            length = float(np.ptp(x)) or 1.0
            deepest = np.fmin(-np.nanmax(traces["source_z"]), height.min())
            relief = max(float(height.max() - deepest), length / 200)
            self._floor = deepest - 0.5 * relief
            self.plot.x_range.update(start=x[0] - length / 100, end=x[-1] + length / 100)
            self.plot.y_range.update(start=deepest - relief, end=height.max() + relief / 2)

    def show(self, gather: Traces) -> None:
        for part, end in (("Sources", "source"), ("Receivers", "receiver")):
            x, height = _thinned(gather[f"{end}_x"], -gather[f"{end}_z"])
            self._sources[part].data = {"x": x, "y": height}
        x = _thinned(gather.midpoint, gather.midpoint)[0]
        self._sources["Midpoints"].data = {"x": x, "y": np.full(len(x), self._floor)}

    def show_picked(self, x: Sequence[float]) -> None:
        self._sources["Picked"].data = {"x": list(x), "y": [self._floor] * len(x)}


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    known = np.flatnonzero(np.isfinite(x + y))
    rows = known[np.unique(x[known], return_index=True)[1]]
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, min(len(rows), _MOST_POINTS)).astype(int))]
    return x[rows].astype(float), y[rows].astype(float)
