"""A flow's lock: sketches of its results in a TOML file beside its script."""

import graphlib
import json
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import eigenwave
from eigenwave.command.programs import FIGURES
from eigenwave.data.comparison import EXACT, natural_tolerance
from eigenwave.data.dataset import Dataset
from eigenwave.data.staging import check_unprotected, staged
from eigenwave.errors import InputError
from eigenwave.flow.sketches import Sketch, changes, has_columns, open_result, sketch_result
from eigenwave.flow.steps import Step

FORMAT_VERSION = 1
_HEADING = (
    "# Summaries of this flow's results. `scons lock` writes them; `scons verify` checks them."
)
# Locks name the version that made them from 0.2.0 on.
_UNNAMED_VERSION = "0.1.0"
# For each result, so many arrays that moved are described, and so many more are only named.
_MOST_LISTED, _MOST_NAMED = 6, 30


@dataclass(frozen=True)
class _LockedFile:
    name: str
    path: Path
    dataset: Dataset | None
    tolerance: float

    def sketches(self) -> dict[str, Sketch]:
        return sketch_result(self.path, self.dataset)


def _results(steps: Sequence[Step]) -> Iterator[_LockedFile]:
    """Unless a step gives its own tolerance, it has the widest of its inputs' and its output's."""
    makers = {path: step for step in steps for path in step.outputs}
    graph = {step: [makers[p] for p in step.inputs if p in makers] for step in steps}
    tolerances: dict[Path, float] = {}
    for step in graphlib.TopologicalSorter(graph).static_order():
        statement = step.statement
        inherited = max((tolerances.get(path, EXACT) for path in step.inputs), default=EXACT)
        for path in step.outputs:
            if statement.role == "fetch" or path.suffix.lower() in FIGURES:
                continue
            dataset = open_result(path)
            natural = max(inherited, EXACT if dataset is None else natural_tolerance(dataset))
            tolerances[path] = natural if isinstance(statement.lock, bool) else statement.lock
            if statement.lock:
                yield _LockedFile(step.relative(path), path, dataset, tolerances[path])


def write_lock(steps: Sequence[Step], file: Path) -> str:
    results = sorted(_results(steps), key=lambda result: result.name)
    if not results:
        raise InputError("the flow makes no dataset or table, so there is nothing to lock")
    lines = [_HEADING, f"format_version = {FORMAT_VERSION}", f'made_by = "{eigenwave.__version__}"']
    for result in results:
        key = f"results.{_as_toml(result.name)}"
        lines += ["", f"[{key}]", f"tolerance = {result.tolerance}", f"[{key}.arrays]"]
        for name, sketch in result.sketches().items():
            facts = (f"{k} = {_as_toml(v)}" for k, v in sketch.items())
            lines.append(f"{_as_toml(name)} = {{ {', '.join(facts)} }}")
    check_unprotected(file)
    with staged(file) as temporary:
        temporary.write_text("\n".join(lines) + "\n", "utf-8", "backslashreplace")
    return f"locked {len(results)} results in {file}"


def _as_toml(value: Any) -> str:
    """JSON would spell some characters in ways that TOML refuses."""
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace("\x7f", r"\u007f")


def verify_lock(steps: Sequence[Step], file: Path) -> str:
    """Raise an error that lists what has moved, or else say how close the results have come."""
    locked, made_by = _read(file)
    moved, closest, count = [], 0.0, 0
    for result in _results(steps):
        if (entry := locked.pop(result.name, None)) is None:
            moved.append(f"{result.name} is not in the lock")
            continue
        try:
            tolerance = float(entry["tolerance"])
            loose = tolerance > EXACT
            then = entry["arrays"]
            now = sketch_result(result.path, result.dataset, as_text=not has_columns(then))
            found = list(changes(then, now, result.dataset, loose, result.path))
            closest = max([closest, *(change.size / tolerance for change in found)])
        except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            raise InputError(f"{file} is damaged at {result.name}; restore it") from error
        beyond = sorted((c for c in found if not c.size <= tolerance), key=lambda c: -c.size)
        listed = [f"{result.name}: {change} (tolerance {tolerance:.1%})" for change in beyond]
        rest = ", ".join(change.name for change in beyond[_MOST_LISTED:][:_MOST_NAMED])
        rest += ", and more" * (len(beyond) > _MOST_LISTED + _MOST_NAMED)
        moved += listed[:_MOST_LISTED] + [f"{result.name}: also {rest}"] * bool(rest)
        count += 1
    moved += [f"{name} is in the lock, but the flow no longer makes it" for name in locked]
    other = ""
    if made_by != eigenwave.__version__:
        other = f"\nThe lock was made by Eigenwave {made_by}, and this is {eigenwave.__version__}."
    if moved:
        listing = "".join(f"\n  {line}" for line in moved)
        if other:
            other += " docs/upgrading.md says which defaults give other results."
        raise InputError(
            f"results differ from {file}:{listing}{other}\nIf that is meant, run scons lock"
        )
    return (
        f"{count} results match {file}; the largest change is {closest:.0%} of its tolerance{other}"
    )


def _read(file: Path) -> tuple[dict[str, Any], str]:
    """The lock's entry for each result, and the version of Eigenwave that made it."""
    if not file.is_file():
        raise InputError(f"there is no lock to verify, {file}; make it with scons lock")
    try:
        content = tomllib.loads(file.read_text("utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{file} is damaged ({error}); restore it, or run scons lock") from error
    version, results = content.get("format_version"), content.get("results")
    if not (isinstance(version, int) and isinstance(results, dict) and results):
        raise InputError(f"{file} holds no results; restore it, or run scons lock")
    if version > FORMAT_VERSION:
        raise InputError(f"{file} has format version {version}; upgrade Eigenwave to read it")
    return results, str(content.get("made_by", _UNNAMED_VERSION))
