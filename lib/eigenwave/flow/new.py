"""`ew new`: a folder with a flow for the user's line, or with a copy of an example."""

import os
import shlex
import shutil
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from eigenwave.command import values
from eigenwave.command.call import Call, parse_call
from eigenwave.command.console import reporting
from eigenwave.command.main import guarded
from eigenwave.command.registry import find_program
from eigenwave.data.files import File
from eigenwave.errors import InputError, suggestion

_USAGE = """\
ew new FOLDER FILE [v0=NUMBER] [units=feet] [any parameter of ew-import]
ew new FOLDER example=NAME

Write a short SConstruct for a SEG-Y or SU line, with parameters read off the data; or copy an
example. Without v0, the near-surface velocity in m/s, it is estimated.

Examples: {}"""


def main(words: Sequence[str]) -> int:
    return guarded(
        "ew new", lambda: _new([word.removeprefix("--") if "=" in word else word for word in words])
    )


def examples() -> dict[str, Path]:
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
    from eigenwave.data import hdf5
    from eigenwave.data.kinds import Traces
    from eigenwave.flow.starter import starter_flow

    if not call.inputs:
        raise InputError("name the SEG-Y or SU file: ew new FOLDER FILE")
    if not (file := call.inputs[0]).is_file():
        raise InputError(f"{file} is not a file; check its name and folder")
    _check_free([folder / "SConstruct"])
    speed = None if v0 is None else values.parse(find_program("q-scan").parameters["v0"], v0)
    if isinstance(speed, Path):
        raise InputError(f"v0={v0}: give a number, in m/s")
    sides = {name: File(path) for name, path in call.side_inputs().items()}
    given = {**call.given, **{name: _seen_from(folder, f.path) for name, f in sides.items()}}
    words = (f"{name}={shlex.quote(values.canonical(value))}" for name, value in given.items())
    with reporting("ew new"):
        imported = hdf5.is_dataset(file)
        if imported:
            traces = hdf5.load(file, lazy=True)
        else:
            traces = call.program.function(File(file), **call.settings(), **sides)
        if not isinstance(traces, Traces):
            raise InputError(f"{file} is of kind {traces.kind}; a flow starts from prestack traces")
        reading = None if imported else " ".join(["import", *words])
        text = starter_flow(traces, _seen_from(folder, file), reading, speed)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "SConstruct").write_text(text, "utf-8")


def _seen_from(folder: Path, file: Path) -> str:
    """A relative name stays relative, so that the flow can move together with its data."""
    if file.is_absolute():
        return str(file)
    return os.path.relpath(file.parent.resolve() / file.name, folder.resolve())
