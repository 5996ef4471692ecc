"""All that we ask of SCons beyond its documented interface. `Internals` checks that it is there.

SCons has no public hook between reading the scripts and building, no way to let a builder take one
name for another file, and no way to ask what a script has said of a node.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any, Self

# The undocumented attributes that we use. Each key names the attribute of `Internals` that holds
# their owner, less its underscore.
_ASSUMED = {
    "script": ("Main._build_targets",),
    "node": ("arg2nodes_lookups", "executed", "Alias.default_ans", "Python.Value"),
    "signatures": ("DB_Name",),
    "env": ("fs.Top.entries", "fs.Top.getRepositories", "fs.getcwd", "get_CacheDir"),
    "file": ("depends", "always_build", "nocache", "get_state"),
}


class Target(str):
    """The name of a step's target. SCons's own functions take it for the target's file."""

    node: Any = None

    def of(self, node: Any) -> Self:
        self.node = node
        return self

    def __reduce_ex__(self, protocol: Any) -> Any:
        return str, (str(self),)


@dataclass(frozen=True)
class TargetRequests:
    """What a script has asked for a target with `Depends`, `AlwaysBuild` and `NoCache`."""

    depends: list[Any]
    always: bool
    cached: bool


class Internals:
    def __init__(self, script: Any, env: Any) -> None:
        self._script, self._env = script, env
        self._node, self._signatures = sys.modules["SCons.Node"], sys.modules["SCons.SConsign"]
        self._file = env.Dir("#")
        for owner, names in _ASSUMED.items():
            for name in names:
                try:
                    reduce(getattr, name.split("."), getattr(self, f"_{owner}"))
                except AttributeError:
                    version = sys.modules["SCons"].__version__
                    sys.exit(
                        f"eigenwave: error: SCons {version} has no {name}, which flows need; "
                        "install an earlier SCons, or a later Eigenwave"
                    )
        self._node.arg2nodes_lookups.insert(0, lambda name, **_: getattr(name, "node", None))

    def around_building(self, wrapper: Callable[[Callable[[], Any]], Any]) -> None:
        """Once every script is read, `wrapper` is given the function that builds."""
        build = self._script.Main._build_targets
        self._script.Main._build_targets = lambda *arguments: wrapper(lambda: build(*arguments))

    def file(self, path: Path) -> Any:
        """The node of a file. SCons's public `File` would expand a `$` in the name."""
        return self._env.fs.File(str(path))

    def folder(self, path: Path) -> Any:
        return self._env.fs.Dir(str(path))

    def current_folder(self) -> Any:
        return self._env.fs.getcwd()

    def known(self, path: Path) -> Any:
        """The node of this path, if SCons has one. Any public way to ask would make one."""
        node = self.folder(Path(path.anchor))
        for part in path.parts[1:]:
            node = getattr(node, "entries", {}).get(part)
        return node

    @property
    def aliases(self) -> Any:
        """All aliases, by name. The public `Alias` would expand a `$`, and cannot list them."""
        return self._node.Alias.default_ans

    def repositories(self) -> tuple[Path, ...]:
        return tuple(Path(each.get_abspath()) for each in self._env.fs.Top.getRepositories())

    def has_signature_file(self) -> bool:
        """Whether the script has called `SConsignFile`, or SCons has already opened its own."""
        return self._signatures.DB_Name is not None

    def cache_folder(self) -> Path | None:
        """The script's `CacheDir`."""
        folder = self._script.DefaultEnvironment().get_CacheDir().path
        return None if folder is None else Path(str(folder)).absolute()

    def requests_for(self, nodes: list[Any]) -> TargetRequests:
        return TargetRequests(
            [other for node in nodes for other in node.depends or ()],
            any(node.always_build for node in nodes),
            not any(node.nocache for node in nodes),
        )

    def was_built(self, node: Any) -> bool:
        """Whether SCons has built the node in this run, or in a dry run would have."""
        return bool(node.has_builder() and node.get_state() == self._node.executed)

    def leaves(self, node: Any) -> Iterator[Any]:
        """The files, folders and values that a node stands for."""
        if isinstance(node, self._node.Alias.Alias):
            for child in node.children(scan=False):
                yield from self.leaves(child)
        else:
            yield node

    def is_value(self, node: Any) -> bool:
        return isinstance(node, self._node.Python.Value)
