"""What figures in depth add: picks as short reflectors, and image gathers side by side."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection

from eigenwave.data.kinds import DepthPicks, Image
from eigenwave.plotting.colours import colour_scale
from eigenwave.plotting.labels import axis_label
from eigenwave.plotting.style import Style

# A pick's bar is this fraction of the panel's width long.
_BAR_LENGTH = 0.011
# A bar fades with its pick's weight in the fit, down to this opacity, so that none disappears.
_LEAST_OPACITY = 0.25
# An image with up to _FEW gathers shows them all. A larger one shows _GATHERS, evenly spread.
_GATHERS, _FEW = 8, 16
# The gap between two gathers, as a fraction of a gather's width.
_GAP = 0.12


def draw_picks(axes: Axes, picks: DepthPicks, style: Style) -> ScalarMappable:
    """Draw each pick as a bar at its dip, coloured by its `residual` or by the style's field."""
    field, centre = style.field or "residual", picks["x"] + 1j * picks["z"]
    scale = colour_scale(
        picks, field, picks[field], replace(style, cmap=style.cmap or _colours(picks, field))
    )
    width = (
        abs(np.diff(axes.get_xlim())[0])
        if axes.images
        else max(np.ptp(picks["x"]), np.ptp(picks["z"]))
    )
    half = _BAR_LENGTH * width / 2 * np.exp(1j * np.radians(picks["dip"]))
    ends = np.column_stack([centre - half, centre + half])
    bars = LineCollection(
        list(np.stack([ends.real, ends.imag], axis=-1)), cmap=scale.colours, linewidths=1.8
    )
    bars.set(array=picks[field], clim=(scale.low, scale.high))
    if "weight" in picks:
        bars.set(alpha=np.clip(2 * picks["weight"], _LEAST_OPACITY, 1))
    axes.add_collection(bars)
    if not axes.images:
        axes.autoscale_view()
        axes.set(ylim=sorted(axes.get_ylim(), reverse=True), facecolor="0.3")
        axes.set(xlabel=axis_label(picks, "x"), ylabel=axis_label(picks, "z"))
    return bars


def _colours(picks: DepthPicks, field: str) -> str:
    """The colour map for picks. A signed one is bright in the middle, to show on a grey image."""
    return "RdYlBu_r" if picks.quantity(field).signed else "viridis"


def side_by_side(image: Image) -> tuple[Image, str]:
    """Lay some of an image's gathers out as one image, and return that with its axis label.

    Each gather is centred on its position, with offsets growing to the right.
    """
    count, offset = len(image.x), image["offset"]
    rows = np.argsort(image.x)
    if count > _FEW:
        rows = rows[((np.arange(_GATHERS) + 0.5) * count / _GATHERS).astype(int)]
    x, gap = image.x[rows], max(round(_GAP * len(offset)), 1)
    room = float(np.diff(x).min()) if len(x) > 1 else 1.0
    lanes = np.arange(-1, len(offset) + gap - 1)
    across = x[:, None] + (lanes - (len(offset) - 1) / 2) * room / len(lanes)
    data = np.pad(
        image.row("gathers", rows), ((0, 0), (1, gap - 1), (0, 0)), constant_values=np.nan
    )
    shown = Image({"data": data.reshape(-1, len(image.z)), "x": across.ravel(), "z": image.z})
    return (
        shown,
        f"Position of each gather (m), with offsets of {offset[0]:.4g} to {offset[-1]:.4g} m",
    )
