"""A step during one run: whether it must run, where its results may be had, and running it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path

from eigenwave.data.digests import Digests
from eigenwave.flow.attempts import Attempt
from eigenwave.flow.caches import Cache, CachedOutputs, in_repositories, serves
from eigenwave.flow.checkpoints import forget_checkpoints
from eigenwave.flow.launching import StepFailure
from eigenwave.flow.records import Record, Signature, record_file, signature, why_run
from eigenwave.flow.steps import Step
from eigenwave.flow.uses import Surroundings
from eigenwave.runtime.store import forget


@dataclass(frozen=True)
class Run:
    """What all the steps of one run of SCons share."""

    dry: bool
    parallel: bool
    cache: Cache | None
    warn: Callable[[str], None]
    makers: dict[Path, "Task"] = field(default_factory=dict)


@dataclass(eq=False)
class Task:
    """The state of one step during a run of SCons."""

    step: Step
    digests: Digests
    run: Run
    depends: Callable[[], Mapping[str, str]] = dict
    """The digests of what the script added with `Depends`."""
    awaited: Callable[[], list[str]] = list
    """In a dry run, the names of what would first be made anew for this step."""
    always: bool = False
    """Whether the script has asked for `AlwaysBuild`."""
    cached: bool = True
    """False if the script has asked for `NoCache`."""
    settled: bool = False
    """Whether its outputs are known to be current."""

    @cached_property
    def record(self) -> Record | None:
        return Record.read(record_file(self.step))

    @cached_property
    def _around(self) -> Surroundings:
        return Surroundings(self.step, self.digests)

    def _signature(self) -> Signature:
        found = signature(self.step, self.digests, self.depends())
        if all(stage.call.program.name != "table" for stage in self.step.chain):
            return found
        from eigenwave.flow.recorded_steps import upstream_facts

        return found | upstream_facts(self.step, self.digests)

    def undeclared(self) -> set[Path]:
        """The user's files that it read when it last ran, though the flow does not name them."""
        return self._around.files(self.record.uses) if self.record else set()

    @cached_property
    def reason(self) -> str | None:
        """Why the step must run, or None if it is up to date.

        The answer is kept. That is safe because SCons first asks once the steps before this one
        have ended, or in a dry run have been listed.
        """
        reason = "always" if self.always else why_run(self.record, self._signature(), self._around)
        if self.run.dry:
            return reason or next((f"if {name} changes" for name in self.awaited()), None)
        if reason is None:
            self.settled = True
            self._forget_unfinished()
            if self.run.cache and self.run.cache.forced and self.record:
                self._store_in_cache(self.record, replacing=False)
        return reason

    @cached_property
    def found(self) -> CachedOutputs | None:
        """Valid outputs of the step in a repository or the cache, if there are any."""
        step, cache = self.step, self.run.cache if self.cached else None
        if self.always or step.statement.role == "fetch" or (self.run.dry and self.awaited()):
            return None
        now = self._signature()
        offers = chain(in_repositories(step), cache.candidates(step, now) if cache else ())
        return next((found for found in offers if serves(found, now, self._around)), None)

    def bring_up_to_date(self) -> None:
        if self.reason is None:
            return
        if self.found and self.found.copy_for(self.step):
            self.found.record.write(record_file(self.step))
        elif not self._fetched_from_this_machine():
            if self.found:
                self.run.warn(f"the {self.found.place}'s copy is unusable, so the step runs")
            self._launch()
        self.settled = True
        self.digests.save()
        self._forget_unfinished()

    def _fetched_from_this_machine(self) -> bool:
        if self.step.statement.role != "fetch":
            return False
        from eigenwave.flow.fetching import copy_if_at_hand

        given = self.step.chain[0].call.given
        return copy_if_at_hand(given["name"], given["sha256"], self.step.target)

    def _forget_unfinished(self) -> None:
        """Delete the blocks and checkpoints that interrupted runs of the step have left."""
        forget(self.step.target)
        forget_checkpoints(self.step)

    def _launch(self) -> None:
        step = self.step
        unsettled = {path for path, task in self.run.makers.items() if not task.settled}
        attempt = Attempt(step, self._signature(), self.digests, self.depends())
        record, wrote_only_outputs = attempt.run(self.run.parallel, not self.always)
        if record is None:
            record_file(step).unlink(missing_ok=True)
            return
        record.write(record_file(step))
        for path in self._around.files(record.uses) & unsettled:
            if self.run.makers[path]._is_stale():
                raise StepFailure(
                    f"read {path.name} before the step that makes it had run; name it as a source"
                )
        # A cache would not bring back the files that a step writes on the side.
        if wrote_only_outputs:
            self._store_in_cache(record, replacing=self.found is not None)

    def _is_stale(self) -> bool:
        """Whether the step is out of date. This is asked before SCons has reached the step, so the
        steps before it are checked too."""
        earlier = (self.run.makers[path] for path in self.step.inputs if path in self.run.makers)
        return bool(why_run(self.record, self._signature(), self._around)) or any(
            not task.settled and task._is_stale() for task in earlier
        )

    def _store_in_cache(self, record: Record, replacing: bool) -> None:
        cache = self.run.cache
        if cache and cache.writable and self.cached and self.step.statement.role != "fetch":
            try:
                cache.store(self.step, record, replacing)
            except OSError as error:
                name = self.step.target.name
                self.run.warn(f"{name} could not be put in {cache.folder} ({error.strerror})")
