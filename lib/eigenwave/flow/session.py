"""One run of SCons: statements are collected as scripts are read, and planned before it builds."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from eigenwave.data.staging import remove_abandoned
from eigenwave.errors import InputError, suggestion
from eigenwave.execution.store import STATE
from eigenwave.flow.digests import Digests
from eigenwave.flow.naming import Names
from eigenwave.flow.plan import RESERVED, make_plan, target_of
from eigenwave.flow.statements import Site, Statement
from eigenwave.flow.steps import Step, normal

_MOST_MISTAKES = 10


@cache
def current_session() -> "Session":
    script = sys.modules.get("SCons.Script")
    if script is None or not script.call_stack:
        sys.exit("eigenwave: error: a flow is run by SCons; type scons, or ew build, in its folder")
    return Session(script)


class Session:
    def __init__(self, script: Any) -> None:
        self._script = script
        self._statements: list[Statement] = []
        self._mistakes: list[str] = []
        self._options: set[str] = set()
        script.DefaultEnvironment(tools=[])
        self._env = script.Environment(tools=[])
        self.top = Path(self._env.fs.Top.get_abspath())
        # SCons offers no hook between reading the scripts and building.
        build = script.Main._build_targets
        script.Main._build_targets = lambda *arguments: self._build(lambda: build(*arguments))

    def site(self) -> Site:
        here = self._env.fs.getcwd()
        return Site(Path(here.get_abspath()), Path(here.srcnode().get_abspath()))

    @contextlib.contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Note a mistake made at a place in a script, and carry on to find the others."""
        try:
            yield
        except InputError as error:
            file, _, line = place.rpartition(":")
            near = Path(file).is_relative_to(self.top)
            self._mistakes.append(
                f"{Path(file).relative_to(self.top) if near else file}:{line}: {error}"
            )

    def add(self, statement: Statement) -> None:
        self._statements.append(statement)
        if statement.role == "flow":
            # At once, so that the script can go on to name it to SCons, as in Default("stack").
            self._alias(statement.targets[0], target_of(statement), statement.site)

    def offer(self, name: str, default: str, help: str) -> None:
        if name not in self._options:
            self._options.add(name)
            self._script.HelpFunction(
                f"  {name}={default}  {help}\n", append=bool(len(self._options) - 1)
            )

    def argument(self, name: str) -> str | None:
        value: str | None = self._script.ARGUMENTS.get(name)
        return value

    def _alias(self, name: str, file: Path, site: Site) -> None:
        path = normal(site.folder, name)
        if path != file and name not in RESERVED and not path.is_file():
            node = sys.modules["SCons.Node.Alias"].default_ans.Alias(name)
            # The alias hides a folder of the same name, so it stands for that too.
            hidden = [self._env.fs.Dir(str(path))] if path.is_dir() else []
            self._env.Alias(node, [self._env.fs.File(str(file)), *hidden])

    def _node(self, path: Path) -> Any:
        """What SCons knows under this path, if anything."""
        node = self._env.fs.Dir(path.anchor)
        for part in path.parts[1:]:
            node = getattr(node, "entries", {}).get(part)
        return node

    def _build(self, build: Callable[[], Any]) -> Any:
        from eigenwave.flow.nodes import add_nodes
        from eigenwave.flow.services import add_services

        names = Names(lambda path: bool((node := self._node(path)) and node.has_builder()))
        # Steps that failed to be stated would be reported again, as missing sources.
        steps = [] if self._mistakes else make_plan(self._statements, names, self.at)
        self._stop_at_mistakes()
        digests = {site: Digests(site.state / "digests.json") for site in _sites(steps)}
        nodes = add_nodes(self._env, steps, lambda step: digests[step.statement.site])
        self._name_results(steps)
        add_services(self._env, nodes, self._script.COMMAND_LINE_TARGETS)
        self._check_command_line()
        self._stop_at_mistakes()
        outside = [
            n for step in steps for n in nodes[step] if not step.target.is_relative_to(self.top)
        ]
        if outside and not self._script.DEFAULT_TARGETS:
            self._env.Default(self._env.fs.Top, outside)
        if self._script.GetOption("no_exec"):
            return build()
        self._tidy(steps)
        try:
            return build()
        finally:
            for each in digests.values():
                each.save()

    def _name_results(self, steps: list[Step]) -> None:
        taken = {statement.targets[0] for statement in self._statements if statement.role == "flow"}
        for step in steps:
            site, name = step.statement.site, step.statement.targets[0]
            if step.statement.role == "result" and name not in taken:
                self._alias(name, step.target, site)
            for path in step.outputs[1:]:
                self._alias(step.relative(path.with_suffix("")), path, site)

    def _check_command_line(self) -> None:
        script = self._script
        for name in script.ARGUMENTS.keys() - self._options:
            if not self._reads_arguments():
                hint = suggestion(name, self._options) or f' Declare it with Option("{name}", ...).'
                self._mistakes.append(f"the flow has no option {name}.{hint}")
        aliases = sys.modules["SCons.Node.Alias"].default_ans
        for name in script.COMMAND_LINE_TARGETS:
            path = normal(Path(script.GetLaunchDir()), name)
            if not (
                name in aliases
                or name.startswith("#")
                or path.exists()
                or self._node(path)
                or self._node(normal(self.top, name))
            ):
                hint = suggestion(name, [*aliases, *RESERVED])
                self._mistakes.append(f"the flow has no target {name}.{hint}")

    def _reads_arguments(self) -> bool:
        """A script may read the command line in SCons's own ways, of which we know nothing."""
        scripts = {Path(statement.place.rpartition(":")[0]) for statement in self._statements}
        texts = (file.read_bytes() for file in scripts if file.is_file())
        return any(b"ARGUMENTS" in text or b"Variables(" in text for text in texts)

    def _stop_at_mistakes(self) -> None:
        mistakes = list(dict.fromkeys(self._mistakes))
        for mistake in mistakes[:_MOST_MISTAKES]:
            print(f"scons: *** {mistake}", file=sys.stderr)
        if mistakes:
            sys.exit(2)

    def _tidy(self, steps: list[Step]) -> None:
        folders = {path.parent for step in steps for path in step.outputs}
        for site in _sites(steps):
            folders |= {site.folder, site.source, site.state, site.state / "records"}
            folders |= set(site.state.glob("blocks/*"))
        for folder in folders:
            remove_abandoned(folder)
        with contextlib.suppress(OSError):
            (self.top / STATE).mkdir(exist_ok=True)
            self._env.SConsignFile(str(self.top / STATE / "scons"))


def _sites(steps: list[Step]) -> list[Site]:
    return list(dict.fromkeys(step.statement.site for step in steps))
