"""A dataset's contents as an `xarray.Dataset`, and back. xarray is an optional dependency."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from eigenwave.data.arrays import Array, Rows, texts
from eigenwave.data.quantities import HEADERS, LATER_NAMES, Quantity
from eigenwave.errors import InputError

if TYPE_CHECKING:
    import xarray

# This attribute keeps the name of an array that had to be renamed for xarray.
_STORED_AS = "eigenwave_name"
_NOT_SETTINGS = ("format", "format_version", "kind", "history")
_SPELLINGS = {
    "s": ("sec", "second", "seconds"),
    "m": ("metre", "metres", "meter", "meters"),
    "m/s": ("m s-1",),
    "1/m": ("m-1",),
    "degrees": ("degree", "deg"),
    "Hz": ("hertz",),
}


@dataclass(frozen=True)
class Contents:
    arrays: Mapping[str, Array | Rows]
    quantities: Mapping[str, Quantity]
    settings: Mapping[str, float]
    history: tuple[Mapping[str, Any], ...]
    texts: Mapping[str, str]


def _xarray() -> Any:
    try:
        import xarray
    except ImportError as error:
        raise ImportError("this needs xarray; pip install 'eigenwave[xarray]'") from error
    return xarray


def to_xarray(kind: str, contents: Contents) -> "xarray.Dataset":
    """Build the `xarray.Dataset`. The arrays are copied, since xarray changes its own in place."""
    library = _xarray()
    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {}
    taken = {name for name in contents.arrays if "/" not in name}
    taken |= {dim for quantity in contents.quantities.values() for dim in quantity.dims}
    for stored, array in contents.arrays.items():
        quantity, name = contents.quantities[stored], stored
        about = {"units": quantity.units, "long_name": quantity.label.removeprefix(HEADERS)}
        about |= {"signed": "yes"} if quantity.signed else {}
        if "/" in stored:  # which netCDF would take for a group
            name = stored.removeprefix(HEADERS)
            name = (stored if name in taken else name).replace("/", "_")
            while name in taken:
                name += "_"
            taken.add(name)
            about[_STORED_AS] = stored
        values = np.asarray(array) if isinstance(array, Rows) else np.array(array)
        values = texts(values) if values.dtype.kind in "SO" else values
        # Headers and the like are coordinates, which follow a selection and escape arithmetic.
        is_coordinate = quantity.dims == (name,) or (array.ndim == 1 and kind != "curves")
        (coordinates if is_coordinate else variables)[name] = quantity.dims, values, about
    attrs = {**contents.settings, "kind": kind, "history": json.dumps(contents.history)}
    attrs |= {"texts": json.dumps(dict(contents.texts))} if contents.texts else {}
    made: xarray.Dataset = library.Dataset(variables, coordinates, attrs)
    return made


def as_xarray_dataset(given: Any) -> Any:
    """Wrap a DataArray in a Dataset. One without a name is taken to be the samples, `data`."""
    library = _xarray()
    if isinstance(given, library.DataArray):
        return given.to_dataset(name="data" if given.name is None else given.name)
    if not isinstance(given, library.Dataset):
        raise InputError(f"from_xarray takes xarray's Dataset or DataArray, not a {type(given)}")
    return given


def from_xarray(given: Any, schema: Mapping[str, Quantity], required: tuple[str, ...]) -> Contents:
    """The contents of an `xarray.Dataset`, with each array's axes in the order of `schema`."""
    arrays, quantities = {}, {}
    given = _with_axes(given, schema, required)
    for key, variable in given.variables.items():
        if not variable.ndim:
            continue
        name, attrs = _stored_name(str(key), variable), variable.attrs
        dims = tuple(map(str, variable.dims))
        units, label = str(attrs.get("units", "1")), str(attrs.get("long_name", key))
        quantity = Quantity(dims, units, label, attrs.get("signed") == "yes")
        known = schema.get(name)
        if known and (name not in LATER_NAMES or replace(quantity, signed=known.signed) == known):
            _check_fits(name, quantity, known)
            variable, quantity = variable.transpose(*known.dims), known
        values = np.array(variable.values, order="C")
        if values.dtype.kind == "m":
            values = values / np.timedelta64(1, "s")
        if values.dtype.kind not in "biufSUO":
            raise InputError(f"{key} holds {values.dtype}; a dataset holds real numbers and names")
        if values.dtype.kind in "UO":
            values = np.char.encode(texts(values))
        if quantity is known and name in ("data", "live"):
            values = values.astype(np.float32) if name == "data" else values > 0
        arrays[name], quantities[name] = values, quantity
    numbers = {key: each.item() for key, each in given.data_vars.items() if not each.ndim}
    settings = {
        str(key): float(value)
        for key, value in (given.attrs | numbers).items()
        if isinstance(value, Real) and key not in _NOT_SETTINGS
    }
    history, words = _history(given.attrs.get("history")), _texts(given.attrs.get("texts"))
    return Contents(arrays, quantities, settings, history, words)


def _with_axes(given: Any, schema: Mapping[str, Quantity], required: tuple[str, ...]) -> Any:
    """Restore an axis that xarray has dropped, as it does when a single position is selected."""
    axes = schema[required[0]].dims if required and required[0] in given else ()
    dropped = [d for d in axes if d not in given.sizes and (d in given.coords or d == "trace")]
    if not dropped or given[required[0]].ndim + len(dropped) != len(axes):
        return given
    variables = {}
    for key, variable in given.variables.items():
        name = _stored_name(str(key), variable)
        if name in schema:
            had = schema[name].dims
        else:
            had = ("trace",) if name.startswith(HEADERS) else ()
        dims = [*(dim for dim in dropped if dim in had), *variable.dims]
        variables[key] = variable.to_base_variable().set_dims(dims)
    return _xarray().Dataset(variables, attrs=given.attrs)


def _stored_name(key: str, variable: Any) -> str:
    """Our name for an xarray variable. A user's copy under another name inherits `_STORED_AS` from
    its original, so the attribute counts only if `key` is how `to_xarray` would spell it."""
    stored = str(variable.attrs.get(_STORED_AS, key))
    spellings = (stored.replace("/", "_"), stored.removeprefix(HEADERS).replace("/", "_"))
    return stored if key.rstrip("_") in (each.rstrip("_") for each in spellings) else key


def _check_fits(name: str, found: Quantity, known: Quantity) -> None:
    if sorted(found.dims) != sorted(known.dims):
        raise InputError(
            f"{name} is on ({', '.join(found.dims)}), but must be on ({', '.join(known.dims)}); "
            "rename its axes"
        )
    accepted = ("", "1", known.units, *_SPELLINGS.get(known.units, ()))
    if known.units != "1" and found.units not in accepted:
        raise InputError(f"{name} is in {found.units}; convert it to {known.units}")


def _history(text: Any) -> tuple[Mapping[str, Any], ...]:
    """The steps in a `history` attribute. Other programs write free text there, which gives
    none."""
    try:
        steps = json.loads(text)
    except (TypeError, ValueError):
        return ()
    ours = isinstance(steps, list) and all(isinstance(s, dict) and "program" in s for s in steps)
    return tuple(steps) if ours else ()


def _texts(text: Any) -> dict[str, str]:
    try:
        return {name: str(words) for name, words in json.loads(text).items()}
    except (TypeError, ValueError, AttributeError):
        return {}
