"""A flow at a glance: its files, how each was made, and which are out of date."""

import base64
from collections.abc import Callable
from pathlib import Path

from bokeh.models import Div

from eigenwave.command.provenance import as_typed
from eigenwave.data.dataset import Dataset
from eigenwave.data.digests import Digests
from eigenwave.data.files import STATE, stamp
from eigenwave.explorer import controls
from eigenwave.explorer.page import HOMES, ViewerPage
from eigenwave.explorer.workspace import FileEntry, Workspace, printable
from eigenwave.flow.outline import FlowState, flow_state, outline_files

_COLUMNS = {"File": 170, "Kind": 65, "Size": 95, "State": 220, "Made by": 330}
_STALE = "out of date"
# The list shows datasets first, and then the other kinds in this order.
_ORDER = {"figure": 1, "table": 2, "file": 3}
# In bytes: a longer table is cut short, and a larger figure is not shown.
_MOST_TEXT, _MOST_FIGURE = 20_000, 20_000_000
_PICTURE = '<img src="data:image/{};base64,{}" style="max-width: 100%; max-height: 62vh" alt="">'


class FlowView:
    def __init__(self, page: ViewerPage) -> None:
        self._page, self._desk, self._workspace = page, page.desk, page.desk.workspace
        self._summary = controls.text("flow summary", sizing_mode="stretch_width")
        self._table = controls.table("files", _COLUMNS)
        self._open = controls.button("open", "Open", main=True, visible=False)
        self._picture = Div(name="preview", disable_math=True, sizing_mode="stretch_width")
        self._about = controls.text(
            "about", "Choose a file to see it.", code=True, sizing_mode="stretch_width"
        )
        self._open.align = "start"
        details = controls.above(self._open, self._picture, self._about)
        details.styles = {"overflow-y": "auto", "min-width": "0", "flex": "0 0 42%"}
        self.layout = controls.beside(controls.above(self._summary, self._table), details)
        self._state = FlowState({}, [])
        self._names: list[str] = []
        self._seen: object = None
        self._described: tuple[str, FileEntry | None] | None = None
        self._digests: dict[Path, Digests] = {}
        selected = self._table.source.selected
        selected.on_change("indices", lambda attr, old, new: self._desk.act(self._describe))
        self._desk.watch(lambda: page.open(self._chosen or ""), self._open)

    def keys(self) -> dict[str, Callable[[], object]]:
        return {}

    def open(self, name: str) -> None:
        self.refresh()
        self._table.source.selected.indices = [self._names.index(name)]

    def refresh(self) -> None:
        entries = self._workspace.entries
        folders = {self._workspace.folder, *(entry.path.parent for entry in entries.values())}
        flows = sorted(f for f in folders if self._workspace.may_read(f / STATE))
        seen = entries, [stamp(file) for folder in flows for file in outline_files(folder)]
        if seen != self._seen:
            self._seen = seen
            if not self._names:
                self._list(self._state)
            self._desk.in_background(
                "Checking the flow", lambda: self._flow_states(flows), self._list
            )

    @property
    def _chosen(self) -> str | None:
        chosen = self._table.source.selected.indices
        return self._names[chosen[0]] if chosen and chosen[0] < len(self._names) else None

    def _flow_states(self, folders: list[Path]) -> FlowState:
        """The combined state of all the flows that have run in these folders."""
        whole = FlowState({}, [])
        for folder in folders:
            # The last build's digests save reading the files again. The viewer never writes them.
            known = folder / STATE / "digests.json"
            if self._workspace.may_read(known):
                if folder not in self._digests:
                    self._digests[folder] = Digests(known)
                digests = self._digests[folder]
                digests.catch_up()
                if state := flow_state(folder, digests, self._workspace.may_read):
                    whole.files.update(state.files)
                    whole.edited.extend(state.edited)
        return whole

    def _list(self, state: FlowState) -> None:
        self._state, chosen, workspace = state, self._chosen, self._workspace
        paths = {name: entry.path for name, entry in workspace.entries.items()}
        paths |= {
            printable(str(path.relative_to(workspace.folder))): path
            for path in state.files
            if not path.exists()
            and path.is_relative_to(workspace.folder)
            and STATE not in path.parts
        }
        turn = {path: number for number, path in enumerate(state.files)}

        def rank(name: str) -> tuple[int, int]:
            entry = workspace.entries.get(name)
            return _ORDER.get(entry.kind, 0) if entry else 0, turn.get(paths[name], len(turn))

        self._names = sorted(paths, key=rank)
        rows = [self._row(name, paths[name]) for name in self._names]
        controls.fill(self._table, rows, [row[3].startswith(_STALE) for row in rows])
        made = [state.files[path] for path in paths.values() if path in state.files]
        self._summary.text = _summary(workspace, state, [bool(each.reason) for each in made])
        with self._desk.quietly():
            self._table.source.selected.indices = (
                [self._names.index(chosen)] if chosen in paths else []
            )
        self._describe()

    def _row(self, name: str, path: Path) -> list[str]:
        entry, standing = self._workspace.entries.get(name), self._state.files.get(path)
        summary = entry and entry.summary
        state = command = ""
        if standing:
            fresh = "perhaps up to date" if self._state.edited else "up to date"
            state = f"{_STALE}: {standing.reason}" if standing.reason else fresh
            command = standing.command
        elif summary and summary.history:
            command = as_typed(summary.history[-1])
        size = f"{entry.stamp.size / 1e3:,.0f} kB" if entry else ""
        size = " × ".join(map(str, summary.shape)) if summary and summary.shape else size
        return [name, entry.kind if entry else "", size, state, command]

    def _describe(self) -> None:
        if not (name := self._chosen):
            return
        entry = self._workspace.entries.get(name)
        standing = self._state.files.get(entry.path if entry else self._workspace.folder / name)
        lines = [name]
        if standing:
            if standing.reason:
                lines.append(f"Out of date: {standing.reason}")
            lines.append(f"Made by: {standing.command}")
            if inputs := ", ".join(dict.fromkeys(path.name for path in standing.inputs)):
                lines.append(f"From: {inputs}")
        self._open.visible = bool(entry and entry.kind in HOMES)
        if entry and entry.summary:
            self._open.label = f"Open in {HOMES.get(entry.kind)}"
            steps = [f"{k}. {as_typed(step)}" for k, step in enumerate(entry.summary.history, 1)]
            if steps:
                lines += ["", "The steps that led to it:", *steps]
        elif entry and entry.kind == "table":
            with self._workspace.entry(name).path.open("rb") as file:
                lines += ["", file.read(_MOST_TEXT).decode(errors="replace")]
            if entry.stamp.size > _MOST_TEXT:
                lines.append("…")
        self._about.text = printable("\n".join(lines))
        if (name, entry) != self._described:
            self._described, self._picture.text = (name, entry), ""
            self._desk.in_background("Drawing", lambda: self._drawn(name), self._show_picture)

    def _show_picture(self, picture: str) -> None:
        self._picture.text = picture

    def _drawn(self, name: str) -> str:
        """A file's preview as an HTML <img> tag, in which not even an SVG can run a script."""
        if not (name in self._workspace.entries and (entry := self._workspace.entry(name))):
            return ""
        content, kind = None, "svg+xml" if entry.path.suffix.lower() == ".svg" else "png"
        if entry.kind == "figure" and entry.stamp.size <= _MOST_FIGURE:
            content = entry.path.read_bytes()
        elif entry.summary:
            from eigenwave.plotting.previews import preview

            content, kind = preview(self._workspace.load(name, Dataset)), "png"
        return _PICTURE.format(kind, base64.b64encode(content).decode()) if content else ""


def _summary(workspace: Workspace, state: FlowState, stale: list[bool]) -> str:
    if not workspace.entries:
        return "This folder holds no file yet. Build its flow with ew build, or name another."
    if not stale:
        count = f"{len(workspace.entries)} files."
        if "SConstruct" in workspace.entries:
            return f"{count} After the next ew build, this page tells which are out of date."
        return count
    words = (
        f"{sum(stale)} of the flow's {len(stale)} results are out of date; ew build renews them."
    )
    if state.edited:
        edited = ", ".join(Path(name).name for name in state.edited)
        return printable(
            f"{edited} changed since the last build, and may ask for other results. ew build -n "
            "tells which. " + (words if any(stale) else "")
        )
    return words if any(stale) else f"All {len(stale)} results of the flow are up to date."
