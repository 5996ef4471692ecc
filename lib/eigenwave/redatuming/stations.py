"""Two ways to evaluate a level's wavefield at the stations. Fields are on (position, frequency)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.data.arrays import Array
from eigenwave.redatuming.phase_shift import FrequencyGrid, delay, oblique, to_space, to_wavenumbers

# The sinc that interpolates between the grid's positions has this many taps, and this Kaiser
# window. A larger window parameter would lessen the ripple, but narrow the band that is passed.
_TAPS, _KAISER = 16, 4.5


@dataclass(frozen=True)
class Interpolated:
    """Interpolates the field to the stations by a sinc, and multiplies it by a factor for each
    station and frequency."""

    sampling: csr_array
    spreading: csr_array
    factor: Array | None
    """The factors on (station, frequency), or None if the stations stand on the level."""

    @classmethod
    def of(cls, band: FrequencyGrid, x: Array, factor: Array | None) -> Self:
        """`x` counts from the grid's first position."""
        return cls(*_sincs((x / band.dx).round(4).astype(float).tobytes(), band.count), factor)

    def forward(self, field: Array) -> Array:
        data = _times(self.sampling, field)
        return data if self.factor is None else np.asarray(self.factor * data)

    def adjoint(self, data: Array) -> Array:
        return _times(self.spreading, data if self.factor is None else self.factor.conj() * data)


@dataclass(frozen=True)
class Shifted:
    """Takes the field to each station by a phase shift of its own, which is exact but costs O(n)
    for each station."""

    rows: Array
    """The operator's matrices, on (frequency, station, wavenumber)."""

    @classmethod
    def of(cls, band: FrequencyGrid, x: Array, height: Array, slowness: Array) -> Self:
        wavenumber = band.wavenumber[:, 0]
        waves = delay(wavenumber, -x) / np.float32(np.sqrt(band.count))
        rows = np.empty((len(band.omega), *waves.shape), np.complex64)
        vertical = delay(band.omega, height * slowness).T[..., None]
        for row, omega, factor in zip(rows, band.omega, vertical, strict=True):
            shift = oblique(omega * slowness[:, None], wavenumber, height[:, None])
            np.multiply(shift, factor * waves, out=row)
        return cls(rows)

    def forward(self, field: Array) -> Array:
        return _each(self.rows, to_wavenumbers(field))

    def adjoint(self, data: Array) -> Array:
        return to_space(_each(self.rows.swapaxes(1, 2), data.conj()).conj())


@lru_cache(maxsize=16)
def _sincs(places: bytes, count: int) -> tuple[csr_array, csr_array]:
    """The interpolation matrix and its transpose. The stations' `places`, in cells, come as bytes
    so that they can key the cache, which every band shares."""
    place = np.frombuffer(places)[:, None]
    columns = np.floor(place).astype(int) + np.arange(1 - _TAPS // 2, _TAPS // 2 + 1)
    taps = kaiser_sinc(columns - place, _TAPS / 2, _KAISER) / np.i0(_KAISER)
    used = np.abs(taps) > 1e-7
    entries = taps[used].astype(np.float32), (np.nonzero(used)[0], columns[used] % count)
    sampling = csr_array(entries, (len(place), count))
    return sampling, csr_array(sampling.T)


def _times(matrix: csr_array, field: Array) -> Array:
    return np.asarray((matrix @ np.ascontiguousarray(field).view(np.float32)).view(np.complex64))


def _each(matrices: Array, columns: Array) -> Array:
    """Each column times its own matrix, or times the only one."""
    if len(matrices) == 1:
        return np.asarray(matrices[0] @ columns)
    return np.ascontiguousarray((matrices @ np.ascontiguousarray(columns.T)[..., None])[..., 0].T)
