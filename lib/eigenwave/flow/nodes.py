"""Steps as targets of SCons, which orders and schedules them. Our records decide what is current.

SCons asks our decider. It also has reasons of its own to build, such as signatures that were lost
with a killed run. Then the action finds the step current, and does nothing.
"""

import graphlib
import hashlib
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from eigenwave.data.digests import Digests
from eigenwave.data.files import normal
from eigenwave.errors import InputError
from eigenwave.flow.caches import Cache
from eigenwave.flow.checkpoints import folder_of
from eigenwave.flow.launching import StepFailure
from eigenwave.flow.scons_internals import Internals
from eigenwave.flow.steps import Step
from eigenwave.flow.tasks import Run, Task


class Nodes:
    """Makes SCons's nodes for the steps, and answers when SCons asks whether to build them."""

    def __init__(self, script: Any, internals: Internals) -> None:
        self._script, self._internals = script, internals
        self._tasks: dict[Any, Task] = {}
        self._declared: set[Any] = set()
        self._inputs: dict[Step, list[Any]] = {}
        self._env = script.Environment(tools=[])
        self._env.Decider(lambda dependency, target, *_: self._tasks[target].reason is not None)
        # SCons must not take our targets from its cache. caches.py explains why, and does that job.
        self._env.CacheDir(None)
        self._builder = script.Builder(action=script.Action(self._build, self._announce))

    def declare(self, outputs: Sequence[Path]) -> list[Any]:
        """Make the nodes of a step's outputs.

        This happens at the statement, so that the script can pass them to SCons's own functions.
        `connect` adds the inputs later.
        """
        nodes = [self._internals.file(path) for path in outputs]
        if nodes[0] not in self._declared:
            if taken := next((node for node in nodes if node.has_builder()), None):
                raise InputError(f"{taken} is also made by one of SCons's builders; rename one")
            self._declared.add(nodes[0])
            # SCons asks a decider only about files that a target depends on, so each needs one.
            self._builder(self._env, nodes, self._internals.file(Path(__file__)))
            # An old output stays until the new one is whole.
            self._env.Precious(nodes)
        return nodes

    def connect(self, digests: Mapping[Step, Digests]) -> dict[Step, list[Any]]:
        """Give each step its inputs, and return its targets."""
        option, folder = self._script.GetOption, self._internals.cache_folder()
        cache = None
        if folder and not option("cache_disable"):
            cache = Cache(folder, not option("cache_readonly"), bool(option("cache_force")))
        run = Run(bool(option("no_exec")), option("num_jobs") > 1, cache, _warn)
        targets = {step: self.declare(step.outputs) for step in digests}
        for step, nodes in targets.items():
            requests = self._internals.requests_for([*nodes, *self._nodes_of_bare_name(step)])
            self._inputs[step] = [*map(self._internals.file, step.inputs), *requests.depends]
            leaves = [leaf for node in requests.depends for leaf in self._internals.leaves(node)]
            task = Task(step, digests[step], run, always=requests.always, cached=requests.cached)
            task.depends = partial(self._digests_of, leaves, task)
            task.awaited = partial(self._awaited, step)
            self._env.Depends(nodes, self._inputs[step])
            if option("clean"):
                self._env.Clean(nodes, self._internals.folder(folder_of(step)))
            self._tasks |= dict.fromkeys(nodes, task)
            run.makers.update(dict.fromkeys(step.outputs, task))
        self._order_by_use(targets, run.makers)
        return targets

    def _nodes_of_bare_name(self, step: Step) -> list[Any]:
        """The alias or node that SCons has for a target's name without its ending.

        A script may write `Depends("stack", ...)`, which must apply to the file stack.h5.
        """
        if step.statement.role != "flow":
            return []
        name = step.statement.targets[0]
        path = normal(step.statement.site.folder, name)
        entry = None if path.exists() or path == step.target else self._internals.known(path)
        alias = self._internals.aliases.get(name)
        return [
            node for node in (alias, entry) if node and (node is alias or not node.has_builder())
        ]

    def _order_by_use(self, targets: Mapping[Step, list[Any]], makers: Mapping[Path, Task]) -> None:
        """Make each step wait for any built file that it read last time without declaring it."""
        earlier = {step: {makers[p].step for p in step.inputs if p in makers} for step in targets}
        for step, nodes in targets.items():
            for path in self._tasks[nodes[0]].undeclared():
                if not ((node := self._internals.known(path)) and node.has_builder()):
                    continue
                added = {makers[path].step} if path in makers else set()
                # The flow may have changed since, so that the other step now needs this one.
                if _has_no_cycle({**earlier, step: earlier[step] | added}):
                    earlier[step] |= added
                    self._env.Requires(nodes, node)
                    self._inputs[step].append(node)

    def _digests_of(self, leaves: Iterable[Any], task: Task) -> dict[str, str]:
        """The digest of each value and file that `Depends` added. Folders count by their files."""
        found = {}
        for number, leaf in enumerate(leaves):
            if self._internals.is_value(leaf):
                found[f"{number} a Value"] = hashlib.sha256(leaf.get_contents()).hexdigest()
                continue
            site, path = task.step.statement.site, Path(leaf.get_abspath())
            places = (path, Path(leaf.srcnode().get_abspath()), *site.mirrors(path))
            path = next((place for place in places if place.exists()), path)
            for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
                if not file.is_dir() and "__pycache__" not in file.parts:
                    found[f"{number} {file.relative_to(path.parent)}"] = str(task.digests(file))
        return found

    def _awaited(self, step: Step) -> list[str]:
        """The names of the step's inputs that this run would make anew."""
        leaves = (leaf for node in self._inputs[step] for leaf in self._internals.leaves(node))
        return [Path(str(leaf)).name for leaf in leaves if self._would_change(leaf)]

    def _would_change(self, node: Any) -> bool:
        task = self._tasks.get(node)
        return task.reason is not None if task else self._internals.was_built(node)

    def _build(self, target: Sequence[Any], source: Any, env: Any) -> int:
        from SCons.Errors import BuildError

        task = self._tasks[target[0]]
        try:
            task.bring_up_to_date()
        except StepFailure as error:
            failure = str(error)
        except InputError as error:
            failure = f"failed: {error}"
        except OSError as error:
            cure = "free some space, or check permissions"
            failure = f"could not be recorded ({error.strerror}); {cure}"
        else:
            return 0
        message = f"the step at {task.step.statement.place} {failure}"
        raise BuildError(target[0], message, status=2, exitstatus=2)

    def _announce(self, target: Sequence[Any], source: Any, env: Any) -> str:
        """The line that SCons prints before a step runs; empty if the step is up to date."""
        task = self._tasks[target[0]]
        if task.reason is None:
            return ""
        if task.found and not self._script.GetOption("cache_show"):
            return "\n".join(f"Retrieved `{node}' from {task.found.place}" for node in target)
        fetches = task.step.statement.role == "fetch"
        return f"{target[0]}: {'fetch' if fetches else task.step.command}  [{task.reason}]"


def _has_no_cycle(graph: Mapping[Step, set[Step]]) -> bool:
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError:
        return False
    return True


def _warn(message: str) -> None:
    print(f"scons: warning: {message}", file=sys.stderr)
