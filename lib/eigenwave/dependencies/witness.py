"""What a running program really reads: Python tells an audit hook of every file that it opens.

Modules are files too, so their imports are seen however they are written. This file is imported
before a step's own code, and so needs nothing but the standard library.
"""

import contextlib
import importlib.util
import os
import re
import shutil
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from types import FrameType
from typing import Any

from eigenwave.data.files import SCRATCH_PREFIX, STATE, Stamp, stamp
from eigenwave.dependencies.sources import owner_of

# These packages decide where a step runs or how it reports, or they keep caches, but none decides a
# result.
BYSTANDERS = ("distributed", "rich", "pooch", "threadpoolctl")
# These modules may decide a result, but the files that they open for their own purposes differ from
# run to run, and are ignored.
_HOUSEKEEPERS = ("numba", "matplotlib.font_manager", "tempfile", "linecache", "py_compile")
_WRITING = os.O_WRONLY | os.O_RDWR
_GLOBS = ("glob.glob", "pathlib.Path.glob", "pathlib.Path.rglob")
_WORD = re.compile(r"""[^\s<>|;&='"]+""")

_watching: list["Witness"] = []
_thread = threading.local()


@dataclass
class Witness:
    """A record of the files that were used while it watched. Paths are relative if they were given
    so, and the current folder was still `start`."""

    start: str = field(default_factory=os.getcwd)
    read: dict[str, Stamp | None] = field(default_factory=dict)
    """The stamp of each file when it was first opened, or None if it was missing."""
    mentioned: set[str] = field(default_factory=set)
    """The files that were only named to other code, which may have read or written them."""
    written: set[str] = field(default_factory=set)
    """The absolute paths of the files that were written."""
    listed: set[str] = field(default_factory=set)
    """The folders whose files the user's code asked for."""
    globbed: set[str] = field(default_factory=set)
    """The folders in which it asked only for the files that match one of the `patterns`."""
    patterns: set[str] = field(default_factory=set)

    def note_read(self, file: str) -> None:
        if file.endswith(".pyc") and _is_bytecode_cache(file):
            with contextlib.suppress(ValueError):
                file = importlib.util.source_from_cache(file)
        if (file := self._anchored(file)) not in self.read and _may_count(file):
            self.read[file] = stamp(file)

    def note_mention(self, file: str) -> None:
        if self._anchored(file) not in self.read:
            self.note_read(file)
            self.mentioned.add(self._anchored(file))

    def inputs(self) -> dict[str, Stamp | None]:
        """The files that were read, apart from those which the program itself wrote. One that it
        wrote only after looking for it in vain does count, since the next run will find it."""
        found = self.read.copy().items()
        return {f: then for f, then in found if not (then and self.absolute(f) in self.written)}

    def users_files(self) -> list[str]:
        """The inputs that are no part of Python, of Eigenwave or of an installed package."""
        return sorted(file for file in self.inputs() if owner_of(self.absolute(file)) == "user")

    def absolute(self, file: str) -> str:
        return os.path.normpath(os.path.join(self.start, file))  # noqa: PTH118

    def _anchored(self, file: str) -> str:
        """The path as it is recorded: unchanged, or absolute if the current folder has changed."""
        here = os.getcwd()  # noqa: PTH109
        return str(file) if here == self.start else os.path.join(here, file)  # noqa: PTH118

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            self._note_opened(_text(arguments[0]), arguments[2])
        elif event in _GLOBS:
            pattern = arguments[0] if event == "glob.glob" else arguments[1]
            self.patterns.update(_text(pattern).split("/"))
        elif event == "import" and arguments[1]:
            self.note_read(arguments[1])  # a compiled extension, which is loaded but never opened
        elif event == "os.rename":
            self._note_written(_text(arguments[1]))
        elif event == "sqlite3.connect":
            self.note_read(_text(arguments[0]))
        elif event in ("os.listdir", "os.scandir") and not isinstance(arguments[0], int):
            if asked_by_user(importing=False):
                folder = self._anchored(_text(arguments[0] or "."))
                (self.globbed if _is_globbing() else self.listed).add(folder)
        elif event in ("subprocess.Popen", "os.system", "ctypes.dlopen") and asked_by_user():
            self._note_command(arguments[1] if event == "subprocess.Popen" else arguments[0])

    def _note_opened(self, file: str, flags: int) -> None:
        # A run opens its inputs and its stored blocks thousands of times, so those return early.
        known = file.startswith("/") and file in self.read and file not in self.mentioned
        if (known and not flags & _WRITING) or f"/{STATE}/" in file:
            return
        if not flags & _WRITING:
            anchored = self._anchored(file)
            if anchored in self.mentioned and self.read.get(anchored):
                # Now it is known to be read, and as it is at this moment.
                self.mentioned.discard(anchored)
                self.read.pop(anchored, None)
            self.note_read(file)
        elif flags & os.O_RDWR and not flags & (os.O_CREAT | os.O_TRUNC):
            self.note_mention(file)  # as NumPy's memory maps are opened, even to be read
        else:
            self._note_written(file)

    def _note_written(self, file: str) -> None:
        if not _is_bytecode_cache(file) and _may_count(file):
            self.written.add(self.absolute(self._anchored(file)))

    def _note_command(self, command: Any) -> None:
        """What another process opens is not seen, but its program and its arguments are."""
        words = [*map(_text, command if isinstance(command, list | tuple) else [command or ""])]
        words += [part for word in words for part in _WORD.findall(word)]
        for word in words:
            file = word if os.path.isfile(word) else shutil.which(word)  # noqa: PTH113
            if file:
                self.note_mention(file)


