"""What a flow asked for when it last ran, kept so that its state can be told without running it.

A script may do anything, so a viewer must not run it. The outline and the records then tell which
results are out of date, as far as that is decided by the files in the flow's folder.
"""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eigenwave.data.digests import Digests, read_json, write_json
from eigenwave.data.files import STATE, normal
from eigenwave.flow.records import Record, asked_of, difference, record_file
from eigenwave.flow.statements import FlowFolders
from eigenwave.flow.steps import Step

_FILE = "outline.json"


def write_outline(site: FlowFolders, steps: Sequence[Step], digests: Digests) -> None:
    """Save the flow's outline. Its paths are relative to the flow's folder, so that may move."""

    def named(path: Path) -> str:
        return os.path.relpath(path, site.folder)

    scripts = {Path(step.statement.place.rpartition(":")[0]) for step in steps}
    origins = (s.origin for step in steps for s in step.stages if not s.call.program.is_ours)
    scripts |= {origin.file for origin in origins if origin.file}
    outline = {
        "scripts": {named(file): digests(file) for file in sorted(scripts)},
        "steps": [
            {
                "command": step.command,
                "record": record_file(step).name,
                "asked": asked_of(step),
                "outputs": {step.relative(path): named(path) for path in step.outputs},
                "inputs": {
                    f"{number} {key}": named(path)
                    for number, stage in enumerate(step.stages)
                    for key, path in stage.reads()
                    if path in step.inputs
                },
            }
            for step in steps
            if step.statement.role != "fetch"
        ],
    }
    if outline != read_json(site.state / _FILE):
        with contextlib.suppress(OSError):
            write_json(site.state / _FILE, outline)


@dataclass(frozen=True)
class Standing:
    """How one file of a flow is made, and whether it is up to date."""

    command: str
    inputs: list[Path]
    reason: str | None
    """Why the next build will make the file again; None if it is up to date."""


@dataclass(frozen=True)
class FlowState:
    files: dict[Path, Standing]
    edited: list[str]
    """The scripts that have changed since the last build, and may now ask for other steps."""


def outline_files(folder: Path) -> list[Path]:
    """The paths to watch: one of them changes whenever a build plans or finishes a step."""
    return [folder / STATE / _FILE, folder / STATE / "records"]


def flow_state(
    folder: Path, digests: Digests, may_read: Callable[[Path], bool]
) -> FlowState | None:
    """Which files of the flow in `folder` are out of date; None if no flow has run there.

    A file that `may_read` forbids is taken to be unchanged.
    """
    file = folder / STATE / _FILE
    outline = read_json(file) if may_read(file) else {}
    try:
        judge = _OutlineChecker(folder, digests, may_read, outline["steps"])
        files = {path: judge.standing(path) for path in judge.makers}
        edited = [n for n, then in outline["scripts"].items() if judge.differs(n, then)]
    except (KeyError, TypeError, AttributeError):
        return None  # it is damaged, and the next build writes it afresh
    return FlowState(files, edited)


class _OutlineChecker:
    """Compares the steps of an outline with their records, and with the files as they are now."""

    def __init__(
        self,
        folder: Path,
        digests: Digests,
        may_read: Callable[[Path], bool],
        steps: Sequence[Mapping[str, Any]],
    ) -> None:
        self._folder, self._digests, self._may_read = folder, digests, may_read
        self.makers = {normal(folder, n): step for step in steps for n in step["outputs"].values()}
        self._reasons: dict[int, str | None] = {}

    def standing(self, path: Path) -> Standing:
        step = self.makers[path]
        inputs = [normal(self._folder, name) for name in step["inputs"].values()]
        if id(step) not in self._reasons:
            self._reasons[id(step)] = None  # a damaged outline might lead in a circle
            awaited = (p.name for p in inputs if p in self.makers and self.standing(p).reason)
            reason = next(self._causes(step), None) or next(
                (f"it waits for {name}" for name in awaited), None
            )
            self._reasons[id(step)] = reason
        return Standing(str(step["command"]), inputs, self._reasons[id(step)])

    def differs(self, name: str, then: str | None) -> bool:
        """Whether a file's digest is no longer `then`, which may be only the start of a digest."""
        if not self._may_read(path := normal(self._folder, name)) or path.is_dir():
            return False
        now = self._digests(path)
        return not now.startswith(then) if now and then else now != then

    def _causes(self, step: Mapping[str, Any]) -> Iterator[str]:
        file = self._folder / STATE / "records" / step["record"]
        if not (self._may_read(file) and (record := Record.read(file))):
            yield "not built yet"
            return
        if (asked := record.signature | step["asked"]) != record.signature:
            yield difference(record.signature, asked)
        for key, name in step["inputs"].items():
            then = record.signature.get("inputs", {}).get(key, "").rpartition("/")[2]
            if self.differs(name, then):
                yield f"input {Path(name).name} changed"
        for name, digest in record.uses["files"].items():
            if self.differs(name, digest):
                yield f"{Path(name).name} changed"
        for key, name in step["outputs"].items():
            if self.differs(name, record.outputs.get(key)):
                exists = normal(self._folder, name).exists()
                yield f"{Path(name).name} {'was altered' if exists else 'is missing'}"
