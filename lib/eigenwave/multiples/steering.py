"""Traces made from their neighbours, along whichever moveout makes those most alike.

The moveouts that are tried are those of the CRS operator: a dip along the midpoints, and the
curvature of the NIP wave along the offsets. Each shifts whole traces, so no wavelet is stretched.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from eigenwave.data.arrays import Array

# Traces are kriged along a moveout, with a covariance of two parts. The Gaussian part is this many
# steps wide, and interpolates as a short sinc does.
_SMOOTH_STEPS = 1.7
# The exponential part has this long reach and this weight. It makes the interpolation linear across
# a wide gap.
_ROUGH_STEPS, _ROUGH_WEIGHT = 30.0, 0.3
# This noise on the diagonal keeps the system solvable when two traces lie at one place.
_NOISE = 1e-3
# Each trial moveout gets the weight 1 / (unlikeness + _ALIKE) ** 4, where unlikeness is the energy
# of the difference between neighbours, as a share of their own. Smaller differences than this
# hardly change the weight.
_ALIKE = 0.03


@dataclass(frozen=True)
class Steering:
    """How some wanted traces follow from the known ones. Times are in samples."""

    weights: Array
    """On (wanted, known): the interpolation weights along a moveout."""
    pair_weights: Array
    """On (wanted, known − 1): how much each pair of adjacent known traces counts in choosing the
    moveout."""
    known_delays: Array
    """On (moveout, known): the delay of each known trace under each trial moveout."""
    wanted_delays: Array
    """On (moveout, wanted): the same for the wanted traces."""
    period: float

    @classmethod
    def along_slopes(
        cls, known: Array, wanted: Array, step: float, slopes: Array, period: float
    ) -> "Steering":
        """A steering along straight moveouts, whose `slopes` are in samples per metre.

        The `known` positions increase, and are usually `step` apart.
        """
        middles = (known[1:] + known[:-1]) / 2
        apart = np.abs(wanted[:, None] - middles) / step
        nearest = apart.min(axis=1, keepdims=True, initial=np.inf)
        return cls(
            _kriging(known / step, wanted / step),
            np.exp(-(((apart - nearest) / 2) ** 2)),
            np.outer(slopes, known - known[0]),
            np.outer(slopes, wanted - known[0]),
            period,
        )

    def applied(self, samples: Array) -> Array:
        """Make the samples on (gather, wanted, time) from those on (gather, known, time).

        Adjacent gathers must be alike, since the moveouts are judged over three of them at a time.
        """
        count = samples.shape[-1]
        length = scipy.fft.next_fast_len(count + min(self._longest_shift(), count), real=True)
        # Amplitudes are squared below, and must not overflow whatever their unit.
        peak = np.float32(np.abs(samples).max() or 1)
        spectra = scipy.fft.rfft(samples / peak, length)
        summed = total = np.float32(0)
        for known, wanted in zip(self.known_delays, self.wanted_delays, strict=True):
            flat = scipy.fft.irfft(spectra * advance(known, length), length)
            made = scipy.fft.rfft(_product(self.weights, flat)) * advance(-wanted, length)
            back = (np.arange(count) - wanted.round().astype(int)[:, None]) % length
            trust = np.take_along_axis(self._trust(flat), back[None], axis=-1)
            summed = summed + trust * scipy.fft.irfft(made, length)[..., :count]
            total = total + trust
        return np.asarray(peak * summed / total)

    def _longest_shift(self) -> int:
        """The largest shift between a wanted trace and a known one of over 2% weight. Traces are
        padded by as much, since shifts wrap around."""
        counts = np.abs(self.weights) > 0.02
        shifts = np.abs(self.wanted_delays[:, :, None] - self.known_delays[:, None])
        return int(np.max(shifts * counts)) + 1

    def _trust(self, flat: Array) -> Array:
        """The weight of a moveout at each sample. It is large where the traces, flattened on that
        moveout, are alike over about two periods."""
        width = 2 * round(self.period) + 1

        def gathered(pairs: Array) -> Array:
            smooth = uniform_filter1d(_product(self.pair_weights, pairs), width, mode="wrap")
            return np.asarray(
                abs(uniform_filter1d(smooth, 3, axis=0) if len(smooth) > 1 else smooth)
            )

        power, silence = flat**2, np.float32(1e-10)
        unlike = (gathered(np.diff(flat, axis=1) ** 2) + silence) / (
            gathered(power[:, 1:] + power[:, :-1]) + silence
        )
        return np.asarray(1 / np.square(np.square(unlike + np.float32(_ALIKE))))


def advance(samples: Array, length: int) -> Array:
    """The phase factors that move each trace earlier by its number of `samples`, for a real Fourier
    transform of this `length`."""
    angle = np.outer(samples % length, 2 * np.pi * scipy.fft.rfftfreq(length)).astype(np.float32)
    factor = np.empty(angle.shape, np.complex64)
    factor.real, factor.imag = np.cos(angle), np.sin(angle)
    return factor


def _product(weights: Array, samples: Array) -> Array:
    """A matrix product in double precision, so that it rounds alike on every processor."""
    return np.asarray(weights @ samples.astype(float), np.float32)


def _kriging(known: Array, wanted: Array) -> Array:
    """The weights of ordinary kriging, which sum to one. Positions are in steps."""

    def covariance(apart: Array) -> Array:
        smooth = np.exp(-((apart / _SMOOTH_STEPS) ** 2) / 2)
        return np.asarray(smooth + _ROUGH_WEIGHT * np.exp(-np.abs(apart) / _ROUGH_STEPS))

    system = np.ones((len(known) + 1,) * 2)
    system[:-1, :-1] = covariance(known[:, None] - known) + _NOISE * np.eye(len(known))
    system[-1, -1] = 0
    targets = np.vstack([covariance(known[:, None] - wanted), np.ones(len(wanted))])
    return np.asarray(np.linalg.solve(system, targets)[:-1].T)
