"""Seeded noise and killed traces."""

from typing import Literal

import numpy as np

from eigenwave.conditioning.filters import band_response
from eigenwave.conditioning.mutes import finite
from eigenwave.conditioning.spectra import power_spectrum
from eigenwave.data.arrays import Array, batches
from eigenwave.data.dataset import AnySeismic
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.runtime.blocks import run_blocks

Band = Literal["signal", "white"]


def add_noise(
    dataset: AnySeismic,
    ratio: float,
    seed: int = 0,
    band: Band = "signal",
    low: float | None = None,
    high: float | None = None,
) -> AnySeismic:
    """Return a copy of traces or of a section, with Gaussian noise added to the live traces.

    `ratio` is the signal-to-noise ratio: the noise's rms is the largest |sample| / (√2 `ratio`).
    With `band="signal"` the noise has the data's spectrum, and with `"white"` a flat one. If `low`
    or `high` is given, in Hz, it is flat between them instead. The same `seed` gives the same
    noise.
    """
    data, axis = dataset.data, dataset.axis
    peaks = run_blocks(
        lambda rows: np.abs(finite(data[rows])).max(), batches(data.shape), "reading"
    )
    peak = float(max(peaks, default=0))
    if peak == 0:
        raise InputError("the input is all zeros, so a ratio gives no level; give it some signal")
    if low is not None or high is not None:
        shape = band_response(axis.count, axis.interval, low, high)
    elif band == "signal":
        shape = np.sqrt(power_spectrum(dataset)[1])
    else:
        shape = np.ones(axis.count // 2 + 1)
    shape *= peak / (np.sqrt(2) * ratio) / np.linalg.norm(np.fft.irfft(shape, axis.count))
    live = dataset.live if isinstance(dataset, Traces) else np.ones(len(data), bool)

    def noisy(samples: Array, rows: Array) -> Array:
        white = [np.random.default_rng([seed, 0, row]).standard_normal(axis.count) for row in rows]
        noise = np.fft.irfft(np.fft.rfft(np.reshape(white, samples.shape)) * shape, axis.count)
        return np.asarray(samples + noise * live[rows, None])

    return dataset.map_rows(noisy)


def kill_traces(dataset: AnySeismic, fraction: float, seed: int = 0) -> AnySeismic:
    """Return a copy in which a random `fraction` of the traces, from 0 to 1, are zero. Prestack
    traces are also marked dead. The same `seed` kills the same traces."""
    count = len(dataset.data)
    kept = np.random.default_rng([seed, 1]).permutation(count) >= round(fraction * count)
    dataset = dataset.map_rows(lambda samples, rows: np.where(kept[rows, None], samples, 0))
    if isinstance(dataset, Traces):
        return dataset.with_arrays(live=dataset.live & kept)
    return dataset
