"""Loads the user's edits from tables in the folder or from the flow, and saves them as tables."""

from collections.abc import Callable
from functools import partial
from typing import Any

from eigenwave.data.files import File, Stamp, stamp
from eigenwave.data.functions import Curve, Surface
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.explorer import controls, lineage
from eigenwave.explorer.desk import Desk
from eigenwave.explorer.edits import PARTS, Edits, Part
from eigenwave.explorer.trace_names import EditList
from eigenwave.formats import written_tables
from eigenwave.formats.edit_lists import read_edits
from eigenwave.formats.navigation.stations import read_mute
from eigenwave.formats.velocities import read_guide

# Each part's title, its usual file, and the program and the parameter that read that.
_ABOUT: dict[Part, tuple[str, str, str, str]] = {
    "guide": ("Guide", "guide.csv", "q-scan", "guide"),
    "mute": ("Mute", "mute.csv", "mute", "top"),
    "bad": ("Bad traces", "edits.txt", "mute", "edits"),
}


class EditTables:
    def __init__(self, desk: Desk, edits: Edits) -> None:
        self._desk, self._workspace, self.edits = desk, desk.workspace, edits
        self.names = {part: self._flows_table(part) or _ABOUT[part][1] for part in PARTS}
        self._read: dict[Part, tuple[str, Stamp | None]] = {}
        self._edit_list, self._listed_in = EditList(), 0

    def read_for(self, traces: Traces) -> None:
        """Load each table that is new or has changed, unless it has unsaved edits."""
        if len(traces.data) != self._listed_in and "bad" not in self.edits.unsaved():
            # The edit list may name more traces of this dataset than of the last.
            self._read.pop("bad", None)
            self._listed_in = len(traces.data)
        for part in PARTS:
            entry = self._workspace.entries.get(name := self.names[part])
            found = name, entry.stamp if entry else None
            if part not in self.edits.unsaved() and self._read.get(part) != found:
                first, self._read[part] = part not in self._read, found
                if entry:
                    self._desk.attempt(self._take, part, File(entry.path), traces)
                elif first and part != "bad":
                    self._desk.attempt(self._take_from_flow, part)

    def save(self, part: Part) -> str:
        """Write a part's table, and return a message that says how a flow takes it up."""
        name, now = self.names[part], self.edits.now
        surface = now.guide if part == "guide" else now.mute
        if part == "bad":
            text = written_tables.edit_list_text(self._edit_list.changed_to(now.bad))
        elif surface:
            as_text = written_tables.guide_text if part == "guide" else written_tables.mute_text
            text = as_text(surface)
        else:
            raise InputError(f"the {part} has no point, so there is nothing to save in {name}")
        self._workspace.save_table(name, text)
        self._read[part] = name, stamp(self._workspace.table_path(name))
        self.edits.count_as_saved(part)
        _, _, program, parameter = _ABOUT[part]
        self._workspace.scan()
        if name == self._flows_table(part):
            return f"Saved {name}, which the next ew build takes up."
        return f"Saved {name}. To use it, give {parameter}={name} to {program} in the flow."

    def _flows_table(self, part: Part) -> str | None:
        """The name of the table that the flow reads for this part, if it reads one."""
        files = (file for file, _ in lineage.given_to(self._workspace, *_ABOUT[part][2:]) if file)
        return next((f for f in files if f.lower().endswith((".csv", ".txt"))), None)

    def _take(self, part: Part, file: File, traces: Traces) -> None:
        value: Any
        if part == "bad":
            self._edit_list = EditList.of(read_edits(file), traces)
            value = self._edit_list.bad
        else:
            value = read_guide(file, traces) if part == "guide" else read_mute(file, traces)
        self.edits.start_from(part, value)

    def _take_from_flow(self, part: Part) -> None:
        """Start from what the flow gave: pairs in its command, or a file of another format."""
        for file, value in lineage.given_to(self._workspace, *_ABOUT[part][2:]):
            given: Any = Curve.of(value) if file is None else File(self._workspace.entry(file).path)
            if file and self._workspace.entry(file).kind == "section":
                continue  # it has a velocity at every sample, and no points to edit
            found = read_guide(given) if part == "guide" else read_mute(given)
            self.edits.start_from(part, Surface.of(found) if found else None)
            return


class SavingBar:
    """The buttons to undo and redo, and for each of the `parts` a file name and a Save button."""

    def __init__(self, desk: Desk, tables: EditTables, name: str, parts: tuple[Part, ...]) -> None:
        self._desk, self._tables, self._edits = desk, tables, tables.edits
        self._undo = controls.button(f"{name} undo", "Undo")
        self._redo = controls.button(f"{name} redo", "Redo")
        self._names = {
            p: controls.field(f"{name} {p} file", _ABOUT[p][0], tables.names[p], 88) for p in parts
        }
        self._saves = {p: controls.button(f"{name} save {p}", "Save") for p in parts}
        self._question = controls.text(
            f"{name} question", align="center", styles={"font-weight": "600"}
        )
        yes = controls.button(f"{name} replace", "Replace it", main=True)
        no = controls.button(f"{name} keep", "Keep it")
        self.asking = controls.bar(self._question, yes, no)
        self.asking.update(visible=False, styles={"background": "#fff4d6"})
        self.widgets = [self._undo, self._redo]
        self._pending: tuple[Part, str] | None = None
        for part in parts:
            self.widgets += [self._names[part], self._saves[part]]
            desk.watch(partial(self._rename, part), self._names[part])
            desk.watch(partial(self._ask, part), self._saves[part])
        desk.watch(self._edits.undo, self._undo)
        desk.watch(self._edits.redo, self._redo)
        desk.watch(partial(self._answer, True), yes)
        desk.watch(partial(self._answer, False), no)
        self._edits.listeners.append(self._update)
        self._update()

    def keys(self) -> dict[str, Callable[[], object]]:
        edits = self._edits
        return {"Ctrl+z": edits.undo, "Ctrl+y": edits.redo, "Ctrl+Shift+z": edits.redo}

    def _update(self) -> None:
        self._undo.disabled = not self._edits.can_undo
        self._redo.disabled = not self._edits.can_redo
        for part, button in self._saves.items():
            button.button_type = "primary" if part in self._edits.unsaved() else "default"
            with self._desk.quietly():
                self._names[part].value = self._tables.names[part]

    def _rename(self, part: Part) -> None:
        self._tables.names[part] = self._names[part].value.strip()

    def _ask(self, part: Part) -> None:
        name = self._tables.names[part]
        self._pending = part, name
        if self._desk.workspace.table_path(name).exists():
            self._question.text = f"{name} exists. Replace it, with any remarks that it holds?"
            self.asking.visible = True
        else:
            self._answer(True)

    def _answer(self, replace: bool) -> None:
        pending, self._pending, self.asking.visible = self._pending, None, False
        if not (replace and pending and self._tables.names[pending[0]] == pending[1]):
            self._desk.say("Nothing was saved.")
        else:
            self._desk.say(self._tables.save(pending[0]))
