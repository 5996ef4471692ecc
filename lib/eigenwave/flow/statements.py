"""One line of a flow, as its author wrote it: names, and commands split into words."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from types import FrameType
from typing import Any, Literal, Self

from eigenwave.command.declaration import Executable
from eigenwave.command.programs import FIGURES, OUTSIDE
from eigenwave.command.values import canonical
from eigenwave.data.files import STATE
from eigenwave.errors import InputError
from eigenwave.flow.module_state import ModuleState, current_state
from eigenwave.flow.origins import ProgramOrigin, as_drawing, find_origin, origin_of
from eigenwave.flow.outside_stages import as_argument, outside_origin

Role = Literal["flow", "plot", "result", "fetch"]

LAYOUTS = ("panels", "overlay", "difference")

# This matches a pipe, or a word with its quotes. Group 1 catches a quote or backslash left open.
_TOKEN = re.compile(r"""\||(?:'[^']*'|"(?:\\.|[^"\\])*"|\\.|[^\s'"|\\])+|(\S)""", re.S)


@dataclass(frozen=True)
class FlowFolders:
    """Where a flow is built, and where its script and the files beside that lie."""

    folder: Path
    """Where the outputs go. It differs from `source` only in a variant build."""
    source: Path
    """Where the script lies."""
    top: Path
    """The folder of the SConstruct, in which steps run."""
    repositories: Callable[[], Sequence[Path]] = field(default=tuple, compare=False)

    def within(self, path: Path) -> str:
        """A path relative to the top folder or to a repository, so that it stays the same wherever
        the flow lies. A path outside them all stays absolute."""
        tops = (top for top in (*self.repositories(), self.top) if path.is_relative_to(top))
        return str(path.relative_to(top)) if (top := next(tops, None)) else str(path)

    def mirrors(self, path: Path) -> list[Path]:
        """Where SCons's repositories would hold a file of the flow."""
        inside = path.is_relative_to(self.top)
        return [each / path.relative_to(self.top) for each in self.repositories() if inside]

    @property
    def state(self) -> Path:
        """The hidden folder for records, digests and the parts of figures."""
        return self.folder / STATE


@dataclass(frozen=True)
class Caller:
    place: str
    """The script and line, for messages."""
    names: Mapping[str, Any]
    """The variables visible there, among which the script's own programs are looked for."""


@dataclass(frozen=True)
class Words:
    """One program of a command, with its arguments not yet parsed."""

    origin: ProgramOrigin
    words: tuple[str, ...]


