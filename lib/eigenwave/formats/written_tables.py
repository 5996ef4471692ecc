"""Guides, mutes and edit lists as the text of the tables that programs read."""

from collections.abc import Sequence

from eigenwave.conditioning.edit_lists import TraceEdit
from eigenwave.data.functions import Surface, format_number


def guide_text(guide: Surface) -> str:
    return _by_position("x,time,velocity", guide)


def mute_text(mute: Surface) -> str:
    return _by_position("x,offset,time", mute)


def edit_list_text(edits: Sequence[TraceEdit]) -> str:
    """The text of an edit list. It has the column trace only if an edit needs that."""
    count = 3 if any(edit.traces for edit in edits) else 2
    rows = [["shot", "channel", "trace"]]
    for edit in edits:
        cells = edit.shots, edit.channels, edit.traces
        rows.append([",".join(map(str, ranges)) if ranges else "*" for ranges in cells])
    return "".join(" ".join(row[:count]) + "\n" for row in rows)


def _by_position(header: str, surface: Surface) -> str:
    rows = [
        ",".join(map(format_number, (x, *pair)))
        for x, curve in zip(surface.x, surface.curves, strict=True)
        for pair in zip(curve.at, curve.values, strict=True)
    ]
    return "\n".join([header, *rows, ""])
