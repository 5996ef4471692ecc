"""Where traces are muted."""

import numpy as np

from eigenwave.data.arrays import Array

SILENT = 1e-6
"""A sample below this share of its trace's peak is silent."""
LARGEST_FINITE = float(np.finfo(np.float32).max)
"""Kernels test abs(sample) <= this, which is false for NaN and infinity."""

# A stretch between zeros is a recording if it is longer than the first share of the trace, and over
# the second share of its samples are not silent. Lower shares would mistake more synthetics for
# muted recordings, and higher ones would miss more mutes.
_RECORDING_LENGTH, _RECORDING_LOUD = 0.25, 0.9


def live_range(samples: Array) -> tuple[Array, Array]:
    """Each trace's first and last sample that is not muted; first > last if it is all zeros."""
    count = samples.shape[1]
    first, last = np.zeros(len(samples), int), np.full(len(samples), count - 1)
    rows = np.flatnonzero((samples[:, 0] == 0) | (samples[:, -1] == 0))
    size = np.abs(finite(samples[rows]))
    nonzero = size > 0
    start = np.where(nonzero.any(axis=1), nonzero.argmax(axis=1), count)
    end = count - 1 - nonzero[:, ::-1].argmax(axis=1)
    loud = np.count_nonzero(size > SILENT * size.max(axis=1, keepdims=True), axis=1)
    first[rows], last[rows] = live_ends(start, end, loud, count)
    return first, last


def live_ends(start: Array, end: Array, loud: Array, count: int) -> tuple[Array, Array]:
    """`live_range` from a summary of each trace of `count` samples: it is zero before `start` and
    after `end`, and `loud` of its samples are not silent. A trace of zeros has `start` = `count`.

    Zeros at either end are a mute only around a recording: a long stretch that is hardly ever
    silent. Noise-free synthetics are silent between events too, and their zeros are data.
    """
    span = end - start + 1
    muted = (loud > _RECORDING_LOUD * span) & (span > _RECORDING_LENGTH * count)
    return np.where(muted | (start == count), start, 0), np.where(muted, end, count - 1)


def unmuted(samples: Array) -> Array:
    """True at the samples that are not muted."""
    first, last = live_range(samples)
    index = np.arange(samples.shape[1])
    return np.asarray((index >= first[:, None]) & (index <= last[:, None]))


def finite(samples: Array) -> Array:
    """The samples with zeros in place of NaN and infinity."""
    good = np.isfinite(samples)
    return samples if good.all() else np.where(good, samples, np.float32(0))
