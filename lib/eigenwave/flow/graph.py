"""A flow's dependency graph, laid out in columns from left to right."""

import graphlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from eigenwave.command.programs import FIGURES
from eigenwave.flow.steps import Step

# Sizes are in pixels. A character of the report's 12-pixel monospace font is about this wide.
_CHARACTER_WIDTH = 7.3
# What a box adds to its label's width, and the space between two columns.
_PADDING, _COLUMN_GAP = 16, 56
_BOX_HEIGHT, _ROW_PITCH = 24, 32
# Labels are cut to this many characters, since the longest sets the width of its column.
_LONGEST_LABEL = 32
# More raw files than this, if the same steps read them all, are drawn as one box.
_MOST_UNBUNDLED = 8


@dataclass(frozen=True)
class GraphBox:
    """The box of one file, with its top left corner at (x, y)."""

    label: str
    kind: str
    """One of "raw", "made" and "figure"."""
    step: int | None
    """The number of the step that makes or fetches the file, if one does."""
    x: float
    y: float
    width: float
    height: float = _BOX_HEIGHT


@dataclass(frozen=True)
class Graph:
    boxes: list[GraphBox]
    curves: list[str]
    """The edges, as SVG paths."""
    width: float
    height: float


def bundles(steps: Sequence[Step]) -> dict[Path, list[Path]]:
    """Map each bundled file to all the files of its bundle.

    A bundle is a large group of raw files that the same steps read, such as a line's shot files.
    The report shows it as one item, under its first file's name.
    """
    made = {path for step in steps if step.statement.role != "fetch" for path in step.outputs}
    readers: dict[Path, list[int]] = {}
    for number, step in enumerate(steps):
        for path in (path for path in step.inputs if path not in made):
            readers.setdefault(path, []).append(number)
    alike: dict[tuple[int, ...], list[Path]] = {}
    for path, numbers in readers.items():
        alike.setdefault(tuple(numbers), []).append(path)
    return {
        path: paths for paths in alike.values() if len(paths) > _MOST_UNBUNDLED for path in paths
    }


def lay_out(steps: Sequence[Step]) -> Graph:
    """Each file stands to the right of its inputs, and as level with them as room allows."""
    makers = {path: number for number, step in enumerate(steps) for path in step.outputs}
    bundled = bundles(steps)
    hidden = {path for path, paths in bundled.items() if path != paths[0]}
    inputs = {
        path: [source for source in step.inputs if source not in hidden]
        for step in steps
        for path in step.outputs
        if path not in hidden
    }
    fetched = {step.target for step in steps if step.statement.role == "fetch"}
    depth: dict[Path, int] = {}
    for path in graphlib.TopologicalSorter(inputs).static_order():
        depth[path] = 1 + max((depth[source] for source in inputs.get(path, ())), default=-1)

    boxes: dict[Path, GraphBox] = {}
    curves, left = [], 1.0
    # An edge that passes a column takes a slot there, so that it runs behind no box.
    lanes: dict[Path, tuple[float, float]] = {}
    last_use = {
        p: depth[made] for made in sorted(inputs, key=depth.__getitem__) for p in inputs[made]
    }
    for column in range(max(depth.values()) + 1):
        files = [path for path in depth if depth[path] == column]
        labels = {path: _short(path.name) for path in files}
        labels |= {p: f"{labels[p]} and {len(bundled[p]) - 1} more" for p in files if p in bundled}
        width = _PADDING + _CHARACTER_WIDTH * max(map(len, labels.values()))
        wanted = {p: fmean([lanes[s][1] for s in inputs.get(p, ())] or [0]) for p in files}
        wanted |= {path: y for path, (_, y) in lanes.items() if last_use.get(path, 0) > column}
        arriving, top = dict(lanes), 1.0
        for path in sorted(wanted, key=wanted.__getitem__):
            pitch = _ROW_PITCH if path in labels else _ROW_PITCH / 3
            y = max(wanted[path], top + pitch / 2)
            top, lanes[path] = y + pitch / 2, (left + width, y)
            for source in inputs.get(path, ()) if path in labels else [path]:
                curves.append(_curve(arriving[source], (left, y)) + f" h{width:.0f}")
            if path in labels:
                made = "figure" if path.suffix.lower() in FIGURES else "made"
                kind = made if path in makers and path not in fetched else "raw"
                boxes[path] = GraphBox(
                    labels[path], kind, makers.get(path), left, y - _BOX_HEIGHT / 2, width
                )
        left += width + _COLUMN_GAP
    height = max(y for _, y in lanes.values()) + _ROW_PITCH
    return Graph(list(boxes.values()), curves, left - _COLUMN_GAP + 1, height)


def _curve(start: tuple[float, float], end: tuple[float, float]) -> str:
    (x0, y0), (x1, y1), middle = start, end, (start[0] + end[0]) / 2
    return f"M{x0:.0f},{y0:.0f} C{middle:.0f},{y0:.0f} {middle:.0f},{y1:.0f} {x1:.0f},{y1:.0f}"


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
