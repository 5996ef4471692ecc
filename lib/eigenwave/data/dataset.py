"""What all datasets share: named arrays on named axes, a few scalar settings, and a history."""

import base64
import html
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np

from eigenwave.data import display, xarrays
from eigenwave.data.arrays import Array, Rows, picked
from eigenwave.data.listing import axis_and_array_lines, indented
from eigenwave.data.quantities import HEADERS, LATER_NAMES, Quantity
from eigenwave.errors import InputError, suggestion

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True)
class TimeAxis:
    """Evenly spaced sample times: `count` of them, `interval` seconds apart, from `origin`
    seconds."""

    origin: float
    interval: float
    count: int

    @classmethod
    def of(cls, time: Array) -> Self:
        """The axis of these times, in seconds. Their steps must be equal to within 1%."""
        if len(time) < 2:
            raise InputError("the data have fewer than two time samples; give longer traces")
        # Twelve digits drop the division's rounding error, so that 4 ms comes out as exactly 0.004.
        interval = float(f"{(time[-1] - time[0]) / (len(time) - 1):.12g}")
        if not (interval > 0 and np.allclose(np.diff(time), interval, rtol=1e-2, atol=0)):
            raise InputError("the time samples do not increase in equal steps; resample the data")
        return cls(float(time[0]), interval, len(time))

    def values(self) -> Array:
        """The time of each sample, in seconds."""
        return self.origin + self.interval * np.arange(self.count, dtype=float)


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Named arrays on named axes. It is the base of `Traces`, `Section` and the other kinds.

    `dataset[name]` gives an array, and `name in dataset` tells whether there is one. A dataset is
    never changed: `with_arrays` and `take` return a new one. Units are metres, seconds, m/s,
    degrees and Hz.

    - `arrays`: the arrays by name. Large ones may stay on disk until they are indexed.
    - `settings`: numbers that later steps inherit, such as `window` and `bin`.
    - `history`: one record for each program that led to the dataset.
    - `extras`: a `Quantity` for each array that the kind does not define.
    - `texts`: words about the survey, such as its `text_header`.
    """

    kind: ClassVar[str] = "dataset"
    schema: ClassVar[Mapping[str, Quantity]] = {}
    """The axes and units of every array that this kind defines."""
    required: ClassVar[tuple[str, ...]] = ()
    """The arrays that every dataset of this kind holds, with its main array first."""
    header_axis: ClassVar[str] = "trace"
    """The axis along which header words vary."""

    arrays: Mapping[str, Array | Rows] = field(repr=False)
    settings: Mapping[str, float] = field(default_factory=dict)
    history: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)
    extras: Mapping[str, Quantity] = field(default_factory=dict, repr=False)
    """Descriptions of the arrays that the kind's schema does not name."""
    texts: Mapping[str, str] = field(default_factory=dict, repr=False)
    """What is known of the survey in words, such as its `text_header` and the `crs` of its map
    coordinates. A program's result inherits them from its input."""
    as_recorded: bool = field(default=False, init=False, repr=False)
    """Whether the history accounts for all of it, as when it comes straight from a file or a
    program. It is False in any dataset that Python code derives from this one."""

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
        """The given row or rows of the array `name`, without reading the rest from disk."""
        return np.asarray((self.arrays[name] if name in self.arrays else self[name])[rows])

    def quantity(self, name: str) -> Quantity:
        """The axes, units and label of the array `name`."""
        name = self.stored_name(name)
        if name in self.extras and (name not in self.schema or name in LATER_NAMES):
            return self.extras[name]
        if name in self.schema:
            return self.schema[name]
        if name.startswith(HEADERS):
            return Quantity((self.header_axis,), "1", name.removeprefix(HEADERS))
        raise InputError(f"the array {name} needs a Quantity in extras, for its axes and units")

    def sizes(self) -> dict[str, int]:
        """The length of each axis, by its name."""
        return {
            dim: size
            for name, array in self.arrays.items()
            for dim, size in zip(self.quantity(name).dims, array.shape, strict=True)
        }

    def __repr__(self) -> str:
        sizes, main = self.sizes(), self.required[:1]
        # The axes of the main array come first, and in its order.
        sizes = {dim: sizes[dim] for name in main for dim in self.quantity(name).dims} | sizes
        shape = ", ".join(f"{dim}: {size}" for dim, size in sizes.items())
        lines = [f"{type(self).__name__} ({shape}), a dataset of kind {self.kind}"]
        lines += axis_and_array_lines(self.arrays, self._quantities(), sizes)
        if self.settings:
            settings = (f"{name}={value:.7g}" for name, value in sorted(self.settings.items()))
            lines += ["Settings", *indented(" ".join(settings))]
        if self.history:
            steps = ", ".join(str(step.get("program")) for step in self.history)
            if not self.as_recorded:
                steps += ", changed in Python"
            lines += ["History", *indented(steps)]
        return "\n".join(lines)

    def _repr_png_(self) -> bytes | None:
        return next(filter(None, (paint(self) for paint in display.painters)), None)

    def _repr_html_(self) -> str:
        heading, _, rest = html.escape(repr(self)).partition("\n")
        png = base64.b64encode(self._repr_png_() or b"").decode()
        picture = f'<img src="data:image/png;base64,{png}" alt="{heading}">' if png else ""
        return f"<div><b>{heading}</b><br>{picture}<pre>{rest}</pre></div>"

    def _quantities(self) -> dict[str, Quantity]:
        return {name: self.quantity(name) for name in self.arrays}

    def to_xarray(self) -> "xarray.Dataset":
        """Copy the dataset into an `xarray.Dataset` in memory, which `from_xarray` turns back.

        Header words and other arrays along one axis become coordinates. The kind, settings, texts
        and history become attributes.
        """
        contents = xarrays.Contents(
            self.arrays, self._quantities(), self.settings, self.history, self.texts
        )
        return xarrays.to_xarray(self.kind, contents)

    @classmethod
    def from_xarray(cls, given: "xarray.Dataset | xarray.DataArray") -> Self:
        """Convert xarray's Dataset or DataArray to the kind of dataset on which this is called.

        `Dataset.from_xarray` itself takes the kind from the attribute `kind`, or else from the
        names of the arrays.
        """
        whole = xarrays.as_xarray_dataset(given)
        kind = cls._kind_for(whole.attrs.get("kind"), set(whole.variables))
        found = xarrays.from_xarray(whole, kind.schema, kind.required)
        extras = {n: q for n, q in found.quantities.items() if q != kind.schema.get(n)}
        return kind(found.arrays, found.settings, found.history, extras, found.texts)

    @classmethod
    def _kind_for(cls, stated: object, names: set[str]) -> type[Self]:
        if cls.kind != Dataset.kind:
            return cls
        kinds = {each.kind: each for each in _kinds_below(cls)}
        if isinstance(stated, str) and stated in kinds:
            return kinds[stated]
        fitting = (each for each in kinds.values() if names >= set(each.required))
        return max(fitting, key=lambda each: len(each.required))

    def with_history(self, history: tuple[Mapping[str, Any], ...]) -> Self:
        """A copy with this history, which is taken to account for the dataset as it is now."""
        dataset = replace(self, history=history)
        object.__setattr__(dataset, "as_recorded", True)
        return dataset

    def with_arrays(self, **arrays: Array | Rows) -> Self:
        """A copy in which the given arrays are added, or replace those of the same names."""
        stored = {self.stored_name(name): array for name, array in arrays.items()}
        return replace(self, arrays={**self.arrays, **stored})

    def take(self, dim: str, index: Array) -> Self:
        """A copy that keeps only the positions `index` along the axis `dim`, in every array that
        has that axis. `index` is an array of integers."""

        def taken(array: Array | Rows, dims: tuple[str, ...]) -> Array | Rows:
            if dim not in dims:
                return array
            if dims[0] == dim:
                return picked(array, index)
            if not isinstance(array, Rows):
                return array.take(index, axis=dims.index(dim))
            axis = dims.index(dim)
            shape = (*array.shape[:axis], len(index), *array.shape[axis + 1 :])
            return Rows(shape, lambda rows: array[rows].take(index, axis), array.dtype)

        arrays = {name: taken(a, self.quantity(name).dims) for name, a in self.arrays.items()}
        return replace(self, arrays=arrays)


