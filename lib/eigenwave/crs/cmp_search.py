"""The automatic CMP stack: a scan of q in each gather, equation 3 of Birgin et al."""

from dataclasses import dataclass, replace

import numpy as np

from eigenwave.coherence.semblance import Probe
from eigenwave.coherence.stacking import stack
from eigenwave.conditioning.binning import Bins, natural_origin, natural_size
from eigenwave.conditioning.spectra import dominant_period
from eigenwave.crs import defaults
from eigenwave.crs.scan import Bounds, Scanner, nodes, picks_at
from eigenwave.crs.setup import Overrides, Setup, check_window, positive, write_section
from eigenwave.crs.sweep import Site, sweep
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Surface, Varying
from eigenwave.data.kinds import Section, Spectrum, Traces
from eigenwave.errors import InputError
from eigenwave.execution.notes import chose
from eigenwave.moveout.attributes import C, c_of_velocity
from eigenwave.moveout.hyperbolic import hyperbolic

_ABOVE_NOISE = 3.0
_SPECTRUM_VELOCITIES = 200


@dataclass(frozen=True)
class Velocities:
    """The stacking velocities to try: from `vmin` to `vmax`, and near the guide if there is one."""

    vmin: Varying | None = None
    vmax: Varying | None = None
    count: int | None = None
    """Trials of the first scan; by default as many as the offsets can resolve."""
    guide: Surface | Varying | None = None
    corridor: Surface | Varying = 0.15
    """Half-width around the guide, as a fraction of it."""

    def limits(self, setup: Setup) -> tuple[Array, Array, Array]:
        """The lowest and highest velocity on (x, time), and the one to keep if none is better."""
        x, time = setup.x, setup.time
        low, high = np.zeros((len(x), len(time))), np.full((len(x), len(time)), np.inf)
        guide = None
        if self.guide is not None:
            guide = positive("guide", Surface.of(self.guide)(x, time))
            corridor = Surface.of(self.corridor)(x, time)
            if not np.all((corridor >= 0) & (corridor < 1)):
                raise InputError("corridor is a fraction of the guide: 0.1 allows 10% either way")
            low, high = guide * (1 - corridor), guide * (1 + corridor)
        ends = []
        natural = defaults.velocity_range(float(setup.v0.min()))
        for name, given, default in zip(
            ("vmin", "vmax"), (self.vmin, self.vmax), natural, strict=True
        ):
            if given is None and guide is None:
                chose(name, given := default, "from v0")
            ends.append(None if given is None else positive(name, Curve.of(given)(time)))
        if ends[0] is not None and ends[1] is not None and np.any(ends[0] > ends[1]):
            raise InputError("vmin is above vmax; give both, in m/s")
        if guide is not None or ends[0] is not None:
            low, high = (np.clip(v, ends[0], ends[1]) for v in (low, high))
        return low, high, 2 / (1 / low + 1 / high) if guide is None else guide.clip(low, high)


def q_scan(
    traces: Traces,
    given: Overrides,
    velocities: Velocities = Velocities(),
    *,
    bin: float | None = None,
    origin: float | None = None,
    threshold: Varying | None = None,
    stride: int | None = None,
) -> Section:
    """Bin the midpoints, pick q at every sample, and stack.

    Picks are refined where semblance passes `threshold`: by default, where it is above noise.
    `stride=1` scans the whole range at every sample.
    """
    check_geometry(traces)
    bins = _bins(traces, bin, origin)
    setup = _setup(traces, bins, given)
    low, high, fallback = velocities.limits(setup)
    least = None if threshold is None else Curve.of(threshold)(setup.time)
    every = np.arange(len(setup.time))

    def work(site: Site) -> dict[str, Array]:
        probe = _cmp_probe(site, bins)
        scanner = Scanner(probe, setup.period)
        p = _coefficients(fallback[site.number])
        bounds = Bounds(_coefficients(high[site.number]), _coefficients(low[site.number]))
        coarse = picks_at(nodes(setup, stride), p)
        scanner.scan(coarse, C, bounds, velocities.count or 0)
        picks = scanner.spread(coarse, every, p, bounds)
        p = picks.p
        good = picks.above_noise(_ABOVE_NOISE) if least is None else picks.semblance >= least
        fine = picks.where(good)
        scanner.rescan(fine, C, bounds)
        p[good] = fine.p
        return {"p": p.astype(np.float32), **stack(probe, p)}

    found = sweep(traces, setup, hyperbolic(), work, "scanning q")
    axes = {"x": setup.x, "time": setup.time, "data": found["data"], **_place(traces, setup.x)}
    base = Section(axes, {"bin": bins.size})
    return write_section(base, setup, found | {"vmin": low, "vmax": high}, dips=False)


