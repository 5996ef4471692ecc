"""The start of a chain: the output positions, their datum, and the velocities to search."""

from dataclasses import dataclass, replace

import numpy as np

from eigenwave.conditioning.spectra import dominant_period
from eigenwave.crs import defaults
from eigenwave.crs.sections import write_section
from eigenwave.crs.setup import Overrides, check_window, is_by_fold, positive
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

# A guide is checked against `vmin` and `vmax` at no more than this many positions.
_CHECKED_POSITIONS = 50
# A guide that passes a limit by less than this share draws no warning, since much of its corridor
# still lies within the limit.
_NOTICEABLE = 0.05


@dataclass(frozen=True)
class Grid:
    """The output bins and the datum of a search. Whatever is left as None is chosen from the data.

    - `bin`: the CMP spacing, in metres.
    - `origin`: the x of any one bin's centre, in metres.
    - `topography`: whether operators take each source and receiver at its own elevation.
    - `datum`: the depth in metres to which times and attributes refer, which may vary with x. By
      default it is the smoothed surface.
    """

    bin: float | None = None
    origin: float | None = None
    topography: bool | None = None
    datum: Varying | None = None


@dataclass(frozen=True)
class Velocities:
    """The stacking velocities that a search may try, in m/s.

    - `vmin`, `vmax`: the ends of the range. Without a guide, a missing end is derived from v0.
    - `count`: the trials of the first scan; by default as many as the offsets can resolve.
    - `guide`: a rough velocity, near which the search stays.
    - `corridor`: the half-width of the range around the guide, as a fraction of the guide.
    - `reject_multiples`: whether a pick on the corridor's slow edge is replaced by the guide, where
      it only reaches towards a still slower event.

    The velocities and the corridor may each be a number, a curve in time, or a `Surface` in x and
    time.
    """

    vmin: Surface | Varying | None = None
    vmax: Surface | Varying | None = None
    count: int | None = None
    guide: Surface | Varying | None = None
    corridor: Surface | Varying = 0.15
    reject_multiples: bool = True

    @property
    def keeps_to_guide(self) -> bool:
        """Whether there is a guide, and multiples are to be rejected by it."""
        return self.guide is not None and self.reject_multiples

    def settled(self, v0: float) -> "Velocities":
        """A copy whose missing end is derived from `v0`, if just one end and no guide was given."""
        one_end_given = (self.vmin is None) != (self.vmax is None)
        return self._closed(v0) if one_end_given else self

    def _closed(self, v0: float) -> "Velocities":
        """A copy with the default for each missing end, unless a guide limits the range."""
        natural = dict(zip(("vmin", "vmax"), defaults.velocity_range(v0), strict=True))
        missing = {
            n: v for n, v in natural.items() if getattr(self, n) is None and self.guide is None
        }
        for name, value in missing.items():
            chose(name, value, "from v0")
        return replace(self, **missing)  # type: ignore[arg-type]

    def check(self, traces: Traces, x: Array) -> None:
        """Check that these velocities belong to the line of `traces`, and warn if the guide passes
        `vmin` or `vmax` at the positions `x`."""
        check_positions("vmin", self.vmin, traces)
        check_positions("vmax", self.vmax, traces)
        if self.guide is None:
            return
        check_positions("guide", self.guide, traces)
        check_positions("corridor", self.corridor, traces)
        x, time = x[:: len(x) // _CHECKED_POSITIONS + 1], traces.time[traces.time > 0]
        guide = Surface.of(self.guide)(x, time)
        for name, end, sign in (("vmin", self.vmin, -1), ("vmax", self.vmax, 1)):
            if end is None:
                continue
            beyond = sign * (guide / Surface.of(end)(x, time) - 1)
            cut = time[(beyond > _NOTICEABLE).any(axis=0)]
            if cut.size:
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
        """The range to search, as the arrays `vmin`, `vmax` and `v_nmo` on (x, time), in m/s.

        `v_nmo` is the velocity to keep if none is better: the guide, or else the middle of the
        range in slowness. Missing ends are derived from the near-surface velocity `v0`.
        """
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
        # Evaluate the limits now, so that bad input is refused before any search starts. One
        # position is enough unless they vary with x.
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
        by_fold=is_by_fold(given.noise_test or "rate"),
    )
    limits = velocities.limits(x, time, float(v0.min()))
    if velocities.keeps_to_guide:
        limits["guide"] = limits["v_nmo"]
    limits["data"] = Rows((len(x), len(time)), lambda rows: np.zeros((len(rows), len(time))))
    settings |= {"topography": float(relief)}
    base = Section({**places, "z": z, **limits}, settings, texts=traces.texts)
    return write_section(base, setup, limits), setup