@dataclass(frozen=True)
class Statement:
    """One call of `Flow`, `Plot`, `Result` or `Fetch`, and the script's state at that moment."""

    role: Role
    targets: tuple[str, ...]
    sources: tuple[str, ...]
    chain: tuple[Words, ...]
    composes: bool
    """Whether its sources are parts of a figure."""
    place: str
    """The script and line, as FILE:LINE."""
    site: FlowFolders
    path_then: tuple[str, ...]
    """`sys.path` as the statement found it."""
    path_later: list[str] = field(compare=False)
    """The `sys.path` list itself, to which the script may add after the statement."""
    module_state: ModuleState
    environment_then: Mapping[str, str]
    """The environment variables at the statement. They are noted only if its step runs the user's
    code or an outside program."""
    caption: str = ""
    lock: bool | float = True

    @classmethod
    def of(
        cls,
        role: Role,
        target: Any,
        source: Any,
        command: Any,
        parameters: Mapping[str, Any],
        where: Caller,
        site: FlowFolders,
    ) -> Self:
        targets, sources = _names(target, "target"), _names(source, "source")
        if not targets:
            raise InputError("the step has no target; name what it makes")
        composes = False
        extra = [f"{key}={canonical(v)}" for key, v in parameters.items() if v is not None]
        if callable(command):
            chain = [Words(origin_of(command), tuple(extra))]
        else:
            stages = split(command) if isinstance(command, str) else [list(map(str, command))]
            if not all(stages):
                raise InputError("a program is missing from the command; name one around each |")
            composes = stages[0][0] in LAYOUTS and role != "flow"
            if composes:
                stages[0][:1] = ["plot", f"layout={stages[0][0]}"]
            own = {value.name: value for value in where.names.values() if type(value) is Executable}
            folders = [site.source, *site.mirrors(site.source)]
            if stages[-1][0].startswith(OUTSIDE):
                extra = [f"{k}={as_argument(v)}" for k, v in parameters.items() if v is not None]
            stages[-1] += extra
            chain = [
                Words(*outside_origin(w, targets[1:]))
                if w[0].startswith(OUTSIDE)
                else Words(find_origin(w[0], own, folders), tuple(w[1:]))
                for w in stages
            ]
        if role in ("plot", "result") or targets[0].lower().endswith(FIGURES):
            chain[-1] = replace(chain[-1], origin=as_drawing(chain[-1].origin))
        users = any(map(_runs_users_code, chain))
        outside = any(stage.origin.program.is_outside for stage in chain)
        return cls(
            role,
            targets,
            sources,
            tuple(chain),
            composes,
            where.place,
            site,
            module_state=current_state(site.top) if users else {},
            environment_then=dict(os.environ) if users or outside else {},
            path_then=_absolute(Path.cwd(), tuple(map(str, sys.path))),
            path_later=sys.path,
        )

    @cached_property
    def search_path(self) -> tuple[str, ...]:
        """Where its step looks for modules, once the script has been read."""
        later = _absolute(self.site.source, tuple(map(str, self.path_later)))
        beside = map(str, (self.site.source, *self.site.mirrors(self.site.source)))
        return tuple(dict.fromkeys([*self.path_then, *later, *beside]))

    def variable(self, name: str) -> str | None:
        """The value that an environment variable will have in the step's process."""
        return self.environment_then.get(name, os.environ.get(name))

    def annotated(self, caption: str, lock: bool | float) -> Self:
        if not (isinstance(lock, bool) or (isinstance(lock, int | float) and lock > 0)):
            raise InputError(f"lock={lock!r}: give False, or a tolerance such as 0.05")
        return replace(self, caption=str(caption), lock=lock)


@cache
def _absolute(folder: Path, entries: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(os.path.normpath(folder / entry) for entry in entries)


def _runs_users_code(stage: Words) -> bool:
    """Whether a stage is the user's own program, or is given an operator in a Python file."""
    program = stage.origin.program
    has_operator = not program.is_outside and any(word.endswith(".py") for word in stage.words)
    return has_operator or not program.is_ours


def caller() -> Caller:
    """The innermost frame outside this package."""
    frame: FrameType = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame = frame.f_back
    names = {**frame.f_globals, **frame.f_locals}
    return Caller(f"{frame.f_code.co_filename}:{frame.f_lineno}", names)


def split(command: str) -> list[list[str]]:
    """The words of each program. Quotes work as in a shell, but nothing is expanded."""
    stages: list[list[str]] = [[]]
    for match in _TOKEN.finditer(command):
        if match[1]:
            raise InputError(
                f"the {match[1]} in {command!r} is never closed; put text that holds one kind of "
                "quote inside the other kind, or pass it as a keyword such as title=..."
            )
        if match[0] == "|":
            stages.append([])
        else:
            stages[-1] += shlex.split(match[0])
    return stages


def _names(value: Any, what: str) -> tuple[str, ...]:
    """Flatten a target or source into names. It may be a name, an SCons node or a list of them."""
    if value is None:
        return ()
    if hasattr(value, "srcnode"):
        # In a variant folder, the node of a source stands for a file beside the script.
        beside = what == "source" and not value.has_builder() and value.srcnode().exists()
        return ((value.srcnode() if beside else value).get_abspath(),)
    if isinstance(value, str | os.PathLike):
        if not os.fspath(value).strip() or "\0" in os.fspath(value):
            raise InputError(f"the {what} {value!r} is no name; for no source, write None")
        return (str(os.fspath(value)),)
    if isinstance(value, Sequence):
        return tuple(name for item in value for name in _names(item, what))
    raise InputError(f"the {what} {value!r} is not a name, or a list of names")
