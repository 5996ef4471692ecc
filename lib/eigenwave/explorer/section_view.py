"""The tab for sections, models and images. It can overlay two, flip or subtract them."""

from collections.abc import Callable
from dataclasses import replace

from bokeh.models import RadioButtonGroup, Slider

from eigenwave.data.dataset import Dataset
from eigenwave.data.kinds import Image, Section
from eigenwave.errors import InputError
from eigenwave.explorer import controls, lineage
from eigenwave.explorer.canvas import Canvas, Shades
from eigenwave.explorer.page import ViewerPage
from eigenwave.explorer.sample_panel import SamplePanel
from eigenwave.explorer.sheets import Sheet
from eigenwave.plotting.depth import side_by_side
from eigenwave.plotting.panels import field_of
from eigenwave.plotting.style import Style

_KINDS = ("section", "image", "model")
_FIRST, _SECOND, _DIFFERENCE = range(3)
_OF = " of "
_HELP = (
    "Drag to pan, and turn the wheel to zoom. F flips between the two datasets. Click a stack to "
    "see why that sample is what it is."
)


class SectionView:
    def __init__(self, page: ViewerPage) -> None:
        desk = self._desk = page.desk
        self._page, self._workspace = page, desk.workspace
        self._first = controls.choice("section dataset", "Dataset A")
        self._field = controls.choice("section field", "Showing", width=125)
        self._second = controls.choice("section other", "Dataset B")
        self._which = RadioButtonGroup(
            name="section which", labels=["A", "B", "A − B"], active=_FIRST, align="end"
        )
        self._overlay = controls.choice("section overlay", "Laid over it", width=160)
        self._opacity = Slider(
            name="section opacity",
            title="Opacity",
            start=0,
            end=1,
            step=0.05,
            value=0.45,
            width=100,
            align="end",
        )
        self._clip = controls.field("section clip", "Clip (%)", width=70, blank="auto")
        self._try = controls.button("section try", "Try parameters here")
        self._canvas = Canvas(desk, "section")
        self._sample = SamplePanel(desk, self._canvas)
        self.layout = controls.above(
            controls.bar(
                *(self._first, self._field, self._second, self._which, self._overlay),
                *(self._opacity, self._clip, self._try),
            ),
            controls.beside(
                controls.above(self._canvas.plot, controls.hint(_HELP)), self._sample.layout
            ),
        )
        self._shades: tuple[object, Shades] | None = None
        self._layers: dict[str, tuple[str, str]] = {}
        desk.watch(self._choose_dataset, self._first)
        desk.watch(self._choose_second, self._second)
        desk.watch(self.refresh, self._field)
        desk.watch(self._draw, self._which, self._clip)
        desk.watch(self._lay_over, self._overlay)
        desk.watch(self._hand_over, self._try)
        self._opacity.js_link("value", self._canvas.over.image.glyph, "global_alpha")
        self._canvas.on_click(self._explain)

    def keys(self) -> dict[str, Callable[[], object]]:
        return {"f": self._flip}

    def open(self, name: str) -> None:
        with self._desk.quietly():
            self._first.update(options=[name], value=name)
        self._choose_dataset()

    def refresh(self) -> None:
        workspace = self._workspace
        names = workspace.names(*_KINDS)
        with self._desk.quietly():
            controls.offer(self._first, names, next(iter(lineage.stacks(workspace)), None))
            if not names:
                return self._canvas.clear("There is no section, model or image among the files.")
            first = workspace.load(self._first.value, Dataset)
            fields, in_time = _fields(first), isinstance(first, Section)
            controls.offer(self._field, fields, _usual_field(first))
            alike = workspace.names("section") if in_time else workspace.names("image", "model")
            others = [name for name in alike if name != self._first.value]
            controls.offer(self._second, [controls.NONE, *filter(self._holds_field, others)])
            self._layers = {
                f: (self._first.value, f) for f in fields if f not in ("data", "gathers")
            }
            for name in others:
                summary = workspace.entries[name].summary
                for field in sorted(
                    {"velocity", "coverage", "v_mig", "v_int"}
                    & (summary.names if summary else set())
                ):
                    self._layers[f"{field}{_OF}{name}"] = name, field
            controls.offer(self._overlay, [controls.NONE, *self._layers])
        self._draw()
        self._lay_over()
        self._sample.refresh()

    @property
    def _shown(self) -> str:
        return str((self._second if self._which.active == _SECOND else self._first).value)

    def _holds_field(self, name: str) -> bool:
        summary = self._workspace.entries[name].summary
        return bool(summary and self._field.value.partition("/")[0] in summary.names)

    def _choose_dataset(self) -> None:
        with self._desk.quietly():
            self._which.active = _FIRST
            if self._field.value in ("data", "velocity", "v_mig", "gathers"):
                self._field.value = ""
        self.refresh()

    def _choose_second(self) -> None:
        with self._desk.quietly():
            self._which.active = _FIRST if self._second.value == controls.NONE else _SECOND
        self._draw()

    def _sheet(self, name: str, field: str) -> tuple[Sheet, Dataset, str]:
        """A field's sheet, with the dataset and the field that decide its colours."""
        dataset = self._workspace.load(name, Dataset)
        if field == "gathers" and isinstance(dataset, Image):
            gathers, label = side_by_side(dataset)
            sheet = Sheet.of(gathers, "data")
            across = replace(sheet.across.quantity, label=label, units="1")
            return replace(sheet, across=replace(sheet.across, quantity=across)), gathers, "data"
        return Sheet.of(dataset, field), dataset, field

    def _draw(self) -> None:
        if not (name := self._first.value):
            return
        alone = self._second.value == controls.NONE
        with self._desk.quietly():
            self._which.update(disabled=alone, active=_FIRST if alone else self._which.active)
        sheet, dataset, array = self._sheet(name, field := self._field.value)
        # Both datasets, and their difference, are seen on the clip of the first.
        key = self._workspace.entry(name), field, controls.number_in(self._clip, most=100)
        if not self._shades or self._shades[0] != key:
            self._shades = key, Shades.of(sheet, dataset, array, key[2])
        shades, title = self._shades[1], name if alone else f"A: {name}"
        if self._which.active != _FIRST:
            other = self._sheet(self._second.value, field)[0]
            title = f"B: {self._second.value}"
            if self._which.active == _DIFFERENCE:
                title = f"A − B: {name} less {self._second.value}"
                try:
                    other = sheet.minus(other)
                except InputError:
                    self._which.active = _FIRST
                    raise
                shades = shades if sheet.quantity.signed else Shades.about_zero(other)
            sheet = other
        self._canvas.show(sheet, shades, title, keep_view=self._which.active != _FIRST)
        self._try.visible = self._shown in lineage.stacks(self._workspace)

    def _lay_over(self) -> None:
        layer = self._layers.get(self._overlay.value)
        self._opacity.visible = layer is not None
        if layer is None:
            return self._canvas.lay_over(None, None)
        sheet, dataset, array = self._sheet(*layer)
        self._canvas.lay_over(sheet, Shades.of(sheet, dataset, array), self._opacity.value)

    def _flip(self) -> None:
        if self._second.value == controls.NONE:
            raise InputError("choose a dataset B to flip with")
        self._which.active = _SECOND if self._which.active == _FIRST else _FIRST

    def _explain(self, x: float, time: float) -> None:
        sheet = self._canvas.base.sheet
        if (
            sheet
            and sheet.value_at(x, time)
            and self._workspace.entry(self._shown).kind == "section"
        ):
            self._sample.explain(self._shown, x, time)

    def _hand_over(self) -> None:
        self._page.open(self._shown, "Try parameters").look_at(self._canvas.view)


def _fields(dataset: Dataset) -> list[str]:
    """The names of a dataset's arrays that can be drawn, with its samples first."""
    axes = dataset.quantity(dataset.required[0]).dims
    names = [name for name in dataset.arrays if dataset.quantity(name).dims == axes]
    names.sort(key=lambda name: name != "data")
    if isinstance(dataset, Image) and "gathers" in dataset:
        names.append("gathers")
    return names


def _usual_field(dataset: Dataset) -> str:
    return "gathers" if "gathers" in _fields(dataset) else field_of(dataset, Style())
