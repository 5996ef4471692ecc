"""The one long filter for a whole line, which takes the second wavelet out of a prediction.

A prediction convolves two traces, and so holds the source wavelet twice. The filter is fitted by
least squares, with each sample weighted by the inverse of the residual energy around it. So it is
decided where multiples stand alone, and primaries that cross them do not bias it.
"""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d

from eigenwave.conditioning.mutes import finite, unmuted
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.kinds import Traces
from eigenwave.multiples.band import DataBand
from eigenwave.runtime.blocks import in_runs, serial_blas

# The filter is fitted to about this many independent samples, from traces all along the line.
_SAMPLED = 100_000
# The filter's reach, in periods. It can advance the prediction, which undoes a gun's delay, and it
# can delay it, which the inverse of a bubble needs.
ADVANCE, _DELAY = 4.0, 12.0
# The first round of fitting is weighted by the data's energy, and later ones by the residual's.
_ROUNDS = 5
# This share of the median energy in the record's later half is added to the residual's, so that
# quiet samples cannot take all the weight.
_QUIETEST = 0.03
# The damping of every tap, and the further damping of the outermost ones. Undamped, those would be
# used to turn a wide-angle multiple into the primary that runs ahead of it.
_WHITE, _AT_THE_ENDS = 1e-5, 0.3
# A wavelet's inverse is a few compact pulses, whereas a filter that mimics primaries is spread out.
# So each tap is also damped by _COMPACT / (share + _LEAST_SHARE), where the share is the last fit's
# power around that tap, relative to its peak. With an air gun over level beds that gains 4 dB, and
# in shallow water it cuts the harm to primaries to a tenth.
_COMPACT, _LEAST_SHARE = 2e-3, 3e-3
# The normal equations are summed over this many traces at a time, which bounds memory.
_CHUNK = 64


def through_line_filter(
    traces: Traces, terms: Sequence[Array | Rows], band: DataBand
) -> Array | Rows:
    """The sum of the `terms` of a prediction, each through the filter that matches it best.

    The terms go on beyond the record's end, from where the filter may advance them.
    """
    with serial_blas():
        taps, count = _fitted(traces, terms, band), traces.axis.count
    model = Rows(
        traces.data.shape, lambda rows: _filtered([term[rows] for term in terms], taps, band, count)
    )
    return model if isinstance(terms[0], Rows) else np.asarray(model)


def _lags(band: DataBand) -> tuple[int, int]:
    """How many taps read earlier samples, and how many later ones."""
    return round(_DELAY * band.period / band.stride), round(ADVANCE * band.period / band.stride)


def _filtered(terms: Sequence[Array], taps: Array, band: DataBand, count: int) -> Array:
    """Convolve each term with its row of `taps`, and return `count` samples of their sum."""
    reach = _lags(band)[1] * band.stride
    whole = np.zeros((len(taps), 1, taps.shape[1] * band.stride))
    whole[:, 0, :: band.stride] = taps[:, ::-1]
    length = scipy.fft.next_fast_len(terms[0].shape[1] + whole.shape[-1], real=True)
    spectra = np.sum(scipy.fft.rfft(terms, length) * scipy.fft.rfft(whole, length), axis=0)
    return np.asarray(scipy.fft.irfft(spectra, length)[:, reach : reach + count], np.float32)


def _fitted(traces: Traces, terms: Sequence[Array | Rows], band: DataBand) -> Array:
    """Fit the filter. The result is on (term, tap), from the earliest sample read to the latest."""
    rows, stride = traces.live_order(), band.stride
    count = max(_SAMPLED * stride // len(traces.time), _CHUNK)
    # Traces are drawn at steps of the golden ratio, which cannot keep hitting the same channel.
    places = np.unique((np.arange(count) * 0.6180339887 % 1 * len(rows)).astype(int))
    data = finite(traces.data[rows[places]]).astype(float)
    model = [term[rows[places]].astype(float) for term in terms]
    earlier, later = _lags(band)
    lagged = [band.lagged(term, earlier, later)[:, : data.shape[1] : stride] for term in model]
    taps: Array = np.zeros((len(terms), earlier + later + 1))
    counted = unmuted(data)
    energy = band.energy(data)
    least = _QUIETEST * np.median(energy[:, data.shape[1] // 2 :]) + 1e-12 * energy.mean() + 1e-300
    outwards = np.append(np.linspace(1, 0, earlier, False), np.linspace(0, 1, later + 1))
    shortness = _WHITE + _AT_THE_ENDS * outwards**4
    for _ in range(_ROUNDS):
        left = band.energy(data - _filtered(model, taps, band, data.shape[1]))
        root = np.sqrt(counted / (left + least))[:, ::stride]
        normal, right = np.zeros((taps.size, taps.size)), np.zeros(taps.size)
        for run in in_runs(len(data), _CHUNK):
            columns = np.concatenate([term[run] for term in lagged], axis=-1)
            columns = (columns * root[run, :, None]).reshape(-1, taps.size)
            normal += columns.T @ columns
            right += (data[run, ::stride] * root[run]).ravel() @ columns
        # All taps are damped on the scale of the zero-lag one. If each were damped on its own
        # scale, one that the record hardly constrains would be left free.
        held = normal[earlier, earlier] * (shortness + _compactness(taps[0]))
        damping = np.diag(np.tile(held, len(terms)) + 1e-300)
        taps = np.linalg.solve(normal + damping, right).reshape(taps.shape)
    return taps


def _compactness(taps: Array) -> Array | float:
    """The damping of each tap, from the `taps` of the last fit."""
    power = gaussian_filter1d(taps**2, 1.0, mode="constant")
    return _COMPACT / (power / power.max() + _LEAST_SHARE) if power.any() else 0.0
