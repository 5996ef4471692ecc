"""Guides, mutes and edit lists as the text of the tables that programs read."""

from collections.abc import Iterable

import numpy as np

from eigenwave.conditioning.sorting import as_ranges
from eigenwave.data.functions import Surface, format_number


def guide_text(guide: Surface) -> str:
    return _by_position("x,time,velocity", guide)


def mute_text(mute: Surface) -> str:
    return _by_position("x,offset,time", mute)


def edit_list_text(bad: Iterable[tuple[int, int]]) -> str:
    """For pairs of shot and channel."""
    channels: dict[int, list[int]] = {}
    for shot, channel in sorted(bad):
        channels.setdefault(shot, []).append(channel)
    rows = (f"{shot} {as_ranges(np.array(own), len(own))}" for shot, own in channels.items())
    return "\n".join(["shot channel", *rows, ""])


def _by_position(header: str, surface: Surface) -> str:
    rows = [
        ",".join(map(format_number, (x, *pair)))
        for x, curve in zip(surface.x, surface.curves, strict=True)
        for pair in zip(curve.at, curve.values, strict=True)
    ]
    return "\n".join([header, *rows, ""])
