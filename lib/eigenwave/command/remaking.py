"""A dataset's history, as a flow that makes it again."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from eigenwave.command.history import StepRecord
from eigenwave.command.programs import EXECUTABLE
from eigenwave.command.provenance import command_of, is_outside
from eigenwave.command.registry import program_names
from eigenwave.command.values import canonical
from eigenwave.errors import InputError

_Key = tuple[str | None, str | None]
"""A step's identity, and which of its outputs is meant."""


def as_flow(history: Sequence[StepRecord], name: str) -> str:
    """The text of an SConstruct that remakes the dataset, under the file name `name`.

    Files keep their names and pipes stay pipes, so the flow gives the same bytes.
    """
    if not history:
        raise InputError("the dataset has no history, since no program made it")
    steps = {step.get("id"): step for step in history}
    uses = [source for step in steps.values() for source in step.get("inputs", [])]
    if any(source.get("edited") for source in uses):
        raise InputError(
            "one of its inputs was changed in Python between two steps, which no flow can repeat; "
            "ew-info shows where"
        )
    # These outputs went unnamed into the first input of just one step, so they can be pipes again.
    piped = {
        _key(source)
        for step in steps.values()
        for source in step.get("inputs", [])[:1]
        if source["step"] and not (source["name"] or source["parameter"])
        if source["output"] == "out" and sum(_key(use) == _key(source) for use in uses) == 1
    }
    # Raw files are named first, so that they keep their names if an output had the same one.
    names = _FileNames()
    for source in sorted(uses, key=lambda source: bool(source["step"])):
        if _key(source) not in piped:
            names.give(_key(source), source["name"] or "piped.h5")
    names.give((history[-1].get("id"), history[-1].get("output")), name)

    lines = ["from eigenwave.flow import Flow", ""]
    raw = {names[_key(source)]: source["sha256"] for source in uses if not source["step"]}
    executables = {source["sha256"] for source in uses if source["parameter"] == EXECUTABLE}
    for file, digest in raw.items():
        place = "as a program" if digest in executables else "beside it"
        lines.append(f"# Needs {file!r} {place}, with sha256 {digest}")
    ours = {step["program"] for step in steps.values() if not is_outside(step)}
    foreign = sorted(ours - set(program_names()))
    lines += [f"# Needs the program {program!r}, which is not installed" for program in foreign]
    chains: dict[_Key, tuple[list[str], str]] = {}
    for identity, step in steps.items():
        sources: list[str] = []
        before, words = "", [command_of(step)]
        sides: dict[str, list[str]] = {}
        for source in step.get("inputs", []):
            if _key(source) in piped:
                sources, before = chains[_key(source)]
            elif source["parameter"] and is_outside(step):
                continue  # its arguments name the file already
            elif source["parameter"]:
                sides.setdefault(source["parameter"], []).append(names[_key(source)])
            elif before:
                words.append(shlex.quote(names[_key(source)]))
            else:
                sources.append(names[_key(source)])
        for key, files in sides.items():
            words.append(f"{key}={shlex.quote(canonical(files) if files[1:] else files[0])}")
        further = {key[1]: file for key, file in names.items() if key[0] == identity}
        words += [f"{key}={shlex.quote(file)}" for key, file in further.items() if key != "out"]
        command = before + " ".join(words)
        if (identity, "out") in piped:
            chains[identity, "out"] = sources, command + " | "
        else:
            target = names.give((identity, "out"), f"{step['program']}.h5")
            source = sources[0] if len(sources) == 1 else sources or None
            lines.append(f"Flow({target!r}, {source!r}, {command!r})")
    return "\n".join(lines)


def _key(source: Mapping[str, Any]) -> _Key:
    """Identify an input by the step and output that made it, or a raw file by its digest."""
    return (source["step"], source["output"]) if source["step"] else (None, source["sha256"])


class _FileNames(dict[_Key, str]):
    def give(self, key: _Key, wanted: str) -> str:
        """The file name for `key`. A name that another file has taken gets a number."""
        name, number = wanted, 1
        while key not in self and name in self.values():
            number += 1
            name = f"{number}-{wanted}"
        return self.setdefault(key, name)
