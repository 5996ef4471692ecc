"""The numbers above gathers that stand side by side, and the offsets below them."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator, Locator

from eigenwave.data.arrays import Array
from eigenwave.plotting.colours import COLOURS
from eigenwave.plotting.gathers import FEW_GATHERS, Lineup

# Lines between more gathers than this would hide the traces.
_MOST_DIVIDED = 80


class _Spaced(Locator):
    """Ticks that are chosen once the axis has its length, so that their labels never touch."""

    def __init__(self, ticks: Callable[[float], Sequence[float]], letters: int) -> None:
        self._ticks, self._letters = ticks, letters

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        # Matplotlib's tick space allows three font sizes for each label. Ours need 0.64 of a font
        # size for each digit, and one more as a gap.
        labels = self.axis.get_tick_space() * 3 / (0.64 * self._letters + 1)
        return self._ticks(float(np.ptp(self.axis.get_view_interval())) / max(labels, 1))


class RoomyTicks(AutoLocator):
    """Matplotlib's usual ticks, but fewer where labels as long as −3000 would touch."""

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        ticks = np.asarray(super().__call__())
        if len(ticks) < 2:
            return list(ticks)
        step, letters = ticks[1] - ticks[0], max(len(f"{tick:g}") for tick in ticks)
        # As in `_Spaced`, but half a font size is gap enough.
        room = 3 * self.axis.get_tick_space() * step / np.ptp(self.axis.get_view_interval())
        if room < 0.64 * letters + 0.5:
            ticks = ticks[np.rint(ticks / step) % 2 == 0]
        return list(ticks)


def mark_gathers(axes: Axes, lineup: Lineup) -> None:
    """Divide and label the gathers, on axes whose traces stand at x = 1, 2, 3 and so on."""
    starts = np.flatnonzero(np.diff(lineup.numbers, prepend=np.nan) != 0)
    edges = np.append(starts, len(lineup.rows)) + 0.5
    if len(starts) <= _MOST_DIVIDED:
        width = 1.2 if len(starts) <= FEW_GATHERS else 0.5
        frame = axes.get_xaxis_transform()
        axes.vlines(edges[1:-1], 0, 1, COLOURS[0], linewidth=width, transform=frame)
    top = axes.secondary_xaxis("top")
    top.set_xlabel(lineup.label)
    centres = (edges[1:] + edges[:-1]) / 2
    _label(top.xaxis, lineup.numbers, lambda gap: _apart(centres, gap))
    if len(starts) <= FEW_GATHERS and np.ptp(lineup.within) > 0:
        axes.set_xlabel(lineup.within_label)
        axes.tick_params("x", labelsize="small")
        _label(axes.xaxis, lineup.within, lambda gap: _apart(_inside(edges, gap), gap))


def _label(axis: Axis, values: Array, ticks: Callable[[float], Sequence[float]]) -> None:
    """A tick is labelled with the value of the trace at which it stands."""
    distinct = np.unique(values)
    step = float(np.median(np.diff(distinct))) if len(distinct) > 1 else 0.1
    digits = int(np.clip(np.ceil(np.log10(2 / step)), 0, 9)) if np.any(values % 1) else 0
    texts = [f"{round(value, digits) + 0.0:.12g}".replace("-", "−") for value in values.tolist()]
    axis.set_major_locator(_Spaced(ticks, max(map(len, texts))))
    axis.set_major_formatter(lambda at, _: texts[int(np.clip(np.rint(at), 1, len(texts))) - 1])


def _inside(edges: Array, gap: float) -> Array:
    """Places for offset ticks: up to five in each gather, evenly spread and clear of its edges.

    `gap` is the room, in traces, that a label needs. One offset would say little, so if the gathers
    are too narrow for two, every other gather has its first and last trace marked instead.
    """
    widths = np.diff(edges)
    if len(widths) > 2 and widths.max() < 2 * np.ceil(gap):
        return np.column_stack([edges[:-1] + 0.5, edges[1:] - 0.5])[::2].ravel()
    ticks = []
    for left, width in zip(edges, widths, strict=False):
        count = int(np.clip(width // np.ceil(gap), 1, 5))
        ticks += list(np.floor(left + width * (np.arange(count) + 0.5) / count + 0.5))
    return np.array(ticks)


def _apart(places: Array, gap: float) -> list[float]:
    """Thin out increasing places, so that those which are kept lie at least `gap` apart."""
    kept = [float(places[0])]
    for place in places[1:]:
        if place - kept[-1] >= gap:
            kept.append(float(place))
    return kept