def _kinds_below(parent: type["AnyDataset"]) -> Iterator[type["AnyDataset"]]:
    for child in parent.__subclasses__():
        yield from [child] if child.kind != parent.kind else _kinds_below(child)


class Seismic(Dataset):
    """A dataset whose `data` has one row of time samples for each trace."""

    @property
    def data(self) -> Array | Rows:
        """The samples. Index them with an array of row numbers, since they may be on disk."""
        return self.arrays["data"]

    @property
    def time(self) -> Array:
        """The time of each sample, in seconds."""
        return self["time"]

    @property
    def axis(self) -> TimeAxis:
        """The time axis, as its origin, interval and count."""
        if len(self.time) == 1 and "dt" in self.settings:
            return TimeAxis(float(self.time[0]), self.settings["dt"], 1)
        return TimeAxis.of(self.time)

    def map_rows(self, function: Callable[[Array, Array], Array]) -> Self:
        """A copy whose samples are `function(samples, row numbers)`, which is called for batches of
        traces. Samples that are on disk are mapped only when they are indexed."""
        data = self.data
        mapped = Rows((len(data), len(self.time)), lambda rows: function(data[rows], rows))
        return self.with_arrays(data=mapped if isinstance(data, Rows) else np.asarray(mapped))


AnyDataset = TypeVar("AnyDataset", bound=Dataset)
AnySeismic = TypeVar("AnySeismic", bound=Seismic)
