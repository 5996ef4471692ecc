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
# Masked samples are drawn in this grey.
_MASKED = "0.62"
# The default percentiles at which a scale saturates. Attributes have wild outliers, so more of
# their values are clipped than of amplitudes. These affect only how a figure looks.
_AMPLITUDE_PCLIP, _WIGGLE_PCLIP, _SIGNED_PCLIP, _UNSIGNED_PCLIP = 99.5, 99.8, 97, 98
# Values below this fraction of the largest are left out of a signed field's percentile, since
# noise-free synthetics are mostly zeros.
_SILENT = 1e-6
# Operators that graze a strong event find faint false ones, called ghosts. By default, semblance
# below this fraction of the strongest events' is masked. More would hide weak true events too.
_GHOST_SEMBLANCE = 0.2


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
    """The names of the style's settings that can affect the ends of this field's colour scale.

    `limits` overrides `clip`, which overrides `pclip`. A fraction such as coverage runs from 0 to
    1, and semblance and counts from zero to their largest value.
    """
    signed = field in dataset and dataset.quantity(field).signed
    if style.limits or _base(field) in ("agreement", "confidence", "coverage"):
        return ("limits",)
    if (signed and style.clip) or _base(field) in ("semblance", "fold", "evaluations"):
        return "limits", "clip"
    return "limits", "clip", "pclip"


def _base(field: str) -> str:
    """A field's name without its event's prefix. Every array of amplitudes counts as `data`."""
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
        if field != "data":
            usual: float = _SIGNED_PCLIP
        else:
            usual = _WIGGLE_PCLIP if style.form == "wiggle" else _AMPLITUDE_PCLIP
        clip = float(np.percentile(size[size > _SILENT * size.max()], style.pclip or usual))
        return -clip, clip
    share = style.pclip or (100 if field == "velocity" else _UNSIGNED_PCLIP)
    low, high = map(float, np.percentile(values, [100 - share, share]))
    high = style.clip or high
    return (low, high) if high > low else (high - 0.01 * abs(high), high + 0.01 * abs(high))


def reliable(semblance: Array, noise: Array | None, mask: float | None) -> Array:
    """Where semblance reaches `mask`: by default, where it stands out from noise and ghosts."""
    if mask is not None:
        return np.asarray(semblance >= mask)
    ghosts = _GHOST_SEMBLANCE * np.nanpercentile(semblance, 99.5)
    return np.asarray(semblance > np.maximum(0.0 if noise is None else noise, ghosts))
