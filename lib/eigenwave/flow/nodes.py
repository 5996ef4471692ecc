"""Steps as nodes of SCons, which orders and schedules them. Our records decide what is current."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import SCons.Action
import SCons.Builder
import SCons.Errors
import SCons.Node.FS
import SCons.Script

from eigenwave.execution.store import forget
from eigenwave.flow.digests import Digests, stamp
from eigenwave.flow.launching import launch
from eigenwave.flow.records import signature, why_run, write_record
from eigenwave.flow.steps import Step


class _Task:
    """A step during one run."""

    def __init__(self, step: Step, digests: Digests, makers: dict[Path, "_Task"]) -> None:
        self.step, self.digests, self.makers = step, digests, makers
        self.checked = False
        self.reason: str | None = None

    def must_run(self) -> bool:
        """SCons asks once the steps before it have ended, or in a dry run have been listed."""
        if not self.checked:
            self.checked = True
            self.reason = why_run(self.step, self.digests)
            if SCons.Script.GetOption("no_exec"):
                earlier = (
                    p for p in self.step.inputs if p in self.makers and self.makers[p].reason
                )
                self.reason = self.reason or next((f"if {p.name} changes" for p in earlier), None)
            elif self.reason is None:
                forget(self.step.target)
        return self.reason is not None

    def run(self) -> str | None:
        """How it failed, if it did."""
        step, start = self.step, time.monotonic()
        made_from, stamps = signature(step, self.digests), list(map(stamp, step.inputs))
        for stage in step.stages:
            stage.origin.code.drop_stale_bytecode()
        parallel = SCons.Script.GetOption("num_jobs") > 1
        if failure := launch(step.chain, step.statement.site.source, parallel):
            return failure
        # If an input or the code was edited meanwhile, nobody knows which version was read.
        if stamps == list(map(stamp, step.inputs)) and all(
            stage.origin.code.is_current() for stage in step.stages
        ):
            write_record(step, made_from, self.digests, round(time.monotonic() - start, 2))
        self.digests.save()
        forget(step.target)
        return None


class _Output(SCons.Node.FS.File):  # type: ignore[misc]
    """SCons would trust a file that it once built, and would hash it anew after every build."""

    __slots__ = ()

    def is_up_to_date(self) -> bool:
        return not self.attributes.task.must_run()

    def changed(self, node: Any = None, allowcache: bool = False) -> bool:
        return not self.is_up_to_date()

    def get_csig(self) -> str:
        return self.attributes.task.digests(Path(self.get_abspath())) or ""

    def get_max_drift_csig(self) -> None:
        return None

    def explain(self) -> str:
        return f"rebuilding `{self}' ({self.attributes.task.reason})\n"


def _build(target: Sequence[Any], source: Any, env: Any) -> int:
    task = target[0].attributes.task
    try:
        failure = task.run()
    except OSError as error:
        failure = f"could not be recorded ({error.strerror}); free some space, or check permissions"
    if failure:
        message = f"the step at {task.step.statement.place} {failure}"
        raise SCons.Errors.BuildError(target[0], message, status=2, exitstatus=2)
    return 0


def _announce(target: Sequence[Any], source: Any, env: Any) -> str:
    task = target[0].attributes.task
    fetches = task.step.statement.role == "fetch"
    return f"{target[0]}: {'fetch' if fetches else task.step.command}  [{task.reason or 'always'}]"


def add_nodes(
    env: Any, steps: Sequence[Step], digests: Callable[[Step], Digests]
) -> dict[Step, list[Any]]:
    action = SCons.Action.Action(_build, strfunction=_announce)
    builder = SCons.Builder.Builder(action=action)
    makers: dict[Path, _Task] = {}
    nodes = {}
    for step in steps:
        task = _Task(step, digests(step), makers)
        nodes[step] = [env.fs.File(str(path)) for path in step.outputs]
        for path, node in zip(step.outputs, nodes[step], strict=True):
            node.__class__, node.attributes.task, makers[path] = _Output, task, task
            # An old output stays until the new one is whole.
            node.set_precious()
        builder(env, nodes[step], [env.fs.File(str(path)) for path in step.inputs])
    return nodes
