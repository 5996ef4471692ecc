"""The automatic CMP stack: a scan of q in each gather, equation 3 of Birgin et al."""

from dataclasses import replace

import numpy as np

from eigenwave.coherence.stacking import stack
from eigenwave.crs import policy
from eigenwave.crs.grid import Grid, Velocities, blank_section
from eigenwave.crs.guided import corridor_of
from eigenwave.crs.on_limits import warn_of_limits
from eigenwave.crs.sections import (
    describe_attributes,
    describe_stack,
    write_section,
)
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Range, Surface, Varying
from eigenwave.data.kinds import Section, Spectrum, Traces
from eigenwave.data.quantities import SECTION
from eigenwave.data.sizes import MOST_IN_MEMORY, MOST_VELOCITIES, check_count
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import matched
from eigenwave.geometry.binning import Bins
from eigenwave.geometry.line import searchable
from eigenwave.moveout.attributes import C, c_of_velocity
from eigenwave.moveout.geometry import DX
from eigenwave.moveout.hyperbolic import HYPERBOLIC
from eigenwave.notes import silenced
from eigenwave.search.batch import Batch
from eigenwave.search.guided import keep_to_guide
from eigenwave.search.noise import Hurdle, NoiseTest, noise_semblance
from eigenwave.search.picks import Bounds, Picks, picks_at
from eigenwave.search.resolution import count_trials
from eigenwave.search.scan import Scanner
from eigenwave.search.setup import Setup
from eigenwave.search.sweep import Sweep

# The effective fold of a single trace is at most this, however it was rounded.
_SINGLE_TRACE_FOLD = 1.0001
# A spectrum has this many velocities, unless its range gives a step.
_SPECTRUM_VELOCITIES = 200


def q_scan(
    traces: Traces,
    given: Overrides,
    velocities: Velocities = Velocities(),
    grid: Grid = Grid(),
    *,
    threshold: Varying | None = None,
    stride: int | None = None,
) -> Section:
    """Bin the midpoints, pick the stacking velocity of highest semblance at every sample, and
    stack.

    `given` must hold `v0`. `velocities` gives the range to scan, and `grid` the bins and the datum.
    Picks are refined by a finer scan where their semblance reaches `threshold`, which may vary with
    time; by default, where it is above noise. The whole range is scanned at every `stride`-th
    sample, by default half a window apart, and the samples between try their neighbours' picks.

    Returns the CMP stack, with `semblance`, `noise_semblance`, `fold`, `v_nmo` in m/s, and `q` =
    cos²β K_NIP in 1/m. It also carries the settings that `zo_scan` and later steps inherit.
    """
    traces = searchable(traces)
    blank, setup = blank_section(traces, given, velocities, grid)
    section = scan_cmps(traces, blank, setup, velocities.count, threshold, stride)
    return warn_of_limits(section, setup, ("slowest", "fastest"))


def scan_cmps(
    traces: Traces,
    blank: Section,
    setup: Setup,
    count: int | None = None,
    threshold: Varying | None = None,
    stride: int | None = None,
) -> Section:
    """The scan of `q_scan`, on the bins of `blank` and between its `vmin` and `vmax`."""
    bins = Bins(blank.settings["bin"], float(setup.x[0]))
    least = None if threshold is None else Curve.of(threshold)(setup.time)

    def work(batch: Batch) -> dict[str, Array]:
        scanner = _cmp_scanner(batch, bins)
        speeds = (blank.row(name, batch.numbers).ravel() for name in ("v_nmo", "vmax", "vmin"))
        p, *ends = map(_coefficients, speeds)
        bounds, coarse = Bounds(*ends), picks_at(batch.nodes(stride), p)
        scanner.scan(coarse, C, bounds, count or 0, alike=True)
        if stride != 1:
            _settle_doubts(batch, scanner, coarse, bounds)
        trials = count_trials(batch, bounds, [C])
        if least is None:
            test = NoiseTest(setup.freedom, trials.take, setup.by_fold)
            p, picks = scanner.fill(coarse, bounds, coarse.above_noise(test, Hurdle.CMP_PICK))
            good = picks.above_noise(test, Hurdle.CMP_PICK)
        else:
            p, picks = scanner.fill(coarse, bounds, coarse.semblance > 0)
            good = picks.semblance >= batch.by_time(least)[picks.samples]
        scanner.rescan(fine := picks.where(good), C, bounds)
        p[picks.samples], p[fine.samples] = picks.p, fine.p
        found = {}
        if "guide" in blank:
            found["rejected"] = keep_to_guide(batch, scanner, p, corridor_of(blank, batch, bounds))
        found |= describe_stack(batch, stack(scanner.probe, p), trials)
        return found | describe_attributes(p, batch.time, batch.v0, dips=False)

    found = Sweep(traces, setup, HYPERBOLIC.operator()).run(work, "scanning q")
    return write_section(blank, setup, found)


