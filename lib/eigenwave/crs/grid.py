"""The start of a chain: the output positions, their datum, and the velocities to search."""

from dataclasses import dataclass, replace

import numpy as np

from eigenwave.conditioning.spectra import dominant_period
from eigenwave.crs import defaults
from eigenwave.crs.sections import write_section
from eigenwave.crs.setup import Overrides, check_window, positive
from eigenwave.data.arrays import Array, Rows, batches
from eigenwave.data.functions import Curve, Surface, Varying
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_positions, check_profile
from eigenwave.geometry.binning import chosen_bins
from eigenwave.geometry.surface import floating_datum, section_places, uses_topography
from eigenwave.notes import chose, log
from eigenwave.search.noise import window_freedom
from eigenwave.search.setup import Setup

_SAMPLED = 50
# A guide that passes a limit by less than this share leaves much of its corridor within it.
_NOTICEABLE = 0.05


@dataclass(frozen=True)
class Grid:
    """Whatever is left as None is chosen from the data."""

    bin: float | None = None
    origin: float | None = None
    """The centre of one bin."""
    topography: bool | None = None
    """Whether operators take each source and receiver at its own elevation."""
    datum: Varying | None = None
    """The depth to which times and attributes refer; by default the smoothed surface."""


@dataclass(frozen=True)
class Velocities:
    """The stacking velocities to try: from `vmin` to `vmax`, and near the guide if there is one."""

    vmin: Surface | Varying | None = None
    vmax: Surface | Varying | None = None
    count: int | None = None
    """Trials of the first scan; by default as many as the offsets can resolve."""
    guide: Surface | Varying | None = None
    corridor: Surface | Varying = 0.15
    """Half-width around the guide, as a fraction of it."""
    reject_multiples: bool = True
    """Whether a search keeps to the guide where the corridor's edge gains only a slower event."""

    @property
    def keeps_to_guide(self) -> bool:
        return self.guide is not None and self.reject_multiples

    def settled(self, v0: float) -> "Velocities":
        """With both ends, unless it has a guide or is wholly open."""
        given = (self.vmin is not None) + (self.vmax is not None)
        return self._closed(v0) if given == 1 else self

    def _closed(self, v0: float) -> "Velocities":
        natural = dict(zip(("vmin", "vmax"), defaults.velocity_range(v0), strict=True))
        missing = {
            n: v for n, v in natural.items() if getattr(self, n) is None and self.guide is None
        }
        for name, value in missing.items():
            chose(name, value, "from v0")
        return replace(self, **missing)  # type: ignore[arg-type]

    def check(self, traces: Traces, x: Array) -> None:
        """That the guide is of this line, and at the positions `x` within `vmin` and `vmax`."""
        check_positions("vmin", self.vmin, traces)
        check_positions("vmax", self.vmax, traces)
        if self.guide is None:
            return
        check_positions("guide", self.guide, traces)
        check_positions("corridor", self.corridor, traces)
        x, time = x[:: len(x) // _SAMPLED + 1], traces.time[traces.time > 0]
        guide = Surface.of(self.guide)(x, time)
        for name, end, sign in (("vmin", self.vmin, -1), ("vmax", self.vmax, 1)):
            beyond = 0 * guide if end is None else sign * (guide / Surface.of(end)(x, time) - 1)
            if (cut := time[(beyond > _NOTICEABLE).any(axis=0)]).size:
                log.warning(
                    "the guide passes %s by up to %.0f%% within time=%.3g:%.3g s, and the search "
                    "is held to %s there; move one of them",
                    name,
                    100 * beyond.max(),
                    cut[0],
                    cut[-1],
                    name,
                )

    def limits(self, x: Array, time: Array, v0: float) -> dict[str, Array | Rows]:
        """`vmin` and `vmax` on (x, time), and the `v_nmo` to keep if none is better."""
        closed = self._closed(v0)

        def end(name: str, rows: Array, otherwise: float) -> Array:
            if (given := getattr(closed, name)) is None:
                return np.array(otherwise)
            return positive(name, Surface.of(given)(x[rows], time))

        def at(rows: Array) -> tuple[Array, Array, Array]:
            slowest, fastest = end("vmin", rows, 0), end("vmax", rows, np.inf)
            if np.any(slowest > fastest):
                raise InputError("vmin is above vmax; give both, in m/s")
            if self.guide is None:
                return slowest, fastest, 2 / (1 / slowest + 1 / fastest)
            guide = positive("guide", Surface.of(self.guide)(x[rows], time))
            corridor = Surface.of(self.corridor)(x[rows], time)
            if not np.all((corridor >= 0) & (corridor < 1)):
                raise InputError("corridor is a fraction of the guide: 0.1 allows 10% either way")
            low, high = (np.clip(guide * (1 + s * corridor), slowest, fastest) for s in (-1, 1))
            return low, high, guide.clip(low, high)

        shape = len(x), len(time)
        # Faults are to show before any search starts. Curves alone are the same at every position.
        varies = any(
            isinstance(v, Surface) for v in (self.vmin, self.vmax, self.guide, self.corridor)
        )
        for rows in batches(shape) if varies else [np.arange(1)]:
            at(rows)
        return {
            "vmin": Rows(shape, lambda rows: at(rows)[0]),
            "vmax": Rows(shape, lambda rows: at(rows)[1]),
            "v_nmo": Rows(shape, lambda rows: at(rows)[2]),
        }


def blank_section(
    traces: Traces, given: Overrides, velocities: Velocities, grid: Grid
) -> tuple[Section, Setup]:
    """A section with no events yet, and the set-up for the CMPs alone.

    The traces have passed `searchable`.
    """
    if given.v0 is None:
        raise InputError("give v0=, the near-surface velocity in m/s")
    bins = chosen_bins(traces, grid.bin, grid.origin)
    places, settings = section_places(traces, bins)
    x, time = places["x"], places["time"]
    velocities.check(traces, x)
    check_profile("v0", given.v0, traces)
    check_profile("datum", grid.datum, traces)
    v0, period = positive("v0", Curve.of(given.v0)(x)), dominant_period(traces)
    window = given.window or defaults.window(period, traces.axis)
    check_window(window, traces)
    limit = given.max_offset
    curve = defaults.max_offset(time, float(v0.min()), period) if limit is None else Curve.of(limit)
    relief = uses_topography(traces, grid.topography)
    if grid.datum is not None and not relief:
        raise InputError("datum= needs topography=yes")
    z = floating_datum(traces, x, bins.size) if grid.datum is None else Curve.of(grid.datum)(x)
    setup = Setup(
        x,
        time,
        v0,
        np.full(len(time), bins.size),
        positive("max_offset", curve(time)),
        window,
        defaults.TAPER if given.taper is None else given.taper,
        period,
        window_freedom(traces, window),
        z if relief else None,
    )
    limits = velocities.limits(x, time, float(v0.min()))
    if velocities.keeps_to_guide:
        limits["guide"] = limits["v_nmo"]
    limits["data"] = Rows((len(x), len(time)), lambda rows: np.zeros((len(rows), len(time))))
    settings |= {"topography": float(relief)}
    base = Section({**places, "z": z, **limits}, settings, texts=traces.texts)
    return write_section(base, setup, limits), setup
