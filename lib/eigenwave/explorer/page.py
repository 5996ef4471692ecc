"""The page: its tabs, its keys, and its watch on the files."""

from collections.abc import Callable
from functools import cached_property, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

from bokeh.document import Document
from bokeh.events import ConnectionLost, DocumentReady
from bokeh.models import CustomJS, RadioButtonGroup, Spacer

from eigenwave.explorer import controls
from eigenwave.explorer.desk import Desk
from eigenwave.explorer.workspace import Workspace, printable

if TYPE_CHECKING:
    from eigenwave.explorer.tables import EditTables

# Each view is imported and built when it is first opened, which keeps the first page quick.
_VIEWS = {
    "Flow": "flow_view.FlowView",
    "Gathers": "gather_view.GatherView",
    "Sections": "section_view.SectionView",
    "Velocities": "velocity_view.VelocityView",
    "Try parameters": "trial_view.TrialView",
}
HOMES = {"traces": "Gathers", "section": "Sections", "image": "Sections", "model": "Sections"}
"""The view that shows each kind of dataset."""
# The files are checked for changes this often.
_LOOK_EVERY_MS = 1000

_TEMPLATE = """
{% block postamble %}<link rel="icon" href="data:,">
<style>html, body {height: 100%; margin: 0; overflow: hidden; background: white}</style>
{% endblock %}
"""
# This script passes the keys in _HANDLED to the server, through `tabs.tags`, unless the user is
# typing. Up and down are not among them, so lists keep those.
_KEYS = """
let count = 0
document.addEventListener("keydown", (event) => {
  const target = event.composedPath()[0]
  const inField = target.tagName == "INPUT" && target.type != "checkbox"
  const typing = inField || target.tagName == "TEXTAREA"
  if (inField && event.key == "Enter") setTimeout(() => target.blur())
  const modifier = event.ctrlKey || event.metaKey ? "Ctrl+" : ""
  const key = modifier + (event.shiftKey ? "Shift+" : "") + event.key.toLowerCase()
  if (typing || event.altKey || !keys.includes(key)) return
  event.preventDefault()
  event.stopPropagation()
  tabs.tags = [key, ++count]
}, true)
window.addEventListener("beforeunload", (event) => {
  if (title.tags[0]) event.preventDefault()
})
"""
_HANDLED = [
    *("arrowleft", "arrowright", "Shift+arrowleft", "Shift+arrowright", "home", "end"),
    *("f", "k", "w", "Ctrl+z", "Ctrl+y", "Ctrl+Shift+z"),
]
_LOST = """
title.tags = []
message.styles = {color: "#b00020"}
message.text = "Error: the connection to ew explore is lost. If it still runs, reload this page."
"""


class View(Protocol):
    """What the page asks of each tab."""

    layout: Any

    def refresh(self) -> None:
        """Show the files as they are now, and keep the choices and the zoom."""

    def open(self, name: str) -> None:
        """Turn to this dataset."""

    def keys(self) -> dict[str, Callable[[], object]]:
        """The action of each key, by its name in `_HANDLED`."""


def _view_called(name: str) -> Any:
    module, _, kind = _VIEWS[name].partition(".")
    return getattr(import_module(f"{__package__}.{module}"), kind)


class ViewerPage:
    @classmethod
    def fill(cls, workspace: Workspace, document: Document) -> None:
        cls(workspace, document)

    def __init__(self, workspace: Workspace, document: Document) -> None:
        self.desk = desk = Desk(document, workspace)
        self._entries, self._views = workspace.scan(), dict[str, View]()
        self._stale_views: set[str] = set()
        self._tabs = RadioButtonGroup(name="tabs", labels=list(_VIEWS), active=0)
        place = printable(
            workspace.folder.name if workspace.is_folder else ", ".join(self._entries)
        )
        bold = {"font-size": "15px", "font-weight": "600"}
        self._title = controls.text(
            "title", place, one_line=True, align="center", sizing_mode="stretch_width", styles=bold
        )
        self._body = controls.above(Spacer())  # Bokeh warns of a layout that is empty
        head = controls.bar(self._tabs, self._title)
        head.styles = {"background": "#f1f4f7", "border-bottom": "1px solid #d0d7de"}
        document.title, document.template = f"{place} - Eigenwave", _TEMPLATE
        document.add_root(controls.above(head, self._body, desk.status, desk.message))

        desk.watch(self._turn, self._tabs)
        self._tabs.on_change("tags", lambda attr, old, new: self._press(*new[:1]))
        models = {"tabs": self._tabs, "title": self._title, "message": desk.message}
        document.js_on_event(DocumentReady, CustomJS(args=models | {"keys": _HANDLED}, code=_KEYS))
        document.js_on_event(ConnectionLost, CustomJS(args=models, code=_LOST))
        document.add_periodic_callback(lambda: desk.attempt(self._check_files), _LOOK_EVERY_MS)
        first = next(iter(self._entries), "")
        if not workspace.is_folder and (home := HOMES.get(self._entries[first].kind)):
            # The browser loads its scripts meanwhile.
            desk.in_background("Opening", partial(_view_called, home), lambda _: self.open(first))
        else:
            desk.attempt(self._turn)

    @cached_property
    def tables(self) -> "EditTables":
        """The guide, the mute and the bad traces, which two views share."""
        from eigenwave.explorer.edits import Edits
        from eigenwave.explorer.tables import EditTables

        edits = Edits()
        # The browser asks before a page with unsaved edits is closed.
        edits.listeners.append(lambda: self._title.update(tags=[bool(edits.unsaved())]))
        return EditTables(self.desk, edits)

    def open(self, name: str, view: str | None = None) -> Any:
        """Show a dataset, by default in the view for its kind."""
        view = view or HOMES[self.desk.workspace.entry(name).kind]
        with self.desk.quietly():
            self._tabs.active = list(_VIEWS).index(view)
        shown = self._bring_forward()
        self._stale_views.discard(view)
        shown.open(name)
        return shown

    @property
    def _current(self) -> str:
        return list(_VIEWS)[self._tabs.active or 0]

    def _bring_forward(self) -> View:
        if (name := self._current) not in self._views:
            self._views[name] = _view_called(name)(self)
            self._body.children = [*self._body.children, self._views[name].layout]
            self._stale_views.add(name)
        for other, view in self._views.items():
            view.layout.visible = other == name
        return self._views[name]

    def _turn(self) -> None:
        view = self._bring_forward()
        if self._current in self._stale_views:
            self._stale_views.remove(self._current)
            view.refresh()

    def is_showing(self, view: View) -> bool:
        """Whether the view's tab is in front. If not, the view is marked to be refreshed later."""
        name = next((name for name, each in self._views.items() if each is view), self._current)
        if name != self._current:
            self._stale_views.add(name)
        return name == self._current

    def _press(self, key: str = "") -> None:
        if (view := self._views.get(self._current)) and (action := view.keys().get(key)):
            self.desk.act(action)

    def _check_files(self) -> None:
        if not self._views:
            return
        before, self._entries = self._entries, self.desk.workspace.scan()
        # A build may change what is out of date without changing any file that is shown.
        if before != self._entries or self._current == "Flow":
            self._stale_views |= set(self._views) if before != self._entries else {"Flow"}
            self._turn()
