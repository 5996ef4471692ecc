"""The panel that explains a stack's sample: its aperture's traces, and how well they agree."""

from dataclasses import replace

import numpy as np
from bokeh.models import ColumnDataSource, Range1d, Span
from bokeh.plotting import figure

from eigenwave.crs.explaining import Explanation, explain_sample
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section, Traces
from eigenwave.data.quantities import SECTION, Quantity
from eigenwave.errors import InputError
from eigenwave.explorer import controls, lineage
from eigenwave.explorer.canvas import Canvas, Shades
from eigenwave.explorer.desk import Desk
from eigenwave.explorer.sheets import Ruler, Sheet, in_words, trace_sheet, with_unit
from eigenwave.geometry.binning import natural_size
from eigenwave.notes import log
from eigenwave.plotting.colours import COLOURS

# If the aperture holds more traces than this, only evenly spaced CMPs are drawn, so that each trace
# gets a pixel or two.
_MOST_TRACES = 400
# The traces are shown for this many periods before and after the operator.
_PERIODS = 4
# Semblance is called clear from this multiple of what noise would reach.
_CLEARLY = 2.0
# The width, in pixels, of the labels of the two semblance bars.
_GAUGE_LABELS = 110
_FACTS = ("data", "noise", "beta", "k_n", "k_nip", "v_nmo", "fold")
_LAG = Quantity(("time",), "s", "Time from operator")


class SamplePanel:
    def __init__(self, desk: Desk, section: Canvas) -> None:
        self._desk, self._workspace = desk, desk.workspace
        self._traces = controls.choice("sample traces", "Why this sample? With the traces of")
        close = controls.button("sample close", "Close")
        self._verdict = controls.text(
            "sample verdict", sizing_mode="stretch_width", styles={"font-weight": "600"}
        )
        self._facts = controls.text("sample facts", sizing_mode="stretch_width")
        self._recorded = Canvas(desk, "aperture", bars=False)
        self._flat = Canvas(desk, "flattened", like=self._recorded, shared="x", bars=False)
        self._operator = ColumnDataSource({"x": [], "y": []}, name="operator")
        self._recorded.plot.line(
            "x", "y", source=self._operator, color=COLOURS[1], line_width=2, alpha=0.8
        )
        self._flat.plot.add_layout(
            Span(location=0, dimension="width", line_color=COLOURS[1], line_width=2, line_alpha=0.6)
        )
        self._spot = ColumnDataSource({"x": [], "y": [], "left": [], "right": []}, name="spot")
        section.plot.segment(
            "left",
            "y",
            "right",
            "y",
            source=self._spot,
            color=COLOURS[1],
            line_dash="dotted",
            line_width=2,
        )
        section.plot.scatter(
            "x",
            "y",
            source=self._spot,
            size=14,
            fill_color=None,
            line_color=COLOURS[1],
            line_width=3,
        )
        self._bars = ColumnDataSource({"y": [], "value": [], "colour": []}, name="semblances")
        self._gauge = figure(
            y_range=["Noise would reach", "Semblance"],
            x_range=Range1d(0, 1),
            height=76,
            tools="",
            toolbar_location=None,
            sizing_mode="stretch_width",
        )
        self._gauge.hbar("y", right="value", height=0.7, color="colour", source=self._bars)
        self._gauge.ygrid.visible, self._gauge.min_border_left = False, _GAUGE_LABELS
        # The lower plot's axis serves both, which leaves more height for the traces.
        self._recorded.plot.xaxis.visible = False
        self.layout = controls.above(
            controls.bar(self._traces, close),
            self._verdict,
            controls.bar(self._gauge),
            self._facts,
            self._recorded.plot,
            self._flat.plot,
        )
        self.layout.visible = False
        self._asked: tuple[str, float, float] | None = None
        self._answered: object = None
        desk.watch(self.refresh, self._traces)
        desk.watch(self._close, close)

    def explain(self, name: str, x: float, time: float) -> None:
        if not (self._asked and self._asked[0] == name):
            if not (traces := lineage.traces_of(self._workspace, name)):
                raise InputError(
                    "to take a sample apart, the viewer needs its traces among the files"
                )
            with self._desk.quietly():
                self._traces.update(options=self._workspace.names("traces"), value=traces)
        self._asked = name, x, time
        self.refresh()

    def refresh(self) -> None:
        if not self._asked:
            return
        (name, x, time), traces, workspace = self._asked, self._traces.value, self._workspace
        if not {name, traces} <= workspace.entries.keys():
            return self._close()
        key = self._asked, workspace.entries[name], workspace.entries[traces]
        if key == self._answered:
            return
        self._answered = key

        def work() -> tuple[Section, Explanation, Array, Sheet, Sheet]:
            section, operator = workspace.load(name, Section), lineage.operator_of(workspace, name)
            found = explain_sample(
                workspace.load(traces, Traces), section, x, time, operator or "hyperbolic"
            )
            if not operator:
                log.warning(
                    "%s has an operator of your own, which is not run here; this is the hyperbola",
                    name,
                )
            if not lineage.was_made_from(workspace, name, traces):
                log.warning("%s was not made from %s as it is now", name, traces)
            rows = _some_gathers(found.traces)
            some = found.traces.take("trace", rows)
            recorded = trace_sheet(some.with_arrays(data=np.asarray(some.data)))
            half = round(_PERIODS * found.period / some.axis.interval)
            lags = some.axis.interval * np.arange(-half, half + 1)
            flat = replace(
                recorded, down=Ruler(lags, _LAG), read=found.flattened(lags, rows).__getitem__
            )
            return section, found, rows, recorded, flat

        self._desk.in_background("Gathering the aperture", work, lambda found: self._show(*found))

    def _show(
        self, section: Section, found: Explanation, rows: Array, recorded: Sheet, flat: Sheet
    ) -> None:
        if not self._asked:
            return
        traces, times = found.traces.take("trace", rows), found.arrivals[rows]
        shades, count = Shades.of(flat, traces, "data", 98), len(found.weights)
        ticks = traces.midpoint, "Midpoint (m), with offsets growing within each CMP"
        which = (
            f"{len(rows)} of the aperture's {count}"
            if len(rows) < count
            else f"The aperture's {count}"
        )
        margin = _PERIODS * found.period
        late = np.nanmax(times, initial=found.time)
        early = np.nanmin(times, initial=found.time)
        view = recorded.across.edges, (early - margin, min(late, traces.time[-1]) + margin)
        self._recorded.show(
            recorded, shades, f"{which} traces, and the operator", ticks=ticks, view=view
        )
        view = flat.across.edges, flat.down.edges
        self._flat.show(
            flat,
            shades,
            "The same, flattened: an event that is real is level",
            ticks=ticks,
            view=view,
        )
        for canvas in (self._recorded, self._flat):
            canvas.describe = lambda i: [
                *(in_words(traces.quantity(n), traces[n][i], 7) for n in ("midpoint", "offset")),
                f"Weight: {found.weights[rows[i]]:.2f}",
            ]
        # The line is broken between the CMPs, and each trace has a dash of its own width.
        breaks = 2 * (np.flatnonzero(np.diff(_gather_numbers(traces))) + 1)
        x = (np.arange(1.0, len(rows) + 1)[:, None] + [-0.3, 0.3]).ravel()
        self._operator.data = {
            "x": np.insert(x, breaks, np.nan),
            "y": np.insert(times.repeat(2), breaks, np.nan),
        }
        spot = {
            "x": found.x,
            "y": found.time,
            "left": found.x - found.aperture,
            "right": found.x + found.aperture,
        }
        self._spot.data = {name: [value] for name, value in spot.items()}
        values = [found.semblance, found.noise_semblance]
        self._bars.data = {
            "y": ["Semblance", "Noise would reach"],
            "value": values,
            "colour": [COLOURS[0], "#8a939c"],
        }
        self._gauge.x_range.end = min(max(1.5 * max(values), 0.05), 1)
        self._verdict.text, self._facts.text = _verdict(found), _facts(section, found)
        self.layout.visible = True

    def _close(self) -> None:
        self._asked = self._answered = None
        self.layout.visible = False
        self._spot.data = {name: [] for name in self._spot.data}


