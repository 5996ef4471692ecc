"""Reading and checking the values of a model file in TOML.

Throughout, `where` names the place in the file for messages, as in "layer 2".
"""

import math
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eigenwave.data.files import File
from eigenwave.data.speeds import SLOWEST_SOUND
from eigenwave.errors import InputError, suggestion
from eigenwave.formats.text import read_text
from eigenwave.modelling.layers import Diffractor, Floor

TomlTable = dict[str, Any]


@contextmanager
def opened(source: File | Path | str) -> Iterator[TomlTable]:
    """Yield the parsed file. Refusals raised within the context get the file's name."""
    file = File.of(source)
    text = read_text(file).replace("\u00a0", " ")
    try:
        yield tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}") from error
    except InputError as error:
        raise InputError(f"{file}: {error}") from error


def table(entry: Any, where: str, keys: tuple[str, ...]) -> TomlTable:
    """The entry with its keys in lower case. It must be a table that has only these `keys`."""
    if not isinstance(entry, dict):
        raise InputError(f"{where} must be a table with the keys {', '.join(keys)}")
    for key in entry:
        if key.lower() not in keys:
            hint = suggestion(key, keys) or f" Its keys are {', '.join(keys)}."
            raise InputError(f"{where} has the unknown key {key}.{hint}")
    return {key.lower(): value for key, value in entry.items()}


def tables(model: TomlTable, name: str, keys: tuple[str, ...]) -> list[tuple[TomlTable, str]]:
    """Each [[name]] of the model, with its `where`."""
    entries = enumerate(_listed(model.get(name, [])), start=1)
    return [(table(entry, f"{name} {k}", keys), f"{name} {k}") for k, entry in entries]


def number(entry: TomlTable, key: str, where: str, default: float | None = None) -> float:
    if key not in entry and default is None:
        raise InputError(f"{where} has no {key}; give one")
    value = entry.get(key, default)
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{where} has {key} = {value!r}; give a plain number")
    return float(value)


def numbers(entry: TomlTable, key: str, where: str) -> tuple[float, ...]:
    return tuple(number({key: value}, key, where) for value in _listed(entry.get(key, [])))


def velocity(entry: TomlTable, where: str) -> float:
    value = number(entry, "velocity", where)
    if 0 < value < SLOWEST_SOUND:
        raise InputError(f"{where} has velocity {value:g}; give m/s, not km/s")
    return value


def curve(entry: TomlTable, key: str, where: str, strength: float | None = None) -> Floor:
    """An interface, from one constant depth or from a table of the lists x and z."""
    if not isinstance(entry.get(key), dict):
        return Floor((0.0,), (number(entry, key, where),), strength)
    points = table(entry[key], where, ("x", "z"))
    x, z = (numbers(points, name, where) for name in ("x", "z"))
    if not x and len(z) == 1:
        x = (0.0,)
    try:
        return Floor(x, z, strength)
    except InputError as error:
        raise InputError(f"{where}: {error}") from error


def surface(model: TomlTable) -> Floor:
    return curve({"surface": 0} | model, "surface", "the surface")


def diffractors(model: TomlTable) -> tuple[Diffractor, ...]:
    return tuple(
        Diffractor(
            number(point, "x", where),
            number(point, "z", where),
            number(point, "strength", where, Diffractor.strength),
        )
        for point, where in tables(model, "diffractor", ("x", "z", "strength"))
    )


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
