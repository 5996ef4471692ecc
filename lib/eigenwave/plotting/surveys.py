"""Figures of how a line was recorded, and of its spectrum."""

import numpy as np
from matplotlib.axes import Axes

from eigenwave.conditioning.spectra import power_spectrum
from eigenwave.data.dataset import Dataset, Seismic
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.geometry.binning import Bins, natural_origin, natural_size
from eigenwave.geometry.line import check_geometry
from eigenwave.geometry.strays import without_strays
from eigenwave.plotting.colours import COLOURS
from eigenwave.plotting.graphs import draw_series, finish_graph
from eigenwave.plotting.series import Series
from eigenwave.plotting.style import Style

VIEWS = ("fold", "chart", "elevation", "map", "spectrum")
_POSITION = "Position along the line (m)"
# A stacking chart is thinned to this many live traces, and as many dead ones, so it draws quickly.
_MOST_MARKS = 200_000
_ENDS = (("receiver", "Receivers", "v", COLOURS[0]), ("source", "Sources", "*", COLOURS[1]))


def draw_view(axes: Axes, dataset: Dataset, view: str, style: Style) -> None:
    if view == "spectrum" and isinstance(dataset, Seismic):
        _draw_power(axes, dataset, style)
        return
    if not isinstance(dataset, Traces):
        raise InputError(f"{view} is drawn of prestack traces, not of a {dataset.kind} dataset")
    if view == "fold":
        _draw_fold(axes, dataset)
    elif view == "chart":
        _draw_chart(axes, dataset)
    else:
        _draw_stations(axes, dataset, view == "map")
    axes.grid(color="0.9")
    axes.set_axisbelow(True)
    axes.ticklabel_format(useOffset=False, style="plain")
    if axes.get_legend_handles_labels()[1]:
        axes.legend(markerscale=1.5)


def _draw_power(axes: Axes, dataset: Seismic, style: Style) -> None:
    if "y" in (style.log or ""):
        raise InputError("the power is in decibels, and so logarithmic already; give log=x or none")
    frequency, power = power_spectrum(dataset)
    shown = frequency > 0 if style.log else slice(None)
    decibels = 10 * np.log10(power / power.max() + 1e-12)
    draw_series(axes, [Series("", frequency[shown], decibels[shown], is_curve=True)], style)
    axes.set(xlabel="Frequency (Hz)", ylabel="Mean power (dB)", ylim=(-60, 2))
    finish_graph(axes, style)


def _draw_fold(axes: Axes, traces: Traces) -> None:
    check_geometry(traces)
    traces = without_strays(traces)
    size, midpoint = natural_size(traces), traces.midpoint[traces.live]
    bins = Bins(size, natural_origin(traces, size))
    centres, number = bins.centres(midpoint), bins.number(midpoint)
    fold = np.bincount((number - number.min()).astype(int))
    axes.stairs(fold, np.append(centres - size / 2, centres[-1] + size / 2), fill=True)
    axes.locator_params(axis="y", integer=True)
    axes.set(xlabel=_POSITION, ylabel=f"Live fold in bins of {size:.4g} m")


def _draw_chart(axes: Axes, traces: Traces) -> None:
    for chosen, label, colour in ((traces.live, "Live", "0.2"), (~traces.live, "Dead", COLOURS[1])):
        if len(rows := np.flatnonzero(chosen)):
            rows = rows[:: len(rows) // _MOST_MARKS + 1]
            size = float(np.clip(150 / np.sqrt(len(traces.data)), 0.7, 4))
            at = traces["receiver_x"][rows], traces["source_x"][rows]
            axes.plot(*at, ".", color=colour, ms=size, mew=0, label=label, rasterized=True)
    axes.set(xlabel="Receiver position (m)", ylabel="Source position (m)")


def _draw_stations(axes: Axes, traces: Traces, plan: bool) -> None:
    for end, label, mark, colour in _ENDS:
        names = (f"{end}_east", f"{end}_north") if plan else (f"{end}_x", f"{end}_z")
        across, up = np.unique([traces[name][traces.live] for name in names], axis=1)
        axes.plot(across, up if plan else 0 - up, mark, color=colour, ms=4, mew=0, label=label)
    if plan:
        axes.set(xlabel="Easting (m)", ylabel="Northing (m)")
        axes.set_aspect("equal", "datalim")
    else:
        axes.set(xlabel=_POSITION, ylabel="Elevation (m)")
