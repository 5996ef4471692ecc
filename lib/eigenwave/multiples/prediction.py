"""Surface multiples as the sum, over the points where they bounce, of one trace convolved with
another: M(s, r, ω) = Σ_k P₀(s, k, ω) P(k, r, ω), for primaries P₀ and data P.

The product is taken in square tiles, so its memory depends on neither the line nor the streamer.
It is in double precision, so that it rounds alike on every processor.
"""

import math

import numpy as np
import scipy.fft

from eigenwave.data.arrays import Array, Rows, concatenated, picked
from eigenwave.data.dataset import TimeAxis
from eigenwave.multiples.band import DataBand
from eigenwave.multiples.line_filter import ADVANCE
from eigenwave.multiples.stations import WATER_VELOCITY, StationGrid
from eigenwave.runtime.blocks import collect

_TILE = 40
"""The stations along a tile's side. With traces of 3000 samples, a tile takes at most 80 MB."""
_FAR_TAPER = 0.1
"""The share of the streamer over which its end fades, since a sharp end predicts false events."""
# The weight for a bounce's angle is applied as a filter along the stations, which reaches _HALO of
# them either way. The weight stops growing at this cosine, of 70 degrees, which keeps it so short.
_HALO, _LEAST_COSINE = 10, 0.35


def predicted(
    primaries: Array | Rows,
    data: Array | Rows,
    stations: StationGrid,
    axis: TimeAxis,
    band: DataBand,
    aperture: float,
) -> list[Array | Rows]:
    """The multiples of all pairs of stations, as two terms, in the order of `StationGrid.row`.

    The amplitude spectrum of the second wavelet is removed here, and its phase by the matching.

    The first is the plain sum. The second is what must be added to it if each bounce counts as
    1 / cos θ, for its angle θ from the vertical. That is right for shallow guns and streamers,
    whose ghosts are in the product twice. The matching decides how much of it to use.

    Multiples may bounce up to `aperture` metres beyond either end of the pair. They are predicted
    a little beyond the record's end, since a delayed wavelet makes them late.
    """
    beyond, widest = math.ceil(aperture / stations.step), stations.widest
    delay, count = axis.origin / axis.interval, axis.count + round(ADVANCE * band.period)
    length = scipy.fft.next_fast_len(max(2 * axis.count + math.ceil(abs(delay)), count), real=True)
    frequency = scipy.fft.rfftfreq(length, axis.interval)
    frequency = frequency[frequency <= band.frequency[-1]]
    # Each leg is timed from the record's start, so their sum is early by that start.
    late = np.exp(-2j * np.pi * frequency * axis.origin)
    shaping = late * np.interp(frequency, band.frequency, band.inverse)
    tiles = np.split(np.arange(stations.count), np.arange(_TILE, stations.count, _TILE))

    oblique = _obliquity(frequency, stations.step)

    def leg(traces: Array | Rows, start: Array, end: Array) -> Array:
        """One leg of the paths: the tapered spectra of the traces, on (frequency, start, end)."""
        ahead = end - start[:, None]
        backwards = np.clip(2 * (1 + ahead / (beyond + 1)), 0, 1)
        far = np.clip((widest + 1 - np.abs(ahead)) / (_FAR_TAPER * widest + 1), 0, 1)
        taper = (np.sin(np.pi / 2 * backwards * far) ** 2).astype(np.float32)
        inside = (start >= 0) & (start < stations.count)
        i, j = np.nonzero(taper * inside[:, None])
        rows = stations.row(np.minimum(start[i], end[j]), np.abs(ahead[i, j]))
        order = np.argsort(rows)
        i, j = i[order], j[order]
        spectra = np.zeros((len(frequency), *ahead.shape), complex)
        samples = traces[rows[order]] * taper[i, j, None]
        spectra[:, i, j] = scipy.fft.rfft(samples, length)[:, : len(frequency)].T
        return spectra

    def pairs(low: Array, high: Array) -> tuple[Array, ...]:
        span = high - low[:, None]
        return np.nonzero((span >= 0) & (span <= widest))

    def work(block: tuple[int, int]) -> dict[str, Array]:
        low, high = tiles[block[0]], tiles[block[1]]
        first = max(low[0] - beyond, high[0] - widest, 0)
        last = min(high[-1] + beyond, low[-1] + widest, stations.count - 1)
        total = np.zeros((2, len(frequency), len(low), len(high)), complex)
        for bounces in np.array_split(np.arange(first, last + 1), (last - first) // _TILE + 1):
            around = np.arange(bounces[0] - _HALO, bounces[-1] + _HALO + 1)
            down, up = leg(primaries, low, bounces), leg(data, around, high)
            total[0] += down @ up[:, _HALO:-_HALO]
            # The filter is real, so it is applied to real and imaginary parts as separate columns.
            filtered = oblique[:, : len(bounces), : len(around)] @ up.view(float)
            total[1] += down @ filtered.view(complex)
        i, j = pairs(low, high)
        return {
            name: scipy.fft.irfft(term[:, i, j].T * shaping, length)[:, :count].astype(np.float32)
            for name, term in zip(("plain", "oblique"), total, strict=True)
        }

    blocks = [
        (a, b)
        for a in range(len(tiles))
        for b in range(a, min((tiles[a][-1] + widest) // _TILE + 1, len(tiles)))
    ]
    found = collect(work, blocks, "predicting multiples")
    # Pairs whose upper station would lie beyond the line's end get zeros.
    index, done = np.full(stations.count * (widest + 1), len(found["plain"])), 0
    for a, b in blocks:
        i, j = pairs(tiles[a], tiles[b])
        index[stations.row(tiles[a][i], tiles[b][j] - tiles[a][i])] = done + np.arange(len(i))
        done += len(i)
    none = np.zeros((1, count), np.float32)
    return [picked(concatenated([term, none]), index) for term in found.values()]


def _obliquity(frequency: Array, step: float) -> Array:
    """Matrices (frequency, station, station with a halo) that weight a wave by 1 / cos θ − 1."""
    wavenumber = scipy.fft.rfftfreq(32 * _HALO, step)
    sine = wavenumber * WATER_VELOCITY / np.maximum(frequency[:, None], 1e-9)
    gain = 1 / np.sqrt(np.maximum(1 - sine**2, _LEAST_COSINE**2)) - 1
    # No wave travels at a sine above one, so the gain may fade there, which shortens the filter.
    gain *= np.clip(2 - sine, 0, 1)
    lag = np.abs(np.arange(_TILE + 2 * _HALO) - _HALO - np.arange(_TILE)[:, None])
    window = np.cos(np.pi / 2 * np.minimum(lag / (_HALO + 1), 1))
    return np.asarray(scipy.fft.irfft(gain)[:, lag] * window, order="C")
