"""Watches a step's process for dependencies that Python reports to no audit hook.

These are modules and files that the user's code looks for in vain, environment variables, and files
that libraries open from C. The patches affect only this process, which ends with its step.
"""

import functools
import importlib.abc
import importlib.machinery
import os
import sys
import types
from collections.abc import Callable, KeysView, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eigenwave.dependencies.sources import owner_of
from eigenwave.dependencies.witness import Witness, asked_by_user, called_for_user, unwatched
from eigenwave.flow.module_state import ModuleState, check_bytecode_by_content, restore

# This flag makes the witness skip this module's frames when it asks whose code made a call.
_WATCHES_STEPS = True

# For each module, the function that opens a file from C, and the position of its path argument.
_OPENERS = {"h5py": ("File.__init__", 1), "segyio": ("open", 0), "segyio.su": ("open", 0)}
# These functions ask about a file without opening it.
_FILE_QUERIES = (
    (os.path, ("exists", "lexists", "isfile", "isdir", "getsize")),
    (Path, ("exists", "is_file", "is_dir")),
    (os, ("access",)),
)
# The standard library's functions that look a variable up for their caller.
_LOOK_UPS = ("get", "getenv", "__contains__", "expandvars")
# These variables count whichever code reads them. Eigenwave uses DATAPATH to find RSF samples.
_DECISIVE_VARIABLES = ("DATAPATH",)


@dataclass
class Probes:
    """Installs the patches, and collects what they see."""

    witness: Witness
    state: ModuleState
    top: Path
    missing: set[str] = field(default_factory=set)
    """The modules that the user's code tried to import, without success."""
    variables: set[str] = field(default_factory=set)
    """The names of the environment variables that the step has read."""

    def install(self) -> None:
        sys.meta_path.insert(0, _Finder(self))
        _watch_environment(self.variables)
        for owner, names in _FILE_QUERIES:
            for name in names:
                self._watch_opener(owner, name, 0)

    def after_import(self, module: types.ModuleType) -> None:
        """Restore the values that the script set in a module, and watch its file opener, if any."""
        if values := self.state.get(module.__name__):
            restore(module, values, self.top)
        if module.__name__ in _OPENERS:
            name, place = _OPENERS[module.__name__]
            *owners, name = name.split(".")
            self._watch_opener(functools.reduce(getattr, owners, module), name, place)

    def _watch_opener(self, owner: Any, name: str, place: int) -> None:
        function = getattr(owner, name)

        @functools.wraps(function)
        def watched(*arguments: Any, **keywords: Any) -> Any:
            file = arguments[place] if len(arguments) > place else None
            if isinstance(file, str | os.PathLike) and called_for_user(sys._getframe(1)):
                self.witness.note_mention(os.fsdecode(file))
            return function(*arguments, **keywords)

        setattr(owner, name, watched)


class _Finder(importlib.abc.MetaPathFinder):
    """Delegates to the other import finders. It notes imports that fail, and has
    `Probes.after_import` called on the modules that need it."""

    def __init__(self, probes: Probes) -> None:
        self.probes = probes

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: types.ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        specs = (
            other.find_spec(name, path, target) for other in sys.meta_path if other is not self
        )
        if (spec := next(filter(None, specs), None)) is None:
            if asked_by_user():
                self._note_missing(name, path)
        elif type(spec.loader) is importlib.machinery.SourceFileLoader and spec.origin:
            if owner_of(spec.origin) == "user":
                with unwatched():
                    check_bytecode_by_content(spec.origin)
            if name in self.probes.state or name in _OPENERS:
                spec.loader = _Loader(name, spec.origin, self.probes.after_import)
        return spec

    def _note_missing(self, name: str, path: Sequence[str] | None) -> None:
        if path is None:
            self.probes.missing.add(name)
        for folder in path or ():
            self.probes.witness.note_read(f"{folder}/{name.rpartition('.')[2]}.py")


class _Loader(importlib.machinery.SourceFileLoader):
    def __init__(self, name: str, path: str, then: Callable[[types.ModuleType], None]) -> None:
        super().__init__(name, path)
        self._then = then

    def exec_module(self, module: types.ModuleType) -> None:
        super().exec_module(module)
        self._then(module)


def _is_look_up(code: types.CodeType) -> bool:
    return code.co_name in _LOOK_UPS and owner_of(code.co_filename) == "python"


def _watch_environment(read: set[str]) -> None:
    """Patch `os.environ`, so that the variables which the user's code reads are added to `read`."""

    def instruction() -> tuple[types.CodeType, int]:
        caller = sys._getframe(2)
        return caller.f_code, caller.f_lasti

    class Watched(type(os.environ)):  # type: ignore[misc]
        _copying: tuple[types.CodeType, int] | None = None

        def keys(self) -> KeysView[str]:
            """Note the calling instruction, so that its look-ups are ignored: `dict(os.environ)`
            reads every variable, which tells nothing of what the step needs."""
            self._copying = instruction()
            return KeysView(self)

        def __getitem__(self, name: str) -> Any:
            caller = sys._getframe(1)
            while caller.f_back and _is_look_up(caller.f_code):
                caller = caller.f_back
            asked = owner_of(caller.f_code.co_filename) == "user" and instruction() != self._copying
            if isinstance(name, str) and (asked or name in _DECISIVE_VARIABLES):
                read.add(name)
            return super().__getitem__(name)

    os.environ.__class__ = Watched
