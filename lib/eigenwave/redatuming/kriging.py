"""New traces among a few whose events are nearly flat, by kriging in short windows of time.

At each frequency of each window the known traces d have the covariance R = Σ γ_m C_m. Its parts
C_m are narrow fans of slopes, waves that fade with distance whatever their slope, and each trace's
own noise. The powers γ_m climb the likelihood of d by the fixed point

    γ_m ← γ_m (Σ aᴴ C_m a / Σ trace(R⁻¹ C_m))^η,   a = R⁻¹ d,

and the least-squares estimate of a new trace is r a, for its covariances r with the known ones.

Two things undo aliasing. The powers start out highest at zero slope, so of two slopes that fit
alike the flatter wins. And the sums run over frequencies too: an event has the same slope at all
of them, while its aliases move.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d

from eigenwave.data.arrays import Array
from eigenwave.redatuming.phase_shift import MOST_DECAY

# These were tuned on withheld traces of marine, land and shear-wave shots and of a synthetic.
# Unless more is said, halving or doubling one changes most field scores by under 0.3 dB.

# A window is `_WINDOW_PERIODS` dominant periods long. Windows overlap by half, and start at least
# `_LEAST_HOP` samples apart.
_WINDOW_PERIODS, _LEAST_HOP = 4, 4
# Slopes are in dominant periods for each step between known traces. They crowd around zero.
_SLOPES = 0.8 * np.linspace(-1, 1, 17) * np.abs(np.linspace(-1, 1, 17))
# This is the width of the fan around each slope.
_FANS = np.gradient(_SLOPES)
# At this slope, the first guess at the power has fallen to half of that at zero slope.
_LIKELY_SLOPE = 0.1
# The fading waves have these correlation lengths, in steps between known traces. Kriging with the
# longer alone would be nearly linear interpolation.
_FADING = (8.0, 1.5)
# Each fading part, and the noise, starts with this share of the power of all the fans together.
_FIRST_POWER = 0.05
# The powers are updated this many times, with this exponent η. Without any updates, up to 8 dB are
# lost. An η above one makes few of them enough.
_UPDATES, _ETA = 5, 1.7
# The sums of the update are Gaussian averages, with these deviations in frequencies and in windows.
_NEAR_FREQUENCIES, _NEAR_WINDOWS = 2.0, 0.7
# The mean over the whole band is added to those sums with this weight.
_WHOLE_BAND = 0.3
# Loud windows and frequencies count more in the sums, by this power of their energy.
_LOUDNESS = 0.4
# A trace's noise may be this many times above or below the others'. Learning it gains 0.6 dB on
# the Viking shots, whose channels differ. A wider range blames curved events on the outer traces.
_NOISE_RANGE = 5.0
# Noise of this share of the power keeps R invertible in single precision.
_LEAST_NOISE = 1e-3
_TINY = 1e-12


@dataclass(frozen=True)
class Band:
    """The frequencies of the traces, in cycles for each sample."""

    dominant: float
    highest: float


def krige(flat: Array, known: Array, wanted: Array, noise: Array, own: Array, band: Band) -> Array:
    """Traces at the `wanted` places, from the traces `flat` of about unit size at the `known` ones.

    Places are in usual steps between the known ones. `noise` is a first guess at each trace's
    relative variance, and `own` on (wanted, known) the share of that noise which a new trace keeps.
    """
    hop = max(round(min(_WINDOW_PERIODS / band.dominant, flat.shape[1]) / 2), _LEAST_HOP)
    frequency = scipy.fft.rfftfreq(2 * hop)
    frequency = frequency[: np.searchsorted(frequency, band.highest) + 2] / band.dominant
    spectra = np.ascontiguousarray(_to_windows(flat, hop)[..., : len(frequency)].T)
    among = _parts(frequency, known[:, None] - known, np.diag(noise))
    powers, noise, weights = _learn(spectra, among, noise)
    towards = _parts(frequency, wanted[:, None] - known, own * noise)
    found = (_covariance(powers, towards) @ weights[..., None])[..., 0]
    return _from_windows(found.T, hop)[:, : flat.shape[1]]


def _parts(frequency: Array, distance: Array, noise: Array) -> Array:
    """The C_m on (frequency, m, trace, trace), with the noise last. `frequency` is in units of the
    dominant frequency."""
    turns = (2 * np.pi * frequency[:, None, None, None] * distance).astype(np.float32)
    slopes, fans = (values.astype(np.float32)[:, None, None] for values in (_SLOPES, _FANS))
    # A fan is a Gaussian spread of slopes, whose deviation is half its width.
    size = np.exp(-np.minimum((fans * turns) ** 2 / 8, MOST_DECAY))
    fading = [np.exp(-np.minimum(np.abs(distance) / length, MOST_DECAY)) for length in _FADING]
    others = [*fading, noise]
    parts = np.empty((len(frequency), len(_SLOPES) + len(others), *distance.shape), np.complex64)
    parts[:, : len(_SLOPES)].real = size * np.cos(slopes * turns)
    parts[:, : len(_SLOPES)].imag = size * np.sin(slopes * turns)
    parts[:, len(_SLOPES) :] = others
    return parts


def _learn(spectra: Array, parts: Array, noise: Array) -> tuple[Array, Array, Array]:
    """Fit the covariance to `spectra` on (frequency, window, trace). Returns the powers γ, each
    trace's noise, and a = R⁻¹ d."""
    energy = np.mean(np.abs(spectra) ** 2, axis=-1, keepdims=True) + _TINY
    data, loudness = spectra / np.sqrt(energy), (energy / energy.max()) ** _LOUDNESS
    fans = _FANS / (1 + (_SLOPES / _LIKELY_SLOPE) ** 2)
    first = np.append(fans / fans.sum(), np.full(len(_FADING) + 1, _FIRST_POWER))
    powers = np.full((*spectra.shape[:2], len(first)), first / first.sum(), np.float32)
    parts, relative = parts.copy(), np.ones(len(noise))

    def solved() -> tuple[Array, Array]:
        floor = _LEAST_NOISE * np.eye(len(noise), dtype=np.float32)
        inverse = np.linalg.inv(_covariance(powers, parts) + floor)
        return inverse, (inverse @ data[..., None])[..., 0]

    for _ in range(_UPDATES):
        inverse, a = solved()
        # The powers sum to one, and this is the likeliest size of R as a whole.
        size = np.mean((data.conj() * a).real, axis=-1, keepdims=True) + _TINY
        seen = _against(parts, a[..., None] * a[..., None, :].conj()) / size
        ratio = _pooled(loudness * seen) / _pooled(loudness * _against(parts, inverse))
        # The same update serves each trace's noise, with sums over the whole of the trace.
        share = loudness * powers[..., -1:]
        misfit = np.sum(share * np.abs(a) ** 2 / size, axis=(0, 1)) + _TINY
        relative *= misfit / np.sum(share * np.einsum("...ii->...i", inverse).real, axis=(0, 1))
        relative = (relative / np.median(relative)).clip(1 / _NOISE_RANGE, _NOISE_RANGE)
        parts[:, -1] = np.diag(noise * relative)
        powers *= ratio**_ETA
        powers = powers / powers.sum(axis=-1, keepdims=True) + np.float32(1e-8)
    return powers, noise * relative, solved()[1] * np.sqrt(energy)


