"""Runs an outside program (a `!` stage) in a step's process, and notes the files that it used."""

import os
import shlex
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from eigenwave.command.call import Call
from eigenwave.command.history import Source, StepRecord, history_after
from eigenwave.command.outside import run_filter
from eigenwave.command.programs import ARGUMENTS, EXECUTABLE, OUTSIDE
from eigenwave.data import hdf5
from eigenwave.data.files import File, stamp
from eigenwave.data.staging import check_unprotected, staged
from eigenwave.dependencies.witness import Witness
from eigenwave.errors import InputError
from eigenwave.flow.outside_stages import parameter_at, split_argument
from eigenwave.formats.rsf import is_rsf

# Only the first MiB of a par file or RSF header is searched for names, in case it is really data.
_LONGEST_PAR = 1 << 20


def run_outside(
    call: Call, piped: File | None, sink: Path, folders: Sequence[Path], witness: Witness
) -> tuple[StepRecord, ...]:
    """Run the program with its standard output going to `sink`, and return that file's history.

    Files that its arguments name are looked for in `folders`.
    """
    if EXECUTABLE not in call.given:
        name = call.program.name.removeprefix(OUTSIDE)
        place = "" if os.sep in name else "on the PATH or "
        raise InputError(
            f"there is no program {name} {place}beside the flow; install it, add its folder to "
            "PATH, or write its whole path after the !"
        )
    mentioned_before = set(witness.mentioned)
    files = [*([piped] if piped else []), *map(File, call.inputs)]
    words = [str(call.given[EXECUTABLE].absolute()), *_arguments(call, folders, witness)]
    if files and is_rsf(files[0].path):
        _mention_named_in(files[0].path, witness)
    further = {path: stamp(path) for name, path in call.outputs().items() if name != "out"}
    for path in (sink, *further):
        check_unprotected(path)
    with staged(sink) as output:
        run_filter(words, files[0].path if files else None, output)
        for path, before in further.items():
            if stamp(path) in (None, before):
                raise InputError(f"it did not write {path}; check its arguments")
    _settle_mentions(witness, witness.mentioned - mentioned_before)
    if "out" in call.given:
        return ()  # nothing follows that could keep the history
    sources = [_source(None, file) for file in files]
    sources += [_source(name, File(path)) for name, path in call.side_inputs().items()]
    return history_after(call, sources, {})


def _source(parameter: str | None, file: File) -> Source:
    if hdf5.is_dataset(file.path):
        return Source(parameter, hdf5.load(file.path, lazy=True, name=str(file)), file)
    return Source(parameter, file, file)


def _arguments(call: Call, folders: Sequence[Path], witness: Witness) -> list[str]:
    """The arguments as written, but with paths made valid from the folder where steps run."""
    words = []
    for place, word in enumerate(shlex.split(call.given[ARGUMENTS])):
        key, name = split_argument(word)
        path = call.given.get(parameter_at(place))
        if path is None:
            # The flow cannot tell whether this is read or written, but the witness will.
            beside = (folder / name for folder in folders)
            path = next(filter(os.path.isfile, beside), None)
            if path:
                witness.note_mention(str(path))
        if path and key == "par=":
            _mention_named_in(path, witness)
        moved = path and os.path.abspath(path) != os.path.abspath(name)  # noqa: PTH100
        words.append(f"{key}{path}" if moved else word)
    return words


def _settle_mentions(witness: Witness, names: set[str]) -> None:
    """Sort the files that a program's arguments named: those that changed while it ran were its
    outputs, and the others were inputs."""
    for name in names & witness.read.keys():
        if stamp(name) == witness.read[name]:
            witness.mentioned.discard(name)
        else:
            witness.written.add(witness.absolute(name))


def _mention_named_in(file: Path, witness: Witness) -> None:
    """Tell the witness of the files that `key=value` words in `file` name. A par file may name
    further files, and an RSF header names the file of its samples."""
    with suppress(OSError), file.open("rb") as stream:
        # In RSF, a form feed ends the header if the samples follow in the same file.
        for word in os.fsdecode(stream.read(_LONGEST_PAR).partition(b"\x0c")[0]).split():
            key, name = split_argument(word)
            if key and os.path.isfile(name := name.strip("\"'")):  # noqa: PTH113, which never raises
                witness.note_mention(name)
