"""Curves: exact attributes along reflectors, estimates beside them, and arrays with one axis."""

import numpy as np
from matplotlib.axes import Axes

from eigenwave.crs.accuracy import along
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Dataset
from eigenwave.data.kinds import Curves, Horizons, Section
from eigenwave.errors import InputError
from eigenwave.plotting.colours import reliable
from eigenwave.plotting.labels import axis_label
from eigenwave.plotting.style import Style

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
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
        # Curvatures are infinite at a caustic.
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


def draw_profile(axes: Axes, dataset: Dataset, field: str, style: Style) -> None:
    values, dims = dataset[field], dataset.quantity(field).dims
    if len(dims) == 2 and len(values) <= len(COLOURS):
        names = _names(dataset, dims[0])
    elif len(dims) == 1 or isinstance(dataset, Curves):
        names = [""] * len(np.atleast_2d(values))
    else:
        raise InputError(f"style=curves needs truth=, or a field with a few curves, unlike {field}")
    at = dataset[dims[-1]] if dims[-1] in dataset else np.arange(values.shape[-1])
    for k, (curve, name) in enumerate(zip(np.atleast_2d(values), names, strict=True)):
        look = {"linewidth": 0.7, "alpha": 0.6} if len(names) > len(COLOURS) else {}
        axes.plot(at, curve, color=COLOURS[k if name else 0], label=name or None, **look)  # type: ignore[arg-type]
    axes.set(
        xlabel=axis_label(dataset, dims[-1]), ylabel=axis_label(dataset, field), ylim=style.limits
    )


def _names(dataset: Dataset, dim: str) -> list[str]:
    if dim not in dataset:
        return [f"{dim} {k + 1}" for k in range(dataset.sizes()[dim])]
    if dataset[dim].dtype.kind == "S":
        return [name.decode().replace("$", r"\$") for name in dataset[dim]]
    return [f"{axis_label(dataset, dim)}: {value:g}" for value in dataset[dim]]


def finish_curves(axes: Axes) -> None:
    axes.grid(color="0.9")
    axes.margins(x=0)
    axes.ticklabel_format(scilimits=(-2, 7), useOffset=False, useMathText=True)
    if axes.get_legend_handles_labels()[1]:
        axes.legend()


def _broken(x: Array, y: Array, beta: Array) -> tuple[Array, Array]:
    """With gaps where a branch number passes from one ray family to another."""
    change = np.abs(np.diff(beta))
    if not np.isfinite(change).any():
        return x, y
    jumps = np.flatnonzero(change > 2 + 8 * np.nanmedian(change)) + 1
    return np.insert(x.astype(float), jumps, np.nan), np.insert(y, jumps, np.nan)
