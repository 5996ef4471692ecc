"""The first guess of the adaptive stack: what is reliable in the plain one, on every bin."""

from collections.abc import Callable

import numpy as np

from eigenwave.crs.background import Moveouts, redundancy
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Section
from eigenwave.search.noise import event_gain
from eigenwave.search.setup import Setup


def guess_at(
    plain: Section, setup: Setup, read: Callable[[int], Moveouts], x: Array, slack: float
) -> Array:
    """On (x, time). A position within `slack` of one of the section's traces takes that trace.

    A section may skip bins, and a guess in some bins only would look like a pattern of steep
    events. So the others take the two traces beside them, moved along their dips, which fade to
    nothing at the aperture's edge.
    """
    order = np.argsort(setup.x, kind="stable")
    place = np.interp(x, setup.x[order], np.arange(len(order)))
    nearest = np.rint(place)
    place = np.where(np.abs(setup.x[order][nearest.astype(int)] - x) <= slack, nearest, place)
    first = int(place.min())
    rows = order[first : int(np.ceil(place.max())) + 1]
    guess = np.zeros((len(x), len(setup.time)), np.float32)
    for k, (row, trace) in enumerate(zip(rows, _reliable(plain, setup, rows), strict=True)):
        shares = 1 - np.abs(place - first - k)
        for i in np.flatnonzero(shares > 0):
            dx, moved = x[i] - setup.x[row], trace
            if abs(dx) > slack:
                moved = np.interp(setup.time - read(int(row)).a[0] * dx, setup.time, trace)
                moved *= np.clip(2 - 2 * abs(dx) / setup.aperture, 0, 1)
            guess[i] += shares[i] * moved
    return guess


def _reliable(plain: Section, setup: Setup, rows: Array) -> Array:
    events, gains = np.array([plain.row(group + "data", rows) for group in plain.events]), []
    # `data` is the sum of all the events, and the first is what the others leave.
    events[0] -= events[1:].sum(axis=0)
    for group in plain.events:
        semblance, noise, fold = (
            plain.row(group + name, rows) for name in ("semblance", "noise_semblance", "fold")
        )
        gain = event_gain(semblance, noise, setup.period / plain.axis.interval)
        gains.append(gain * redundancy(fold, setup))
    return np.asarray(np.sum(events * gains, axis=0))
