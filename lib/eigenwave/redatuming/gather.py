"""One gather: its receivers regularised, and moved to the datum."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy.fft

from eigenwave.data.arrays import Array
from eigenwave.redatuming.extrapolation import MOST_ENTRIES, DatumGeometry, Extrapolator
from eigenwave.redatuming.inversion import Inversion, SlownessPrior, invert
from eigenwave.redatuming.medium import Overburden
from eigenwave.redatuming.phase_shift import FrequencyGrid
from eigenwave.runtime.blocks import in_runs, run_blocks

# Frequencies in a band: as many as keep its field in the processor's cache, within limits.
_CACHED, _BANDS = 24_000, (32, 64)
_SPARSE_BAND = 16
_LEAST_BAND = 4
_LEAST_PADDING = 16


@dataclass(frozen=True)
class Plan:
    """What the gathers of a line share."""

    medium: Overburden
    datum: float
    dx: float
    padded: int
    """Samples in time, with the padding."""
    interval: float
    frequencies: range
    inversion: Inversion
    output: Literal["datum", "surface"]
    accuracy: float
    steps: int | None

    @property
    def highest(self) -> float:
        """The highest frequency, in Hz."""
        return self.frequencies[-1] / (self.padded * self.interval)


@dataclass(frozen=True)
class Stations:
    x: Array
    z: Array


def redatum_gather(
    plan: Plan, samples: Array, weight: Array, given: Stations, wanted: Stations, anchor: float
) -> dict[str, Array]:
    """`data` at the wanted stations, and the `iterations` and `residual` at each frequency. The
    datum's grid passes through `anchor`."""
    ends = np.concatenate([given.x, wanted.x])
    first, last = (
        np.floor((ends.min() - anchor) / plan.dx),
        np.ceil((ends.max() - anchor) / plan.dx),
    )
    distance = float(np.abs(given.z - plan.datum).max())
    padding = _LEAST_PADDING + int(
        min(5 * distance / plan.dx, (last - first) / 2 + distance / plan.dx)
    )
    count = scipy.fft.next_fast_len(int(last - first) + 1 + 2 * padding)
    grid = anchor + plan.dx * (first - (count - int(last - first)) // 2 + np.arange(count))
    layout = DatumGeometry(
        plan.medium, grid, plan.datum, given.x, given.z, plan.accuracy, plan.steps
    )
    target = replace(layout, x=wanted.x, z=wanted.z)
    # Single precision holds any gather that is scaled to one.
    size = float(np.abs(samples).max()) or 1.0
    spectra = scipy.fft.rfft((samples / size).astype(np.float32), plan.padded)
    sparse, guide = plan.inversion.prior == "sparse", SlownessPrior()
    slowest = plan.medium.between(ends, plan.datum, plan.datum).max()

    def solve(part: range) -> tuple[Array, Array, Array]:
        band = FrequencyGrid(
            plan.frequencies[part.start : part.stop],
            2 * np.pi / (plan.padded * plan.interval),
            count,
            plan.dx,
        )
        data = np.ascontiguousarray(spectra[:, band.frequencies.start : band.frequencies.stop])
        spectrum, iterations, residual = invert(layout, band, data, weight, plan.inversion, guide)
        if plan.output == "datum" and distance > 0.01 * plan.dx:
            spectrum = spectrum * _propagating(band, slowest, max(np.mean(given.z) - plan.datum, 0))
        return Extrapolator(target, band).forward(spectrum), iterations, residual

    width = _SPARSE_BAND if sparse else int(np.clip(_CACHED // count, *_BANDS))
    if np.ptp(given.z) and (fitting := MOST_ENTRIES // (len(given.x) * count)) >= _LEAST_BAND:
        width = min(width, fitting)
    bands = in_runs(len(plan.frequencies), width)
    # The sparse prior learns from each band for the next.
    solved = map(solve, bands) if sparse else run_blocks(solve, bands, "solving")
    fields, iterations, residual = (
        np.concatenate(parts, axis=-1) for parts in zip(*solved, strict=True)
    )
    whole = np.zeros((len(fields), spectra.shape[1]), np.complex64)
    whole[:, plan.frequencies.start : plan.frequencies.stop] = fields
    data = size * scipy.fft.irfft(whole, plan.padded)[:, : samples.shape[1]]
    return {"data": data, "iterations": iterations[None], "residual": residual[None]}


def _propagating(band: FrequencyGrid, slowness: float, height: float) -> Array:
    """What is evanescent at the datum is noise, such as ground roll, raised by the inverse.
    On the way up to a datum, what the inverse has raised should have decayed."""
    k, limit = np.abs(band.wavenumber).astype(np.float32), np.float32(band.omega * slowness)
    blur = np.float32(4 * np.pi / (band.count * band.dx)) + 0.05 * limit
    kept = np.cos(np.pi / 2 * np.clip((k - limit) / blur, 0, 1)) ** 2
    if height:
        kept *= np.exp(-2 * height * np.sqrt(np.maximum(k**2 - limit**2, 0)))
    return np.asarray(kept * (kept > 1e-6), np.float32)
