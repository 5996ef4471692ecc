"""Images and wiggles, with time or depth downward."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection

from eigenwave.data.arrays import Array
from eigenwave.plotting.colours import ColourScale
from eigenwave.plotting.gather_axes import mark_gathers
from eigenwave.plotting.panels import Panel

# Traces count as unevenly spaced if their steps vary by more than this fraction.
_UNEVEN = 0.05
# Such traces are drawn on this many even cells, which is more than a usual figure has pixels.
_CELLS = 4000
# A step of more than this many usual ones is a gap, which is masked. The usual step is a high
# percentile, so that traces in close pairs, or with one missing here and there, leave no gaps.
_GAP, _USUAL_PERCENTILE = 2.5, 90


def draw_image(axes: Axes, panel: Panel, scale: ColourScale) -> ScalarMappable:
    across, down = _edges(panel.across), _edges(panel.down)
    values, steps = panel.values, np.diff(across)
    if np.ptp(steps) > _UNEVEN * steps.mean():
        # Uneven traces go on an even grid, on which each fills the cells nearest to it.
        cells = np.linspace(across[0], across[-1], _CELLS + 1)[:-1] + np.ptp(across) / (2 * _CELLS)
        nearest = np.searchsorted(across, cells) - 1
        values = values[nearest]
        if panel.field != "velocity":
            values = np.where(_in_gaps(cells, panel.across, nearest)[:, None], np.nan, values)
    image = axes.imshow(
        values.T,
        cmap=scale.colours,
        vmin=scale.low,
        vmax=scale.high,
        extent=(across[0], across[-1], down[-1], down[0]),
        aspect="auto",
        interpolation="hanning" if panel.field == "data" else "antialiased",
    )
    _frame(axes, panel, across)
    return image


def _in_gaps(cells: Array, positions: Array, nearest: Array) -> Array:
    """Which cells lie in a gap between traces, and beyond the usual width of the `nearest` one."""
    steps = np.diff(positions)
    usual = np.percentile(steps, _USUAL_PERCENTILE, method="nearest")
    around = steps[np.clip(np.searchsorted(positions, cells) - 1, 0, len(steps) - 1)]
    return np.asarray((around > _GAP * usual) & (np.abs(cells - positions[nearest]) > usual / 2))


def draw_wiggles(axes: Axes, panel: Panel, scale: ColourScale, colour: str = "black") -> None:
    """Draw wiggles with their positive lobes filled.

    An amplitude at the clip swings by one trace spacing, and no wiggle goes beyond two.
    """
    across = _edges(panel.across)
    spacing = float(np.median(np.diff(across)))
    time = np.linspace(panel.down[0], panel.down[-1], min(4 * len(panel.down), 4000))
    time = panel.down if len(panel.down) > len(time) / 2 else time
    lines, lobes = [], []
    for position, trace in zip(panel.across, np.nan_to_num(panel.values), strict=True):
        swing = spacing * np.clip(np.interp(time, panel.down, trace) / scale.high, -2, 2)
        lines.append(np.column_stack([position + swing, time]))
        lobe = np.column_stack([position + np.maximum(swing, 0), time])
        lobes.append(np.vstack([(position, time[0]), lobe, (position, time[-1])]))
    axes.add_collection(PolyCollection(lobes, facecolors=colour, linewidths=0))
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.35))
    _frame(axes, panel, np.array([across[0] - spacing, across[-1] + spacing]))


def _frame(axes: Axes, panel: Panel, across: Array) -> None:
    down = _edges(panel.down)
    axes.set(xlim=(across[0], across[-1]), ylim=(down[-1], down[0]))
    axes.set(xlabel=panel.across_label, ylabel=panel.down_label)
    if axes.child_axes:
        return  # this is an overlay, on gathers that are already marked
    axes.ticklabel_format(useOffset=False)
    if panel.lineup:
        mark_gathers(axes, panel.lineup)


def _edges(centres: Array) -> Array:
    if len(centres) == 1:
        return np.array([centres[0] - 0.5, centres[0] + 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
