"""What all datasets share: named arrays on named axes, a few scalar settings, and a history."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from eigenwave.data.arrays import Array, Rows, picked
from eigenwave.data.quantities import HEADERS, LATER_NAMES, Quantity
from eigenwave.errors import InputError, suggestion


@dataclass(frozen=True)
class TimeAxis:
    origin: float
    interval: float
    count: int

    @classmethod
    def of(cls, time: Array) -> Self:
        if len(time) < 2:
            raise InputError("the data have fewer than two time samples; give longer traces")
        interval = float(f"{(time[-1] - time[0]) / (len(time) - 1):.12g}")
        if not (interval > 0 and np.allclose(np.diff(time), interval, rtol=1e-2, atol=0)):
            raise InputError("the time samples do not increase in equal steps; resample the data")
        return cls(float(time[0]), interval, len(time))

    def values(self) -> Array:
        return self.origin + self.interval * np.arange(self.count, dtype=float)


@dataclass(frozen=True, eq=False)
class Dataset:
    kind: ClassVar[str] = "dataset"
    schema: ClassVar[Mapping[str, Quantity]] = {}
    required: ClassVar[tuple[str, ...]] = ()

    arrays: Mapping[str, Array | Rows] = field(repr=False)
    settings: Mapping[str, float] = field(default_factory=dict)
    history: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)
    extras: Mapping[str, Quantity] = field(default_factory=dict, repr=False)
    """Descriptions of the arrays that the kind's schema does not name."""
    as_recorded: bool = field(default=False, init=False, repr=False)
    """Whether it is just as a file or a program gave it. Anything made from it starts as False."""

    def __post_init__(self) -> None:
        if missing := [name for name in self.required if name not in self.arrays]:
            raise InputError(f"a dataset of kind {self.kind} needs the array {missing[0]}")
        sizes: dict[str, int] = {}
        for name, array in self.arrays.items():
            dims = self.quantity(name).dims
            if len(dims) != array.ndim or any(
                sizes.setdefault(dim, size) != size
                for dim, size in zip(dims, array.shape, strict=True)
            ):
                axes = ", ".join(f"{dim}: {sizes.get(dim, 'any')}" for dim in dims)
                raise InputError(f"the array {name} has shape {array.shape}, not ({axes})")

    def stored_name(self, name: str) -> str:
        """The name under which an array is kept. A header word needs no `headers/` before it,
        unless an array has the same name, as `offset` has."""
        taken = name in self.arrays or name in self.extras or name in self.schema
        if not taken and HEADERS + name in self.arrays:
            return HEADERS + name
        return name

    def __contains__(self, name: str) -> bool:
        return self.stored_name(name) in self.arrays

    def __getitem__(self, name: str) -> Array:
        """An array, in memory."""
        if name not in self:
            held = ", ".join(key for key in self.arrays if "/" not in key)
            raise InputError(
                f"the {self.kind} dataset has no {name}; it holds {held}."
                + suggestion(name, [key.removeprefix(HEADERS) for key in self.arrays])
            )
        return np.asarray(self.arrays[self.stored_name(name)])

    def row(self, name: str, rows: Array | int) -> Array:
        """Some rows of an array, without reading the rest."""
        return np.asarray((self.arrays[name] if name in self.arrays else self[name])[rows])

    def quantity(self, name: str) -> Quantity:
        name = self.stored_name(name)
        if name in self.extras and (name not in self.schema or name in LATER_NAMES):
            return self.extras[name]
        if name in self.schema:
            return self.schema[name]
        if name.startswith(HEADERS):
            return Quantity(("trace",), "1", name.removeprefix(HEADERS))
        raise InputError(f"the array {name} needs a Quantity in extras, for its axes and units")

    def sizes(self) -> dict[str, int]:
        return {
            dim: size
            for name, array in self.arrays.items()
            for dim, size in zip(self.quantity(name).dims, array.shape, strict=True)
        }

    def with_history(self, history: tuple[Mapping[str, Any], ...]) -> Self:
        """With the steps that account for it as it is now."""
        dataset = replace(self, history=history)
        object.__setattr__(dataset, "as_recorded", True)
        return dataset

    def with_arrays(self, **arrays: Array | Rows) -> Self:
        stored = {self.stored_name(name): array for name, array in arrays.items()}
        return replace(self, arrays={**self.arrays, **stored})

    def take(self, dim: str, index: Array) -> Self:
        """The given positions along one axis, of every array that has it."""

        def taken(array: Array | Rows, dims: tuple[str, ...]) -> Array | Rows:
            if dim not in dims:
                return array
            if dims[0] == dim:
                return picked(array, index)
            if not isinstance(array, Rows):
                return array.take(index, axis=dims.index(dim))
            return Rows((len(array), len(index)), lambda r: array[r][:, index], array.dtype)

        arrays = {name: taken(a, self.quantity(name).dims) for name, a in self.arrays.items()}
        return replace(self, arrays=arrays)


class Seismic(Dataset):
    """A dataset whose `data` has one row of time samples for each trace."""

    @property
    def data(self) -> Array | Rows:
        """The samples. Index them with an array of row numbers, since they may be on disk."""
        return self.arrays["data"]

    @property
    def time(self) -> Array:
        return self["time"]

    @property
    def axis(self) -> TimeAxis:
        if len(self.time) == 1 and "dt" in self.settings:
            return TimeAxis(float(self.time[0]), self.settings["dt"], 1)
        return TimeAxis.of(self.time)

    def map_rows(self, function: Callable[[Array, Array], Array]) -> Self:
        """Replace the samples by `function(samples, row numbers)`, lazily if they are on disk."""
        data = self.data
        mapped = Rows((len(data), len(self.time)), lambda rows: function(data[rows], rows))
        return self.with_arrays(data=mapped if isinstance(data, Rows) else np.asarray(mapped))


AnyDataset = TypeVar("AnyDataset", bound=Dataset)
AnySeismic = TypeVar("AnySeismic", bound=Seismic)
