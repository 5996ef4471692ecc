"""A program's manual, from its declaration."""

import textwrap
from collections.abc import Sequence

from eigenwave.command.programs import Parameter, Program
from eigenwave.command.values import canonical, syntax

# The columns to which the manual's text is wrapped.
_WIDTH = 92


def manual(program: Program) -> str:
    inputs = "".join(f" [{p.name.upper()}{' ...' * p.many}]" for p in program.inputs)
    parts = [
        f"ew-{program.name}{inputs} [key=value ...] [out=FILE]",
        *(_filled(paragraph, "") for paragraph in program.description.split("\n\n")),
        "Parameters\n" + "\n".join(map(_entry, program.parameters.values())),
    ]
    if any("PAIRS" in syntax(parameter) for parameter in program.parameters.values()):
        parts.append(
            "PAIRS are time:value,time:value unless stated otherwise, interpolated linearly."
        )
    if any("RANGE" in syntax(parameter) for parameter in program.parameters.values()):
        parts.append("A RANGE is first:last or first:last:step, or one number.")
    if program.example:
        parts.append("Example\n" + textwrap.indent(program.example, "  "))
    if program.reference:
        parts.append("Reference\n" + _filled(program.reference, "  "))
    return "\n\n".join(parts)


def reference(programs: Sequence[Program]) -> str:
    """Every manual, as one page of Markdown."""
    parts = [
        "# Programs",
        "`ew reference` writes this page from the programs' declarations.",
        "| Program | Purpose |\n|---|---|"
        + "".join(f"\n| [{p.name}](#{p.name}) | {p.summary} |" for p in programs),
        *(f"## {p.name}\n\n```text\n{manual(p)}\n```" for p in programs),
    ]
    return "\n\n".join(parts)


def _entry(parameter: Parameter) -> str:
    notes = [parameter.about.units] if parameter.about.units else []
    about = parameter.about
    limits = {"above": about.above, "at least": about.least}
    limits |= {"below": about.below, "at most": about.most}
    if about.below is not None or about.most is not None:
        given = (
            f"{word} {canonical(value)}" for word, value in limits.items() if value is not None
        )
        notes.append(" and ".join(given))
    if parameter.required and not parameter.about.endings:
        notes.append("required")
    elif parameter.default is not None:
        notes.append(f"default {canonical(parameter.default)}")
    head = f"  {parameter.name}={syntax(parameter)}" + (f"  ({'; '.join(notes)})" if notes else "")
    return f"{head}\n{_filled(parameter.about.text, '      ')}".rstrip()


def _filled(text: str, indent: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
