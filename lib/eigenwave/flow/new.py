"""`ew new`: a folder with a flow for the user's line, or with a copy of an example."""

import os
import shlex
import shutil
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from eigenwave.command import values
from eigenwave.command.call import Call, parse_call
from eigenwave.command.console import progress, reporting
from eigenwave.command.main import guarded
from eigenwave.command.registry import find_program
from eigenwave.data.files import File
from eigenwave.data.staging import staged
from eigenwave.errors import InputError, suggestion
from eigenwave.notes import log
from eigenwave.runtime.blocks import running

if TYPE_CHECKING:
    from eigenwave.data.kinds import Traces

_USAGE = """\
ew new FOLDER FILE [FILE ...] [v0=NUMBER] [units=feet] [any parameter of ew-import]
ew new FOLDER example=NAME

Write an SConstruct for a line in one or more SEG-Y, SU, SEG-2 or SEG-D files; or copy an example.
Bad traces, the band, a mute, ground roll, a velocity guide and the apertures are read off the data,
and so is v0, the near-surface velocity in m/s, unless it is given. The flow says why for each.
On a marine line it also finds the sea floor, and removes the multiples.

Examples: {}"""


def main(words: Sequence[str]) -> int:
    return guarded(
        "ew new", lambda: _new([word.removeprefix("--") if "=" in word else word for word in words])
    )


def examples() -> dict[str, Path]:
    """The folder of each example flow that is installed, by name."""
    scripts = sorted(Path(import_module("eigenwave_flows").__path__[0]).glob("*/SConscript"))
    return {script.parent.name: script.parent for script in scripts}


def _new(words: list[str]) -> None:
    if not words or {"--help", "-h"} & set(words):
        print(_USAGE.format(", ".join(examples())))
        return
    ours = [word for word in words if word.startswith(("v0=", "example="))]
    own, rest = dict(word.split("=", 1) for word in ours), [w for w in words if w not in ours]
    if not (place := next((word for word in rest if "=" not in word), None)):
        raise InputError("name the new folder: ew new FOLDER FILE")
    rest.remove(place)
    folder = Path(place)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name the new folder first: ew new FOLDER FILE")
    if "example" in own:
        if rest or "v0" in own:
            raise InputError("an example takes no file or parameter: ew new FOLDER example=NAME")
        _copy_example(own["example"], folder)
    else:
        _write_flow(parse_call(find_program("import"), rest), own.get("v0"), folder)
    print(f"wrote {folder / 'SConstruct'}. Build it with: cd {shlex.quote(place)} && ew build")


def _check_free(paths: Sequence[Path]) -> None:
    if taken := next((path for path in paths if path.exists()), None):
        raise InputError(f"{taken} exists, and is left as it is; name another folder")


def _copy_example(name: str, folder: Path) -> None:
    if (source := examples().get(name)) is None:
        hint = suggestion(name, examples()) or f" There are {', '.join(examples())}."
        raise InputError(f"there is no example called {name}.{hint}")
    files = [file for file in source.iterdir() if file.is_file()]
    copies = [folder / file.name.replace("SConscript", "SConstruct") for file in files]
    _check_free(copies)
    folder.mkdir(parents=True, exist_ok=True)
    for file, copy in zip(files, copies, strict=True):
        shutil.copyfile(file, copy)


def _write_flow(call: Call, v0: str | None, folder: Path) -> None:
    from eigenwave.flow import starter, starter_at_sea
    from eigenwave.survey.findings import survey_line

    if not call.inputs:
        raise InputError("name the SEG-Y, SU, SEG-2 or SEG-D file: ew new FOLDER FILE")
    if missing := [file for file in call.inputs if not file.is_file()]:
        raise InputError(f"{missing[0]} is not a file; check its name and folder")
    _check_free([folder / "SConstruct"])
    speed = None if v0 is None else values.parse(find_program("q-scan").parameters["v0"], v0)
    if isinstance(speed, Path):
        raise InputError(f"v0={v0}: give a number, in m/s")
    with reporting("ew new"), running(progress=progress):
        traces, reading = _read_line(call, folder)
        found = survey_line(traces, speed)
        if "units" in call.given or traces.settings.get("header_unit", 1) != 1:
            found = replace(found, feet=[])
        if found.feet:
            log.warning("%s", starter.feet_warning(found))
        if found.sea:
            log.info("%s", starter_at_sea.summary(found.sea, found.demultiple))
        if found.v0_is_doubtful:
            log.warning(
                "v0 is that of the shallowest events, which are far slower than the first breaks; "
                "if shot.png shows those events to be ground roll, give v0= yourself"
            )
        if found.assumes_flat_beds:
            log.warning(
                "the line has too few shots to tell a dip from a velocity, so the guide holds only "
                "if the beds are flat"
            )
        if not found.guide:
            log.warning(
                "no reflection stands above noise in the velocity spectra, so the flow has no "
                "guide, and its stack may show nothing real; check the geometry with ew-info"
            )
    files = [_seen_from(folder, file) for file in call.inputs]
    texts = {folder / "SConstruct": starter.starter_flow(traces, found, files, reading)}
    if table := starter.guide_table(found):
        texts[folder / starter.GUIDE_TABLE] = table
    _check_free(list(texts))
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        with staged(path) as temporary:
            # A file's name may hold bytes that are no text. Python reads their escapes back.
            temporary.write_text(text, "utf-8", "backslashreplace")


def _read_line(call: Call, folder: Path) -> tuple["Traces", str | None]:
    """The traces of all the files, and the command with which a flow reads them. The command is
    None if the line is a single dataset already."""
    from eigenwave.conditioning.joining import join
    from eigenwave.data import hdf5
    from eigenwave.data.kinds import Traces

    imported = [hdf5.is_dataset(file) for file in call.inputs]
    if any(imported) and not all(imported):
        raise InputError(
            f"{call.inputs[imported.index(True)]} is a dataset already, but "
            f"{call.inputs[imported.index(False)]} is not; convert that with ew-import first"
        )
    if imported[0] and call.given:
        raise InputError(
            f"{next(iter(call.given))}= is for reading field files, but {call.inputs[0]} is a "
            "dataset already; leave it out, or start from the original file"
        )
    if imported[0]:
        parts = [hdf5.load(file, lazy=True) for file in call.inputs]
        reading = "cat" if len(parts) > 1 else None
    else:
        sides = {name: File(path) for name, path in call.side_inputs().items()}
        given = {**call.given, **{name: _seen_from(folder, f.path) for name, f in sides.items()}}
        words = (f"{name}={shlex.quote(values.canonical(value))}" for name, value in given.items())
        parts = [call.program.function(*map(File, call.inputs), **call.settings(), **sides)]
        reading = " ".join(["import", *words])
    lines = []
    for file, part in zip(call.inputs, parts, strict=False):
        if not isinstance(part, Traces):
            raise InputError(f"{file} is of kind {part.kind}; a flow starts from prestack traces")
        lines.append(part)
    return lines[0] if len(lines) == 1 else join(lines), reading


def _seen_from(folder: Path, file: Path) -> str:
    """The name by which a flow in `folder` finds `file`. A relative name stays relative, so that
    the flow can move together with its data."""
    if file.is_absolute():
        return str(file)
    return os.path.relpath(file.parent.resolve() / file.name, folder.resolve())
