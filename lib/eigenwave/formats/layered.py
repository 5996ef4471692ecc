"""Layered models in TOML."""

from pathlib import Path

from eigenwave.data.files import File
from eigenwave.errors import InputError
from eigenwave.formats import toml_values as values
from eigenwave.modelling.layers import Layers


def read_layers(source: File | Path | str) -> Layers:
    with values.opened(source) as content:
        model = values.table(content, "the model", ("layer", "diffractor", "surface"))
        velocities, shear, floors = [], [], []
        layers = values.tables(model, "layer", ("velocity", "floor", "strength", "vs"))
        if not layers:
            raise InputError("it has no [[layer]]; give at least one, with a velocity")
        for number, (layer, where) in enumerate(layers, start=1):
            velocities.append(values.velocity(layer, where))
            shear.append(values.number(layer, "vs", where, velocities[-1] / 3**0.5))
            if ("floor" in layer) == (number == len(layers)):
                cure = "add a layer below it" if "floor" in layer else "give it one"
                raise InputError(f"all layers but the last have a floor, unlike {where}; {cure}")
            if "floor" in layer:
                where = f"the floor of {where}"
                strength = values.number(layer, "strength", where) if "strength" in layer else None
                floors.append(values.curve(layer, "floor", where, strength))
        points, surface = values.diffractors(model), values.surface(model)
        return Layers(tuple(velocities), tuple(floors), points, surface, tuple(shear))
