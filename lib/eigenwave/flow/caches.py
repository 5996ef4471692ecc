"""Results that were made elsewhere: in SCons's `CacheDir`, or in a `Repository`.

SCons would look a result up by what is known before its step runs, and so miss the modules and
files that the step turns out to use. So under what a flow declares, we keep a record of each run,
and take the one whose uses still hold. The outputs themselves are kept under their digests.
"""

import hashlib
import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from eigenwave.data.files import sha256
from eigenwave.data.staging import check_unprotected, staged
from eigenwave.flow.records import Record, Signature, record_file
from eigenwave.flow.steps import Step
from eigenwave.flow.uses import Surroundings


@dataclass(frozen=True)
class CachedOutputs:
    """Outputs that the step would make again, byte for byte."""

    record: Record
    files: Sequence[Path]
    place: str
    """The word that messages use for where the files are: "cache" or "repository"."""

    def copy_for(self, step: Step) -> bool:
        """Copy the files to the step's outputs, and return whether that succeeded.

        If any file is damaged or cannot be copied, all the outputs are left as they were.
        """
        try:
            with ExitStack() as together:
                for file, path in zip(self.files, step.outputs, strict=True):
                    check_unprotected(path)
                    shutil.copyfile(file, copy := together.enter_context(staged(path)))
                    if sha256(copy) != self.record.outputs.get(step.relative(path)):
                        raise OSError(f"{file} is damaged")
        except OSError:
            return False
        return True


@dataclass(frozen=True)
class Cache:
    """The part of SCons's `CacheDir` in which we keep records and outputs."""

    folder: Path
    writable: bool
    forced: bool
    """Whether results that are already up to date are stored too, as `--cache-force` asks."""

    def candidates(self, step: Step, signature: Signature) -> Iterator[CachedOutputs]:
        """Every stored run of the step with this signature. `serves` tells which still holds."""
        try:
            files = sorted(self._records(step, signature).glob("*.json"))
        except OSError:
            return
        for record in filter(None, map(Record.read, files)):
            digests = (record.outputs.get(step.relative(path)) for path in step.outputs)
            yield CachedOutputs(record, [self._file(str(digest)) for digest in digests], "cache")

    def store(self, step: Step, record: Record, replacing: bool) -> None:
        """Store a step's outputs and then its record, so that no reader finds the record alone."""
        for path in step.outputs:
            kept = self._file(str(record.outputs[step.relative(path)]))
            if replacing or not kept.exists():
                kept.parent.mkdir(parents=True, exist_ok=True)
                with staged(kept) as copy:
                    shutil.copyfile(path, copy)
        record.write(self._records(step, record.signature) / f"{_digest(record.uses)}.json")

    def _records(self, step: Step, signature: Signature) -> Path:
        # The key includes the outputs' names, since two steps with the same command may be meant to
        # differ, as two draws of noise without a seed are.
        key = _digest([signature, [step.relative(path) for path in step.outputs]])
        return self.folder / "eigenwave" / "records" / key[:2] / key

    def _file(self, digest: str) -> Path:
        return self.folder / "eigenwave" / "outputs" / digest[:2] / Path(digest).name


def in_repositories(step: Step) -> Iterator[CachedOutputs]:
    """The step's record and outputs in each `Repository` that has a record of it."""
    site = step.statement.site
    for number, file in enumerate(site.mirrors(record_file(step))):
        mirrors = [site.mirrors(path) for path in step.outputs]
        if all(mirrors) and (record := Record.read(file)):
            yield CachedOutputs(record, [each[number] for each in mirrors], "repository")


def serves(found: CachedOutputs, signature: Signature, around: Surroundings) -> bool:
    """Whether the cached outputs exist, and were made from just what the step would use now."""
    return (
        found.record.signature == signature
        and all(file.is_file() for file in found.files)
        and not any(around.changes(found.record.uses))
    )


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]
