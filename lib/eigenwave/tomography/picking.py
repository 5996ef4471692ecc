"""The samples of a section that a tomography can rely on, and how well each one's moveout is known.

An event is picked at the peak of its envelope. Elsewhere on the wavelet the semblance is as high,
but the stacking velocity is that of another time.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d

from eigenwave.conditioning.mutes import finite
from eigenwave.crs.sections import read_events
from eigenwave.crs.spread import NODES, spread_at
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.errors import InputError
from eigenwave.moveout.attributes import C, c_of_velocity
from eigenwave.notes import log
from eigenwave.runtime.blocks import collect, in_runs
from eigenwave.search.setup import Setup
from eigenwave.tomography.nip_waves import PickedOperators
from eigenwave.velocity.multiple_picks import multiples_among

# This many traces are picked in one block of work.
_BLOCK = 16
# Picks lie about this many apertures apart. Closer ones would share nearly all their traces.
_APART = 0.4
# A pick has the largest envelope within this many periods to either side.
_PEAK = 0.75
# A pick must exceed the share `_GHOST` of the largest envelope within `_GHOST_PERIODS`, since an
# operator that grazes a strong event at far offsets makes a faint but coherent ghost of it.
_GHOST, _GHOST_PERIODS = 0.05, 10
# Even at high fold, an event with less semblance than this is mostly the flank of another.
_LEAST_SEMBLANCE = 0.03
# A section is refused unless so many picks have this many times the semblance that noise reaches.
# Pure noise passes that level at a few picks, but by a fifth at most. A basin in noise 15 times
# as strong as its reflections still has eight such picks.
_LEAST_PICKS, _CLEAR = 5, 1.3
# A coefficient C within this factor of a limit of its search counts as lying on that limit, since
# smoothing moves it a little.
_NEAR_A_LIMIT = 1.01
# The variance of a moveout, in periods squared, has three parts. Neighbouring beds interfere, the
# more the lower the semblance. A hyperbola fits dipping events worse, by the sine squared of their
# angle. Noise averages out over the fold. All three were measured in the true models of three
# faulted basins, and only their ratios matter, since the fit scales them to its own residuals.
_INTERFERENCE, _DIP, _NOISE = 3e-4, 1e-2, 0.1
# A section that records no spread is taken to hold the wavefronts' own curvatures. They are fitted
# at half-offsets of up to `_SHORT` times the depth, where a hyperbola is exact, and their moveouts
# get the relative error `_SHORT_ERROR`.
_SHORT, _SHORT_ERROR = 0.05, 0.02


@dataclass(frozen=True)
class EventPicks:
    """The picked events, in the order of their positions."""

    moveouts: PickedOperators
    error: Array
    """The standard error of the far pair's time less the near one's."""
    semblance: Array

    def __len__(self) -> int:
        return len(self.error)

    @property
    def moveout(self) -> Array:
        """The far pair's time less the near one's."""
        p = self.moveouts
        return np.asarray(
            np.diff(np.sqrt(p.t0[:, None] ** 2 + p.c[:, None] * p.half_offset**2))[:, 0]
        )

    @property
    def apex(self) -> tuple[Array, Array]:
        """The time and the rms velocity at which a time migration would image each pick."""
        t0, a, c = self.moveouts.t0, self.moveouts.a, self.moveouts.c
        return t0 * np.sqrt(c / (a * a + c)), 2 / np.sqrt(a * a + c)


def pick_events(section: Section, setup: Setup, reject_multiples: bool = True) -> EventPicks:
    """Pick the reliable events of a section whose traces are in the order of their positions."""
    stride = max(round(_APART * float(np.mean(setup.aperture)) / setup.spacing), 1)
    numbers = np.arange((len(setup.x) - 1) % stride // 2, len(setup.x), stride)
    work = partial(_picks_of, section, setup, numbers, reject_multiples)
    table = np.asarray(collect(work, in_runs(len(numbers), _BLOCK), "picking")["picks"])
    if multiples := int(table[:, -1].sum()):
        log.info("left out %d of %d picks, as multiples of earlier ones", multiples, len(table))
    table = table[table[:, -1] == 0]
    x, t0, a, b, c, v0, spread, semblance, fold, noise, _ = np.ascontiguousarray(table.T)
    # At low fold noise reaches so high that halfway from there to one must do.
    clear = np.count_nonzero(semblance > np.minimum(_CLEAR * noise, (1 + noise) / 2))
    if clear < _LEAST_PICKS:
        raise InputError(
            f"only {clear} events stand clearly above noise, which is too few for a model; widen "
            "the apertures, or condition the traces better"
        )
    half_offset = np.where(spread > 0, spread / 2, _SHORT * t0 / np.sqrt(c))[:, None] * NODES
    # The errors may depend on the picks' own `moveout`, so t0 stands in for them at first.
    picks = EventPicks(PickedOperators(x, t0, a, b, c, v0, half_offset), t0, semblance)
    variance = _INTERFERENCE / np.sqrt(semblance) + _DIP * (a * v0 / 2) ** 2
    error = setup.period * np.sqrt(variance + _NOISE / (semblance * fold))
    error = np.where(spread > 0, error, _SHORT_ERROR * picks.moveout)
    return EventPicks(picks.moveouts, error, semblance)


def _picks_of(
    section: Section, setup: Setup, numbers: Array, reject_multiples: bool, block: range
) -> dict[str, Array]:
    """A table with a row for each pick on a block of the traces `numbers`. Its columns are x, t0,
    a, b, c, v0, spread, semblance, fold, noise_semblance, and 1 for a multiple or else 0."""
    rows = numbers[block]
    period = setup.period / section.axis.interval
    events, tables = read_events(section, setup, rows), []
    stacks = np.array([finite(section.row(group + "data", rows)) for group in section.events])
    # The first event's stack holds the others' too.
    stacks[0] -= stacks[1:].sum(axis=0)
    envelopes = _envelope(stacks)
    spread = spread_at(section, setup, rows, events.p[0, ..., C])
    loudest = maximum_filter1d(envelopes.max(axis=0), 2 * round(_GHOST_PERIODS * period) + 1)
    for group, p, present, envelope in zip(section.events, *events, envelopes, strict=True):
        # A section that lacks these arrays is taken to be fully coherent, and of high fold.
        semblance, noise, fold = (
            section.row(group + name, rows) if group + name in section else default + 0 * envelope
            for name, default in (("semblance", 1.0), ("noise_semblance", 0.0), ("fold", 100.0))
        )
        good = present & (semblance > np.maximum(noise, _LEAST_SEMBLANCE)) & (p[..., C] > 0)
        good &= envelope == maximum_filter1d(envelope, 2 * max(round(_PEAK * period), 1) + 1)
        good &= (envelope > _GHOST * loudest) & (setup.time > setup.period) & (fold > 0)
        good &= ~_on_a_limit(section, rows, p)
        if not group and "rejected" in section:
            # Where a search kept to its guide, it measured no velocity.
            good &= section.row("rejected", rows) <= noise
        i, j = np.nonzero(good)
        columns = setup.x[rows[i]], setup.time[j], *p[i, j].T, setup.v0[rows[i]], spread[i, j]
        tables.append(np.column_stack([*columns, semblance[i, j], fold[i, j], noise[i, j], 0 * i]))
    table = np.concatenate(tables)
    table = table[np.lexsort((table[:, 1], table[:, 0]))]
    if reject_multiples:
        for trace in np.split(table, np.flatnonzero(np.diff(table[:, 0])) + 1):
            _, t0, a, _, c = trace.T[:5]
            trace[:, -1] = multiples_among(t0, 4 / (a * a + c), setup.period)
    return {"picks": table}


def _on_a_limit(section: Section, rows: Array, p: Array) -> Array:
    """Where the search ended on its slowest or fastest velocity, and so measured none."""
    if "vmin" not in section or "vmax" not in section:
        return np.zeros(p.shape[:-1], bool)
    slowest, fastest = (c_of_velocity(section.row(name, rows)) for name in ("vmin", "vmax"))
    near = (p[..., C] > slowest / _NEAR_A_LIMIT) | (p[..., C] < fastest * _NEAR_A_LIMIT)
    # Limits that nearly coincide prescribe the velocity, and such picks are kept.
    return np.asarray(near & (slowest > fastest * _NEAR_A_LIMIT**4))


def _envelope(samples: Array) -> Array:
    """The envelope along the last axis, at half its size. Traces are padded against wrap-around."""
    count = samples.shape[-1]
    length = scipy.fft.next_fast_len(math.ceil(1.25 * count))
    return np.asarray(
        np.abs(scipy.fft.ifft(scipy.fft.rfft(samples.astype(float), length), length))
    )[..., :count]
