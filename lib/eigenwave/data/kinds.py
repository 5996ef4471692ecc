"""The kinds of dataset."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np

from eigenwave.data import quantities
from eigenwave.data.arithmetic import Operand
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.dataset import Dataset, Seismic
from eigenwave.data.remembering import remembered

if TYPE_CHECKING:
    import xarray

_TOP_CELLS = 5


class Traces(Seismic, Operand):
    """Prestack traces: a list in any order and with any geometry."""

    kind = "traces"
    schema = quantities.TRACES
    required = ("data", "time", "source_x", "receiver_x")

    def __post_init__(self) -> None:
        super().__post_init__()
        source, receiver = self["source_x"].astype(float), self["receiver_x"].astype(float)
        zero = np.zeros(len(source))
        straight_and_flat = {
            "midpoint": (source + receiver) / 2,
            "offset": receiver - source,
            "source_z": zero,
            "receiver_z": zero,
            "source_east": source,
            "source_north": zero,
            "receiver_east": receiver,
            "receiver_north": zero,
            "live": np.ones(len(source), bool),
        }
        object.__setattr__(self, "arrays", {**straight_and_flat, **self.arrays})

    @classmethod
    def along_x(cls, data: Array | Rows, time: Array, source_x: Array, receiver_x: Array) -> Self:
        """Traces of a straight, flat line."""
        ends = {
            "source_x": np.asarray(source_x, float),
            "receiver_x": np.asarray(receiver_x, float),
        }
        samples = data if isinstance(data, Rows) else np.asarray(data, np.float32)
        return cls({"data": samples, "time": np.asarray(time, float), **ends})

    def with_arrays(self, **arrays: Array | Rows) -> Self:
        """Midpoints and offsets follow a new `source_x` or `receiver_x`, unless they are given too.
        So do the map coordinates of a line that has none of its own."""
        moved = super().with_arrays(**arrays)
        if not {"source_x", "receiver_x"} & arrays.keys():
            return moved
        source, receiver = moved["source_x"].astype(float), moved["receiver_x"].astype(float)
        if len(source) != len(self.offset):
            return moved  # every array has been replaced
        along, before = receiver - source, self["receiver_x"] - self["source_x"].astype(float)
        # On a crooked line, an offset also has a part across the line, which stays.
        across = np.sqrt(np.maximum(self.offset**2 - before**2, 0))
        offset = np.where(along < 0, -1, 1) * np.hypot(along, across)
        following = {
            "midpoint": (source + receiver) / 2,
            "offset": np.where(along == before, self.offset, offset),
        }
        ends = {"source": source, "receiver": receiver}
        if all(np.array_equal(self[f"{end}_east"], self[f"{end}_x"]) for end in ends):
            following |= {f"{end}_east": x for end, x in ends.items()}
        return replace(moved, arrays={**moved.arrays, **following, **arrays})

    @property
    def midpoint(self) -> Array:
        return self["midpoint"]

    @property
    def offset(self) -> Array:
        return self["offset"]

    @property
    def live(self) -> Array:
        return self["live"].astype(bool)

    @remembered
    def live_order(self) -> Array:
        """The live traces by midpoint, then offset, so that no result depends on a file's order."""
        order = np.lexsort((self.offset, self.midpoint))
        return np.asarray(order[self.live[order]])


