"""A flow as one HTML page that needs no other file."""

import base64
import platform
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import jinja2

import eigenwave
from eigenwave.command.programs import FIGURES
from eigenwave.command.values import canonical
from eigenwave.data import hdf5
from eigenwave.data.staging import check_unprotected, staged
from eigenwave.flow.graph import bundles, lay_out
from eigenwave.flow.launching import StepFailure, launch
from eigenwave.flow.naming import TABLES
from eigenwave.flow.records import Record, record_file
from eigenwave.flow.statements import FlowFolders
from eigenwave.flow.steps import Step
from eigenwave.flow.table_sketches import table_in
from eigenwave.formats.results import HISTORY, shown

_MEDIA = {".png": "image/png", ".svg": "image/svg+xml", ".pdf": "application/pdf"}
# These keep the page small. A table is cut to this many characters if it is shown as text, and to
# this many rows if it is shown as cells.
_LONGEST_TABLE = 50_000
_MOST_ROWS = 500


def write_report(steps: Sequence[Step], site: FlowFolders, file: Path) -> None:
    versions = {"eigenwave": eigenwave.__version__, "python": platform.python_version()}
    for step in steps:
        if record := Record.read(record_file(step)):
            versions |= record.uses["packages"]
    made = [step for step in steps if step.statement.role not in ("fetch", "plot")]
    bundled = bundles(steps)
    template = (Path(__file__).parent / "report.html").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string(template).render(
        title=site.source.name,
        graph=lay_out(steps),
        figures=[_figure(step) for step in made if step.target.suffix.lower() in FIGURES],
        tables=_tables(made),
        steps={
            number: _row(step, bundled)
            for number, step in enumerate(steps)
            if step.target == bundled.get(step.target, [step.target])[0]
        },
        versions=versions,
    )
    check_unprotected(file)
    with staged(file) as temporary:
        temporary.write_text(page, "utf-8", "backslashreplace")


def _figure(step: Step) -> dict[str, str | None]:
    ending = step.target.suffix.lower()
    whole = _embedded(step.target, ending)
    return {
        "name": step.target.name,
        "caption": step.statement.caption,
        "image": _preview(step) if ending == ".pdf" else whole,
        "download": whole if ending == ".pdf" else None,
    }


def _preview(step: Step) -> str | None:
    """Draw a PDF figure again as a PNG, which a page can show. None if that cannot be done."""
    *before, last = step.chain
    program = last.call.program
    if program.name != "plot" and not program.writes_figure:
        return None
    with TemporaryDirectory(dir=step.statement.site.state) as folder:
        picture = Path(folder, "preview.png")
        kind = {} if program.writes_figure else {"type": "png"}
        call = replace(last.call, given={**last.call.given, **kind, "out": picture})
        sinks = [Path(folder, f"piped-{number}") for number in range(len(before))]
        try:
            launch([*before, replace(last, call=call)], step.statement, sinks)
        except StepFailure:
            return None
        return _embedded(picture, ".png")


def _embedded(file: Path, ending: str) -> str:
    return f"data:{_MEDIA[ending]};base64,{base64.b64encode(file.read_bytes()).decode()}"


def _table(step: Step) -> dict[str, Any]:
    """The template's fields for a table. It has no rows, and is shown as text, if it is aligned
    already or cannot be read as cells."""
    with step.target.open(encoding="utf-8", errors="replace") as file:
        text = file.read(_LONGEST_TABLE)
        if file.read(1):
            text += "\n…"
    shape = {"name": step.target.name, "caption": step.statement.caption, "text": text, "rows": []}
    ending = step.target.suffix.lower()
    in_cells = ending in (".csv", ".tsv") or (ending == ".json" and text.lstrip().startswith("["))
    if not (in_cells and (table := table_in(step.target))):
        return shape
    table = table.without(HISTORY)
    return shape | {
        "notes": table.notes,
        "columns": [(name, table.is_numeric(name)) for name in table.columns],
        "rows": [list(map(shown, row)) for row in table.rows[:_MOST_ROWS]],
        "more": max(len(table.rows) - _MOST_ROWS, 0),
    }


def _tables(steps: Sequence[Step]) -> list[dict[str, Any]]:
    """All the flow's tables. Those that a `table` step gathered into another come last and are
    folded shut, unless they have a caption."""
    gathering = (step for step in steps if step.chain[0].call.program.name == "table")
    gathered = {path for step in gathering for path in step.inputs}
    tables = [
        _table(step) | {"folded": step.target in gathered and not step.statement.caption}
        for step in steps
        if step.target.suffix.lower() in TABLES
    ]
    return sorted(tables, key=lambda table: table["folded"])


def _names(paths: Sequence[Path], bundled: Mapping[Path, list[Path]]) -> list[str]:
    return [
        f"{path.name} to {bundled[path][-1].name} ({len(bundled[path])} files)"
        if path in bundled
        else path.name
        for path in paths
        if path == bundled.get(path, [path])[0]
    ]


def _row(step: Step, bundled: Mapping[Path, list[Path]]) -> dict[str, Any]:
    """The template's fields for one step in the list of steps."""
    chosen: dict[str, str] = {}
    if step.statement.role != "fetch" and hdf5.is_dataset(step.target):
        for entry in hdf5.load(step.target, lazy=True).history[-len(step.chain) :]:
            chosen |= entry.get("chosen", {})
    defaults = {
        name: canonical(value)
        for stage in step.chain
        for name, value in stage.call.settings().items()
        if name not in stage.call.given
    }
    return {
        "outputs": _names(step.outputs, bundled),
        "inputs": _names(step.inputs, bundled),
        "command": step.command,
        "parts": [
            (path.stem, step.spell(part)) for stage in step.stages for path, part in stage.parts
        ],
        "notes": {"chosen from the data": chosen, "defaults": defaults},
        "seconds": record.seconds if (record := Record.read(record_file(step))) else None,
    }
