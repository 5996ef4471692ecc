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

# The ground's velocity is the median of this many cells below the surface, since the first of them
# may be partly air. More cells would reach into deeper rock.
_TOP_CELLS = 5


class Traces(Seismic, Operand):
    """Prestack traces, in any order and with any geometry.

    They need `data` on (trace, time), `time` in seconds, and each trace's `source_x` and
    `receiver_x` in metres. Midpoints, offsets, depths and map coordinates default to those of a
    straight, flat line, and all traces to live.
    """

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
        """Traces of a straight, flat line, from samples on (trace, time), their times in seconds,
        and each trace's source and receiver position in metres."""
        ends = {
            "source_x": np.asarray(source_x, float),
            "receiver_x": np.asarray(receiver_x, float),
        }
        samples = data if isinstance(data, Rows) else np.asarray(data, np.float32)
        return cls({"data": samples, "time": np.asarray(time, float), **ends})

    def with_arrays(self, **arrays: Array | Rows) -> Self:
        """A copy in which the given arrays are added, or replace those of the same names.

        Midpoints and offsets follow a new `source_x` or `receiver_x`, unless they are given too. So
        do the map coordinates of a line that has none of its own.
        """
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
        """Each trace's midpoint along the line, in metres."""
        return self["midpoint"]

    @property
    def offset(self) -> Array:
        """Each trace's signed distance from source to receiver, in metres."""
        return self["offset"]

    @property
    def live(self) -> Array:
        """For each trace, whether it holds data. Dead and auxiliary traces do not."""
        return self["live"].astype(bool)

    @remembered
    def live_order(self) -> Array:
        """The numbers of the live traces, sorted by midpoint and then by offset. Methods take them
        in this order, so that no result depends on the order in a file."""
        order = np.lexsort((self.offset, self.midpoint))
        return np.asarray(order[self.live[order]])


class Section(Seismic, Operand):
    """A stack, with the attributes that are known so far.

    It needs `data` on (x, time), `x` in metres and `time` in seconds. Attributes such as
    `semblance`, `beta` and `k_nip` lie on the same axes.
    """

    kind = "section"
    schema = quantities.SECTION
    required = ("data", "time", "x")
    header_axis = "x"

    @property
    def x(self) -> Array:
        """Each trace's position along the line, in metres."""
        return self["x"]

    def map_rows(self, function: Callable[[Array, Array], Array]) -> Self:
        """A copy whose samples are `function(samples, row numbers)`. The stack's `noise` estimate
        is dropped, since it describes the former samples."""
        mapped = super().map_rows(function)
        if "noise" in self.extras:
            return mapped
        return replace(mapped, arrays={n: a for n, a in mapped.arrays.items() if n != "noise"})

    def places(self) -> dict[str, Array | Rows]:
        """The arrays that a new section at the same places should inherit: the axes, map
        coordinates, CMP numbers and folds, datum and header words."""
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
        """The prefix of the array names of each event that the section holds: "" for the first,
        then "event2/" and "event3/"."""
        return [group for group in quantities.EVENTS if not group or group + "beta" in self]


class Curves(Operand):
    """Any arrays to plot. `extras` needs a `Quantity` for each, to give its axes and units."""

    kind = "curves"


class DepthPicks(Curves):
    """Reflection points that a tomography has placed. Each has its `x` and `z` in metres and its
    `dip` in degrees, and may have a `residual` moveout in seconds."""

    kind = "picks"
    schema = quantities.PICKS
    required = ("x", "z", "dip")


class Spectrum(Operand):
    """Velocity spectra at a few CMPs: `semblance` on (x, time, velocity), in metres, seconds and
    m/s. The picked stacking velocities are `v_nmo`, on (x, time)."""

    kind = "spectrum"
    schema = quantities.SPECTRUM
    required = ("semblance", "x", "time", "velocity")


class Model(Operand):
    """A `velocity` in m/s on the grid (x, z), in metres with z positive down. It may also hold the
    depth of the ground as `surface`, and a `reflectivity`."""

    kind = "model"
    schema = quantities.MODEL
    required = ("velocity", "x", "z")

    def surface(self, x: Array) -> Array:
        """The depth of the ground at positions `x`, in metres. It is zero unless the model has a
        `surface`."""
        if "surface" not in self:
            return np.zeros(len(x))
        order = np.argsort(self["x"])
        return np.asarray(np.interp(x, self["x"][order], self["surface"][order]))

    def without_air(self) -> Self:
        """A copy in which the cells above the surface have the velocity of the ground below
        them."""
        if "surface" not in self:
            return self
        velocity, ground = self["velocity"], np.searchsorted(self["z"], self["surface"])[:, None]
        top = np.minimum(ground + np.arange(_TOP_CELLS), velocity.shape[1] - 1)
        usual = np.median(np.take_along_axis(velocity, top, axis=1), axis=1, keepdims=True)
        above = np.arange(velocity.shape[1]) < ground
        return self.with_arrays(velocity=np.where(above, usual, velocity))


class Image(Operand):
    """A depth image: `data` on (x, z), in metres with z positive down. It may also hold its
    `gathers`, on (x, offset, z)."""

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
        """Each trace's position along the line, in metres."""
        return self["x"]

    @property
    def z(self) -> Array:
        """The depth of each sample, in metres."""
        return self["z"]

    def without_gathers(self) -> Self:
        """A copy without the gathers, or any other array that has an offset axis."""
        kept = {n: a for n, a in self.arrays.items() if "offset" not in self.quantity(n).dims}
        return replace(self, arrays=kept)


class Horizons(Operand):
    """The exact times `t0`, in seconds, and attributes of a model's events. They lie on (reflector,
    branch, x), with the earliest branch first, and are NaN where there is no ray."""

    kind = "horizons"
    schema = quantities.HORIZONS
    required = ("t0", "x")


KINDS: dict[str, type[Dataset]] = {
    kind.kind: kind
    for kind in (Traces, Section, Spectrum, Model, Image, Horizons, Curves, DepthPicks)
}


def from_xarray(given: "xarray.Dataset | xarray.DataArray") -> Dataset:
    """Convert xarray's Dataset or DataArray to a dataset, which undoes `Dataset.to_xarray`.

    The kind comes from the attribute `kind`, or else from the names of the arrays.
    """
    return Dataset.from_xarray(given)
