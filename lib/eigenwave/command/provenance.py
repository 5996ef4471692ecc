"""A dataset's history, as text."""

import shlex
from collections.abc import Sequence

from eigenwave.command.history import StepRecord
from eigenwave.command.programs import ARGUMENTS, OUTSIDE
from eigenwave.command.registry import find_program
from eigenwave.command.values import canonical
from eigenwave.errors import InputError

# A step with more raw input files than this has its list shortened, to keep `ew-info` readable.
_MOST_LISTED = 8


def is_outside(step: StepRecord) -> bool:
    return str(step.get("program")).startswith(OUTSIDE)


def command_of(step: StepRecord) -> str:
    """The program with its parameters, apart from files."""
    if is_outside(step):
        name = step["program"].removeprefix(OUTSIDE)
        return f"{OUTSIDE}{shlex.quote(name)} {step['parameters'].get(ARGUMENTS, '')}".strip()
    parameters = step.get("parameters", {}).items()
    words = (f"{name}={shlex.quote(canonical(value))}" for name, value in parameters)
    return " ".join([str(step.get("program", "?")), *words])


def as_typed(step: StepRecord) -> str:
    """The program with its side files, and with those parameters that differ from its defaults."""
    if is_outside(step):
        return command_of(step)
    try:
        declared = find_program(str(step.get("program"))).parameters
    except InputError:
        declared = {}  # a step of a user's own
    usual = {name: canonical(p.default) for name, p in declared.items() if p.default is not None}
    given = {k: v for k, v in step.get("parameters", {}).items() if canonical(v) != usual.get(k)}
    for source in step.get("inputs", []):
        if (key := source.get("parameter")) and source.get("name"):
            given[key] = f"{given[key]},{source['name']}" if key in given else source["name"]
    return command_of({**step, "parameters": given})


def _abridged(sources: Sequence[StepRecord]) -> list[StepRecord | int]:
    """Shorten a long list of raw files to the first two, a count of the others, and the last."""
    raw = [n for n, s in enumerate(sources) if not (s.get("step") or s.get("parameter"))]
    if len(raw) <= _MOST_LISTED:
        return list(sources)
    between = set(raw[3:-1])
    return [len(raw) - 3 if n == raw[2] else s for n, s in enumerate(sources) if n not in between]


def describe(history: Sequence[StepRecord]) -> list[str]:
    """Each step, numbered, with where its inputs came from and what it chose."""
    numbers = {(step.get("id"), step.get("output")): n for n, step in enumerate(history, start=1)}
    lines = []
    for number, step in enumerate(history, start=1):
        further = f" -> {step['output']}" if step.get("output", "out") != "out" else ""
        lines.append(f"{number}. {command_of(step)}{further}  (version {step.get('version')})")
        for source in _abridged(step.get("inputs", [])):
            if isinstance(source, int):
                lines.append(f"     {source} more files; ew-info type=json lists them all")
                continue
            maker = (
                numbers.get((source.get("step"), source.get("output")))
                if source.get("step")
                else None
            )
            origin = f"step {maker}" if maker else f"sha256 {source.get('sha256')}"
            origin += ", and then changed in Python" if source.get("edited") else ""
            name = source.get("name") or "a pipe"
            lines.append(f"     {source.get('parameter') or 'input'}: {name}, {origin}")
        if chosen := step.get("chosen"):
            lines.append(
                "     chose " + " ".join(f"{name}={text}" for name, text in chosen.items())
            )
    return lines
