"""One attempt at a step: its chain is run from the last checkpoint, and leaves new ones."""

import time
from collections.abc import Mapping
from pathlib import Path

from eigenwave.data.digests import Digests
from eigenwave.data.files import stamp
from eigenwave.flow.checkpoints import Checkpoint, Checkpoints, checkpoints_of, first_programs
from eigenwave.flow.launching import launch
from eigenwave.flow.records import Record, Signature, signature
from eigenwave.flow.steps import Step
from eigenwave.flow.uses import Surroundings, combined
from eigenwave.flow.worker import Testimony


class Attempt:
    """Runs a step once, and builds the record of what it was made from."""

    def __init__(
        self, step: Step, made_from: Signature, digests: Digests, depends: Mapping[str, str]
    ) -> None:
        self._step, self._made_from = step, made_from
        self._digests, self._depends = digests, depends
        self._start = time.monotonic()
        self._stamps = {path: stamp(path) for path in step.inputs}
        self._resumed: Checkpoint | None = None

    def run(self, parallel: bool, may_resume: bool) -> tuple[Record | None, bool]:
        """Run the step. Return its record, and whether it surely wrote nothing but its outputs.

        The record is None if an input or a program file was edited while the step ran.
        """
        step = self._step
        if len(step.chain) == 1:
            testimony = launch(step.chain, step.statement, [], parallel=parallel)
        else:
            with checkpoints_of(step) as checkpoints:
                testimony = self._run_chain(checkpoints, parallel, may_resume)
        beside = {Path(file) for file in testimony.witness.written} - set(step.outputs)
        alone = not (self._resumed or any(file.is_file() for file in beside))
        return self._record(step, self._made_from, step.outputs, testimony), alone

    def _run_chain(self, checkpoints: Checkpoints, parallel: bool, may_resume: bool) -> Testimony:
        step = self._step
        if may_resume:
            self._resumed = checkpoints.resume(self._digests, self._depends)
        done, piped = (self._resumed.done, self._resumed.file) if self._resumed else (0, None)
        if done:
            name, after = step.relative(step.target), step.chain[done - 1].call.program.name
            print(
                f"{name}: resuming after {after}, program {done} of {len(step.chain)}", flush=True
            )

        def finished(count: int, testimony: Testimony) -> None:
            assert testimony.piped
            first = first_programs(step, count)
            made_from = signature(first, self._digests, self._depends)
            if record := self._record(first, made_from, first.outputs[1:], testimony):
                checkpoints.keep(Checkpoint(count, testimony.piped, record))
            checkpoints.delete_all_but(testimony.piped.path)

        sinks = [checkpoints.new_file() for _ in step.chain[done:-1]]
        return launch(
            step.chain, step.statement, sinks, parallel=parallel, piped=piped, finished=finished
        )

    def _record(
        self, step: Step, made_from: Signature, outputs: list[Path], testimony: Testimony
    ) -> Record | None:
        """The record of `step`, which for a checkpoint holds only the chain's first programs."""
        # If an input or a program was edited meanwhile, nobody knows which version was read.
        edited = any(stamp(path) != self._stamps[path] for path in step.inputs)
        if edited or not all(stage.origin.is_current() for stage in step.stages):
            return None
        digests = {step.relative(path): self._digests(path) for path in outputs}
        uses = Surroundings(step, self._digests).uses_from(testimony)
        seconds = time.monotonic() - self._start
        if self._resumed:
            earlier = self._resumed.record
            uses, seconds = combined(earlier.uses, uses), seconds + earlier.seconds
        return Record(made_from, uses, digests, round(seconds, 2))
