"""Where a dataset lies: along its line, on the map and in time."""

from dataclasses import dataclass, field

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Dataset
from eigenwave.data.kinds import Traces
from eigenwave.geometry.line import east_and_north

# A footprint keeps at most this many positions, which is enough to follow the bends of a line.
_PLACES = 200
# A line that wanders by less than this share of its length is straight.
_STRAIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class Footprint:
    """An outline of where a dataset lies, small enough to keep and to compare. Lengths are in
    metres, and times in seconds."""

    x: Array
    """Some increasing positions along the line, with the first and the last."""
    points: Array = field(default_factory=lambda: np.zeros(0, complex))
    """The map coordinates of those positions, as east + i·north, if the dataset has any."""
    time: Array = field(default_factory=lambda: np.zeros(0))
    interval: float = 0.0
    """The sample interval, or zero if the dataset has no time axis."""
    step: float = 0.0
    """The mean distance between the dataset's neighbouring positions."""
    spread: float = 0.0
    """The largest offset."""
    wandering: float = 0.0
    """The furthest that any midpoint of the whole line lies from the straight line that fits
    them."""
    origin: complex | None = None
    """The longitude + i·latitude from which the map counts, if it was geographic."""

    @property
    def length(self) -> float:
        return float(np.ptp(self.x))

    @property
    def mapped(self) -> bool:
        """Whether it has map coordinates. A line without them has a northing of zero throughout."""
        return bool(self.points.imag.any()) or self.origin is not None

    @property
    def direction(self) -> complex:
        return complex(np.exp(1j * np.angle(self.points[-1] - self.points[0])))

    def at(self, x: Array) -> Array:
        return np.asarray(np.interp(x, self.x, self.points))

    def shift_to(self, other: "Footprint") -> complex:
        """The shift that moves this footprint's points onto the other's map, if the two maps count
        from different geographic origins."""
        if self.origin is None or other.origin is None:
            return 0j
        return complex(east_and_north(np.array(self.origin), other.origin))

    def along_the_line(self) -> str:
        return f"x={self.x[0]:.7g}:{self.x[-1]:.7g} m"

    def on_the_map(self) -> str:
        if not self.mapped:
            return self.along_the_line()
        east, north = (f"{v[0]:.8g}:{v[-1]:.8g}" for v in (self.points.real, self.points.imag))
        start = "" if (at := self.origin) is None else f" from {at.real:.5f}°E {at.imag:.5f}°N"
        return f"east={east} north={north} m{start}"

    def in_time(self) -> str:
        return f"time={self.time.min():g}:{self.time.max():g} s"


def footprint(dataset: Dataset, stations: bool = False) -> Footprint:
    """The footprint of a dataset. That of traces follows their live midpoints or, with `stations`,
    their sources and receivers."""
    settings, interval = dataset.settings, 0.0
    wandering, spread = settings.get("wandering", 0.0), settings.get("largest_offset", 0.0)
    if isinstance(dataset, Traces):
        x, points = _places(dataset, stations)
        wandering = max(wandering, _wandering(x, points))
        spread = float(np.nanmax(np.abs(dataset.offset[dataset.live]), initial=0))
    else:
        x = dataset["x"].astype(float)
        on_map = "east" in dataset and "north" in dataset
        points = dataset["east"] + 1j * dataset["north"] if on_map else x + 0j
    if "time" in dataset:
        time = dataset["time"]
        interval = float(np.ptp(time)) / max(len(time) - 1, 1)
    else:
        time = dataset["t0"][np.isfinite(dataset["t0"])] if "t0" in dataset else np.zeros(0)
    x, first = np.unique(x, return_index=True)
    some = np.unique(np.linspace(0, len(x) - 1, min(len(x), _PLACES)).astype(int))
    step = float(np.ptp(x)) / (len(x) - 1) if len(x) > 1 else settings.get("bin", 0.0)
    geographic = "longitude" in settings
    origin = complex(settings["longitude"], settings["latitude"]) if geographic else None
    return Footprint(x[some], points[first[some]], time, interval, step, spread, wandering, origin)


def map_settings(traces: Traces) -> dict[str, float]:
    """The settings that a result inherits from these traces: the geographic origin, the headers'
    unit of length, and the wandering of a crooked line. Later checks and exports need them."""
    found = footprint(traces)
    kept = {
        key: traces.settings[key] for key in ("longitude", "latitude") if key in traces.settings
    }
    if traces.settings.get("header_unit", 1) != 1:
        kept["header_unit"] = traces.settings["header_unit"]
    crooked = len(found.x) and found.wandering > _STRAIGHT * found.length
    return kept | ({"wandering": found.wandering} if crooked else {})


def placing_settings(dataset: Dataset) -> dict[str, float]:
    """The settings that `map_settings` gave a section, so that a result in depth can keep them."""
    names = ("longitude", "latitude", "header_unit", "wandering")
    return {name: dataset.settings[name] for name in names if name in dataset.settings}


def _places(traces: Traces, stations: bool) -> tuple[Array, Array]:
    rows = traces.live if traces.live.any() else ~traces.live
    x, east, north = (
        np.array([traces[f"{end}_{name}"][rows] for end in ("source", "receiver")], float)
        for name in ("x", "east", "north")
    )
    points = east + 1j * north
    x, points = (x.ravel(), points.ravel()) if stations else (traces.midpoint[rows], points.mean(0))
    known = np.isfinite(x) & np.isfinite(points)
    return x[known], points[known]


def _wandering(x: Array, points: Array) -> float:
    if not points.imag.any():
        return 0.0
    along, away = x - x.mean(), points - points.mean()
    slope = np.sum(along * away) / (np.sum(along**2) or 1.0)
    return float(np.abs(away - slope * along).max())
