"""A velocity spectrum beside its gather, with the guide, the mute and the bad traces to edit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from bokeh.models import Checkbox

from eigenwave.crs.picking_gathers import PickingGather, PickingGathers
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Range, rounded
from eigenwave.data.kinds import Spectrum, Traces
from eigenwave.errors import InputError
from eigenwave.explorer import controls, lineage
from eigenwave.explorer.canvas import Canvas, Shades
from eigenwave.explorer.edits import PARTS, Part, Points, points_at, with_points
from eigenwave.explorer.line_strip import LineStrip
from eigenwave.explorer.page import ViewerPage
from eigenwave.explorer.pager import GatherIndex, Pager
from eigenwave.explorer.point_editor import PointEditor
from eigenwave.explorer.sheets import Ruler, Sheet, gain_window, in_words, label_of, trace_sheet
from eigenwave.explorer.tables import SavingBar
from eigenwave.explorer.trace_marks import TraceMarks
from eigenwave.explorer.trace_names import TraceNames

# A spectrum at first runs from _SLOWEST times the guide's lowest velocity to _FASTEST times its
# highest. Without a guide, it runs from _SLOWEST to _WITHOUT_GUIDE times v0.
_SLOWEST, _FASTEST, _WITHOUT_GUIDE = 0.6, 1.5, 3.5
# By default, CMPs are merged until a gather has about this many traces, up to this many CMPs.
_ENOUGH_TRACES, _MOST_CMPS = 48, 50
# The colour scale ends at this percentile. At the earliest times few traces are live, and their
# high semblance would otherwise set the scale.
_SPECTRUM_CLIP = 99.5
_HELP = (
    "Click to add a point, drag one to move it, and Shift-click to delete it. Click a corrected "
    "trace to mark it as bad. ← → turn to other CMPs, and Ctrl-Z undoes."
)


class VelocityView:
    def __init__(self, page: ViewerPage) -> None:
        desk = self._desk = page.desk
        self._page, self._workspace, self._tables = page, desk.workspace, page.tables
        self._edits = self._tables.edits
        self._dataset = controls.choice("velocity dataset", "Traces", width=120)
        self._pager = Pager(desk, "velocity", self._load_gather)
        self._cmps = controls.field("velocity cmps", "CMPs merged", width=85)
        self._span = controls.field("velocity span", "Velocities (m/s)", width=105)
        self._gain = Checkbox(name="velocity gain", label="Gain", align="end", height=24)
        self._spectrum = Canvas(desk, "spectrum", editable=True)
        self._recorded = Canvas(desk, "recorded", self._spectrum, "y", bars=False, editable=True)
        self._corrected = Canvas(desk, "corrected", self._spectrum, "y", bars=False, editable=True)
        self._editors = {
            "guide": PointEditor(
                desk, self._spectrum, "#00e5ff", True, partial(self._edit, "guide")
            ),
            "mute": PointEditor(
                desk, self._recorded, "#d55e00", False, partial(self._edit, "mute")
            ),
        }
        self._marks = TraceMarks(self._corrected)
        self._strip = LineStrip(desk, "velocity strip", self._pager.go_near, picked=True)
        self._saving = SavingBar(desk, self._tables, "velocity", PARTS)
        self.layout = controls.above(
            controls.bar(
                self._dataset,
                *self._pager.widgets,
                self._cmps,
                self._span,
                self._gain,
                *self._saving.widgets,
            ),
            self._saving.asking,
            controls.beside(self._spectrum.plot, self._recorded.plot, self._corrected.plot),
            self._strip.plot,
            controls.hint(_HELP),
        )
        self._line: Traces | None = None
        self._gathers: PickingGathers | None = None
        self._gather: PickingGather | None = None
        self._names: TraceNames
        self._shades: Shades | None = None
        self._scanned: object = None
        desk.watch(self.refresh, self._dataset)
        desk.watch(self._load_gather, self._cmps, self._span, self._gain)
        self._corrected.on_click(self._toggle)
        self._corrected.describe = self._recorded.describe = self._where
        self._edits.listeners.append(self._edited)

    def keys(self) -> dict[str, Callable[[], object]]:
        return self._pager.keys() | self._saving.keys()

    def open(self, name: str) -> None:
        with self._desk.quietly():
            self._dataset.update(options=[name], value=name)
        self.refresh()

    def refresh(self) -> None:
        workspace, stacks = self._workspace, lineage.stacks(self._workspace)
        with self._desk.quietly():
            names = lineage.latest_first(workspace, "traces")
            controls.offer(
                self._dataset, names, lineage.traces_of(workspace, stacks[0]) if stacks else None
            )
        if not names:
            return self._spectrum.clear("There are no prestack traces among the files.")
        line = workspace.load(self._dataset.value, Traces)
        if line is self._line:
            self._tables.read_for(line)
            return self._follow()
        self._line, self._gathers, self._gather = line, None, None
        self._tables.read_for(line)
        v0, max_offset = (self._flows_value(name) for name in ("v0", "max_offset"))
        guide = self._edits.now.guide

        def work() -> tuple[PickingGathers, GatherIndex]:
            given = v0 or (Curve.of(guide.curves[0].values[0]) if guide else None)
            gathers = PickingGathers.of(line, given, max_offset)
            self._names = TraceNames(line)
            return gathers, GatherIndex.of(line, "cmp")

        self._desk.in_background("Sorting the CMPs", work, lambda found: self._start(*found))

    def _flows_value(self, parameter: str) -> Curve | None:
        """The value that the flow gave to this parameter of `q-scan`, unless that was a file."""
        given = lineage.given_to(self._workspace, "q-scan", parameter)
        return next((Curve.of(value) for file, value in given if not file), None)

    def _start(self, gathers: PickingGathers, index: GatherIndex) -> None:
        self._gathers, guide = gathers, self._edits.now.guide
        speeds = [v for curve in guide.curves for v in curve.values] if guide else gathers.v0.values
        ends = _SLOWEST * min(speeds), (_FASTEST if guide else _WITHOUT_GUIDE) * max(speeds)
        fold = np.quantile(np.diff(index.edges), 0.75)
        with self._desk.quietly():
            self._gain.active = not lineage.has_gain(self._workspace, self._dataset.value)
            self._span.value = self._span.value or str(Range(*(rounded(v, 2) for v in ends)))
            self._cmps.value = (
                self._cmps.value or f"{min(max(round(_ENOUGH_TRACES / fold), 1), _MOST_CMPS)}"
            )
        self._strip.use(gathers.line)
        self._pager.use(index)
        self._load_gather()

    def _load_gather(self) -> None:
        if not (self._gathers and (index := self._pager.index)):
            return
        count = round(controls.number_in(self._cmps, above=0.5, most=_MOST_CMPS) or 1)
        rows, x = index.rows(self._pager.place, count), index.x[self._pager.place]
        agc = gain_window(self._gathers.line) if self._gain.active else None
        self._gather = gather = self._gathers.of_rows(rows, x, agc)
        traces = gather.traces
        offset = Ruler(np.abs(traces.offset), traces.quantity("offset"))
        sheet = replace(trace_sheet(traces), across=offset)
        self._shades = Shades.of(sheet, traces, "data", 99)
        self._recorded.show(sheet, self._shades, "Before NMO, with the mute")
        self._strip.show(traces)
        self._follow()

    def _edit(self, part: Part, points: Points, continued: bool) -> None:
        if self._gather and self._gathers:
            now, near = getattr(self._edits.now, part), self._gathers.bin / 2
            if points != points_at(now, self._gather.x):
                self._edits.change(part, with_points(now, self._gather.x, points, near), continued)
            self._scan()

    def _edited(self) -> None:
        if self._gather and self._page.is_showing(self):
            self._follow()

    def _follow(self) -> None:
        """Redraw the curves, the marks, the spectrum and the corrected gather after an edit."""
        if not ((gather := self._gather) and self._shades):
            return
        now, traces = self._edits.now, gather.traces
        self._editors["guide"].show(points_at(now.guide, gather.x))
        self._editors["mute"].show(points_at(now.mute, gather.x))
        surfaces = (each for each in (now.guide, now.mute) if each and each.x != (0.0,))
        self._strip.show_picked(sorted({x for surface in surfaces for x in surface.x}))
        self._marks.show(bad=self._bad(), dead=~traces.live)
        self._scan()
        corrected = gather.corrected(now.guide, now.mute)
        title = "Corrected with the guide" if now.guide else "Click the spectrum to start a guide"
        ticks = np.abs(traces.offset), label_of(traces.quantity("offset"))
        self._corrected.show(trace_sheet(corrected), self._shades, title, ticks=ticks)

    def _bad(self) -> Array:
        assert self._gather
        return self._edits.now.is_bad(self._names.of(self._gather.rows))

    def _scan(self) -> None:
        """Compute the spectrum again, with the mute and without the bad traces, if anything has
        changed. While the mute is being dragged, this waits for the drag to end."""
        if not (gather := self._gather) or self._editors["mute"].is_dragging:
            return
        span, mute, bad = Range.parse(self._span.value), self._edits.now.mute, self._bad()
        if not 0 < span.first < span.last:
            raise InputError("Velocities must be lowest:highest, such as 1200:4000")
        if (key := (gather, span, mute, bad.tobytes())) != self._scanned:
            self._scanned = key
            self._desk.in_background(
                "Scanning velocities",
                partial(gather.spectrum, span, mute, bad),
                self._show_spectrum,
            )

    def _show_spectrum(self, spectrum: Spectrum) -> None:
        across, down = (
            Ruler(spectrum[n].astype(float), spectrum.quantity(n)) for n in ("velocity", "time")
        )
        values = np.ascontiguousarray(spectrum["semblance"][0].T)
        sheet = Sheet(across, down, values.__getitem__, spectrum.quantity("semblance"))
        title = f"Spectrum at {spectrum['x'][0]:.6g} m, with the guide"
        shades = Shades.of(sheet, spectrum, "semblance")
        high = float(np.percentile(values, _SPECTRUM_CLIP)) or shades.high
        self._spectrum.show(sheet, replace(shades, high=high), title)
        self._editors["guide"].show(points_at(self._edits.now.guide, float(spectrum["x"][0])))

    def _where(self, i: int) -> list[str]:
        assert self._gather
        traces = self._gather.traces
        offset = in_words(traces.quantity("offset"), traces.offset[i], 7)
        return [str(self._names[self._gather.rows[i]]), offset]

    def _toggle(self, x: float, time: float) -> None:
        if self._gather and 1 <= round(x) <= len(self._gather.rows):
            name = self._names[self._gather.rows[round(x) - 1]]
            self._edits.toggle_bad(name)
            state = "bad" if name in self._edits.now.bad else "sound"
            self._desk.say(f"{name} is marked as {state}.")
