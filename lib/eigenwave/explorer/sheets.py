"""An array of a dataset as the viewer sees it, of which only what fills the screen is ever read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Dataset
from eigenwave.data.functions import rounded
from eigenwave.data.kinds import Traces
from eigenwave.data.quantities import HEADERS, Quantity
from eigenwave.errors import InputError
from eigenwave.geometry.gathers import usual_step

# An uneven axis is drawn in cells of this share of its usual step.
_FINE = 0.25
# A place that is more than this many steps from any sample is a gap, and stays blank.
_GAP = 0.8
# An axis counts as even if its steps agree to within this share.
_EVEN = 0.02
# The automatic gain's window is this share of the record, which is about a dozen periods.
_WINDOW = 0.125

Span = tuple[float, float]


class Raster(NamedTuple):
    """The part of a sheet that is in view, reduced to the cells that are sent to the browser."""

    values: Array
    """On (across, down), in equal cells that fill the two spans below."""
    across: Span
    down: Span

    def centres(self, axis: int) -> Array:
        edges = np.linspace(*(self.across, self.down)[axis], self.values.shape[axis] + 1)
        return np.asarray(edges[1:] + edges[:-1]) / 2


@dataclass(frozen=True)
class Ruler:
    """One axis of a sheet."""

    at: Array
    """The coordinate of each sample, in increasing order."""
    quantity: Quantity

    @property
    def step(self) -> float:
        steps = np.diff(self.at)
        even = len(steps) and steps[0] > 0 and np.allclose(steps, steps[0], rtol=_EVEN, atol=0)
        return float(steps.mean()) if even else usual_step(self.at) or 1.0

    @property
    def edges(self) -> Span:
        return float(self.at[0]) - self.step / 2, float(self.at[-1]) + self.step / 2

    def nearest(self, place: Array | float) -> Array:
        return np.asarray(np.searchsorted((self.at[1:] + self.at[:-1]) / 2, place))

    def find(self, place: float) -> int | None:
        """The sample that is drawn there, if any is."""
        number = int(self.nearest(place))
        return number if abs(self.at[number] - place) <= _GAP * self.step else None

    def cells(self, view: Span, most: int) -> tuple[Array, Span]:
        """Divide a view into at most `most` equal cells.

        Return the numbers of the samples in each, on (cell, sample), with -1 for a gap; and the
        cells' outer edges.
        """
        first, last = map(int, self.nearest(np.sort(view)))
        step, count = self.step, last - first + 1
        low, high = float(self.at[first]) - step / 2, float(self.at[last]) + step / 2
        if np.allclose(np.diff(self.at), step, rtol=_EVEN, atol=0):
            stride = -(-count // most)
            numbers = first + np.arange(-(-count // stride) * stride).reshape(-1, stride)
            return np.minimum(numbers, last), (low, low + numbers.size * step)
        count = min(round((high - low) / step / _FINE), most)
        centres = low + (np.arange(count) + 0.5) * (high - low) / count
        numbers = self.nearest(centres)
        away = np.abs(self.at[numbers] - centres) > max(_GAP * step, (high - low) / count)
        return np.where(away, -1, numbers)[:, None], (low, high)

    def is_like(self, other: "Ruler") -> bool:
        same = len(self.at) == len(other.at) and self.quantity.units == other.quantity.units
        return same and bool(np.allclose(self.at, other.at, rtol=0, atol=0.05 * self.step))


@dataclass(frozen=True)
class Sheet:
    """A 2-D array with its two axes, which is read a few traces at a time."""

    across: Ruler
    down: Ruler
    read: Callable[[Array], Array]
    """Given the numbers of some traces, this returns their values, on (trace, down)."""
    quantity: Quantity
    shown: Callable[[Array], Array] | None = None
    """Like `read`, but with the values blanked that a plot would mask. None if it is the same."""

    @classmethod
    def of(cls, dataset: Dataset, field: str) -> "Sheet":
        """The sheet of a dataset's 2-D array, whose coordinates need not be sorted."""
        dims = dataset.quantity(field).dims
        if not all(dataset.sizes()[dim] for dim in dims):
            raise InputError("the dataset is empty")
        rows, columns = (np.argsort(dataset[dim], kind="stable") for dim in dims)
        across, down = (Ruler(np.sort(dataset[d]).astype(float), dataset.quantity(d)) for d in dims)

        def read(numbers: Array) -> Array:
            return dataset.row(field, rows[numbers])[:, columns]

        def shown(numbers: Array) -> Array:
            from eigenwave.plotting.panels import masked
            from eigenwave.plotting.style import Style

            return masked(dataset.take(dims[0], rows[numbers]), field, Style())[:, columns]

        return cls(across, down, read, dataset.quantity(field), shown)

    def raster(self, across: Span, down: Span, most: tuple[int, int]) -> Raster:
        """The part in view, in at most `most` cells across and down.

        A cell that spans several traces shows the middle one. Samples within a cell are averaged.
        """
        cells, edges = self.across.cells(across, most[0])
        samples, ends = self.down.cells(down, most[1])
        numbers, which = np.unique(cells[:, cells.shape[1] // 2], return_inverse=True)
        values = np.asarray((self.shown or self.read)(numbers.clip(0)), np.float32)
        values = values[:, samples].mean(axis=2)
        values[numbers < 0], values[:, samples[:, 0] < 0] = np.nan, np.nan
        return Raster(values[which], edges, ends)

    def whole(self, most: tuple[int, int]) -> Raster:
        return self.raster(self.across.edges, self.down.edges, most)

    def value_at(self, across: float, down: float) -> tuple[int, int, float] | None:
        """The numbers of the sample that is drawn at a point, and its value."""
        i, j = self.across.find(across), self.down.find(down)
        return None if i is None or j is None else (i, j, float(self.read(np.array([i]))[0, j]))

    def minus(self, other: "Sheet") -> "Sheet":
        if not (self.across.is_like(other.across) and self.down.is_like(other.down)):
            raise InputError(
                "the two datasets lie on different grids, so they have no difference; flip between "
                "them instead"
            )
        return replace(
            self,
            read=lambda numbers: self.read(numbers) - other.read(numbers),
            quantity=replace(self.quantity, signed=True),
            shown=None,
        )


def trace_sheet(traces: Traces) -> Sheet:
    """The traces side by side, counted from one."""
    numbers = Ruler(np.arange(1.0, len(traces.data) + 1), Quantity(("trace",), "1", "Trace"))
    times = Ruler(traces.time.astype(float), traces.quantity("time"))
    return Sheet(numbers, times, lambda rows: traces.data[rows], traces.quantity("data"))


def gain_window(traces: Traces) -> float:
    """The default window of the display's automatic gain, in seconds."""
    return rounded(max(_WINDOW * len(traces.time), 4) * traces.axis.interval, 2)


def label_of(quantity: Quantity) -> str:
    label = quantity.label.removeprefix(HEADERS)
    return label if quantity.units == "1" else f"{label} ({quantity.units})"


def in_words(quantity: Quantity, value: float, digits: int = 5) -> str:
    return f"{quantity.label.removeprefix(HEADERS)}: {with_unit(quantity, value, digits)}"


def with_unit(quantity: Quantity, value: float, digits: int = 5) -> str:
    return f"{value:.{digits}g}" + ("" if quantity.units == "1" else f" {quantity.units}")
