"""What a flow's records tell of a file: the steps that led to it, and how long each one took.

A record counts only for a file that has the very bytes which its step gave.
"""

import hashlib
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path

from eigenwave.data.digests import Digests
from eigenwave.data.files import STATE, File, normal, sha256
from eigenwave.experiments.lineage import ProgramRun, RecordedStep, lineage_of
from eigenwave.flow.records import Record, Signature
from eigenwave.flow.steps import Step

_Made = tuple[Path, Record]
"""An output, and the record of its step."""


class RecordedSteps:
    """Looks up steps in the records of every flow whose folder holds one of the `files`."""

    def __init__(self, files: Iterable[Path], digest: Callable[[Path], str | None] = sha256):
        parents = (folder for file in files for folder in normal(Path.cwd(), file).parents)
        self._folders, self._digest = list(dict.fromkeys(parents)), digest
        self._steps: dict[int, RecordedStep | None] = {}

    @cached_property
    def _made(self) -> dict[str, list[_Made]]:
        """All recorded outputs, keyed by "name/digest", which is how a record names its inputs."""
        made: dict[str, list[_Made]] = {}
        for folder in self._folders:
            files = sorted((folder / STATE / "records").glob("*.json"))
            for record in filter(None, map(Record.read, files)):
                for name, digest in record.outputs.items():
                    path = normal(folder, name)
                    made.setdefault(f"{path.name}/{digest}", []).append((path, record))
        return made

    def maker_of(self, file: File) -> RecordedStep | None:
        """The step that made the file, or None if no flow did."""
        if file.piped:
            return self._earlier_in_chain(file)
        path = normal(Path.cwd(), file.path)
        if not self._made:
            return None
        found = self._made.get(f"{path.name}/{self._digest(path)}", [])
        return next((self._step(*made) for made in found if made[0] == path), None)

    def _earlier_in_chain(self, file: File) -> RecordedStep | None:
        """Stand in for the running step, which has no record yet. The history of its piped file
        tells which files it started from."""
        named = (source for step in file.history[-1:] for source in step["inputs"])
        found = (self._source(f"{s['name']}/{s['sha256']}", file.path) for s in named)
        sources = tuple(filter(None, found))
        return RecordedStep(lineage_of(file.history[-1:]), 0, sources) if sources else None

    def _source(self, identity: str, reader: Path) -> RecordedStep | None:
        """The step that made the file "name/digest". If several did, it is the one whose output
        shares the most parent folders with `reader`."""

        def nearness(made: _Made) -> int:
            return len(set(made[0].parents) & set(reader.parents))

        found = self._made.get(identity)
        return self._step(*max(found, key=nearness)) if found else None

    def _step(self, path: Path, record: Record) -> RecordedStep | None:
        if id(record) not in self._steps:
            # Records that a renamed step has left behind could otherwise lead in a circle.
            self._steps[id(record)] = None
            inputs = record.signature.get("inputs", {})
            sources = {key: self._source(identity, path) for key, identity in inputs.items()}
            raw = {key: inputs[key].partition("/")[0] for key in inputs if not sources[key]}
            made = tuple(dict.fromkeys(filter(None, sources.values())))
            self._steps[id(record)] = RecordedStep(_runs(record, raw), record.seconds, made)
        return self._steps[id(record)]


def _runs(record: Record, raw: dict[str, str]) -> tuple[ProgramRun, ...]:
    """The programs that a recorded step ran. `raw` names its inputs that no step made.

    The keys of `raw`, like those of the record's parameters, start with their program's number.
    """
    outputs = {Path(name).name for name in record.outputs}

    def of_program(number: str, facts: dict[str, str]) -> dict[str, str]:
        own = {key: text for key, text in facts.items() if key.startswith(f"{number} ")}
        return {key.partition(" ")[2]: text for key, text in own.items() if text not in outputs}

    return tuple(
        ProgramRun.of(
            program,
            of_program(number, record.signature.get("parameters", {})),
            (
                (None if key.isdigit() else key.partition("[")[0], n)
                for key, n in of_program(number, raw).items()
            ),
        )
        for number, program in record.signature.get("programs", {}).items()
    )


def upstream_facts(step: Step, digests: Digests) -> Signature:
    """The extra part of the signature of a step that runs `table`. That program reports on the
    steps before it, so it must run again when their records change, even if their outputs have not.
    """
    tables = [s.call for s in step.chain if s.call.program.name == "table"]
    timed = any(call.given.get("times") for call in tables)
    recorded = RecordedSteps(step.inputs, digests)
    makers = filter(None, (recorded.maker_of(File(path)) for path in step.inputs))
    facts = [(each.runs, timed and each.seconds) for maker in makers for each in maker.upstream()]
    return {"upstream": {"steps": hashlib.sha256(repr(facts).encode()).hexdigest()}}
