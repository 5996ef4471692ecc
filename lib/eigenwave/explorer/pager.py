"""Gathers one at a time: which traces each holds, and the controls that turn to one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from bokeh.models import Slider

from eigenwave.data.arrays import Array
from eigenwave.data.functions import parse_number
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.explorer import controls
from eigenwave.explorer.desk import Desk
from eigenwave.geometry.binning import natural_size
from eigenwave.plotting.gathers import numbering_of

SORTINGS = {"Shots": "shot", "Receivers": "receiver", "CMPs": "cmp", "Offsets": "offset"}
# With Shift, an arrow key moves by this many gathers.
_LEAP = 10
# On a crooked line hardly two offsets are the same. If common-offset gathers would have fewer
# traces than this on average, offsets are binned.
_LEAST_FOLD = 4


@dataclass(frozen=True)
class GatherIndex:
    """A line's traces, sorted into gathers of one kind."""

    numbers: Array
    """The number of each gather, or its offset."""
    label: str
    within: str
    """The array by which the traces of a gather are ordered."""
    order: Array
    """The rows of all traces, gather after gather."""
    edges: Array
    """Gather k has the rows `order[edges[k] : edges[k + 1]]`."""
    x: Array
    """Where each gather lies along the line, or its traces on average."""

    @classmethod
    def of(cls, traces: Traces, kind: str) -> "GatherIndex":
        if not len(traces.data):
            raise InputError("the dataset holds no trace")
        numbering = numbering_of(traces, kind)
        numbers, within = numbering.numbers, "midpoint" if kind == "offset" else "offset"
        if kind == "offset" and _LEAST_FOLD * len(np.unique(numbers)) > len(numbers):
            numbers = np.rint(numbers / (step := 2 * natural_size(traces))) * step
        order = np.lexsort((traces[within], numbers))
        starts = np.flatnonzero(np.diff(numbers[order], prepend=np.nan) != 0)
        edges = np.append(starts, len(order))
        place = traces[{"shot": "source_x", "receiver": "receiver_x"}.get(kind, "midpoint")]
        x = np.add.reduceat(place[order], starts) / np.diff(edges)
        return cls(numbers[order[starts]], numbering.label, within, order, edges, x)

    def rows(self, place: int, count: int = 1) -> Array:
        """The rows of `count` gathers around the one at index `place`."""
        first = max(place - (count - 1) // 2, 0)
        return self.order[self.edges[first] : self.edges[min(first + count, len(self.numbers))]]


class Pager:
    def __init__(self, desk: Desk, name: str, turned: Callable[[], object]) -> None:
        self._desk, self._turned = desk, turned
        self.index: GatherIndex | None = None
        self.place = 0
        self._number = controls.field(f"{name} number", "Gather", width=105)
        self._slider = Slider(
            name=f"{name} slider",
            start=0,
            end=1,
            value=0,
            step=1,
            show_value=False,
            width=100,
            align="end",
        )
        back, on = (
            controls.button(f"{name} {way}", sign, width=36)
            for way, sign in (("back", "◀"), ("on", "▶"))
        )
        self.widgets = [back, self._number, on, self._slider]
        desk.watch(partial(self._step, -1), back)
        desk.watch(partial(self._step, 1), on)
        desk.watch(self._typed, self._number)
        self._slider.on_change(
            "value_throttled", lambda attr, old, new: desk.act(self.go, int(new))
        )

    def use(self, index: GatherIndex) -> None:
        """Switch to another index, and stay at the same place on the line, or the same offset.

        Where there is none to keep, go to the middle one of the gathers that are nearly full.
        """
        if self.index and self.index.label == index.label and self.index.within == "midpoint":
            place = np.abs(index.numbers - self.index.numbers[self.place]).argmin()
        elif self.index and index.within != "midpoint":
            same = np.array_equal(index.x, self.index.x)
            place = self.place if same else np.abs(index.x - self.index.x[self.place]).argmin()
        else:
            folds = np.diff(index.edges)
            full = np.flatnonzero(folds >= 0.9 * folds.max())
            place = full[len(full) // 2]
        self.index = index
        self._move(int(place))

    def go(self, place: int) -> None:
        if self.index:
            self._move(min(max(place, 0), len(self.index.numbers) - 1))
            self._turned()

    def go_near(self, x: float) -> None:
        if self.index:
            self.go(int(np.abs(self.index.x - x).argmin()))

    def keys(self) -> dict[str, Callable[[], object]]:
        steps = {"arrowleft": -1, "arrowright": 1, "home": -(2**40), "end": 2**40}
        steps |= {"Shift+arrowleft": -_LEAP, "Shift+arrowright": _LEAP}
        return {key: partial(self._step, step) for key, step in steps.items()}

    def _step(self, step: int) -> None:
        self.go(self.place + step)

    def _typed(self) -> None:
        if self.index:
            self.go(int(np.abs(self.index.numbers - parse_number(self._number.value)).argmin()))

    def _move(self, place: int) -> None:
        assert self.index
        self.place = place
        with self._desk.quietly():
            self._number.update(title=self.index.label, value=f"{self.index.numbers[place]:.9g}")
            self._slider.update(end=max(len(self.index.numbers) - 1, 1), value=place)