def _as_rows(matrices: Array) -> Array:
    """Each complex matrix as one real row, so that sums over them are products of matrices."""
    return np.ascontiguousarray(matrices).reshape(*matrices.shape[:2], -1).view(np.float32)


def _covariance(powers: Array, parts: Array) -> Array:
    summed = (powers @ _as_rows(parts)).view(np.complex64)
    return np.asarray(summed.reshape(*powers.shape[:2], *parts.shape[2:]))


def _against(parts: Array, matrices: Array) -> Array:
    """trace(M C_m) on (frequency, window, m), for Hermitian matrices M."""
    return np.asarray(_as_rows(matrices) @ _as_rows(parts).swapaxes(1, 2))


def _pooled(values: Array) -> Array:
    values = gaussian_filter1d(values, _NEAR_WINDOWS, axis=1)
    near = gaussian_filter1d(values, _NEAR_FREQUENCIES, axis=0)
    return np.asarray(np.maximum(near + _WHOLE_BAND * values.mean(axis=0), _TINY))


def _taper(hop: int) -> Array:
    """A sine window, whose squares sum to one where windows overlap by half."""
    return np.sin(np.pi * (np.arange(2 * hop, dtype=np.float32) + 0.5) / (2 * hop))


def _to_windows(samples: Array, hop: int) -> Array:
    """Spectra on (trace, window, frequency)."""
    padded = np.pad(samples, ((0, 0), (hop, hop + -samples.shape[1] % hop)))
    windows = sliding_window_view(padded, 2 * hop, axis=1)[:, ::hop]
    return np.asarray(scipy.fft.rfft(windows * _taper(hop)), np.complex64)


def _from_windows(spectra: Array, hop: int) -> Array:
    windows = scipy.fft.irfft(spectra, 2 * hop) * _taper(hop)
    return np.asarray(windows[:, :-1, hop:] + windows[:, 1:, :hop]).reshape(len(windows), -1)
