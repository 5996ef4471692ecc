"""Neighbouring traces aligned along a guide's moveout, and the way back.

They are corrected to an offset in their midst, not to zero offset. That flattens the same events
as NMO does, with hardly any stretch, so nothing has to be muted.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eigenwave.conditioning.sincs import sinc_taps
from eigenwave.data.arrays import Array

# Where hyperbolas meet, above the first reflection, the lag would change faster than time passes.
# So it may change by at most this many seconds in a second. At 0.15 the Viking shots lose 0.6 dB.
_MOST_STRETCH = 0.4
# This sinc errs by under 1% up to 70% of the Nyquist frequency. It is tabulated at `_FRACTIONS`
# steps between two samples.
_TAPS, _BETA, _FRACTIONS = 12, 5.0, 512
_SINCS = sinc_taps(np.linspace(0, 1, _FRACTIONS + 1), _TAPS, _BETA)


def moveout_lags(time: Array, arrivals: Array, reference: Array) -> Array:
    """How much later an event reaches each trace than the reference, which it reaches at `time`.

    `arrivals` on (trace, event) and `reference` on (event) are the times of the same events, from
    the shallowest down. Where events cross, the deeper one counts.
    """
    uncrossed = reference <= np.minimum.accumulate(reference[::-1])[::-1]
    lags = np.array(
        [np.interp(time, reference[uncrossed], row[uncrossed]) for row in arrivals - reference]
    )
    most = _MOST_STRETCH * np.diff(time)
    excess = np.diff(lags) - np.diff(lags).clip(-most, most)
    # The late lags are the sure ones, so the early ones give way.
    lags[:, :-1] += np.cumsum(excess[:, ::-1], axis=1)[:, ::-1]
    return lags


@dataclass(frozen=True)
class CommonAxis:
    """A time axis on which events are flat, for some known traces and some wanted ones. It is long
    enough to span every wanted trace."""

    known: Array
    wanted: Array
    """Where each sample of the common axis lies on each trace, in samples."""
    count: int
    """The number of samples in a trace."""

    @classmethod
    def of(cls, known: Array, wanted: Array) -> Self:
        """The axis for these lags of the known and the wanted traces, in samples on (trace,
        sample)."""
        count = known.shape[1]
        before = int(np.ceil(np.clip(wanted[:, 0].max(), 0, count)))
        after = int(np.ceil(np.clip(-wanted[:, -1].min(), 0, count)))
        common = np.arange(-before, count + after)
        nearest = common.clip(0, count - 1)
        return cls(common + known[:, nearest], common + wanted[:, nearest], count)

    def flatten(self, samples: Array) -> Array:
        """The known traces on the common axis."""
        return _read(samples, self.known)

    def restore(self, flat: Array) -> Array:
        """The wanted traces, from the common axis to their own."""
        common, own = np.arange(flat.shape[1]), np.arange(self.count)
        return _read(
            flat, np.array([np.interp(own, at, common, -_TAPS, -_TAPS) for at in self.wanted])
        )


def _read(samples: Array, at: Array) -> Array:
    """Each trace, interpolated at its fractional sample numbers `at`. It is zero beyond its
    ends."""
    margin = 2 * _TAPS
    around = sliding_window_view(np.pad(samples, ((0, 0), (margin, margin))), _TAPS, axis=1)
    whole, fraction = np.divmod(at.clip(-_TAPS, samples.shape[1] + _TAPS) + margin, 1)
    taken = around[np.arange(len(samples))[:, None], whole.astype(int) + 1 - _TAPS // 2]
    taps = _SINCS[np.rint(fraction * _FRACTIONS).astype(int)]
    return np.asarray(np.einsum("ijk,ijk->ij", taken, taps))
