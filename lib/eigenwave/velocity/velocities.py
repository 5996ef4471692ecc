"""Smooth stacking, migration and interval velocities, from the reliable samples of a section.

Velocities are solved for in columns, at most about half a smoothing length apart along the line. In
each column every event gives one pick, and Dix's equation turns the picks into layers. The columns
are then smoothed, and interpolated to the section's traces.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from eigenwave.crs.sections import read_events, require_attributes
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.data.arrays import Array, Rows, picked
from eigenwave.data.functions import rounded
from eigenwave.data.kinds import Section
from eigenwave.errors import InputError
from eigenwave.moveout.attributes import A, C
from eigenwave.notes import chose, log
from eigenwave.runtime.blocks import collect, in_runs
from eigenwave.search.setup import Setup
from eigenwave.search.sweep import Found
from eigenwave.velocity.dix import Held, dix, fastest_layer, warn_of_bounds
from eigenwave.velocity.multiple_picks import multiples_among
from eigenwave.velocity.stated import as_picks, from_stated, is_smooth

# A block of work holds this many traces when attributes are read, and this many columns when
# layers are solved for.
_BLOCK, _COLUMNS = 32, 8
# The cap on velocities is judged from about this many traces, spread along the line.
_SAMPLED_TRACES = 50
# This quantile of their velocities stands for the line's faster reflections. The maximum would be
# that of a wild pick.
_FASTER = 0.9
# A sample is left out if its weight is below this share of its semblance, and so hardly counts.
_LEAST_WEIGHT = 1e-3
# A pick averages the samples whose v² is within this share of their median. The others are taken to
# be noise or another event.
_SAME_EVENT = 0.15
# A pick is dropped if its weight, which is about its semblance, is below this. A higher limit
# drops more chance picks, but also weak or short events.
_FAINTEST = 0.003
# An operator that grazes a strong event at far offsets makes a faint ghost of it. So a pick is also
# dropped if it has less than this share of the weight of another within this many periods.
_GHOST, _GHOST_PERIODS = 0.2, 15
# Confidence is 1 − exp(−gain Σ √weight), with each pick faded by a Gaussian of this many periods.
# A lone pick of weight one gives 0.95 at its own time. The velocities do not depend on these two.
_CONFIDENCE_GAIN, _CONFIDENCE_PERIODS = 3, 4


class _Samples(NamedTuple):
    """Measurements of velocity: those of single samples, or the picks that average them."""

    x: Array
    time: Array
    square: Array
    """The squared velocity."""
    weight: Array


class _Columns(NamedTuple):
    """Where the layers are solved for, and how."""

    x: Array
    smoothing: float
    fastest: float
    reject_multiples: bool


def estimate_velocities(
    section: Section, smoothing: float | None = None, reject_multiples: bool = True
) -> Section:
    """Make smooth stacking, migration and interval velocities from a section's reliable samples.

    - `section`: the result of a CRS search, or any section with `v_nmo`. Without β, the migration
      velocity is not corrected for dip.
    - `smoothing`: the half-width of the smoothing along the line, in m. By default it is two
      apertures, but a `v_nmo` that is smooth already is kept as it is.
    - `reject_multiples`: whether to leave out picks that have the time and velocity of a multiple
      of earlier ones.

    Returns a section with `v_nmo`, `v_mig` and `v_int` in m/s, and with `confidence`, which is near
    one beside strong events and zero where the velocities are only interpolated.
    """
    if "v_nmo" in section and not {"beta", "beta_s"} & section.arrays.keys():
        if is_smooth(section):
            return from_stated(section, smoothing)
        section = as_picks(section)
    elif not {"q", "beta", "beta_s"} & section.arrays.keys():
        raise InputError(
            "the section has no v_nmo; make it with ew-stack, ew-q-scan or a CRS stack"
        )
    require_attributes(section, dips=False)
    if "beta" not in section:
        log.info("the section has no dips, so v_mig is too high where reflectors are steep")
    if "noise_semblance" not in section:
        raise InputError("the section does not say what noise would reach; run crs-stack on it")
    setup = inherit(section, section, Overrides())
    if smoothing is None:
        smoothing = rounded(2 * float(setup.aperture.mean()), 2)
        chose("smoothing", smoothing, "two apertures")
    x, fastest = setup.x, _fastest(section, setup)
    found = collect(
        partial(_reliable_samples, section, setup, fastest),
        in_runs(len(x), _BLOCK),
        "reading attributes",
    )
    if not len(found["stacking"]):
        raise InputError(
            "no sample stands above noise, so there is no velocity to take; widen the apertures"
        )
    columns = np.linspace(x.min(), x.max(), min(int(2 * np.ptp(x) / smoothing) + 2, len(x)))
    how = _Columns(columns, smoothing, fastest, reject_multiples)
    v_nmo, _, _ = _fields(found, "stacking", setup, how)
    v_mig, v_int, confidence = _fields(found, "migrated", setup, how)
    fields = {"v_nmo": v_nmo, "v_mig": v_mig, "v_int": v_int, "confidence": confidence}
    on_disk = isinstance(section.data, Rows)
    arrays = section.places() | {"v0": setup.v0, "data": section.data}
    arrays |= {name: rows if on_disk else np.asarray(rows) for name, rows in fields.items()}
    return replace(section, arrays=arrays)


def _fastest(section: Section, setup: Setup) -> float:
    """The cap on velocities, from a sample of the traces, or from v0 if those hold no event."""
    numbers = range(0, len(setup.x), len(setup.x) // _SAMPLED_TRACES + 1)
    samples = _Samples(*_reliable_samples(section, setup, np.inf, numbers)["migrated"].T)
    if not len(samples.x):
        return fastest_layer(float(setup.v0.max()))
    square = np.quantile(samples.square, _FASTER, weights=samples.weight, method="inverted_cdf")
    return fastest_layer(float(square) ** 0.5)


def _reliable_samples(
    section: Section, setup: Setup, fastest: float, block: range
) -> dict[str, Array]:
    """The samples of a block of traces that stand above noise, as two tables of `_Samples`.

    "stacking" has each sample where it lies, with v_nmo. "migrated" has it at the apex of its
    diffraction curve, with v_mig. Each table's "extent" gives its length and its range of x.
    """
    columns, half = [], max(round(setup.period / section.axis.interval / 2), 1)
    for number in block:
        for group, p in zip(section.events, read_events(section, setup, number).p, strict=True):
            semblance, noise, data = (
                section.row(group + n, number) for n in ("semblance", "noise_semblance", "data")
            )
            # Semblance is as high on a wavelet's tails as on its peak, but the velocity there is
            # off. So a sample is weighted by its energy, relative to the highest within two
            # periods.
            energy = gaussian_filter1d(np.square(data, dtype=float), half / 2)
            central = energy / np.maximum(
                maximum_filter1d(energy, 8 * half + 1), 1e-8 * energy.max() + 1e-300
            )
            weight = np.maximum(semblance - noise, 0) * central**2
            if not group and "rejected" in section:
                # Where a search kept to its guide, it measured no velocity.
                weight *= section.row("rejected", number) <= noise
            rows = np.flatnonzero(
                (weight > _LEAST_WEIGHT * semblance) & (p[:, C] > 4 / fastest**2) & (setup.time > 0)
            )
            x = np.full(len(rows), setup.x[number])
            columns.append([x, setup.time[rows], p[rows, A], p[rows, C], weight[rows]])
    x, t0, a, c, weight = np.concatenate(columns, axis=1)
    apex = _Samples(
        x - a * t0 / (a * a + c), t0 * np.sqrt(c / (a * a + c)), 4 / (a * a + c), weight
    )
    found: dict[str, Array] = {}
    for name, samples in (("stacking", _Samples(x, t0, 4 / c, weight)), ("migrated", apex)):
        extent = len(x), samples.x.min(initial=np.inf), samples.x.max(initial=-np.inf)
        found |= {name: np.column_stack(samples), f"{name} extent": np.array([extent])}
    return found


def _fields(found: Found, name: str, setup: Setup, how: _Columns) -> tuple[Rows, Rows, Rows]:
    """The rms and interval velocities on (x, time) from one table, and the confidence in them."""
    x, time, table = setup.x, setup.time, found[name]
    columns, smoothing, fastest = how.x, how.smoothing, how.fastest
    counts, left, right = np.asarray(found[f"{name} extent"]).T
    edges = np.append(0, np.cumsum(counts)).astype(int)

    def around(centre: float) -> _Samples:
        """The samples within the smoothing length of a column, with their weights tapered."""
        parts = [np.zeros((0, 4))]
        for k in np.flatnonzero((left < centre + smoothing) & (right > centre - smoothing)):
            part = table[np.arange(edges[k], edges[k + 1])]
            parts.append(part[np.abs(part[:, 0] - centre) < smoothing])
        near = _Samples(*np.concatenate(parts).T)
        return near._replace(weight=near.weight * (1 - ((near.x - centre) / smoothing) ** 2))

    def solve(block: range) -> dict[str, Array]:
        fields = np.zeros((len(block), 3, len(time)), np.float32)
        held = np.zeros((len(block), 2, len(Held._fields)))
        tally = np.zeros((len(block), 2), int)
        for field, bounds, counted, centre in zip(fields, held, tally, columns[block], strict=True):
            traces = np.sum(np.maximum(1 - ((x - centre) / smoothing) ** 2, 0))
            picks = _picks(around(centre), setup, traces)
            if how.reject_multiples:
                multiple = multiples_among(picks.time, picks.square, setup.period)
                picks = _Samples(*(values[~multiple] for values in picks))
                counted[:] = multiple.sum(), len(multiple)
            if len(picks.x):
                v0 = float(setup.v0.min())
                field[0], field[1], bounds[:] = dix(picks[1:], time, v0, fastest, setup.period)
                lag = (time - picks.time[:, None]) / (_CONFIDENCE_PERIODS * setup.period)
                nearness = np.exp(-(lag**2) / 2)
                field[2] = 1 - np.exp(-_CONFIDENCE_GAIN * np.sqrt(picks.weight) @ nearness)
        return {"fields": fields, "known": fields[:, 0, -1] > 0, "held": held, "tally": tally}

    solved = collect(solve, in_runs(len(columns), _COLUMNS), f"{name} velocities")
    fields, known = solved["fields"], np.flatnonzero(np.asarray(solved["known"]))
    if not len(known):
        raise InputError("no event is continuous enough to take velocities from; widen smoothing=")
    if name == "migrated":
        warn_of_bounds(columns, np.asarray(solved["held"]))
        left_out, total = np.sum(solved["tally"], axis=0)
        if left_out:
            log.info("left out %d of %d picks, as multiples of earlier ones", left_out, total)
    every = np.arange(len(columns))
    place = np.interp(x, columns, every)
    filled = _between(picked(fields, known), np.interp(every, known, np.arange(len(known))))

    def blurred(rows: Array) -> Array:
        """These columns, smoothed along the line by a Gaussian whose deviation is one column."""
        taps = np.arange(-3, 4)
        weights = np.exp(-(taps**2) / 2)
        shifted = (filled[np.clip(rows + tap, 0, every[-1])] for tap in taps)
        return np.asarray(sum(map(np.multiply, shifted, weights / weights.sum())))

    def part(source: Array | Rows, k: int) -> Rows:
        return _between(Rows((len(columns), len(time)), lambda rows: source[rows][:, k]), place)

    velocities = Rows(fields.shape, blurred)
    return part(velocities, 0), part(velocities, 1), part(fields, 2)


def _between(source: Array | Rows, place: Array) -> Rows:
    """The rows of `source` at the fractional indices `place`, interpolated as they are read."""

    def fetch(rows: Array) -> Array:
        ends = np.floor(place[rows]), np.ceil(place[rows])
        needed, which = np.unique(np.concatenate(ends).astype(int), return_inverse=True)
        before, after = np.split(source[needed][which], 2)
        share = (place[rows] % 1).astype(np.float32).reshape(-1, *[1] * (source.ndim - 1))
        return np.asarray(before + (after - before) * share)

    return Rows((len(place), *source.shape[1:]), fetch)


def _picks(samples: _Samples, setup: Setup, traces: float) -> _Samples:
    """One pick for each event in a column, that is, for each peak in time of the samples' weight.

    `traces` is the sum of the taper's weights over the column's traces. Dividing by it makes a
    pick's weight about the event's semblance.
    """
    time, interval = setup.time, setup.time[1] - setup.time[0]
    index = np.searchsorted(time, samples.time).clip(0, len(time) - 1)
    period = setup.period / interval
    # A peak must be the highest within two periods, and takes its samples from within four.
    density = gaussian_filter1d(np.bincount(index, samples.weight, len(time)).astype(float), period)
    peaks = np.flatnonzero(
        (density == maximum_filter1d(density, 2 * int(2 * period) + 1)) & (density > 0)
    )
    nearest = np.searchsorted((peaks[1:] + peaks[:-1]) / 2, index)
    picks = []
    for k, peak in enumerate(peaks):
        _, when, square, weight = (
            v[(nearest == k) & (np.abs(index - peak) <= 4 * period)] for v in samples
        )
        if weight.sum() > 0:
            median = np.quantile(square, 0.5, weights=weight, method="inverted_cdf")
            weight = weight * (np.abs(square / median - 1) < _SAME_EVENT)
            means = np.average([when, square], axis=1, weights=weight)
            picks.append([0, *means, weight.sum() / (traces * period / 2)])
    table = np.reshape(picks, (-1, 4))
    near = np.abs(table[:, 1] - table[:, 1, None]) < _GHOST_PERIODS * setup.period
    strongest = np.max(table[:, 3] * near, axis=1, initial=0)
    return _Samples(*table[table[:, 3] > np.maximum(_GHOST * strongest, _FAINTEST)].T)