def velocity_spectrum(traces: Traces, section: Section, x: Array) -> Spectrum:
    """The semblance that `q_scan` saw, at the CMPs of its `section` that are nearest to `x`."""
    bins = Bins(section.settings["bin"], float(section.x[0]))
    number = np.unique(bins.number(x)).astype(int)
    if number[0] < 0 or number[-1] >= len(section.x):
        raise InputError(f"spectrum_x must lie on the line, {section.x[0]:g}:{section.x[-1]:g} m")
    at = section.take("x", number)
    setup = Setup(
        at.x,
        at.time,
        at["v0"],
        np.full(len(at.time), bins.size),
        at["max_offset"],
        at.settings["window"],
        at.settings["taper"],
        at.settings["period"],
    )
    velocity = np.linspace(0.9 * at["vmin"].min(), 1.1 * at["vmax"].max(), _SPECTRUM_VELOCITIES)

    def work(site: Site) -> dict[str, Array]:
        probe = _cmp_probe(site, bins)
        trials = (_coefficients(np.full(len(setup.time), v)) for v in velocity)
        return {"semblance": np.stack([stack(probe, p)["semblance"] for p in trials], axis=1)}

    found = sweep(traces, setup, hyperbolic(), work, "velocity spectra")
    picks = {"v_nmo": at["v_nmo"], "pick_semblance": at["semblance"]}
    return Spectrum(
        {"x": at.x, "time": at.time, "velocity": velocity.astype(float), **found, **picks}
    )


def check_geometry(traces: Traces) -> None:
    live = traces.live
    if not live.any():
        raise InputError("every trace is dead; check the input with ew-info")
    if not np.all(np.isfinite(traces.midpoint[live]) & np.isfinite(traces.offset[live])):
        raise InputError("some live traces have no midpoint or offset; check the input's geometry")
    if not traces.offset[live].any():
        raise InputError(
            "every trace has zero offset, so the data are already stacked or have no geometry; "
            "a velocity scan needs prestack traces with coordinates or offsets"
        )


def _bins(traces: Traces, size: float | None, origin: float | None) -> Bins:
    if size is None:
        chose("bin", size := natural_size(traces), "the spacing of the midpoints")
    if origin is None:
        origin = natural_origin(traces, size)
        chose("origin", f"{origin:.10g}", "the centre of the first bin")
    return Bins(size, origin)


def _setup(traces: Traces, bins: Bins, given: Overrides) -> Setup:
    if given.v0 is None:
        raise InputError("give v0=, the near-surface velocity in m/s")
    x, time = bins.centres(traces.midpoint[traces.live]), traces.time.astype(float)
    v0, period = positive("v0", Curve.of(given.v0)(x)), dominant_period(traces)
    window = given.window or defaults.window(period, traces.axis)
    check_window(window, traces)
    limit = given.max_offset
    curve = defaults.max_offset(time, float(v0.min()), period) if limit is None else Curve.of(limit)
    taper = defaults.TAPER if given.taper is None else given.taper
    reach = np.full(len(time), bins.size)
    return Setup(x, time, v0, reach, positive("max_offset", curve(time)), window, taper, period)


def _cmp_probe(site: Site, bins: Bins) -> Probe:
    """The traces of the site's own bin, as if they all had its midpoint."""
    x = site.setup.x[site.number]
    members = bins.number(x + site.gather.dx) == bins.number(np.asarray(x))
    centred = replace(site, gather=site.gather._replace(dx=np.zeros(len(members))))
    return centred.probe(site.setup.ellipse(), members)


def _coefficients(v_nmo: Array) -> Array:
    p = np.zeros((len(v_nmo), 3))
    p[:, C] = c_of_velocity(v_nmo)
    return p


def _place(traces: Traces, x: Array) -> dict[str, Array]:
    """Map coordinates from the line that fits the midpoints, and the receivers' depth as datum."""
    rows = traces.live_order()
    midpoint = traces.midpoint[rows]
    along = midpoint - midpoint.mean()
    place = {}
    for name in ("east", "north"):
        values = (traces[f"source_{name}"][rows] + traces[f"receiver_{name}"][rows]) / 2
        slope = np.sum(along * (values - values.mean())) / max(np.sum(along**2), 1e-12)
        place[name] = values.mean() + slope * (x - midpoint.mean())
    stations, station = np.unique(traces["receiver_x"][rows], return_inverse=True)
    depth = np.bincount(station, traces["receiver_z"][rows]) / np.bincount(station)
    return place | {"z": np.interp(x, stations, depth)}
