"""What a dataset's history says of the other files: its traces, its operator, its guide."""

from collections.abc import Iterator, Mapping
from typing import Any

from eigenwave.explorer.workspace import Workspace
from eigenwave.moveout.choice import MOVEOUTS

Record = Mapping[str, Any]
"""One step of a dataset's history."""


def steps_of(workspace: Workspace, name: str) -> tuple[Record, ...]:
    summary = workspace.entry(name).summary
    return summary.history if summary else ()


def latest_first(workspace: Workspace, *kinds: str) -> list[str]:
    """The datasets of these kinds, longest history first: those are what a flow is run for."""
    return sorted(workspace.names(*kinds), key=lambda name: -len(steps_of(workspace, name)))


def stacks(workspace: Workspace) -> list[str]:
    """The sections that hold moveout attributes, and so can be explained; CRS stacks first."""

    def arrays(name: str) -> frozenset[str]:
        summary = workspace.entries[name].summary
        return summary.names if summary else frozenset()

    found = [n for n in latest_first(workspace, "section") if {"q", "v_nmo"} & arrays(n)]
    return sorted(found, key=lambda name: ("noise" not in arrays(name), "beta" not in arrays(name)))


def has_gain(workspace: Workspace, name: str) -> bool:
    return any(step.get("program") == "gain" for step in steps_of(workspace, name))


def input_of(workspace: Workspace, name: str, step: Record, parameter: str | None) -> str | None:
    """The file that one step of a dataset's history read as a parameter, or as its main input."""
    read = (each for each in step.get("inputs", []) if each.get("parameter") == parameter)
    return workspace.beside(name, next((each.get("name") for each in read), None))


def traces_of(workspace: Workspace, name: str) -> str | None:
    """The traces that a section was last made from, or else those with the longest history."""
    known = latest_first(workspace, "traces")
    read = (input_of(workspace, name, step, None) for step in reversed(steps_of(workspace, name)))
    return next((each for each in read if each in known), known[0] if known else None)


def was_made_from(workspace: Workspace, name: str, traces: str) -> bool:
    """Whether a dataset came from the present version of `traces`. True if a history is missing."""
    theirs, own = steps_of(workspace, traces), steps_of(workspace, name)
    if not (theirs and own):
        return True
    takes = (s for s in reversed(own) if input_of(workspace, name, s, None) == traces)
    return any(
        each.get("step") == theirs[-1].get("id") for each in next(takes, {}).get("inputs", [])
    )


def operator_of(workspace: Workspace, name: str) -> str | None:
    """The name of the operator that a stack was made with. It is None for a user's own, which is
    code and so is never run here."""
    for step in reversed(steps_of(workspace, name)):
        if any(each.get("parameter") == "operator" for each in step.get("inputs", [])):
            return None
        if operator := step.get("parameters", {}).get("operator"):
            return str(operator) if operator in MOVEOUTS else None
        if step.get("program") in ("q-scan", "zo-scan", "stack"):
            break
    return "hyperbolic"


def given_to(
    workspace: Workspace, program: str, parameter: str
) -> Iterator[tuple[str | None, Any]]:
    """What each step of `program` in the datasets' histories was given for `parameter`.

    It yields pairs of the file that was read for it, if any, and the recorded value. The steps that
    led to the stacks come first.
    """
    for name in [*stacks(workspace), *latest_first(workspace, "traces")]:
        for step in reversed(steps_of(workspace, name)):
            if step.get("program") == program:
                value = step.get("parameters", {}).get(parameter)
                if (file := input_of(workspace, name, step, parameter)) or value is not None:
                    yield file, value
