"""The tab for paging through gathers. Its gain, band and NMO change only the display."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eigenwave.conditioning.filters import bandpass
from eigenwave.conditioning.gain import gain
from eigenwave.conditioning.nmo import nmo
from eigenwave.data.files import File
from eigenwave.data.functions import Curve, Surface
from eigenwave.data.kinds import Section, Traces
from eigenwave.data.quantities import HEADERS
from eigenwave.errors import InputError
from eigenwave.explorer import controls, lineage
from eigenwave.explorer.canvas import Canvas, Shades
from eigenwave.explorer.line_strip import LineStrip
from eigenwave.explorer.page import ViewerPage
from eigenwave.explorer.pager import SORTINGS, GatherIndex, Pager
from eigenwave.explorer.sheets import gain_window, in_words, label_of, trace_sheet, with_unit
from eigenwave.explorer.tables import SavingBar
from eigenwave.explorer.trace_marks import TraceMarks
from eigenwave.explorer.trace_names import TraceNames
from eigenwave.explorer.workspace import Workspace
from eigenwave.formats.velocities import read_guide

_GAINS = ("None", "Automatic", "Time", "Time squared", "Balance traces")
_GUIDE = "The guide"
# A gather of up to this many traces is processed once and kept in memory. A larger one is read and
# processed again for each view.
_HELD = 1200
# A dataset with less than this share of the largest one's traces is not the first to be shown.
_SMALL = 0.1
_HELP = (
    "← → turn to the next gather, and with Shift to the tenth. W switches to wiggles. Click a "
    "trace for its headers, and press K to mark it as bad. The wheel zooms."
)


class GatherView:
    def __init__(self, page: ViewerPage) -> None:
        desk = self._desk = page.desk
        self._page, self._workspace, self._tables = page, desk.workspace, page.tables
        self._dataset = controls.choice("gather dataset", "Traces", width=140)
        self._sorting = controls.choice("gather sorting", "Sorted into", list(SORTINGS), 105)
        self._pager = Pager(desk, "gather", self._draw)
        self._style = controls.choice("gather style", "Style", ["Image", "Wiggles"], 95)
        self._gain = controls.choice("gather gain", "Gain", _GAINS, 120)
        self._window = controls.field("gather window", "Window (s)", width=75)
        self._low = controls.field("gather low", "Low cut (Hz)", width=85, blank="none")
        self._high = controls.field("gather high", "High cut (Hz)", width=85, blank="none")
        self._clip = controls.field("gather clip", "Clip (%)", "99", 60)
        self._velocity = controls.choice("gather nmo", "NMO with", width=115)
        self._canvas = Canvas(desk, "gather")
        self._marks, self._strip = (
            TraceMarks(self._canvas),
            LineStrip(desk, "gather strip", self._pager.go_near),
        )
        self._headers = controls.table("headers", {"Header": 150, "Value": 100}, selectable=False)
        self._mark = controls.button("mark", "Mark as bad", disabled=True)
        self._saving = SavingBar(desk, self._tables, "gather", ("bad",))
        looks = self._style, self._gain, self._window, self._low, self._high, self._clip
        self.layout = controls.above(
            controls.bar(
                self._dataset, self._sorting, *self._pager.widgets, *looks, self._velocity
            ),
            self._saving.asking,
            controls.beside(
                controls.above(self._canvas.plot, self._strip.plot),
                controls.above(
                    self._headers, controls.bar(self._mark, *self._saving.widgets), width=290
                ),
            ),
            controls.hint(_HELP),
        )
        self._line: Traces | None = None
        self._indexes: dict[str, GatherIndex] = {}
        self._names: TraceNames
        self._rows = np.zeros(0, int)
        self._chosen: int | None = None
        """A trace's number in the dataset."""
        self._velocities: tuple[object, Surface | Curve | None] = None, None
        desk.watch(self._choose_dataset, self._dataset)
        desk.watch(self.refresh, self._sorting)
        desk.watch(self._draw, *looks, self._velocity)
        desk.watch(self._toggle, self._mark)
        self._canvas.on_click(self._choose_trace)
        self._canvas.describe = self._where
        self._tables.edits.listeners.append(self._edited)

    def keys(self) -> dict[str, Callable[[], object]]:
        return self._pager.keys() | self._saving.keys() | {"k": self._toggle, "w": self._restyle}

    def open(self, name: str) -> None:
        with self._desk.quietly():
            self._dataset.update(options=[name], value=name)
        self._choose_dataset()

    def refresh(self) -> None:
        first, workspace = not self._dataset.value, self._workspace
        sources = [*lineage.stacks(workspace), *workspace.names("table")]
        with self._desk.quietly():
            names = lineage.latest_first(workspace, "traces")[::-1]
            controls.offer(self._dataset, names, _first_whole_line(workspace, names))
            controls.offer(self._velocity, [controls.NONE, _GUIDE, *sources])
        if not self._dataset.value:
            self._canvas.clear("There are no prestack traces among the files.")
        elif first:
            self._choose_dataset()
        else:
            self._load()

    def _choose_dataset(self) -> None:
        """Turn to the chosen dataset. It is shown with automatic gain, unless it has had a gain."""
        traces = self._workspace.load(name := self._dataset.value, Traces)
        with self._desk.quietly():
            self._gain.value = "None" if lineage.has_gain(self._workspace, name) else "Automatic"
            self._window.value = f"{gain_window(traces):g}"
        self.refresh()

    def _load(self) -> None:
        line = self._workspace.load(self._dataset.value, Traces)
        if line is not self._line:
            self._line, self._indexes, self._names = line, {}, TraceNames(line)
            self._rows, self._chosen = self._rows[:0], None
            self._strip.use(line)
        if (kind := SORTINGS[self._sorting.value]) not in self._indexes:
            self._indexes[kind] = GatherIndex.of(line, kind)
        self._pager.use(self._indexes[kind])
        self._tables.read_for(line)
        self._draw()

    def _draw(self) -> None:
        if not (self._line and (index := self._pager.index)):
            return
        rows = index.rows(self._pager.place)
        gather = self._line.take("trace", rows)
        sheet = trace_sheet(self._for_display(gather))
        if len(rows) <= _HELD:
            held = sheet.read(np.arange(len(rows)))
            sheet = replace(sheet, read=held.__getitem__)
        shades = Shades.of(sheet, gather, "data", controls.number_in(self._clip, most=100))
        number = f"{index.label} {index.numbers[self._pager.place]:.9g}"
        plural = "s" if len(rows) > 1 else ""
        title = f"{self._dataset.value}: {number}, {len(rows)} trace{plural}"
        self._rows, self._window.visible = rows, self._gain.value == "Automatic"
        ticks = gather[index.within], label_of(gather.quantity(index.within))
        self._canvas.show(sheet, shades, title, self._style.value == "Wiggles", ticks)
        self._strip.show(gather)
        self._show_marks()

    def _for_display(self, gather: Traces) -> Traces:
        low, high = controls.number_in(self._low), controls.number_in(self._high)
        if low or high:
            gather = bandpass(gather, low, high)
        how = self._gain.value
        if how != "None":
            window = controls.number_in(self._window) if how == "Automatic" else None
            tpow = {"Time": 1.0, "Time squared": 2.0}.get(how, 0.0)
            gather = gain(gather, tpow=tpow, agc=window, balance=how == "Balance traces")
        return (
            gather if self._velocity.value == controls.NONE else nmo(gather, self._nmo_velocity())
        )

    def _nmo_velocity(self) -> Surface | Curve | None:
        if self._velocity.value == _GUIDE:
            if not (guide := self._tables.edits.now.guide):
                raise InputError("there is no guide yet; pick one under Velocities")
            return guide
        entry = self._workspace.entry(self._velocity.value)
        if self._velocities[0] != entry:
            is_section = entry.kind == "section"
            given = (
                self._workspace.load(self._velocity.value, Section)
                if is_section
                else File(entry.path)
            )
            self._velocities = entry, read_guide(given, self._line)
        return self._velocities[1]

    def _edited(self) -> None:
        if len(self._rows) and self._page.is_showing(self):
            if self._velocity.value == _GUIDE:
                self._draw()
            else:
                self._show_marks()

    def _show_marks(self) -> None:
        assert self._line
        bad = self._tables.edits.now.is_bad(self._names.of(self._rows))
        chosen = self._rows == self._chosen
        self._marks.show(bad=bad, dead=~self._line["live"][self._rows].astype(bool), chosen=chosen)
        label = "Mark as sound" if (bad & chosen).any() else "Mark as bad"
        self._mark.update(disabled=not chosen.any(), label=label)
        controls.fill(
            self._headers,
            self._header_rows(self._rows[chosen][0]) if chosen.any() else [["Click a trace.", ""]],
        )

    def _header_rows(self, row: int) -> list[list[str]]:
        """The rows of a trace's header table: its geometry, and the words that are not zero."""
        assert self._line
        line, (shot, channel, _) = self._line, self._names[row]
        words = [["Trace", f"{row + 1}"], ["Shot", f"{shot}"], ["Channel", f"{channel}"]]
        for name in sorted(line.arrays, key=lambda name: name.startswith(HEADERS)):
            if (quantity := line.quantity(name)).dims == ("trace",) and name != "trace":
                value = line[name][row]
                if value or not name.startswith(HEADERS):
                    number = isinstance(value, np.number)
                    text = with_unit(quantity, float(value), 10) if number else str(value)
                    words.append([name.removeprefix(HEADERS), text])
        return words

    def _where(self, i: int) -> list[str]:
        assert self._line
        line, row = self._line, self._rows[i]
        place = (
            in_words(line.quantity(name), line[name][row], 7) for name in ("midpoint", "offset")
        )
        return [str(self._names[row]), *place]

    def _choose_trace(self, x: float, time: float) -> None:
        if 1 <= round(x) <= len(self._rows):
            self._chosen = int(self._rows[round(x) - 1])
            self._show_marks()

    def _toggle(self) -> None:
        if self._chosen is None or self._chosen not in self._rows:
            raise InputError("click a trace first")
        self._tables.edits.toggle_bad(self._names[self._chosen])

    def _restyle(self) -> None:
        self._style.value = "Wiggles" if self._style.value == "Image" else "Image"


def _first_whole_line(workspace: Workspace, names: list[str]) -> str | None:
    """The first of the datasets that is large enough to be the line. A folder may also hold a
    single gather, a sweep or a zero-offset section as traces."""
    counts = {name: s.shape[0] for name in names if (s := workspace.entries[name].summary)}
    return next((name for name in counts if counts[name] >= _SMALL * max(counts.values())), None)