def begin() -> Witness:
    """Watch for as long as this process lives."""
    _install()
    _watching.append(witness := Witness())
    return witness


@contextlib.contextmanager
def watching() -> Iterator[Witness]:
    witness = begin()
    try:
        yield witness
    finally:
        _watching[:] = [other for other in _watching if other is not witness]


@contextlib.contextmanager
def unwatched() -> Iterator[None]:
    """Hide this thread's use of files. It is for our own bookkeeping, on which no result
    depends."""
    before, _thread.unwatched = getattr(_thread, "unwatched", False), True
    try:
        yield
    finally:
        _thread.unwatched = before


def asked_by_user(importing: bool = True) -> bool:
    """Whether the user's code made the present call, perhaps through the standard library.

    Without `importing`, what Python does in order to import a module is not the user's call.
    """
    for frame in _callers():
        module = frame.f_globals.get("__name__") or ""
        if not importing and "importlib" in module:
            return False
        owner = owner_of(frame.f_code.co_filename)
        if owner != "python" and not frame.f_globals.get("_WATCHES_STEPS"):
            return owner == "user"
    return False


_WATCHES_STEPS = True
"""`asked_by_user` skips the frames of any module that sets this, since its functions only stand
between the real caller and the witness."""


def called_for_user(frame: FrameType) -> bool:
    """Whether this frame is the user's, or an installed package's that does what the user asked."""
    if owner_of(frame.f_code.co_filename) == "python":
        return False
    caller: FrameType | None = frame
    while caller and owner_of(caller.f_code.co_filename) in ("python", "installed"):
        if "importlib" in (caller.f_globals.get("__name__") or ""):
            return False
        caller = caller.f_back
    return caller is not None and owner_of(caller.f_code.co_filename) == "user"


def _is_bytecode_cache(file: str) -> bool:
    """With PYTHONPYCACHEPREFIX set, Python keeps its caches in a tree of their own."""
    elsewhere = bool(sys.pycache_prefix) and file.startswith(str(sys.pycache_prefix))
    return "__pycache__" in file or (elsewhere and ".pyc" in file)


def _is_globbing() -> bool:
    """Whether the present listing of a folder is for `glob.glob` or `Path.glob`."""
    for frame in _callers():
        if owner_of(frame.f_code.co_filename) == "user":
            break
        if frame.f_globals.get("__name__") == "glob" or frame.f_code.co_name in ("glob", "rglob"):
            return True
    return False


def _callers() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe(1)
    while frame:
        yield frame
        frame = frame.f_back


def _may_count(file: str) -> bool:
    """Whether a result may depend on this file, given its name and the code that is using it."""
    parts = file.split(os.sep)  # noqa: PTH206
    if STATE in parts or parts[-1].startswith(SCRATCH_PREFIX) or "\0" in file:
        return False
    if len(parts) > 1 and parts[-2].endswith((".dist-info", ".egg-info")):
        return False  # looking for an entry point opens those of every package
    if file.startswith(("/proc/", "/sys/")) or getattr(_thread, "unwatched", False):
        return False
    for frame in _callers():
        if _is_bystander(frame.f_globals.get("__name__") or ""):
            return False
        if owner_of(frame.f_code.co_filename) == "user":
            break
    return True


@cache
def _is_bystander(module: str) -> bool:
    return any(f"{module}.".startswith(f"{name}.") for name in BYSTANDERS + _HOUSEKEEPERS)


def _text(path: Any) -> str:
    return os.fsdecode(path) if isinstance(path, str | bytes | os.PathLike) else ""


@cache
def _install() -> None:
    """Install the audit hook, once. Python cannot remove a hook, so this one serves whichever
    witnesses are watching at the time."""
    events = {
        "open", "import", "os.rename", "os.listdir", "os.scandir", "os.system",
        "subprocess.Popen", "ctypes.dlopen", "sqlite3.connect", *_GLOBS,
    }  # fmt: skip

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in events and not getattr(_thread, "unwatched", False):
            for witness in _watching:
                # If the current folder has been deleted, the call itself will say so.
                with contextlib.suppress(OSError):
                    witness._hear(event, arguments)

    sys.addaudithook(hook)
