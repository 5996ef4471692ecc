"""Colour scales: grey for amplitudes, diverging for signed values, else perceptually uniform."""

from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.colors import Colormap

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Dataset
from eigenwave.errors import InputError, suggestion
from eigenwave.plotting.style import Style

AMPLITUDES = ("data", "odd", "even", "event2/data", "event3/data")
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MASKED = "0.62"


@dataclass(frozen=True)
class ColourScale:
    low: float
    high: float
    colours: Colormap


def colour_scale(dataset: Dataset, field: str, values: Array, style: Style) -> ColourScale:
    signed = dataset.quantity(field).signed
    used, field = scale_settings(dataset, field, style), _base(field)
    default = {"data": "gray_r", "semblance": "magma"}.get(field, "RdBu_r" if signed else "viridis")
    name = style.cmap or default
    if name not in matplotlib.colormaps:
        raise InputError(f"cmap={name} is no colour map.{suggestion(name, matplotlib.colormaps)}")
    colours = matplotlib.colormaps[name].with_extremes(bad=_MASKED)
    ends = style.limits or _limits(field, signed, values[np.isfinite(values)], style, used)
    return ColourScale(*ends, colours)


def scale_settings(dataset: Dataset, field: str, style: Style) -> tuple[str, ...]:
    """The settings that decide a scale's ends. `limits` comes before `clip`, and that before
    `pclip`. A share has fixed ends, and a count runs from zero to its largest value."""
    signed = field in dataset and dataset.quantity(field).signed
    if style.limits or _base(field) in ("agreement", "confidence", "coverage"):
        return ("limits",)
    if (signed and style.clip) or _base(field) in ("semblance", "fold", "evaluations"):
        return "limits", "clip"
    return "limits", "clip", "pclip"


def _base(field: str) -> str:
    return "data" if field in AMPLITUDES else field.rpartition("/")[2]


def _limits(
    field: str, signed: bool, values: Array, style: Style, used: tuple[str, ...]
) -> tuple[float, float]:
    if "clip" not in used:
        return 0.0, 1.0
    if not values.any():
        values = np.array([0.0, 1.0])
    if "pclip" not in used:
        high = style.clip or float(values.max())
        return -high if signed else 0.0, high
    if signed:
        size = np.abs(values)
        # Attributes have wild outliers, and noise-free synthetics are mostly silence.
        share = style.pclip or (97 if field != "data" else 99.8 if style.form == "wiggle" else 99.5)
        clip = float(np.percentile(size[size > 1e-6 * size.max()], share))
        return -clip, clip
    share = style.pclip or (100 if field == "velocity" else 98)
    low, high = map(float, np.percentile(values, [100 - share, share]))
    high = style.clip or high
    return (low, high) if high > low else (high - 0.01 * abs(high), high + 0.01 * abs(high))


def reliable(semblance: Array, noise: Array | None, mask: float | None) -> Array:
    """Where semblance reaches `mask`: by default, where it stands out from noise and ghosts."""
    if mask is not None:
        return np.asarray(semblance >= mask)
    ghosts = 0.2 * np.nanpercentile(semblance, 99.5)
    return np.asarray(semblance > np.maximum(0.0 if noise is None else noise, ghosts))
