"""Where a command may write: never over a protected file, nor over an input of another kind."""

import contextlib
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from eigenwave.command.call import Call
from eigenwave.data import hdf5
from eigenwave.data.dataset import Dataset
from eigenwave.data.staging import check_unprotected
from eigenwave.errors import InputError


def check_before_running(call: Call) -> None:
    """Refuse, before any work is done, an output that the declaration shows to be unsafe."""
    program, inputs = call.program, [*call.inputs, *(path for _, path in call.side_files())]
    for name, path in call.outputs().items():
        if path.is_dir():
            raise InputError(f"{name}={path} is a folder; name a file")
        if not path.absolute().parent.is_dir():
            raise InputError(f"{name}={path}: the folder {path.parent} does not exist; create it")
        check_unprotected(path)
        writes_dataset = name != "out" or program.writes_dataset
        if _is_among(path, inputs):
            kind = _kind_of(path)
            declared = [t for t in program.returns if isinstance(t, type)] if name == "out" else []
            if writes_dataset != (kind is not None) or (
                kind and declared and not issubclass(kind, tuple(declared))
            ):
                raise _would_be_lost(name, path, kind)
        if writes_dataset:
            hdf5.check_dataset_name(path)


def check_replaces_its_like(name: str, path: Path, result: Any, read: Iterable[Path | str]) -> None:
    """Refuse to overwrite a file that the program has read with a result of another kind.

    `read` may hold files that no parameter names, such as the samples of an RSF header.
    """
    if _is_among(path, read):
        kind = _kind_of(path)
        if kind is not (type(result) if isinstance(result, Dataset) else None):
            raise _would_be_lost(name, path, kind)


def _is_among(path: Path, inputs: Iterable[Path | str]) -> bool:
    """Whether `path` is one of the inputs under any name, or the file on standard input."""
    if not path.is_file():
        return False
    for file in inputs:
        with contextlib.suppress(OSError):
            if path.samefile(file):
                return True
    with contextlib.suppress(OSError, ValueError, AttributeError):
        return os.path.samestat(path.stat(), os.fstat(sys.stdin.fileno()))
    return False


def _kind_of(path: Path) -> type[Dataset] | None:
    return type(hdf5.load(path, lazy=True)) if hdf5.is_dataset(path) else None


def _would_be_lost(name: str, path: Path, kind: type[Dataset] | None) -> InputError:
    held = f"an input, of kind {kind.kind}," if kind else "an input"
    return InputError(
        f"{name}={path} is {held} and would be replaced by another kind of file; name a new one"
    )
