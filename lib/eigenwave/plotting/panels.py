"""A dataset reduced to the matrix that a figure shows."""

from dataclasses import dataclass

import numpy as np

from eigenwave.conditioning.selection import array_name
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Dataset
from eigenwave.data.kinds import DepthPicks, Section, Spectrum, Traces
from eigenwave.errors import InputError
from eigenwave.notes import log
from eigenwave.plotting.colours import reliable
from eigenwave.plotting.gathers import Lineup, line_up
from eigenwave.plotting.labels import axis_label, with_units
from eigenwave.plotting.style import Style

# A panel with more traces than this is thinned. The key None stands for every form but wiggles.
_MOST_COLUMNS = {"wiggle": 400, None: 4000}
# Whole gathers are left out until about this many traces remain. A figure of the usual size is
# about 1200 dots wide, and wiggles need three dots each.
_CLEAR_COLUMNS = {"wiggle": 400, None: 1200}
# These attributes mean nothing where semblance is low, and so are masked there by default.
_MASKED_FIELDS = (
    "beta",
    "k_n",
    "k_nip",
    "q",
    "v_nmo",
    "r_nip",
    "beta_s",
    "beta_g",
    "k1",
    "k2",
    "k3",
)


@dataclass(frozen=True)
class Panel:
    """The matrix that a panel shows, with its axes. `values[across, down]` is NaN where masked."""

    field: str
    values: Array
    across: Array
    down: Array
    across_label: str
    down_label: str
    lineup: Lineup | None = None
    """The gathers that the panel shows, if there are several."""


def field_of(dataset: Dataset, style: Style) -> str:
    """The name of the array to draw: the style's field, or else the dataset's main array."""
    if isinstance(dataset, Spectrum):
        return "semblance"
    if isinstance(dataset, DepthPicks):
        return style.field or "residual"
    if "confidence" in dataset:
        return style.field or "v_mig"
    return style.field or ("data" if "data" in dataset else "velocity")


def make_panel(dataset: Dataset, style: Style) -> Panel:
    field = field_of(dataset, style)
    if field not in dataset:
        dataset[field]  # raises, with the names that there are
    dims = dataset.quantity(field).dims
    if len(dims) != 2:
        raise InputError(f"field={field} is not two-dimensional; draw it with style=curves")
    lineup = None
    if isinstance(dataset, Traces) and dims[0] == "trace":
        lineup = line_up(dataset, style, _CLEAR_COLUMNS.get(style.form, _CLEAR_COLUMNS[None]))
    if lineup:
        rows, across, label = lineup.rows, np.arange(1.0, len(lineup.rows) + 1), "Trace"
    else:
        across, label = _horizontal(dataset, dims[0], style.key)
        rows, across = np.argsort(across, kind="stable"), np.sort(across)
    count = len(rows)
    step = -(-count // _MOST_COLUMNS.get(style.form, _MOST_COLUMNS[None]))
    if step > 1:
        log.info("of %d traces, one in %d is drawn; choose some with ew-window", count, step)
    values = masked(dataset.take(dims[0], rows[::step]), field, style)
    down, down_label = _axis(dataset, dims[1])
    return Panel(field, values, across[::step], down, label, down_label, lineup)


def _axis(dataset: Dataset, dim: str) -> tuple[Array, str]:
    """An axis's values and label. An axis without numbers of its own is counted from one."""
    if dim in dataset and dataset[dim].dtype.kind in "iuf":
        return dataset[dim], axis_label(dataset, dim)
    return np.arange(1.0, dataset.sizes()[dim] + 1), with_units(dim, "1")


def masked(dataset: Dataset, field: str, style: Style) -> Array:
    """A field's values, with NaN where they are not reliable."""
    values = dataset[field].astype(np.float32)
    group, base = field[: field.rfind("/") + 1], field.rpartition("/")[2]
    wanted = base in _MASKED_FIELDS or (style.mask is not None and base != "semblance")
    for share in ("confidence", "coverage"):
        if share in dataset and style.mask is not None:
            return np.where(dataset[share] >= style.mask, values, np.nan)
    if not (isinstance(dataset, Section) and wanted and group + "semblance" in dataset):
        return values
    noise = dataset[name] if (name := group + "noise_semblance") in dataset else None
    return np.where(reliable(dataset[group + "semblance"], noise, style.mask), values, np.nan)


def _horizontal(dataset: Dataset, dim: str, key: str | None) -> tuple[Array, str]:
    """The horizontal axis's values and label.

    For traces that is `key`, or else the offset or midpoint if it tells them apart, or else their
    number.
    """
    if not isinstance(dataset, Traces):
        return _axis(dataset, dim)
    count = len(dataset.data)
    for name in [array_name(dataset, key)] if key else ["offset", "midpoint"]:
        if len(np.unique(dataset[name])) == count:
            return dataset[name].astype(float), axis_label(dataset, name)
        if key:
            raise InputError(
                f"key={key} is the same for several traces; leave out gather=none, or key="
            )
    return np.arange(1.0, count + 1), "Trace"
