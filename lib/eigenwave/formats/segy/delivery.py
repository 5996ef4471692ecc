"""What is exported, and how: each kind of dataset as traces, with the user's choices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from eigenwave.data.arrays import Array, Rows, batches, derived
from eigenwave.data.kinds import Image, Model, Section, Traces
from eigenwave.data.quantities import HEADERS
from eigenwave.errors import InputError
from eigenwave.geometry.cmp_numbers import has_numbers
from eigenwave.geometry.image_gathers import unfolded
from eigenwave.geometry.projections import exact_unit, on_map, usual_unit
from eigenwave.notes import log

# This gives the power of length in each unit that has one, for converting samples to feet.
_POWER_OF_LENGTH = {"m": 1, "m/s": 1, "1/m": -1}
_LARGEST_FOLD = np.iinfo(np.int16).max


@dataclass(frozen=True)
class Delivery:
    """The user's choices for an export. Whatever is left as None is taken from the dataset."""

    field: str | None = None
    unit: float | None = None
    """The metres in the file's unit of length."""
    coordinates: Literal["map", "geographic"] | None = None
    crs: str | None = None
    cdp: Literal["line", "count", "imported"] = "line"
    line: int | None = None
    text_header: Literal["new", "original", "both"] = "new"
    remarks: Sequence[str] = ()
    """The user's own lines for the text header."""
    steps: Sequence[str] = ()
    """The commands that made the dataset."""


@dataclass(frozen=True)
class Outgoing:
    """A dataset as the traces of a file."""

    traces: Traces
    source: Traces | Section | Model | Image
    unit: float
    """The metres in the file's unit of length."""
    angles: bool
    """Whether the coordinates are written as longitude and latitude."""
    title: str
    """The first line of the text header, which says what the samples are."""

    @property
    def in_depth(self) -> bool:
        """Whether the samples are in depth. The traces' `time` then holds depth / 1000, so that a
        word of milliseconds holds whole units of length, and a word of microseconds thousandths."""
        return isinstance(self.source, Model | Image)

    @property
    def holds_gathers(self) -> bool:
        """Whether the traces are an image's, with one for each position and offset."""
        return isinstance(self.source, Image) and len(self.traces.data) > len(self.source.x)


def outgoing(dataset: Traces | Section | Model | Image, how: Delivery = Delivery()) -> Outgoing:
    """The dataset as the traces to write. Lengths are in the unit that is asked for, or else in the
    projection's feet, or else in metres. Only `Traces` also keep the feet of their headers."""
    own = "velocity" if isinstance(dataset, Model) else "data"
    if isinstance(dataset, Image) and "gathers" in dataset and how.field in (None, "gathers"):
        own = "gathers"
    field = how.field or own
    if isinstance(dataset, Traces) and field != own:
        raise InputError(f"field={field}: a traces dataset has only data to export")
    dataset.row(field, 0)  # raises, with the names that there are
    quantity = dataset.quantity(field)
    if quantity.dims != (dims := dataset.quantity(own).dims):
        raise InputError(
            f"field={field} is not an array on ({', '.join(dims)}); choose one that is"
        )
    crs = how.crs or dataset.texts.get("crs")
    # Only traces keep the feet of their headers.
    usual = usual_unit(dataset if dims[0] == "trace" else replace(dataset, settings={}), crs)
    unit = exact_unit(how.unit or usual, crs)
    traces = dataset if isinstance(dataset, Traces) else _as_traces(dataset, field, unit, how)
    units = quantity.units
    if unit != 1 and (power := _POWER_OF_LENGTH.get(units)):
        traces = traces.with_arrays(data=derived(lambda v: v / unit**power, traces.data))
        units = units.replace("m", "ft")
    title = f"Eigenwave {dataset.kind}: {field}"
    if units != "1":
        title += f", in {units}"
    traces = on_map(traces, how.crs) if how.crs else traces
    as_imported = how.coordinates is None and "longitude" in traces.settings
    return Outgoing(traces, dataset, unit, as_imported or how.coordinates == "geographic", title)


def _as_traces(grid: Section | Model | Image, field: str, unit: float, how: Delivery) -> Traces:
    """A section, model or image as traces with map coordinates, CMP numbers and fold. All but image
    gathers are at zero offset."""
    x = grid["x"].astype(float)
    count = np.arange(len(x), dtype=np.int32) + 1
    place = {name: grid[name] for name in ("east", "north") if name in grid}
    words = {"cdp": count, "cdpt": count * 0 + 1, "xline": count, "iline": count * 0 + 1}
    imported = {name: grid[name] for name in grid.arrays if name.startswith(HEADERS)}
    if how.cdp != "imported" and not np.any(imported.get("headers/cdp", 1)):
        del imported["headers/cdp"]
    if isinstance(grid, Section):
        time = grid.time
        place |= {"z": grid["z"]} if "z" in grid else {}
    else:
        time = grid["z"] / unit / 1000
        place |= {"z": grid["surface"]} if "surface" in grid else {}
        if len(time) < 2 or not np.allclose(np.diff(time), np.ptp(time) / (len(time) - 1), 1e-3):
            raise InputError(
                f"the {grid.kind}'s depths do not increase in equal steps, as traces need"
            )
    current = {} if isinstance(grid, Model) else _cmp_words(grid, how)
    arrays = {HEADERS + name: values for name, values in words.items()} | imported
    arrays |= {HEADERS + name: values for name, values in current.items()}
    arrays |= {f"{end}_{name}": place[name] for end in ("source", "receiver") for name in place}
    if field == "gathers" and isinstance(grid, Image):
        blank = Rows((len(x), len(time)), lambda rows: np.zeros((len(rows), len(time))))
        stacked = Traces.along_x(blank, time, x, x).with_arrays(**arrays)
        traces = unfolded(stacked, grid.arrays[field], grid["offset"])
    else:
        traces = Traces.along_x(grid.arrays[field], time, x, x).with_arrays(**arrays)
    return replace(traces, settings=grid.settings, texts=grid.texts)


def _cmp_words(grid: Section | Image, how: Delivery) -> dict[str, Array]:
    words = {"nhs": fold} if (fold := _fold(grid)) is not None else {}
    numbered = has_numbers(grid) if isinstance(grid, Section) else "cdp" in grid.arrays
    if how.cdp == "count":
        words["cdp"] = np.arange(len(grid.x), dtype=np.int32) + 1
    elif numbered and how.cdp == "line":
        words["cdp"] = grid["cdp"]
        if len(np.unique(words["cdp"])) < len(grid.x):
            log.warning(
                "several traces share a CMP number, since the bins are finer than the line's "
                "CMPs; stack with their spacing as bin=, or give cdp=count"
            )
    return words


def _fold(section: Section | Image) -> Array | None:
    """The most traces that went into any sample of each trace, or else those in its CMP."""
    if "fold" in section.arrays and section.arrays["fold"].ndim == 2:
        rows = batches(section.data.shape)
        fold = np.concatenate([np.nan_to_num(section.row("fold", r)).max(axis=1) for r in rows])
    elif "cmp_fold" in section.arrays and "cmp_fold" not in section.extras:
        fold = section["cmp_fold"]
    else:
        return None
    return np.asarray(np.rint(fold).clip(0, _LARGEST_FOLD).astype(np.int16))
