"""Reads the inputs of `ew-plot`, and finds the names by which the figure calls them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eigenwave.command.invoking import input_paths
from eigenwave.data import hdf5
from eigenwave.data.dataset import Dataset
from eigenwave.data.files import STATE, File
from eigenwave.errors import InputError
from eigenwave.formats.results import HISTORY, read_results, split_units
from eigenwave.formats.text import read_text
from eigenwave.plotting.tables import as_curves


def drawable(given: Dataset | File) -> Dataset:
    """The input as a dataset. A file that is not a dataset is read as a table."""
    if not isinstance(given, File):
        return given
    try:
        text = read_text(given)
    except InputError:
        text = ""
    if not text:
        # The file is no table either. The loader's error tells the user what to do with it.
        return hdf5.load(given.path, name=str(given))
    table = read_results(given).without(HISTORY)
    columns = {name: table.column(name) for name in table.columns}
    return as_curves(columns, {name: split_units(name) for name in table.columns})


def names_of(inputs: Sequence[Any]) -> list[str | None]:
    """Each file's name without its ending, and with its folder if another has the same name.

    Among several inputs, one that has no file is called after the program that made it.
    """
    paths = input_paths(len(inputs))
    names: list[str | None] = []
    for given, path in zip(inputs, paths, strict=True):
        if isinstance(given, list):  # a part of a flow's figure, which no file holds
            names.append(path.stem if path else None)
        elif path and _is_users_file(path):
            alike = {other for other in paths if other and other.stem == path.stem}
            folders = {other.parent for other in alike}
            folder = f"{path.absolute().parent.name}/" if len(folders) > 1 else ""
            name = path.name if len(alike) > len(folders) else path.stem
            names.append((folder + name).encode(errors="replace").decode())
        elif len(inputs) > 1 and isinstance(given, Dataset) and given.history:
            maker = str(given.history[-1].get("program"))
            names.append(maker if given.as_recorded else f"{maker}, changed")
        else:
            names.append(None)
    return names


def _is_users_file(path: Path) -> bool:
    return path.is_file() and STATE not in path.parts and path.parent.name not in ("dev", "fd")
