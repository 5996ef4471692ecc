"""The one policy for what counts as noise.

Every threshold between signal and noise comes from a false-alarm rate: the share of samples at
which noise alone would pass. The three rates of `FalseAlarm` differ by what a mistake costs.

Along one operator, −(N − 1) ν ln(1 − S) is close to χ² with ν degrees of freedom, for an effective
fold N and a window that holds ν independent values. A search keeps the best of M such trials, so
each trial may pass only at the rate over M.
"""

from collections.abc import Callable
from enum import Enum
from typing import Literal, NamedTuple

import numpy as np

from eigenwave.coherence.buffer import window_samples
from eigenwave.conditioning.convolution import correlated
from eigenwave.conditioning.spectra import power_spectrum
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Seismic

# In a thin gather noise itself comes close to a semblance of one. Further work is cheap there, so a
# pick is never denied it once half of its energy is coherent.
_ALWAYS_WORTH_WORK = 0.5

NoiseRule = Literal["rate", "fold"]
"""Whether a search's thresholds come from false-alarm rates, or from the fold alone."""

MEDIAN_DEVIATION = 0.6745
"""The median absolute value of a normal variable of zero mean, in standard deviations."""
LEAST_GAIN = 0.04
"""What is taken for noise is turned down to this, and not to zero. That costs under 0.1 dB on
modelled basins. An automatic gain applied later then raises a faint but real stack, and no later
step mistakes the quiet for a mute."""


class FalseAlarm(float, Enum):
    """How often noise alone may pass a test."""

    HOPEFUL = 0.4
    """For candidates that a stricter test follows. A miss loses an event, and a false alarm costs
    only a few evaluations."""
    PROMISING = 0.02
    """For refining a pick, and for keeping a cell of a spectrum in a first estimate. A false alarm
    costs time, or leaves a trace of noise that a second pass weakens."""
    RELIABLE = 0.0005
    """For what is shown to the user as an event, or used for velocities."""


class Hurdle(Enum):
    """What a pick must pass at each decision of a search.

    The first value is the false-alarm rate. The second serves `noise_test=fold`, the simpler rule
    of version 0.1.0: semblance must exceed that multiple of 1 / fold, which is the semblance of
    noise along one operator. The multiples grow with the number of attributes that were searched.
    """

    CMP_PICK = FalseAlarm.PROMISING, 6.0
    """To be refined after the scan of a CMP gather."""
    ZERO_OFFSET_PICK = FalseAlarm.PROMISING, 7.0
    """To be refined after the scans of the CMP stack."""
    SCANNED = FalseAlarm.HOPEFUL, 4.0
    """To be measured on the whole aperture, after a search of a part of it."""
    WORTH_A_CLIMB = FalseAlarm.HOPEFUL, 8.0
    """To climb at a node, and to be offered to the neighbours."""
    CLIMBED = FalseAlarm.PROMISING, 12.0
    """For a node to pass its pick on to the samples around it."""
    CROSSING_CANDIDATE = FalseAlarm.HOPEFUL, 6.0
    """To climb as one of several events at a sample."""
    CROSSING_EVENT = FalseAlarm.RELIABLE, 12.0
    """To be kept as one of them."""

    def __init__(self, rate: FalseAlarm, fold_multiple: float) -> None:
        self.rate, self.fold_multiple = rate, fold_multiple


def window_freedom(data: Seismic, window: float) -> float:
    """ν, the number of independent values in a window of this length in seconds. It comes from the
    traces' autocorrelation, by Satterthwaite's rule."""
    width = min(window_samples(window, data.axis), data.axis.count)
    correlation = np.fft.irfft(power_spectrum(data)[1], data.axis.count)
    lag = np.abs(np.arange(1 - width, width))
    return float(width**2 / np.sum((width - lag) * (correlation[lag] / correlation[0]) ** 2))


def normal_deviate(rate: Array | float) -> Array:
    """How many standard deviations above its mean a normal variable lies at this rate.

    This is Hastings's rational approximation, good to 0.003. It spares every search the time that
    SciPy takes to import.
    """
    t = np.sqrt(-2 * np.log(rate))
    return np.asarray(t - (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t)))


def noise_power(freedom: float, rate: FalseAlarm, trials: Array | float = 1.0) -> Array:
    """The multiple of its mean that the power of noise passes at this rate, when it is a mean of
    `freedom` squares and the best of `trials`. This is Wilson and Hilferty's cube for χ² / ν."""
    spread = 2 / (9 * freedom)
    return np.asarray((1 - spread + normal_deviate(rate.value / trials) * np.sqrt(spread)) ** 3)


def noise_semblance(
    fold: Array, freedom: float, trials: Array | float, rate: FalseAlarm = FalseAlarm.RELIABLE
) -> Array:
    """The semblance that the best of `trials` operators passes at this rate in noise alone."""
    level = noise_power(freedom, rate, trials)
    return np.asarray(1 - np.exp(-level / np.maximum(fold - 1, 1e-3)), np.float32)


class NoiseTest(NamedTuple):
    """Tells a search's picks from noise, at the samples of a batch."""

    freedom: float
    """ν, the number of independent values in a window."""
    trials: Callable[[Array], Array | float]
    """Gives how many operators the search can tell apart at some samples."""
    by_fold: bool
    """Whether to use each hurdle's multiple of 1 / fold, instead of its false-alarm rate."""

    def passes(self, samples: Array, semblance: Array, fold: Array, hurdle: Hurdle) -> Array:
        """Which picks at these samples are worth further work."""
        if self.by_fold:
            level = hurdle.fold_multiple / np.maximum(fold, 1)
        else:
            level = noise_semblance(fold, self.freedom, self.trials(samples), hurdle.rate)
        return np.asarray(semblance > np.minimum(level, _ALWAYS_WORTH_WORK))


def event_gain(semblance: Array, noise: Array, period: float) -> Array:
    """How much of a searched stack to believe, from zero to one, along the last axis of time.

    It is zero up to the semblance `noise` that the search would reach without an event, and comes
    close to one at a few times that. Semblances are compared as ratios of coherent to incoherent
    energy, S / (1 − S), so that a clean event is kept whole even at a low fold. A gain that changed
    within a wavelet would change its shape, so it is smoothed over a `period`, in samples.
    """
    found, chance = semblance * (1 - noise), noise * (1 - semblance)
    ratio = np.divide(chance, found, out=np.ones_like(found), where=found > chance)
    half = max(round(period / 2), 1)
    taper = np.hanning(2 * half + 1)
    return correlated(1 - ratio**2, taper / taper.sum(), ends="edge")
