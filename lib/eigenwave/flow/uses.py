"""What a step used besides its declared inputs, in a form that holds in any folder.

The step's process reports what it really imported and opened. Here that becomes digests and
versions, which a later run compares with what the step would find then.
"""

import hashlib
import importlib.machinery
import os
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import Any

from eigenwave.data.digests import Digests
from eigenwave.data.files import stamp
from eigenwave.dependencies.sources import owner_of
from eigenwave.dependencies.witness import BYSTANDERS, Witness
from eigenwave.flow.steps import Step
from eigenwave.flow.worker import Testimony

Uses = dict[str, Any]
"""What a step used, as its record holds it. The keys are:

- `packages`: the version of each installed package.
- `modules`: for each other package or module, the digest of each file, by its name inside it.
- `missing`: the modules that it tried to import, without success.
- `state`: for each of the user's modules, a digest of the values that the script left in it.
- `files`, `folders`, `variables`: digests of what it read, of listings, and of the environment.
- `top`: the flow's folder at the time.
"""

# This stands in for the digest of a file that changed. It matches nothing, so the step reruns.
_UNSETTLED = "changed while the step ran"
# Digests are cut to this many digits. That still tells files apart, and keeps a record of a hundred
# files small.
_DIGITS = 16


def is_whole(uses: Any) -> bool:
    """Whether a value that was read from a record has the form of `Uses`."""
    groups = dict.fromkeys(("packages", "modules", "state", "files", "folders", "variables"), dict)
    form: dict[str, type] = {**groups, "missing": list, "top": str}
    return (
        isinstance(uses, dict)
        and all(isinstance(uses.get(name), kind) for name, kind in form.items())
        and all(isinstance(each, dict) for n in ("modules", "folders") for each in uses[n].values())
    )


def combined(earlier: Uses, later: Uses) -> Uses:
    """Merge the uses of a chain's first programs with those of the run that resumed it."""
    groups = ("packages", "state", "files", "folders", "variables")
    uses = later | {group: later[group] | earlier[group] for group in groups}
    for name, listed in later["folders"].items():
        # The two runs may have listed one folder with different patterns. Both entries are kept, by
        # appending "/." to the later one's name.
        while uses["folders"].setdefault(name, listed) != listed:
            name += "/."
    uses["modules"] = {
        name: later["modules"].get(name, {}) | earlier["modules"].get(name, {})
        for name in earlier["modules"] | later["modules"]
    }
    return uses | {"missing": sorted({*earlier["missing"], *later["missing"]})}


