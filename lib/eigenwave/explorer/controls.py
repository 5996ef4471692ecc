"""The page's widgets. Whatever holds users' text shows it as text, never as markup or a formula.

Each has a `name`, by which the tests find it.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from bokeh.models import (
    Button,
    Column,
    ColumnDataSource,
    DataTable,
    Div,
    Row,
    Select,
    StringFormatter,
    TableColumn,
    TextInput,
)

from eigenwave.data.functions import parse_number
from eigenwave.errors import InputError
from eigenwave.explorer.workspace import printable

NONE = "(none)"

_ONE_LINE = (
    ".bk-clearfix {white-space: pre; overflow: hidden; text-overflow: ellipsis; width: 100%}"
)
_LINES = ".bk-clearfix {white-space: pre-wrap; overflow-wrap: anywhere}"
_CODE = ".bk-clearfix {font: 12px/1.45 monospace}"


def text(
    name: str, words: str = "", one_line: bool = False, code: bool = False, **more: Any
) -> Div:
    sheets: Any = [_ONE_LINE if one_line else _LINES]
    if code:
        sheets.append(_CODE)
    return Div(
        name=name, text=words, render_as_text=True, disable_math=True, stylesheets=sheets, **more
    )


def hint(words: str) -> Div:
    return text("hint", words, sizing_mode="stretch_width", styles={"color": "#5a6570"})


def choice(name: str, title: str, options: Sequence[str] = (), width: int = 170) -> Select:
    first = options[0] if options else ""
    return Select(name=name, title=title, options=list(options), value=first, width=width)


def offer(select: Select, options: Sequence[str], first: str | None = None) -> None:
    """Replace a list's options. The choice is kept if it is still among them. Otherwise it becomes
    `first`, or failing that the top option."""
    kept = select.value if select.value in options else first if first in options else None
    select.update(options=list(options), value=kept or (options[0] if options else ""))


def field(name: str, title: str, value: str = "", width: int = 100, blank: str = "") -> TextInput:
    """A text box. `blank` is shown while it is empty, to say what that means."""
    return TextInput(name=name, title=title, value=value, width=width, placeholder=blank)


def number_in(widget: TextInput, above: float = 0.0, most: float = float("inf")) -> float | None:
    """The number in a text box, checked against the limits; None if the box is empty."""
    if not widget.value.strip():
        return None
    try:
        value = parse_number(widget.value)
    except InputError as error:
        raise InputError(f"{widget.title}: {error}") from error
    if not above < value <= most:
        limit = f" and at most {most:g}" if most < float("inf") else ""
        raise InputError(f"{widget.title} must be above {above:g}{limit}")
    return value


def button(name: str, label: str, main: bool = False, **more: Any) -> Button:
    kind: Any = "primary" if main else "default"
    return Button(name=name, label=label, button_type=kind, align="end", **more)


def bar(*widgets: Any) -> Row:
    """Controls side by side, which wrap on a narrow screen."""
    return Row(children=list(widgets), sizing_mode="stretch_width", styles={"flex-wrap": "wrap"})


def beside(*parts: Any) -> Row:
    return Row(children=list(parts), sizing_mode="stretch_both", styles={"min-height": "0"})


def above(*parts: Any, width: int | None = None) -> Column:
    """A column of parts. It fills the page's height, and its width too unless one is given."""
    mode: Any = "stretch_height" if width else "stretch_both"
    styles = {"min-height": "0", "min-width": "0"}
    return Column(children=list(parts), sizing_mode=mode, width=width, styles=styles)


def table(name: str, widths: Mapping[str, int], **more: Any) -> DataTable:
    """An empty table. `widths` gives each column's title, and its share of the table's width."""
    formatter = StringFormatter(text_color={"field": "colour"})
    columns = [
        TableColumn(field=title, title=title, width=width, formatter=formatter)
        for title, width in widths.items()
    ]
    source = ColumnDataSource({title: [] for title in (*widths, "colour")})
    more = {"sizing_mode": "stretch_both", "row_height": 22, "sortable": False} | more
    return DataTable(name=name, source=source, columns=columns, index_position=None, **more)


def fill(shown: DataTable, rows: Sequence[Sequence[str]], red: Sequence[bool] = ()) -> None:
    titles = [column.field for column in shown.columns]
    data = {title: [printable(row[k]) for row in rows] for k, title in enumerate(titles)}
    data["colour"] = ["#b00020" if is_red else "#1f2328" for is_red in red or [False] * len(rows)]
    if data != shown.source.data:
        shown.source.data = data
