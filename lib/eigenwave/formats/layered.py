"""Layered models in TOML."""

from pathlib import Path

from eigenwave.data.files import File
from eigenwave.errors import InputError
from eigenwave.formats import toml_values as values
from eigenwave.modelling.layers import Layers


def read_layers(source: File | Path | str) -> Layers:
    """Read a model of constant-velocity `Layers` from the TOML file `source`.

    Each [[layer]], from the top down, has a `velocity` and optionally an S-wave velocity `vs`, in
    m/s. All but the last have a `floor`, and optionally its reflection coefficient, `strength`. A
    floor, like the optional `surface`, is one depth or a curve such as { x = [0, 8000], z = [700,
    600] }. Each [[diffractor]] has `x`, `z` and optionally `strength`. Lengths are in metres, and z
    is positive down. A faulty file raises `InputError`.
    """
    with values.opened(source) as content:
        model = values.table(content, "the model", ("layer", "diffractor", "surface"))
        velocities, shear, floors = [], [], []
        layers = values.tables(model, "layer", ("velocity", "floor", "strength", "vs"))
        if not layers:
            raise InputError("it has no [[layer]]; give at least one, with a velocity")
        for number, (layer, where) in enumerate(layers, start=1):
            velocities.append(values.velocity(layer, where))
            shear.append(values.number(layer, "vs", where, velocities[-1] / 3**0.5))
            needs_floor = number < len(layers)
            if ("floor" in layer) != needs_floor:
                cure = "add a layer below it" if "floor" in layer else "give it one"
                raise InputError(f"all layers but the last have a floor, unlike {where}; {cure}")
            if "floor" in layer:
                where = f"the floor of {where}"
                strength = values.number(layer, "strength", where) if "strength" in layer else None
                floors.append(values.curve(layer, "floor", where, strength))
        points, surface = values.diffractors(model), values.surface(model)
        return Layers(tuple(velocities), tuple(floors), points, surface, tuple(shear))
