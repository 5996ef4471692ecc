"""Reading a basin model, with its beds, lenses and faults, from a TOML file."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from eigenwave.data.files import File
from eigenwave.errors import InputError
from eigenwave.formats import toml_values as values
from eigenwave.modelling.basins import Basin, Beds, Fault, Lens

Part = TypeVar("Part")

_BASIN_TABLES = ("basin", "lens", "beds", "fault")


def is_basin(source: File | Path | str) -> bool:
    """Whether a model file describes a basin, and not layers."""
    with values.opened(source) as content:
        keys = {key.lower() for key in content}
        return "basin" in keys or (bool(keys & set(_BASIN_TABLES)) and "layer" not in keys)


def read_basin(source: File | Path | str) -> Basin:
    """Read a `Basin` from the TOML file `source`, for `model_basin`.

    The table [basin] gives the model's two ends as `x`, its `velocity` at z = 0 in m/s, and
    optionally the `gradient` of that with depth, in 1/s. Each [[lens]], [[beds]], [[fault]] and
    [[diffractor]] has the fields of the class of that name. `surface`, and the `top` and `base` of
    beds, are each one depth or a curve such as { x = [0, 6000], z = [900, 950] }. Lengths are in
    metres, z is positive down, and dips are in degrees. A faulty file raises `InputError`.
    """
    with values.opened(source) as content:
        model = values.table(content, "a basin", (*_BASIN_TABLES, "diffractor", "surface"))
        basin = values.table(model.get("basin"), "[basin]", ("x", "velocity", "gradient"))
        if len(ends := values.numbers(basin, "x", "[basin]")) != 2:
            raise InputError("[basin] needs its two ends, as in x = [0, 6000]")
        if (velocity := values.velocity(basin, "[basin]")) <= 0:
            raise InputError("the velocity of [basin] must be positive")
        groups = values.tables(model, "beds", ("top", "base", "count", "strength", "seed"))
        return Basin(
            ends[0],
            ends[1],
            velocity,
            values.number(basin, "gradient", "[basin]", 0.0),
            _parts(model, "lens", Lens, ("x", "z", "width", "height", "change")),
            tuple(_beds(group, where, seed) for seed, (group, where) in enumerate(groups)),
            _parts(model, "fault", Fault, ("x", "dip", "throw")),
            values.diffractors(model),
            values.surface(model),
        )


def _parts(
    model: values.TomlTable, name: str, make: Callable[..., Part], keys: tuple[str, ...]
) -> tuple[Part, ...]:
    """One object for each table [[name]], made from its numbers in the order of `keys`."""
    return tuple(
        make(*(values.number(entry, key, where) for key in keys))
        for entry, where in values.tables(model, name, keys)
    )


def _beds(group: values.TomlTable, where: str, seed: int) -> Beds:
    """One [[beds]] table. If it has no base, its top is the only bed. `seed` serves if the table
    gives none."""
    top = values.curve(group, "top", f"the top of {where}")
    base = values.curve(group, "base", f"the base of {where}") if "base" in group else top
    count = values.number(group, "count", where, Beds.count if "base" in group else 1)
    own_seed = values.number(group, "seed", where, seed)
    if count % 1 or own_seed % 1:
        raise InputError(f"the count and the seed of {where} must be whole numbers")
    if count > 1 and "base" not in group:
        raise InputError(f"{where} has {count:g} beds, but no base; give one")
    strength = values.number(group, "strength", where, Beds.strength)
    return Beds(top, base, int(count), strength, int(own_seed))
