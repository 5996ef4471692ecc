"""The first guess of the adaptive stack: what is reliable in the plain one, on every bin."""

from collections.abc import Callable

import numpy as np

from eigenwave.crs.background import Moveouts, bracket, redundancy
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.search.noise import event_gain
from eigenwave.search.setup import Setup


def guess_at(
    plain: Section, setup: Setup, read: Callable[[Array], Moveouts], x: Array, slack: float
) -> Array:
    """The guess at the positions `x`, on (x, time).

    A position within `slack` metres of one of the section's traces takes that trace. A section may
    skip bins, and a guess in some bins only would look like a pattern of steep events. So any other
    position blends the two traces beside it, shifted along their dips. A trace's weight fades to
    zero at a distance of one aperture.
    """
    order = np.argsort(setup.x, kind="stable")
    before, after, share = bracket(x, setup.x[order])
    nearest = np.where(share > 0.5, after, before)
    rows = order[before.min() : after.max() + 1]
    reliable = _reliable(plain, setup, rows)
    guess = reliable[nearest - before.min()]
    between = np.flatnonzero(np.abs(setup.x[order[nearest]] - x) > slack)
    if len(between):
        dips, guess[between] = read(rows).a[0], 0
        for side, weight in ((before, 1 - share), (after, share)):
            own = side[between] - before.min()
            dx = (x[between] - setup.x[rows[own]])[:, None]
            moved = _delayed(reliable[own], dips[own] * dx / plain.axis.interval)
            fading = np.clip(2 - 2 * np.abs(dx) / setup.aperture, 0, 1)
            guess[between] += weight[between, None] * fading * moved
    return np.asarray(guess)


def _delayed(traces: Array, delay: Array) -> Array:
    """The traces, delayed by `delay` samples at each (x, time), with linear interpolation."""
    samples = np.arange(traces.shape[1])
    above, below, share = bracket(samples - delay, samples)
    early, late = (np.take_along_axis(traces, index, axis=1) for index in (above, below))
    return np.asarray(early + share * (late - early))


def _reliable(plain: Section, setup: Setup, rows: Array) -> Array:
    """The traces `rows` of the plain stack, with each event scaled by how far it can be
    believed."""
    events, gains = np.array([plain.row(group + "data", rows) for group in plain.events]), []
    # `data` is the sum of all the events, and the first is what the others leave.
    events[0] -= events[1:].sum(axis=0)
    for group in plain.events:
        semblance, noise, fold = (
            plain.row(group + name, rows) for name in ("semblance", "noise_semblance", "fold")
        )
        gain = event_gain(semblance, noise, setup.period / plain.axis.interval)
        gains.append(gain * redundancy(fold, setup))
    return np.asarray(np.sum(events * gains, axis=0), np.float32)
