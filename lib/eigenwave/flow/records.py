"""What each step's outputs were made from, and so whether and why it must run again.

A record is written as soon as its step ends, and holds the digests of the outputs. So whatever is
interrupted, a file passes as up to date only if it has the bytes that its present recipe gave.
"""

import hashlib
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from eigenwave.command.values import canonical
from eigenwave.data.digests import Digests, read_json, write_json
from eigenwave.flow.steps import Step
from eigenwave.flow.uses import Surroundings, Uses, is_whole

Signature = dict[str, dict[str, str]]
"""What a flow declares of a step, as text: by group ("programs", "parameters", "inputs", "code" and
so on), then by key. A step runs again when its signature changes."""

# These keep the reason for a rerun short: the characters shown of a value, and the causes listed.
_LONGEST_VALUE = 24
_MOST_REASONS = 3


@dataclass(frozen=True)
class Record:
    """What one run of a step was made from, and what it wrote."""

    signature: Signature
    """What the flow declares of the step."""
    uses: Uses
    """The modules, files and variables that the step turned out to need besides."""
    outputs: dict[str, str | None]
    """The digest of each output, by its name in the flow."""
    seconds: float

    @classmethod
    def read(cls, file: Path) -> Self | None:
        """The record in a file. It is None if the file is missing, damaged or of another version,
        which is no error, since the step can run again."""
        return cls.of(read_json(file))

    @classmethod
    def of(cls, content: Any) -> Self | None:
        try:
            record = cls(**content)
            groups = [record.outputs, *record.signature.values()]
        except (TypeError, AttributeError):
            return None
        whole = all(isinstance(group, dict) for group in groups) and is_whole(record.uses)
        return record if whole else None

    def write(self, file: Path) -> None:
        write_json(file, asdict(self))


def record_file(step: Step) -> Path:
    name = hashlib.sha256(os.fsencode(step.relative(step.target))).hexdigest()[:24]
    return step.statement.site.state / "records" / f"{name}.json"


def asked_of(step: Step) -> Signature:
    """The part of a signature that the script alone decides."""
    facts: Signature = {"programs": {}, "parameters": {}}
    for number, stage in enumerate(step.stages):
        call = stage.call
        facts["programs"][str(number)] = call.program.name + (" of parts" if stage.parts else "")
        settings = {key: canonical(value) for key, value in call.settings().items()}
        settings |= {key: path.name for key, path in call.outputs().items() if key != "out"}
        if stage.parts:
            settings["parts"] = ",".join(path.stem for path in call.inputs)
        facts["parameters"] |= {f"{number} {key}": text for key, text in settings.items()}
    return facts


def signature(step: Step, digests: Digests, depends: Mapping[str, str]) -> Signature:
    """The step's signature, with its inputs as they are now.

    Keys that belong to a stage start with its number. `depends` holds the digests of what the
    script added with `Depends`.
    """
    facts = asked_of(step) | {
        "inputs": {},
        "code": {},
        "places": {},
        "depends": dict(depends),
        "python": {"python": sys.implementation.cache_tag},
    }
    outside = set(step.inputs)
    for number, stage in enumerate(step.stages):
        name, call = stage.call.program.name, stage.call
        for key, path in stage.reads():
            # The history records an input's name as well as its content.
            digest = digests(path) if path in outside else "its own"
            facts["inputs"][f"{number} {key}"] = f"{path.name}/{digest}"
            if not call.program.is_ours:
                # The user's code may go by the folder that a file is in.
                facts["places"][f"{number} {key}"] = step.statement.site.within(path)
        facts["code"][f"{number} {name}"] = stage.origin.code
    return facts


def why_run(record: Record | None, now: Signature, around: Surroundings) -> str | None:
    """Why the step must run, in a few words; None if it is up to date."""
    step = around.step
    if step.statement.role == "fetch":
        found = around.digests(step.target)
        if found == step.chain[0].call.given["sha256"].lower():
            return None
        return "its digest is not the one asked for" if found else "not fetched yet"
    if record is None:
        return "no record of how it was made" if step.target.exists() else "not built yet"
    if now != record.signature:
        return difference(record.signature, now)
    if reason := _listed(around.changes(record.uses)):
        return reason
    for path in step.outputs:
        if (found := around.digests(path)) is None:
            return f"{path.name} is missing"
        if found != record.outputs.get(step.relative(path)):
            return f"{path.name} was altered"
    return None


def difference(then: Signature, now: Signature) -> str:
    """Say in a few words how two signatures differ."""

    def changes(group: str) -> list[tuple[str, str, str]]:
        old, new = then.get(group, {}), now.get(group, {})
        keys = (key for key in {**new, **old} if old.get(key) != new.get(key))
        return [(key.split(" ", 1)[-1], str(old.get(key, "")), new.get(key, "")) for key in keys]

    if "parts" in (key for key, _, _ in changes("parameters")):
        return "its parts are others"
    if changes("programs"):
        return "its programs changed"
    if changes("python"):
        return "the version of Python changed"
    reasons = [f"{key} changed: {_short(a)} -> {_short(b)}" for key, a, b in changes("parameters")]
    for _, old, new in changes("inputs"):
        before, after = old.partition("/")[0], new.partition("/")[0]
        reasons.append(f"input {after} changed" if before == after else "its inputs are others")
    reasons += ["its inputs are others" for _ in changes("places")]
    reasons += [f"the code of {name} changed" for name, _, _ in changes("code")]
    reasons += ["the steps before it changed" for _ in changes("upstream")]
    for name, old, new in changes("depends"):
        reasons.append(f"{name} changed" if old and new else "its dependencies are others")
    return _listed(reasons) or "its record is of another version"


def _listed(reasons: Iterable[str]) -> str:
    first = list(dict.fromkeys(reasons))
    return ", ".join(first[:_MOST_REASONS]) + (", and more" if len(first) > _MOST_REASONS else "")


def _short(text: str) -> str:
    return (text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "...") or "none"
