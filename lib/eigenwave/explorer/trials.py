"""A stack made again over part of the line, by the very programs that its `Flow` lines name."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eigenwave.command.call import parse_call
from eigenwave.command.invoking import invoke
from eigenwave.command.registry import find_program
from eigenwave.command.values import canonical
from eigenwave.data.dataset import Dataset
from eigenwave.data.functions import Curve
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError
from eigenwave.explorer import lineage
from eigenwave.explorer.sheets import Span
from eigenwave.explorer.workspace import Workspace

APERTURES, LIMITS = ("aperture", "max_offset"), ("max_angle", "max_curvature")
# A trial is held in memory, at up to about a hundred bytes for each sample.
_MOST_SAMPLES = 2_000_000
# The adaptive stack uses the stacks of neighbouring CMPs, so this many are added at each side.
_MARGIN = 16


@dataclass(frozen=True)
class StackTrial:
    """What to run for a trial. `stack`, `traces` and `attributes` name files of the workspace."""

    stack: str
    traces: str
    attributes: str
    search: Mapping[str, str] | None
    """The parameters of a new search, if there is to be one."""
    stacking: Mapping[str, str]
    """The parameters of `crs-stack` that differ from its defaults."""

    @classmethod
    def of(
        cls, workspace: Workspace, stack: str, given: Mapping[str, str], search: bool
    ) -> "StackTrial":
        """The trial that repeats `stack` with the `given` parameters changed.

        The attributes are searched again if `search` is set, or if one of the `LIMITS` is given.
        """
        steps, traces = lineage.steps_of(workspace, stack), lineage.traces_of(workspace, stack)
        if not traces:
            raise InputError("to stack again, the viewer needs the traces among the files")
        if not (operator := lineage.operator_of(workspace, stack)):
            raise InputError(
                f"{stack} has an operator of your own, and the viewer runs no such code"
            )
        last = steps[-1] if steps and steps[-1].get("program") == "crs-stack" else {}
        attributes = lineage.input_of(workspace, stack, last, "attributes") or stack
        stacking = {name: canonical(value) for name, value in last.get("parameters", {}).items()}
        stacking |= {"operator": operator} | {n: v for n, v in given.items() if n not in LIMITS}
        searching = {
            n: v for n, v in given.items() if n in (*APERTURES, *LIMITS) and v != "fresnel"
        }
        searching |= {"operator": operator}
        search = search or any(name in given for name in LIMITS)
        return cls(
            stack,
            traces,
            attributes,
            _non_default("spg-opt", searching) if search else None,
            _non_default("crs-stack", stacking),
        )

    def flow_lines(self) -> str:
        """The statements of an SConstruct that make this trial for the whole line."""
        target, attributes, lines = f"{_target(self.stack)}-trial", _target(self.attributes), []
        if self.search is not None:
            command = " ".join(["spg-opt", *_words(self.search)])
            lines += [_flow(f"{target}-search", self.traces, command, attributes)]
            lines += [
                f'Flow({_quoted(f"{target}-attributes")}, {_quoted(f"{target}-search")}, "smooth")'
            ]
            attributes = f"{target}-attributes"
        lines += [
            _flow(target, self.traces, " ".join(["crs-stack", *_words(self.stacking)]), attributes)
        ]
        return "\n".join(lines)

    def run(self, workspace: Workspace, x: Span) -> Section:
        """Stack the CMPs between the two positions `x`, and a margin, in memory."""
        whole, line = workspace.load(self.attributes, Section), workspace.load(self.traces, Traces)
        order = np.argsort(whole.x, kind="stable")
        first, last = np.searchsorted(whole.x[order], x)
        if first == last:
            raise InputError("no CMP lies in the view; pan back to the line")
        if (last - first) * len(whole.time) > _MOST_SAMPLES:
            most = _MOST_SAMPLES // len(whole.time)
            raise InputError(f"the view holds {last - first} CMPs; zoom in to at most {most}")
        attributes = whole.take("x", order[max(first - _MARGIN, 0) : last + _MARGIN])
        reach = self._reach(whole)
        near = (line.midpoint >= attributes.x[0] - reach) & (
            line.midpoint <= attributes.x[-1] + reach
        )
        traces = line.take("trace", np.flatnonzero(near))
        if self.search is not None:
            attributes = _run("spg-opt", traces, self.search, attributes=attributes)
            attributes = _run("smooth", attributes, {})
        return _run("crs-stack", traces, self.stacking, attributes=attributes)

    def _reach(self, attributes: Section) -> float:
        """How far from its CMPs the trial may need traces: the widest aperture, and a little more
        against rounding."""
        given = (self.stacking.get("aperture"), (self.search or {}).get("aperture"))
        widths = [max(Curve.parse(text).values) for text in given if text and text != "fresnel"]
        own = attributes["aperture"].max() if "aperture" in attributes else np.ptp(attributes.x)
        return 1.001 * max([float(own), *widths])


def _non_default(program: str, given: Mapping[str, str]) -> dict[str, str]:
    """Check the `given` parameters of a program, and return those that differ from its defaults."""
    declared = find_program(program)
    call = parse_call(declared, ["attributes=a.h5", *_words(given)])
    if len(call.side_files()) > 1:
        raise InputError("give numbers here, and no file")
    return {
        n: canonical(call.given[n])
        for n in given
        if call.given[n] != declared.parameters[n].default
    }


def _run(program: str, source: Dataset, given: Mapping[str, str], **sides: Section) -> Section:
    words = ["source.h5", *_words(given), *(f"{name}={name}.h5" for name in sides)]
    call = parse_call(find_program(program), words)
    result: Any = invoke(call, [source], {**call.settings(), **sides})
    assert isinstance(result, Section)
    return result


def _words(given: Mapping[str, str]) -> list[str]:
    return [f"{name}={value}" for name, value in given.items()]


def _target(name: str) -> str:
    """A file's name as a flow would write it: without .h5, unless it has another dot."""
    return (
        str(Path(name).with_suffix(""))
        if name.endswith(".h5") and "." not in Path(name).stem
        else name
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _flow(target: str, source: str, command: str, attributes: str) -> str:
    words = ", ".join(map(_quoted, (target, _target(source), command)))
    return f"Flow({words}, attributes={_quoted(attributes)})"
