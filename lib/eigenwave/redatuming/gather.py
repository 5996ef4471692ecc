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

# Frequencies are solved in bands. A band's field has about `_CACHED` values, so that it stays in
# the processor's cache, but its number of frequencies stays within `_BANDS`.
_CACHED, _BANDS = 24_000, (32, 64)
# The sparse prior learns from each band for the next, so its bands are narrower.
_SPARSE_BAND = 16
# Under relief a band narrows so that the stations' exact shifts fit in memory, but not below this.
_LEAST_BAND = 4
# Against wrap-around, each end of the datum's grid is padded by `_LEAST_PADDING` cells, and by up
# to `_PADDING_DISTANCES` times the distance to the datum: as far as a wave at 79° moves sideways.
_LEAST_PADDING, _PADDING_DISTANCES = 16, 5
# Stations within this share of a cell from the datum do not move, and keep their evanescent waves.
_UNMOVED = 0.01
# The cut of evanescent waves tapers over two wavenumber samples plus this share of its wavenumber.
_CUT_TAPER = 0.05


@dataclass(frozen=True)
class Plan:
    """What the gathers of a line share."""

    medium: Overburden
    datum: float
    dx: float
    """The step of the grid at the datum, in metres."""
    padded: int
    """The number of samples in time, with the padding."""
    interval: float
    frequencies: range
    """The indices of the frequencies to solve for, in the transform of the padded traces."""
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
    """Invert the `samples` at the `given` stations, and predict the traces at the `wanted` ones.

    `weight` is each trace's weight in the misfit, and the datum's grid passes through x = `anchor`.
    Returns `data`, and the `iterations` and the `residual` at each frequency.
    """
    ends = np.concatenate([given.x, wanted.x])
    first = np.floor((ends.min() - anchor) / plan.dx)
    last = np.ceil((ends.max() - anchor) / plan.dx)
    distance = float(np.abs(given.z - plan.datum).max())
    padding = _LEAST_PADDING + int(
        min(_PADDING_DISTANCES * distance / plan.dx, (last - first) / 2 + distance / plan.dx)
    )
    count = scipy.fft.next_fast_len(int(last - first) + 1 + 2 * padding)
    grid = anchor + plan.dx * (first - (count - int(last - first)) // 2 + np.arange(count))
    layout = DatumGeometry(
        plan.medium, grid, plan.datum, given.x, given.z, plan.accuracy, plan.steps
    )
    target = replace(layout, x=wanted.x, z=wanted.z)
    # The gather is scaled to a peak of one, so that single precision cannot overflow.
    size = float(np.abs(samples).max()) or 1.0
    spectra = scipy.fft.rfft((samples / size).astype(np.float32), plan.padded)
    sparse = plan.inversion.prior == "sparse"
    prior = SlownessPrior()
    slowest = plan.medium.between(ends, plan.datum, plan.datum).max()

    def solve(part: range) -> tuple[Array, Array, Array]:
        band = FrequencyGrid(
            plan.frequencies[part.start : part.stop],
            2 * np.pi / (plan.padded * plan.interval),
            count,
            plan.dx,
        )
        data = np.ascontiguousarray(spectra[:, band.frequencies.start : band.frequencies.stop])
        spectrum, iterations, residual = invert(layout, band, data, weight, plan.inversion, prior)
        if plan.output == "datum" and distance > _UNMOVED * plan.dx:
            spectrum = spectrum * _propagating(band, slowest, max(np.mean(given.z) - plan.datum, 0))
        return Extrapolator(target, band).forward(spectrum), iterations, residual

    width = _SPARSE_BAND if sparse else int(np.clip(_CACHED // count, *_BANDS))
    fitting = MOST_ENTRIES // (len(given.x) * count)
    if np.ptp(given.z) and fitting >= _LEAST_BAND:
        width = min(width, fitting)
    bands = in_runs(len(plan.frequencies), width)
    # With the sparse prior each band depends on the one before, so they run in order.
    solved = map(solve, bands) if sparse else run_blocks(solve, bands, "solving")
    fields, iterations, residual = (
        np.concatenate(parts, axis=-1) for parts in zip(*solved, strict=True)
    )
    whole = np.zeros((len(fields), spectra.shape[1]), np.complex64)
    whole[:, plan.frequencies.start : plan.frequencies.stop] = fields
    data = size * scipy.fft.irfft(whole, plan.padded)[:, : samples.shape[1]]
    return {"data": data, "iterations": iterations[None], "residual": residual[None]}


def _propagating(band: FrequencyGrid, slowness: float, height: float) -> Array:
    """A filter on (wavenumber, frequency) that removes what is evanescent at the datum.

    That is noise, such as ground roll, which the inverse has amplified. If the datum lies `height`
    above the stations, the filter also applies the decay that such waves should have had.
    """
    k, limit = np.abs(band.wavenumber).astype(np.float32), np.float32(band.omega * slowness)
    blur = np.float32(4 * np.pi / (band.count * band.dx)) + _CUT_TAPER * limit
    kept = np.cos(np.pi / 2 * np.clip((k - limit) / blur, 0, 1)) ** 2
    if height:
        kept *= np.exp(-2 * height * np.sqrt(np.maximum(k**2 - limit**2, 0)))
    return np.asarray(kept * (kept > 1e-6), np.float32)
