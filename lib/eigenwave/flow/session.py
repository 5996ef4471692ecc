"""One run of SCons: statements are collected as scripts are read, and planned before it builds."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from eigenwave.data.digests import Digests
from eigenwave.data.files import STATE, normal
from eigenwave.data.staging import remove_abandoned
from eigenwave.errors import InputError, suggestion
from eigenwave.flow.naming import MadeFiles
from eigenwave.flow.nodes import Nodes
from eigenwave.flow.outline import write_outline
from eigenwave.flow.plan import RESERVED, Planner
from eigenwave.flow.scons_internals import Internals, Target
from eigenwave.flow.statements import FlowFolders, Statement
from eigenwave.flow.steps import Step

# Only this many mistakes are printed, since one in a loop may be repeated for every step.
_MOST_MISTAKES = 10


@cache
def current_session() -> "Session":
    script = sys.modules.get("SCons.Script")
    if script is None or not script.call_stack:
        sys.exit("eigenwave: error: a flow is run by SCons; type scons, or ew build, in its folder")
    return Session(script)


class Session:
    """Collects the statements, options and mistakes of all the scripts that one SCons reads."""

    def __init__(self, script: Any) -> None:
        self._script = script
        self._statements: list[Statement] = []
        self._mistakes: list[str] = []
        self._options: set[str] = set()
        self._env = script.Environment(tools=[])
        self._internals = internals = Internals(script, self._env)
        self._nodes = Nodes(script, internals)
        self._planner = Planner(MadeFiles(self._has_builder))
        self.top = Path(self._env.Dir("#").get_abspath())
        internals.around_building(self._build)

    def site(self) -> FlowFolders:
        """The folders of the script that is being read."""
        here = self._internals.current_folder()
        folders = Path(here.get_abspath()), Path(here.srcnode().get_abspath())
        return FlowFolders(*folders, self.top, self._internals.repositories)

    @contextlib.contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Note a mistake made at a place in a script, and carry on to find the others."""
        try:
            yield
        except InputError as error:
            self._mistakes.append(f"{self._shortened(place)}: {error}")

    def _shortened(self, place: str) -> str:
        return place.removeprefix(f"{self.top}/")

    def add(self, statement: Statement) -> str:
        """Declare a statement, and return the name of its target."""
        self._statements.append(statement)
        name, outputs = statement.targets[0], self._planner.declare(statement)
        if statement.role == "plot":
            return name
        node = self._nodes.declare(outputs)[0]
        if statement.role == "flow":
            # The alias is made now, so that the script can go on to use it, as in Default("stack").
            self._alias(name, outputs[0], statement.site)
        return Target(name).of(node)

    def offer(self, name: str, default: str, help: str) -> None:
        """List an option in `scons -h`. The first option replaces SCons's own help."""
        if name not in self._options:
            self._options.add(name)
            self._script.HelpFunction(
                f"  {name}={default}  {help}\n", append=len(self._options) > 1
            )

    def argument(self, name: str) -> str | None:
        value: str | None = self._script.ARGUMENTS.get(name)
        return value

    def _alias(self, name: str, file: Path, site: FlowFolders) -> None:
        """Let `scons name` build `file`, whose own name has an ending or lies in another folder."""
        path = normal(site.folder, name)
        if path != file and name not in RESERVED and not path.is_file():
            # The alias hides a folder of the same name, so it stands for that too.
            hidden = [self._internals.folder(path)] if path.is_dir() else []
            alias = self._internals.aliases.Alias(name)
            self._env.Alias(alias, [self._internals.file(file), *hidden])

    def _has_builder(self, path: Path) -> bool:
        return bool((node := self._internals.known(path)) and node.has_builder())

    def _build(self, build: Callable[[], Any]) -> Any:
        """Plan the steps and check the command line, then call SCons's own `build`."""
        from eigenwave.flow.services import add_services

        # Looking for compilers is slow. A script that needs them has had them found by now.
        self._script.DefaultEnvironment(tools=[])
        # After a mistake nothing is planned, or its step would be reported again as a missing
        # source.
        steps = [] if self._mistakes else self._planner.finish(self.at)
        self._stop_at_mistakes()
        for place, text in dict.fromkeys(self._planner.warnings):
            print(f"scons: warning: {self._shortened(place)}: {text}", file=sys.stderr)
        digests = {site: Digests(site.state / "digests.json") for site in _sites(steps)}
        nodes = self._nodes.connect({step: digests[step.statement.site] for step in steps})
        self._name_results(steps)
        add_services(self._env, nodes, self._script.COMMAND_LINE_TARGETS)
        self._check_command_line()
        self._stop_at_mistakes()
        outside = [
            n for step in steps for n in nodes[step] if not step.target.is_relative_to(self.top)
        ]
        if outside and not self._script.DEFAULT_TARGETS:
            self._env.Default(self._env.Dir("#"), outside)
        self._place_signatures()
        if self._script.GetOption("no_exec"):
            return build()
        self._tidy(steps)
        for site, own in digests.items():
            write_outline(site, [step for step in steps if step.statement.site == site], own)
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
        aliases, known = self._internals.aliases, self._internals.known
        for name in script.COMMAND_LINE_TARGETS:
            path = normal(Path(script.GetLaunchDir()), name)
            if not (
                name in aliases
                or name.startswith("#")
                or path.exists()
                or known(path)
                or known(normal(self.top, name))
            ):
                hint = suggestion(name, [*aliases, *RESERVED])
                self._mistakes.append(f"the flow has no target {name}.{hint}")

    def _reads_arguments(self) -> bool:
        """Whether a script seems to read the command line itself, through SCons's `ARGUMENTS` or
        `Variables`. An unknown option is then no mistake."""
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
        """Remove the temporary files that killed runs have left."""
        folders = {path.parent for step in steps for path in step.outputs}
        for site in _sites(steps):
            folders |= {site.folder, site.source, site.state, site.state / "records"}
            folders |= set(site.state.glob("blocks/*"))
        for folder in folders:
            remove_abandoned(folder)

    def _place_signatures(self) -> None:
        """Put SCons's signature file beside our records, unless the script has chosen a place."""
        if not self._script.GetOption("no_exec"):
            with contextlib.suppress(OSError):
                (self.top / STATE).mkdir(exist_ok=True)
        if not self._internals.has_signature_file():
            # With None, a first dry run leaves no file behind.
            self._env.SConsignFile(f"{STATE}/scons" if (self.top / STATE).is_dir() else None)


def _sites(steps: list[Step]) -> list[FlowFolders]:
    return list(dict.fromkeys(step.statement.site for step in steps))
