"""Exact attributes along reflectors, and estimates beside them."""

import numpy as np
from matplotlib.axes import Axes

from eigenwave.crs.accuracy import along
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Horizons, Section
from eigenwave.errors import InputError
from eigenwave.plotting.colours import COLOURS, reliable
from eigenwave.plotting.labels import axis_label
from eigenwave.plotting.style import Style

# Estimates are thinned to at most this many crosses along a reflector, so that they stay distinct.
_MOST_MARKS = 170


def draw_horizons(
    axes: Axes, truth: Horizons, field: str, style: Style, width: float = 1.2
) -> None:
    values = truth[field]
    if values.ndim != 3:
        raise InputError(f"field={field} is not an attribute; choose t0, beta, k_n, k_nip or q")
    for reflector, branches in enumerate(values):
        for branch, curve in enumerate(branches):
            x, y = _broken(
                truth["x"], curve, truth["beta" if "beta" in truth else "beta_g"][reflector, branch]
            )
            label = f"Reflector {reflector + 1}" if branch == 0 else None
            axes.plot(x, y, color=COLOURS[reflector % len(COLOURS)], linewidth=width, label=label)
    axes.set(xlabel=axis_label(truth, "x"), ylabel=axis_label(truth, field))
    known = values[np.isfinite(values)]
    if style.limits or known.size:
        # Curvatures are infinite at a caustic, so their extreme 2% at each end do not set the axis.
        tail = 2 if field.startswith("k_n") or field == "q" else 0
        low, high = style.limits or np.percentile(known, [tail, 100 - tail])
        margin = 0 if style.limits else 0.15 * (high - low) or 0.1 * abs(high) or 1
        axes.set_ylim(
            (high + margin, low - margin) if field == "t0" else (low - margin, high + margin)
        )


def draw_estimates(axes: Axes, section: Section, truth: Horizons, field: str, style: Style) -> None:
    """The exact curves, and crosses for the estimates at the true times where they are reliable."""
    draw_horizons(axes, truth, field, style, width=1.0)
    estimates = along(section, truth, field)
    if style.mask is not None:
        estimates[~reliable(along(section, truth, "semblance"), None, style.mask)] = np.nan
    step = -(-len(truth["x"]) // _MOST_MARKS)
    for reflector, branches in enumerate(estimates):
        colour = COLOURS[reflector % len(COLOURS)]
        axes.plot(truth["x"][::step], branches[:, ::step].T, "x", color=colour, ms=4, mew=0.7)
    axes.plot([], [], "-", color="0.3", linewidth=1, label="True")
    axes.plot([], [], "x", color="0.3", ms=4, mew=0.7, label="Estimated")


def _broken(x: Array, y: Array, beta: Array) -> tuple[Array, Array]:
    """Insert gaps in a curve where its branch number passes from one family of rays to another."""
    change = np.abs(np.diff(beta))
    if not np.isfinite(change).any():
        return x, y
    # The emergence angle then jumps by far more than its usual step. The 2 degrees keep a curve
    # whose angle hardly changes from being cut.
    jumps = np.flatnonzero(change > 2 + 8 * np.nanmedian(change)) + 1
    return np.insert(x.astype(float), jumps, np.nan), np.insert(y, jumps, np.nan)
