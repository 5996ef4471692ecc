"""Trying other apertures and limits on the part of a stack that is in view."""

from collections.abc import Callable
from functools import partial

from bokeh.models import Checkbox, CustomJS, TextAreaInput

from eigenwave.data.functions import Curve, rounded
from eigenwave.data.kinds import Section
from eigenwave.explorer import controls, lineage
from eigenwave.explorer.canvas import Canvas, Shades
from eigenwave.explorer.page import ViewerPage
from eigenwave.explorer.sheets import Sheet, Span
from eigenwave.explorer.trials import APERTURES, LIMITS, StackTrial

_TITLES = {
    "aperture": ("Aperture (m)", 210),
    "max_offset": ("Largest offset (m)", 210),
    "max_angle": ("Largest angle (°)", 110),
    "max_curvature": ("Largest K_N / K_NIP", 125),
}
_HELP = (
    "Zoom to the part to restack. A width is a number, or pairs of time:width. What is left empty "
    "stays as it was. A limit makes a new search."
)
_COPY = """
navigator.clipboard.writeText(lines.value).then(() => {
  message.styles = {color: "#1b5e20"}
  message.text = "Copied. Paste it into the SConstruct."
})
"""


class TrialView:
    def __init__(self, page: ViewerPage) -> None:
        desk = self._desk = page.desk
        self._workspace = desk.workspace
        self._stack = controls.choice("trial stack", "Stack", width=140)
        self._fields = {
            name: controls.field(f"trial {name}", title, width=width)
            for name, (title, width) in _TITLES.items()
        }
        self._method = controls.choice(
            "trial method", "Method", ["as it was", "adaptive", "plain"], 100
        )
        self._search = Checkbox(name="trial search", label="Search again", align="end", height=24)
        restack = controls.button("restack", "Restack", main=True)
        self._original = Canvas(desk, "original", bars=False)
        self._trial = Canvas(desk, "trial", like=self._original)
        self._lines = TextAreaInput(
            name="flow lines",
            rows=3,
            sizing_mode="stretch_width",
            max_length=100_000,
            placeholder="After a trial, the lines that make it for the whole line stand here.",
            stylesheets=["textarea {font-family: monospace}"],
        )
        copy = controls.button("copy", "Copy the Flow lines")
        copy.js_on_click(CustomJS(args={"lines": self._lines, "message": desk.message}, code=_COPY))
        self.layout = controls.above(
            controls.bar(self._stack, *self._fields.values(), self._method, self._search, restack),
            controls.beside(self._original.plot, self._trial.plot),
            controls.bar(self._lines, copy),
            controls.hint(_HELP),
        )
        self._shades: Shades | None = None
        self._shown: object = None
        desk.watch(self.refresh, self._stack)
        desk.watch(self._restack, restack)

    def keys(self) -> dict[str, Callable[[], object]]:
        return {}

    def open(self, name: str) -> None:
        with self._desk.quietly():
            self._stack.update(options=[name], value=name)
        self.refresh()

    def look_at(self, view: tuple[Span, Span]) -> None:
        self._original.look_at(view)

    def refresh(self) -> None:
        workspace = self._workspace
        names = [
            n
            for n in lineage.stacks(workspace)
            if (s := workspace.entries[n].summary) and "beta" in s.names
        ]
        with self._desk.quietly():
            controls.offer(self._stack, names)
        if not names:
            return self._original.clear("There is no CRS stack among the files.")
        name = self._stack.value
        entry = workspace.entry(name)
        if self._shown == entry:
            return
        self._shown, stack = entry, workspace.load(name, Section)
        sheet = Sheet.of(stack, "data")
        self._shades = Shades.of(sheet, stack, "data")
        self._original.show(sheet, self._shades, name)
        self._trial.clear("Change a value above, and press Restack.", like=sheet)
        for parameter in APERTURES:
            self._fields[parameter].placeholder = _as_pairs(stack, parameter)
        for parameter in LIMITS:
            self._fields[parameter].placeholder = (
                f"{stack.settings[parameter]:g}" if parameter in stack.settings else ""
            )

    def _restack(self) -> None:
        given = {name: "".join(field.value.split()) for name, field in self._fields.items()}
        if self._method.value != self._method.options[0]:
            given["method"] = self._method.value
        given = {name: text for name, text in given.items() if text}
        trial = StackTrial.of(self._workspace, self._stack.value, given, self._search.active)
        work = partial(trial.run, self._workspace, self._original.view[0])
        words = " ".join(f"{name}={text}" for name, text in given.items()) or "nothing changed"
        self._desk.in_background("Restacking", work, partial(self._show, trial, words))

    def _show(self, trial: StackTrial, words: str, section: Section) -> None:
        if self._shades and trial.stack == self._stack.value:
            title = f"Trial: {words}"
            if trial.search is not None:
                title += ", searched again"
            self._trial.show(Sheet.of(section, "data"), self._shades, title, keep_view=True)
            self._lines.value = trial.flow_lines()


def _as_pairs(stack: Section, name: str) -> str:
    """A width that the stack records for every time, as three time:width pairs or one number."""
    if name not in stack:
        return ""
    values, some = stack[name], [len(stack.time) // 10, len(stack.time) // 2, -1]
    if values.min() == values.max():
        return f"{values[0]:.4g}"
    return str(Curve(*(tuple(rounded(v, 3) for v in each[some]) for each in (stack.time, values))))
