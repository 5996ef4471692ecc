"""Layered models in TOML."""

import math
import tomllib
from pathlib import Path
from typing import Any

from eigenwave.data.files import File
from eigenwave.errors import InputError, suggestion
from eigenwave.formats.text import read_text
from eigenwave.modelling.layers import Diffractor, Floor, Layers

_SLOWEST = 20.0


def read_layers(source: File | Path | str) -> Layers:
    file = File.of(source)
    text = read_text(file).replace("\u00a0", " ")
    try:
        model = _table(tomllib.loads(text), "the model", ("layer", "diffractor", "surface"))
        velocities, shear, floors = [], [], []
        layers = _tables(model, "layer")
        if not layers:
            raise InputError("it has no [[layer]]; give at least one, with a velocity")
        for number, entry in enumerate(layers, start=1):
            where = f"layer {number}"
            layer = _table(entry, where, ("velocity", "floor", "strength", "vs"))
            velocities.append(_number(layer, "velocity", where))
            shear.append(_number(layer, "vs", where) if "vs" in layer else velocities[-1] / 3**0.5)
            if 0 < velocities[-1] < _SLOWEST:
                raise InputError(f"{where} has velocity {velocities[-1]:g}; give m/s, not km/s")
            if ("floor" in layer) == (number == len(layers)):
                cure = "add a layer below it" if "floor" in layer else "give it one"
                raise InputError(f"all layers but the last have a floor, unlike {where}; {cure}")
            if "floor" in layer:
                floors.append(_floor(layer, f"the floor of {where}"))
        points = []
        for number, entry in enumerate(_tables(model, "diffractor"), start=1):
            where = f"diffractor {number}"
            point = _table(entry, where, ("x", "z", "strength"))
            keys = ("x", "z", "strength") if "strength" in point else ("x", "z")
            points.append(Diffractor(*(_number(point, key, where) for key in keys)))
        surface = _floor({"floor": model.get("surface", 0)}, "the surface")
        return Layers(tuple(velocities), tuple(floors), tuple(points), surface, tuple(shear))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}") from error
    except InputError as error:
        raise InputError(f"{file}: {error}") from error


def _floor(layer: dict[str, Any], where: str) -> Floor:
    strength = _number(layer, "strength", where) if "strength" in layer else None
    if not isinstance(layer["floor"], dict):
        return Floor((0.0,), (_number(layer, "floor", where),), strength)
    points = _table(layer["floor"], where, ("x", "z"))
    x, z = (
        tuple(_number({key: value}, key, where) for value in _listed(points.get(key, [])))
        for key in ("x", "z")
    )
    try:
        return Floor(x or (0.0,) * (len(z) == 1), z, strength)
    except InputError as error:
        raise InputError(f"{where}: {error}") from error


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _tables(model: dict[str, Any], key: str) -> list[Any]:
    return _listed(model.get(key, []))


def _table(entry: Any, where: str, keys: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(entry, dict):
        raise InputError(f"{where} must be a table with the keys {', '.join(keys)}")
    for key in entry:
        if key.lower() not in keys:
            hint = suggestion(key, keys) or f" Its keys are {', '.join(keys)}."
            raise InputError(f"{where} has the unknown key {key}.{hint}")
    return {key.lower(): value for key, value in entry.items()}


def _number(table: dict[str, Any], key: str, where: str) -> float:
    if key not in table:
        raise InputError(f"{where} has no {key}; give one")
    value = table[key]
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{where} has {key} = {value!r}; give a plain number")
    return float(value)