@dataclass(frozen=True)
class Surroundings:
    """The modules, files and variables that a step would find now, to compare with its record.

    A *home* is the folder of a package, or the file of a module, that the step would import.
    """

    step: Step
    digests: Digests

    @property
    def top(self) -> Path:
        return self.step.statement.site.top

    def uses_from(self, testimony: Testimony) -> Uses:
        """Turn what a step's process reported into digests and versions for its record."""
        step, witness = self.step, testimony.witness
        uses: Uses = {"packages": {}, "modules": {}, "files": {}}
        homes = {home: name for name in testimony.imported for home in self._homes(name)}
        declared = {*step.inputs, *step.outputs, *(stage.origin.file for stage in step.stages)}
        for name, then in witness.inputs().items():
            file = Path(witness.absolute(name))
            home = next((place for place in (file, *file.parents) if place in homes), None)
            if home and (version := _version(home)):
                uses["packages"][homes[home]] = version
            elif file not in declared and _counts(file, name in witness.mentioned):
                digest = self._digest(file)
                settled = stamp(file) == then or str(file) in witness.written
                if not settled and (name in witness.mentioned or digest is None):
                    continue  # it was written, or was a temporary file
                found = digest if settled else _UNSETTLED
                if home:
                    inside = uses["modules"].setdefault(homes[home], {})
                    inside[str(file.relative_to(home))] = found
                else:
                    uses["files"][name] = found
        for name in BYSTANDERS:
            uses["packages"].pop(name, None)
            uses["modules"].pop(name, None)
        return uses | {
            "missing": sorted(testimony.missing),
            "state": {name: self._state(name) for name in testimony.users_modules},
            "folders": self._folders(witness),
            "variables": {name: self._variable(name) for name in sorted(testimony.variables)},
            "top": str(self.top),
        }

    def changes(self, uses: Uses) -> Iterator[str]:
        """Say, in a few words each, which of the recorded `uses` have changed."""
        for name, version in uses["packages"].items():
            if (now := next(map(_version, self._homes(name)), None)) != version:
                yield f"{name} changed: {version} -> {now or 'none'}"
        for name, files in uses["modules"].items():
            yield from self._module_changes(name, files)
        yield from (f"{name} can be imported now" for name in uses["missing"] if self._homes(name))
        for name, digest in uses["files"].items():
            found = {self._digest(place) for place in self._places(name, uses)}
            if (found - {None} or {None}) != {digest}:
                yield f"{Path(name).name} changed"
        for name, listed in uses["folders"].items():
            found = {self._listing(p, listed.get("patterns", ())) for p in self._places(name, uses)}
            if (found - {None} or {None}) != {listed.get("digest")}:
                yield f"the files in {name} are others"
        for name, digest in uses["state"].items():
            if self._state(name) != digest:
                yield f"a value in {name} changed"
        yield from (
            f"${n} changed" for n, then in uses["variables"].items() if self._variable(n) != then
        )

    def files(self, uses: Uses) -> set[Path]:
        """The user's own files and modules among the `uses`. The flow may make some of them."""
        named = {place for name in uses["files"] for place in self._places(name, uses)}
        return named | {
            home / file
            for name, files in uses["modules"].items()
            for home in self._homes(name)
            if owner_of(str(home / "_")) == "user"
            for file in files
        }

    def _module_changes(self, name: str, files: Mapping[str, str | None]) -> Iterator[str]:
        homes = self._homes(name)
        lasting = len(homes) == 1 and owner_of(str(homes[0] / "_")) != "user"
        known = _lasting_digests.setdefault(homes[0], {}) if lasting else {}
        for file, digest in files.items():
            if file not in known:
                known[file] = next(
                    filter(None, (self._digest(home / file) for home in homes)), None
                )
            if known[file] != digest:
                yield f"{name}.py changed" if file == "." else f"{name}/{file} changed"

    def _places(self, name: str, uses: Uses) -> set[Path]:
        """Where a recorded file may be now.

        A flow may have been moved, or its record may be a colleague's. An absolute path may have
        been written out, or made from the flow's folder. So it is checked both as it stands and
        relative to the flow's present folder.
        """
        moved = os.path.relpath(Path(uses["top"], name), uses["top"])
        return {Path(os.path.normpath(self.top / each)) for each in (name, moved)}

    def _digest(self, file: Path) -> str | None:
        if digest := self.digests(file):
            return digest[:_DIGITS]
        return "a folder" if os.path.isdir(file) else None  # noqa: PTH112, which never raises

    def _homes(self, name: str) -> Sequence[Path]:
        return _homes(name, self.step.statement.search_path)

    def _state(self, module: str) -> str:
        values = self.step.statement.module_state.get(module, {})
        return _short(str(sorted((name, value.digest) for name, value in values.items())))

    def _variable(self, name: str) -> str | None:
        """A digest of an environment variable, whose value may be a password and is not kept."""
        value = self.step.statement.variable(name)
        return None if value is None else _short(value)

    def _folders(self, witness: Witness) -> dict[str, Any]:
        patterns = dict.fromkeys(sorted(witness.globbed), sorted(witness.patterns))
        patterns |= {name: ["*"] for name in sorted(witness.listed)}
        return {
            name: {"patterns": wanted, "digest": self._listing(self.top / name, wanted)}
            for name, wanted in patterns.items()
        }

    def _listing(self, folder: Path, patterns: Sequence[str]) -> str | None:
        """A digest of the names in a folder that match, without hidden files and the outputs."""
        try:
            entries: Collection[Path] = set(folder.iterdir()) - set(self.step.outputs)
        except OSError:
            return None
        names = (entry.name for entry in entries if not entry.name.startswith((".", "__")))
        return _short(str(sorted(n for n in names if any(fnmatch(n, each) for each in patterns))))


def _counts(file: Path, mentioned: bool) -> bool:
    """Whether a file can affect a result. Python's own files are covered by its version, and the
    flow package decides only when a step runs, not what it gives."""
    owner = owner_of(str(file))
    if owner == "python" or (owner == "eigenwave" and file.parent.name == "flow"):
        return False
    # Folders are also opened to be walked or deleted, and devices to be read from.
    return file.is_file() or not file.exists() or (mentioned and file.is_dir())


# A run does not change what is installed, so each of these is looked up once for all its steps.
_lasting_digests: dict[Path, dict[str, str | None]] = {}
_lasting_homes: dict[tuple[str, tuple[str, ...]], list[Path]] = {}


def _homes(name: str, search_path: tuple[str, ...]) -> Sequence[Path]:
    """The folders of the package, or the file of the module, that a step would import."""
    if name in sys.builtin_module_names:
        return []
    if (homes := _lasting_homes.get((name, search_path))) is not None:
        return homes
    spec = importlib.machinery.PathFinder.find_spec(name, search_path)
    # Editable installations add finders of their own.
    others = (each for each in sys.meta_path if each is not importlib.machinery.PathFinder)
    spec = spec or next(filter(None, (finder.find_spec(name, None) for finder in others)), None)
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([str(spec.origin)] if spec.has_location else [])
    homes = [Path(os.path.normpath(place)) for place in places]
    if spec.origin and owner_of(spec.origin) != "user":
        _lasting_homes[name, search_path] = homes
    return homes


@cache
def _version(home: Path) -> str | None:
    """The version of the package at `home`, or None if a version does not identify its code.

    A package that was installed from a folder may have been edited and installed again, so it
    counts by its files, as Eigenwave itself does.
    """
    if owner_of(str(home / "_")) != "installed":
        return None
    if (metadata := _metadata(home.parent).get(home.name.partition(".")[0].lower())) is None:
        return None
    return None if (metadata / "direct_url.json").exists() else metadata.stem.partition("-")[2]


@cache
def _metadata(folder: Path) -> dict[str, Path]:
    """The .dist-info folders in `folder`, by package name. Parsing their names is many times faster
    than reading the metadata."""
    return {path.name.lower().partition("-")[0]: path for path in folder.glob("*.dist-info")}


def _short(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:_DIGITS]
