"""Whole traces of a gather, tinted: those that are bad or dead, and the one that is chosen."""

import numpy as np
from bokeh.models import ColumnDataSource

from eigenwave.data.arrays import Array
from eigenwave.explorer.canvas import Canvas

_TINTS = {"bad": "#d7191c", "dead": "#f0a202", "chosen": "#0072b2"}


class TraceMarks:
    def __init__(self, canvas: Canvas) -> None:
        self._sources = {
            kind: ColumnDataSource({"left": [], "right": []}, name=f"{canvas.plot.name} {kind}")
            for kind in _TINTS
        }
        for kind, source in self._sources.items():
            canvas.plot.vstrip("left", "right", source=source, color=_TINTS[kind], alpha=0.35)

    def show(self, **marked: Array) -> None:
        """Tint the traces. Each keyword is a kind of mark, with a flag for every trace."""
        for kind, chosen in marked.items():
            # Traces are drawn at 1, 2, 3 and so on.
            at = np.flatnonzero(chosen) + 1.0
            if not np.array_equal(self._sources[kind].data["left"], at - 0.5):
                self._sources[kind].data = {"left": at - 0.5, "right": at + 0.5}
