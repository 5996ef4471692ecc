"""What a chain's last finished program wrote, kept so that an interrupted chain can go on from it.

The programs up to there are judged as a step of their own would be: by their parameters, inputs
and code, and by all else that they turned out to use. The note that vouches for a file is written
only once the file is whole.
"""

import contextlib
import os
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from eigenwave.data.digests import Digests, read_json, write_json
from eigenwave.data.files import STATE, File, stamp
from eigenwave.flow.records import Record, record_file, signature
from eigenwave.flow.steps import Step, needs_history
from eigenwave.flow.uses import Surroundings
from eigenwave.runtime.store import try_lock

_NOTE, _CLAIM = "finished.json", "claim"


@dataclass(frozen=True)
class Checkpoint:
    done: int
    """How many of the chain's programs have finished."""
    file: File
    """The output of the last finished program, which the next one reads."""
    record: Record
    """The record of the finished programs. It lists their further outputs, but not the target."""


def folder_of(step: Step) -> Path:
    """The folder for a step's checkpoints. It lies beside the target, where there is room for data,
    and where a cluster's workers can read."""
    return step.target.parent / STATE / "chains" / record_file(step).stem


def first_programs(step: Step, count: int) -> Step:
    return replace(step, chain=step.chain[:count])


@dataclass(frozen=True)
class Checkpoints:
    """The folder in which one run of a chain keeps its programs' intermediate outputs."""

    step: Step
    folder: Path

    def new_file(self) -> Path:
        """A path for a program's output. The name is random, since the process of a killed run may
        still write to its own file for a moment."""
        return self.folder / f"piped-{os.urandom(8).hex()}"

    def keep(self, checkpoint: Checkpoint) -> None:
        """Write the note from which a later run can resume at this checkpoint."""
        path = checkpoint.file.path
        note = {
            "done": checkpoint.done,
            "file": path.name,
            "stamp": stamp(path),
            "history": checkpoint.file.history,
            "needs_history": needs_history(self.step.chain, checkpoint.done - 1),
            "record": asdict(checkpoint.record),
        }
        write_json(self.folder / _NOTE, note)

    def resume(self, digests: Digests, depends: Mapping[str, str]) -> Checkpoint | None:
        """The checkpoint of an earlier run, if it is still valid. Other files are deleted."""
        try:
            found = self._valid(read_json(self.folder / _NOTE), digests, depends)
        except (KeyError, TypeError, ValueError):
            found = None
        self.delete_all_but(found.file.path if found else None)
        return found

    def delete_all_but(self, kept: Path | None) -> None:
        spared = {self.folder / _CLAIM, *([kept, self.folder / _NOTE] if kept else [])}
        for file in set(self.folder.iterdir()) - spared:
            with contextlib.suppress(OSError):
                file.unlink()

    def _valid(
        self, note: dict[str, Any], digests: Digests, depends: Mapping[str, str]
    ) -> Checkpoint | None:
        done, path = note["done"], self.folder / Path(note["file"]).name
        record, chain = Record.of(note["record"]), self.step.chain
        if record is None or not 0 < done < len(chain) or stamp(path) != tuple(note["stamp"]):
            return None
        first = first_programs(self.step, done)
        around = Surroundings(first, digests)
        holds = (
            record.signature == signature(first, digests, depends)
            and record.uses["top"] == str(around.top)
            and not any(around.changes(record.uses))
            and record.outputs == {first.relative(p): digests(p) for p in first.outputs[1:]}
            and note["needs_history"] == needs_history(chain, done - 1)
        )
        file = File(path, piped=True, history=tuple(note["history"]))
        return Checkpoint(done, file, record) if holds else None


@contextlib.contextmanager
def checkpoints_of(step: Step) -> Iterator[Checkpoints]:
    """Claim the folder for a step's checkpoints, and delete it afterwards.

    The folder is kept only if the step fails after one of its programs has finished.
    """
    folder = folder_of(step)
    with _claimed(folder) as free:
        if not free:
            # Another run is making the same target, so this one keeps out of its way.
            folder = folder.with_name(f"{folder.name}-{os.urandom(4).hex()}")
            folder.mkdir(parents=True)
        try:
            yield Checkpoints(step, folder)
        except BaseException:
            if not (free and (folder / _NOTE).exists()):
                _delete(folder)
            raise
        _delete(folder)


def forget_checkpoints(step: Step) -> None:
    """Delete the checkpoints of a step that is up to date, unless another run is using them."""
    if (folder := folder_of(step)).is_dir():
        with contextlib.suppress(OSError), _claimed(folder) as free:
            if free:
                _delete(folder)


@contextlib.contextmanager
def _claimed(folder: Path) -> Iterator[bool]:
    """Make the folder and try to lock it. The value is False if another run holds the lock."""
    while True:
        # Another step that is just ending may remove the empty parent meanwhile.
        with contextlib.suppress(FileNotFoundError):
            folder.mkdir(parents=True, exist_ok=True)
            claim = (folder / _CLAIM).open("a")
            break
    with claim:
        yield try_lock(claim)


def _delete(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with contextlib.suppress(OSError):
        folder.parent.rmdir()