def _settle_doubts(batch: Batch, scanner: Scanner, picks: Picks, bounds: Bounds) -> None:
    """Steady the picks of thin gathers, whose few traces line up at several velocities.

    Where noise could have made a pick, scan again around the weighted median of the picks above and
    below it. The result replaces the pick unless its semblance is lower by more than 1 / fold,
    which is about what noise gives.
    """
    chance = noise_semblance(picks.fold, batch.setup.freedom, policy.FEW_TRACES)
    doubtful = (
        (picks.fold < policy.FEW_TRACES)
        & (picks.fold > _SINGLE_TRACE_FOLD)
        & (picks.semblance < chance)
    )
    if not doubtful.any():
        return
    count = len(doubtful) // len(batch.numbers)
    position, node = np.divmod(np.flatnonzero(doubtful)[:, None], count)
    around = position * count + (
        node + np.arange(-policy.TREND_NODES, policy.TREND_NODES + 1)
    ).clip(0, count - 1)
    around = np.take_along_axis(around, np.argsort(picks.p[around, C], kind="stable"), axis=1)
    below = np.cumsum((picks.semblance * np.maximum(picks.fold - 1, 0))[around] ** 2, axis=1)
    median = around[np.arange(len(around)), np.argmax(below >= below[:, -1:] / 2, axis=1)]
    rival = picks.where(doubtful)
    rival.p[:] = picks.p[median].clip(bounds.lower[rival.samples], bounds.upper[rival.samples])
    scanner.rescan(rival, C, bounds, scanner.period / 2)
    close = rival.semblance > picks.semblance[doubtful] - 1 / rival.fold
    picks.put(np.flatnonzero(doubtful)[close], rival.where(close))


def velocity_spectrum(
    traces: Traces,
    section: Section,
    x: Array,
    cmps: int = 1,
    span: Range | None = None,
    guide: Surface | Varying | None = None,
) -> Spectrum:
    """The semblance that `q_scan` saw at each velocity and time, for some CMPs.

    `section` is the result of `q_scan` on `traces`, and the CMPs are those nearest to the positions
    `x`, in metres. `cmps` neighbouring CMPs are merged into each gather. `span` gives the
    velocities in m/s; by default they reach 10% beyond each end of the searched range.

    The spectrum also holds the section's picks. If the search's `guide` is given, it holds that
    guide and its corridor too.
    """
    with silenced():  # the search has given the warnings
        traces = matched(traces, section)
    bins = Bins(section.settings["bin"], float(section.x[0]))
    number = np.unique(bins.number(x)).astype(int)
    if number[0] < 0 or number[-1] >= len(section.x):
        raise InputError(f"spectrum_x must lie on the line, {section.x[0]:g}:{section.x[-1]:g} m")
    check_spectra(traces, len(number), span)
    at = section.take("x", number)
    setup = inherit(at, traces, Overrides(aperture=cmps * bins.size))
    span = span or Range(0.9 * at["vmin"].min(), 1.1 * at["vmax"].max())
    if not 0 < span.first < span.last:
        raise InputError(f"spectrum_v={span} must run from a lower velocity to a higher one")
    velocity = np.linspace(span.first, span.last, _SPECTRUM_VELOCITIES)
    velocity = span.values("spectrum_v") if span.step else velocity

    def work(batch: Batch) -> dict[str, Array]:
        probe = _cmp_scanner(batch, bins, cmps).probe
        trials = (_coefficients(np.full(len(batch.samples), v)) for v in velocity)
        return {"semblance": np.stack([stack(probe, p).semblance for p in trials], axis=1)}

    # The positions may lie far apart, and a batch would read all the traces between them.
    sweep = Sweep(traces, setup, HYPERBOLIC.operator())
    semblance = np.asarray(sweep.run(work, "velocity spectra", most_positions=1)["semblance"])
    axes = {"x": at.x, "time": at.time, "velocity": velocity.astype(float)}
    picks = {"v_nmo": at["v_nmo"], "pick_semblance": at["semblance"]}
    if guide is None:
        return Spectrum({"semblance": semblance, **axes, **picks})
    middle = Surface.of(guide)(at.x, at.time).astype(np.float32)
    corridor = {"guide": middle, "vmin": at["vmin"], "vmax": at["vmax"]}
    extras = {name: SECTION[name] for name in ("vmin", "vmax", "guide")}
    return Spectrum({"semblance": semblance, **axes, **picks, **corridor}, extras=extras)


def check_spectra(traces: Traces, count: int, span: Range | None) -> None:
    """Refuse spectra at `count` CMPs that are too large to hold, before any search is made."""
    velocities = len(span.values("spectrum_v")) if span and span.step else _SPECTRUM_VELOCITIES
    check_count(velocities, MOST_VELOCITIES, "velocities", f"spectrum_v={span}", "widen its step")
    size, asked = count * velocities * len(traces.time), "spectrum_x= and spectrum_v="
    check_count(size, MOST_IN_MEMORY, "values", asked, "widen their steps")


def _cmp_scanner(batch: Batch, bins: Bins, cmps: int = 1) -> Scanner:
    """A scanner over the traces of `cmps` bins around each position, moved to its midpoint."""
    x = batch.setup.x[batch.numbers][batch.gathers.position]
    away = bins.number(x + batch.gathers.distance) - bins.number(x)
    gathers = batch.gathers.where((away > -cmps / 2) & (away <= cmps / 2))
    gathers.geometry[DX] = gathers.distance[:] = 0
    return replace(batch, gathers=gathers).scanner(batch.setup.ellipse())


def _coefficients(v_nmo: Array) -> Array:
    p = np.zeros((len(v_nmo), 3))
    p[:, C] = c_of_velocity(v_nmo)
    return p