def _gather_numbers(traces: Traces) -> Array:
    size = natural_size(traces) if np.ptp(traces.midpoint) else 1.0
    return np.asarray(np.rint((traces.midpoint - traces.midpoint.min()) / size))


def _some_gathers(traces: Traces) -> Array:
    """The rows to draw: evenly spaced whole CMPs, including the middle one, each by offset."""
    number = _gather_numbers(traces)
    stride = -(-len(number) // _MOST_TRACES)
    order = np.lexsort((np.abs(traces.offset), number))
    which = np.unique(number[order], return_inverse=True)[1]
    return np.asarray(order[(which - which[len(order) // 2]) % stride == 0])


def _verdict(found: Explanation) -> str:
    ratio = found.semblance / max(found.noise_semblance, 1e-9)
    start = f"At {found.x:.6g} m and {found.time:.4g} s, semblance is {found.semblance:.3f}, and "
    start += f"noise would reach {found.noise_semblance:.3f}. "
    if ratio >= _CLEARLY:
        return start + "That is clearly more. See below which traces line up."
    return start + ("That is only just more." if ratio > 1 else "This may well be noise.")


def _facts(section: Section, found: Explanation) -> str:
    i, j = np.abs(section.x - found.x).argmin(), np.abs(section.time - found.time).argmin()
    facts = [
        in_words(SECTION[n], section.row(n, int(i))[j], 4)
        for n in _FACTS
        if n in section.arrays and n not in section.extras
    ]
    reach, offset = (
        with_unit(SECTION["x"], size, 4)
        for size in (found.aperture, min(found.max_offset, np.abs(found.traces.offset).max()))
    )
    facts.append(f"Aperture: {reach} to each side, and offsets to {offset}")
    if len(section.events) > 1:
        facts.append("The strongest of the sample's events is shown")
    return "  |  ".join(facts)
