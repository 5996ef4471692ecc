"""What each step's outputs were made from, and so whether and why it must run again.

A record is written as soon as its step ends, and holds the digests of the outputs. So whatever is
interrupted, a file passes as up to date only if it has the bytes that its present recipe gave.
"""

import hashlib
import os
from pathlib import Path
from typing import Any

from eigenwave.command.values import canonical
from eigenwave.flow.digests import Digests, read_json, write_json
from eigenwave.flow.steps import Step

Signature = dict[str, dict[str, str]]

_LONGEST = 24


def signature(step: Step, digests: Digests) -> Signature:
    """All that decides the bytes of the outputs. Keys start with the stage's number."""
    facts: Signature = {"programs": {}, "parameters": {}, "inputs": {}, "code": {}, "packages": {}}
    outside = set(step.inputs)
    for number, stage in enumerate(step.stages):
        name, call = stage.call.program.name, stage.call
        facts["programs"][str(number)] = name + " of parts" * bool(stage.parts)
        settings = {key: canonical(value) for key, value in call.settings().items()}
        settings |= {key: path.name for key, path in call.outputs().items() if key != "out"}
        if stage.parts:
            settings["parts"] = ",".join(path.stem for path in call.inputs)
        facts["parameters"] |= {f"{number} {key}": text for key, text in settings.items()}
        for key, path in stage.reads():
            # The history records an input's name as well as its content.
            digest = digests(path) if path in outside else "its own"
            facts["inputs"][f"{number} {key}"] = f"{path.name}/{digest}"
        facts["code"][f"{number} {name}"] = stage.origin.code.digest
        facts["packages"] |= stage.origin.code.packages
    return facts


def read_record(step: Step) -> dict[str, Any]:
    return read_json(_file(step))


def write_record(step: Step, made_from: Signature, digests: Digests, seconds: float) -> None:
    outputs = {step.relative(path): digests(path) for path in step.outputs}
    write_json(_file(step), {"signature": made_from, "outputs": outputs, "seconds": seconds})


def _file(step: Step) -> Path:
    name = hashlib.sha256(os.fsencode(step.relative(step.target))).hexdigest()[:24]
    return step.statement.site.state / "records" / f"{name}.json"


def why_run(step: Step, digests: Digests) -> str | None:
    """In a few words; None if the step is up to date."""
    if step.statement.role == "fetch":
        found = digests(step.target)
        if found == step.chain[0].call.given["sha256"].lower():
            return None
        return "its digest is not the one asked for" if found else "not fetched yet"
    record = read_record(step)
    then, outputs = record.get("signature"), record.get("outputs")
    if not (isinstance(then, dict) and isinstance(outputs, dict)):
        return "no record of how it was made" if step.target.exists() else "not built yet"
    if (now := signature(step, digests)) != then:
        return _difference(then, now)
    for path in step.outputs:
        if (found := digests(path)) is None:
            return f"{path.name} is missing"
        if found != outputs.get(step.relative(path)):
            return f"{path.name} was altered"
    return None


def _difference(then: Signature, now: Signature) -> str:
    def changes(group: str) -> list[tuple[str, str, str]]:
        old, new = then.get(group, {}), now[group]
        keys = (key for key in {**new, **old} if old.get(key) != new.get(key))
        return [(key.split()[-1], old.get(key, ""), new.get(key, "")) for key in keys]

    if "parts" in (key for key, _, _ in changes("parameters")):
        return "its parts are others"
    if changes("programs"):
        return "its programs changed"
    reasons = [f"{key} changed: {_short(a)} -> {_short(b)}" for key, a, b in changes("parameters")]
    for _, old, new in changes("inputs"):
        before, after = old.partition("/")[0], new.partition("/")[0]
        reasons.append(f"input {after} changed" if before == after else "its inputs are others")
    reasons += [f"the code of {name} changed" for name, _, _ in changes("code")]
    if not reasons:
        reasons = [
            f"{name} changed: {_short(a)} -> {_short(b)}" for name, a, b in changes("packages")
        ]
    reasons = list(dict.fromkeys(reasons)) or ["its record is of another version"]
    return ", ".join(reasons[:3]) + ", and more" * (len(reasons) > 3)


def _short(text: str) -> str:
    return (text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "...") or "none"