class Section(Seismic, Operand):
    """A stack on (x, time), with the attributes known so far."""

    kind = "section"
    schema = quantities.SECTION
    required = ("data", "time", "x")
    header_axis = "x"

    @property
    def x(self) -> Array:
        return self["x"]

    def map_rows(self, function: Callable[[Array, Array], Array]) -> Self:
        """`noise` is left out, since it tells of the former samples."""
        mapped = super().map_rows(function)
        if "noise" in self.extras:
            return mapped
        return replace(mapped, arrays={n: a for n, a in mapped.arrays.items() if n != "noise"})

    def places(self) -> dict[str, Array | Rows]:
        """Its axes, map coordinates, CMPs, datum and header words, for a new section on them."""
        names = ("x", "time", "east", "north", "cdp", "cmp_fold", "z")
        words = (name for name in self.arrays if name.startswith(quantities.HEADERS))
        return {name: self.arrays[name] for name in (*names, *words) if name in self.arrays}

    def as_traces(self) -> Traces:
        """The stack as zero-offset traces."""
        z = self["z"] if "z" in self else np.zeros(len(self.x))
        traces = Traces.along_x(self.data, self.time, self.x, self.x)
        return traces.with_arrays(source_z=z, receiver_z=z)

    @property
    def is_unbiased(self) -> bool:
        """Whether its K_NIP has been corrected to zero spread."""
        return "k_nip_bias" in self.arrays and "k_nip_bias" not in self.extras

    @property
    def events(self) -> list[str]:
        """What comes before the names of each event that it holds."""
        return [group for group in quantities.EVENTS if not group or group + "beta" in self]


class Curves(Operand):
    """Any arrays to plot. `extras` describes them and their axes."""

    kind = "curves"


class DepthPicks(Curves):
    """Reflection points that a tomography has placed, with their dips and residuals."""

    kind = "picks"
    schema = quantities.PICKS
    required = ("x", "z", "dip")


class Spectrum(Operand):
    """Semblance against stacking velocity at a few CMPs, with the picks."""

    kind = "spectrum"
    schema = quantities.SPECTRUM
    required = ("semblance", "x", "time", "velocity")


class Model(Operand):
    """Velocity on a grid."""

    kind = "model"
    schema = quantities.MODEL
    required = ("velocity", "x", "z")

    def surface(self, x: Array) -> Array:
        """The depth of the ground: zero unless the model has a `surface`."""
        if "surface" not in self:
            return np.zeros(len(x))
        order = np.argsort(self["x"])
        return np.asarray(np.interp(x, self["x"][order], self["surface"][order]))

    def without_air(self) -> Self:
        """With the ground's velocity above the surface. The top cell alone may be part air."""
        if "surface" not in self:
            return self
        velocity, ground = self["velocity"], np.searchsorted(self["z"], self["surface"])[:, None]
        top = np.minimum(ground + np.arange(_TOP_CELLS), velocity.shape[1] - 1)
        usual = np.median(np.take_along_axis(velocity, top, axis=1), axis=1, keepdims=True)
        above = np.arange(velocity.shape[1]) < ground
        return self.with_arrays(velocity=np.where(above, usual, velocity))


class Image(Operand):
    """Reflections in depth, on (x, z). It may also hold its `gathers`, on (x, offset, z)."""

    kind = "image"
    schema = quantities.IMAGE
    required = ("data", "x", "z")
    header_axis = "x"

    @property
    def data(self) -> Array | Rows:
        """The samples. Index them with an array of row numbers, since they may be on disk."""
        return self.arrays["data"]

    @property
    def x(self) -> Array:
        return self["x"]

    @property
    def z(self) -> Array:
        return self["z"]

    def without_gathers(self) -> Self:
        kept = {n: a for n, a in self.arrays.items() if "offset" not in self.quantity(n).dims}
        return replace(self, arrays=kept)


class Horizons(Operand):
    """Exact zero-offset times and attributes on (reflector, branch, x), NaN where absent."""

    kind = "horizons"
    schema = quantities.HORIZONS
    required = ("t0", "x")


KINDS: dict[str, type[Dataset]] = {
    kind.kind: kind
    for kind in (Traces, Section, Spectrum, Model, Image, Horizons, Curves, DepthPicks)
}


def from_xarray(given: "xarray.Dataset | xarray.DataArray") -> Dataset:
    """The dataset that `to_xarray` gave, or one of the kind that the arrays' names suggest."""
    return Dataset.from_xarray(given)
