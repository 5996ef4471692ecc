"""A curve on a plot, whose points are added by a click, dragged, and deleted with Shift."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import Pan, PanEnd, PanStart, Tap
from bokeh.models import ColumnDataSource

from eigenwave.explorer.canvas import Canvas
from eigenwave.explorer.desk import Desk
from eigenwave.explorer.edits import Points

# A click hits a point within _REACH pixels. Until the browser has reported a plot's size, that is
# taken to be _USUAL_SIZE pixels.
_REACH, _USUAL_SIZE = 12, 500
# A drag is followed this often, in milliseconds, however many moves the browser reports.
_FOLLOW_MS = 30


class PointEditor:
    def __init__(
        self,
        desk: Desk,
        canvas: Canvas,
        colour: str,
        runs_down: bool,
        changed: Callable[[Points, bool], object],
    ) -> None:
        """A curve that `runs_down` is a function of the vertical axis. `changed` is given the new
        points, and whether they continue the last change."""
        self._desk, self._canvas, self._runs_down, self._changed = desk, canvas, runs_down, changed
        self._points: Points = {}
        self._held: float | None = None
        self._target: tuple[float, float] | None = None
        self._has_moved = False
        plot = canvas.plot
        self._line = ColumnDataSource({"x": [], "y": []})
        self._dots = ColumnDataSource({"x": [], "y": []}, name=f"{plot.name} points")
        plot.line("x", "y", source=self._line, color=colour, line_width=2)
        plot.scatter(
            "x",
            "y",
            source=self._dots,
            size=10,
            fill_color="white",
            line_color=colour,
            line_width=2,
        )
        plot.on_event(Tap, lambda event: desk.act(self._click, event))
        plot.on_event(PanStart, lambda event: desk.act(self._grab, event.x, event.y))
        plot.on_event(Pan, lambda event: self._drag(event.x, event.y))
        plot.on_event(PanEnd, lambda event: desk.attempt(self._release, event.x, event.y))

    @property
    def is_dragging(self) -> bool:
        return self._held is not None

    def show(self, points: Points) -> None:
        self._points, sheet = points, self._canvas.base.sheet
        at, values = sorted(points), [points[each] for each in sorted(points)]
        self._dots.data = self._as_columns(at, values)
        if points and sheet:
            # A curve stays constant beyond its last points.
            low, high = (sheet.down if self._runs_down else sheet.across).edges
            at, values = [min(low, at[0]), *at, max(high, at[-1])], [values[0], *values, values[-1]]
        self._line.data = self._as_columns(at, values)

    def _as_columns(self, at: list[float], values: list[float]) -> dict[str, Any]:
        return {"x": values, "y": at} if self._runs_down else {"x": at, "y": values}

    def _point(self, x: float, y: float) -> tuple[float, float]:
        """A pointer's place as (argument, value) of the curve. It is clipped to the sheet, and
        rounded to a thousandth of the view or finer."""
        sheet = self._canvas.base.sheet
        assert sheet
        found = []
        for value, ruler, view in zip(
            (x, y), (sheet.across, sheet.down), self._canvas.view, strict=True
        ):
            digits = 3 - int(np.floor(np.log10(max(view[1] - view[0], 1e-300))))
            found.append(round(float(np.clip(value, ruler.at[0], ruler.at[-1])), digits))
        return (found[1], found[0]) if self._runs_down else (found[0], found[1])

    def _hit(self, x: float, y: float) -> float | None:
        """The argument of the curve's point under the pointer, if there is one."""
        sizes = self._canvas.plot.properties_with_values(include_undefined=True)
        dots = [
            size if isinstance(size := sizes.get(n), int) and size else _USUAL_SIZE
            for n in ("inner_width", "inner_height")
        ]
        scale = np.divide(dots, np.diff(self._canvas.view).ravel())
        away = np.hypot(
            *((np.array([self._dots.data["x"], self._dots.data["y"]]).T - [x, y]) * scale).T
        )
        return sorted(self._points)[away.argmin()] if len(away) and away.min() <= _REACH else None

    def _click(self, event: Any) -> None:
        sheet, (across, down) = self._canvas.base.sheet, self._canvas.view
        if not (sheet and across[0] <= event.x <= across[1] and down[0] <= event.y <= down[1]):
            return
        hit = self._hit(event.x, event.y)
        if (event.modifiers or {}).get("shift"):
            self._changed({at: v for at, v in self._points.items() if at != hit}, False)
        elif hit is None:
            at, value = self._point(event.x, event.y)
            self._changed({**self._points, at: value}, False)

    def _grab(self, x: float, y: float) -> None:
        self._held, self._has_moved = self._hit(x, y) if self._points else None, False

    def _drag(self, x: float, y: float) -> None:
        if self._held is not None:
            if self._target is None:
                self._desk.document.add_timeout_callback(
                    lambda: self._desk.attempt(self._follow), _FOLLOW_MS
                )
            self._target = x, y

    def _follow(self) -> None:
        target, self._target = self._target, None
        if target and self._held is not None:
            at, value = self._point(*target)
            others = {each: v for each, v in self._points.items() if each != self._held}
            if at not in others and (points := {**others, at: value}) != self._points:
                continued, self._held, self._has_moved = self._has_moved, at, True
                self._changed(points, continued)

    def _release(self, x: float, y: float) -> None:
        if self._held is not None:
            self._target = x, y
            self._follow()
            self._held = None
            self._changed(self._points, True)
