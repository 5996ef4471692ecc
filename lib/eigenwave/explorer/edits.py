"""What the user has changed: a guide, a mute and bad traces, with undo."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Surface
from eigenwave.explorer.trace_names import TraceName

Part = Literal["guide", "mute", "bad"]
PARTS: tuple[Part, ...] = ("guide", "mute", "bad")
Points = Mapping[float, float]
"""The points of one curve: a guide's velocity by time, or a mute's time by offset."""


@dataclass(frozen=True)
class EditState:
    guide: Surface | None = None
    mute: Surface | None = None
    bad: frozenset[TraceName] = frozenset()

    def is_bad(self, names: Iterable[TraceName]) -> Array:
        return np.array([name in self.bad for name in names], bool)


class Edits:
    """The present `EditState`, with its history. Each of the `listeners` is called on a change."""

    def __init__(self) -> None:
        self.now = self._saved = EditState()
        self._earlier: list[EditState] = []
        self._undone: list[EditState] = []
        self.listeners: list[Callable[[], object]] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def unsaved(self) -> list[Part]:
        return [part for part in PARTS if getattr(self.now, part) != getattr(self._saved, part)]

    def change(self, part: Part, value: Any, continued: bool = False) -> None:
        """A `continued` change, as in a drag, is undone together with the one before it."""
        if value != getattr(self.now, part):
            if not continued:
                self._earlier.append(self.now)
            self._undone.clear()
            self._become(replace(self.now, **{part: value}))

    def toggle_bad(self, name: TraceName) -> None:
        self.change("bad", self.now.bad ^ {name})

    def start_from(self, part: Part, value: Any) -> None:
        """Set a part to what a file or the flow holds. It counts as saved, and undo keeps it."""
        self._saved = replace(self._saved, **{part: value})
        for states in (self._earlier, self._undone):
            states[:] = [replace(state, **{part: value}) for state in states]
        self._become(replace(self.now, **{part: value}))

    def count_as_saved(self, part: Part) -> None:
        self._saved = replace(self._saved, **{part: getattr(self.now, part)})
        self._become(self.now)

    def undo(self) -> None:
        if self._earlier:
            self._undone.append(self.now)
            self._become(self._earlier.pop())

    def redo(self) -> None:
        if self._undone:
            self._earlier.append(self.now)
            self._become(self._undone.pop())

    def _become(self, state: EditState) -> None:
        self.now = state
        for listener in self.listeners:
            listener()


def points_at(surface: Surface | None, x: float) -> Points:
    """The curve that holds at a position. Between two curves it has the points of both."""
    if surface is None:
        return {}
    place = float(np.interp(x, surface.x, np.arange(len(surface.x))))
    around = {int(np.floor(place)), int(np.ceil(place))}
    at = np.unique(np.concatenate([surface.curves[k].at for k in around]))
    values = (float(f"{value:.6g}") for value in surface(np.array([x]), at)[0])
    return dict(zip(at.tolist(), values, strict=True))


def with_points(surface: Surface | None, x: float, points: Points, near: float) -> Surface | None:
    """The surface with `points` as its curve at `x`, replacing any curve within `near` of it.

    A lone curve at position zero stands for the whole line, and so is replaced too. The result is
    None if no curve is left.
    """
    pairs = zip(surface.x, surface.curves, strict=True) if surface and surface.x != (0.0,) else ()
    curves = {float(at): curve for at, curve in pairs if abs(at - x) > near}
    if points:
        curves[x] = Curve(tuple(sorted(points)), tuple(points[at] for at in sorted(points)))
    return (
        Surface(tuple(sorted(curves)), tuple(curves[at] for at in sorted(curves)))
        if curves
        else None
    )
