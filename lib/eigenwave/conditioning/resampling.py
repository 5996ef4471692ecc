"""Resampling in time."""

import numpy as np
from scipy.sparse import csr_array

from eigenwave.conditioning.mutes import finite, live_range
from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.data.arrays import Array, Rows
from eigenwave.data.dataset import AnySeismic
from eigenwave.data.sizes import MOST_IN_ALL, MOST_SAMPLES, check_count, check_growth
from eigenwave.errors import InputError

# The sinc has this many lobes to each side, under this Kaiser window. It is long so that its slope
# is steep: frequencies up to 80% of the lower Nyquist frequency are kept.
_LOBES, _KAISER = 24, 7
# When samples are dropped, the cut-off lies at this share of the new Nyquist frequency, so that the
# filter's slope ends at that frequency.
_CUT = 0.9


def resample(dataset: AnySeismic, interval: float) -> AnySeismic:
    """Return the dataset at a new sample `interval`, in seconds, from the same first time.

    Samples are interpolated by a windowed sinc, which also removes what would alias. Mutes stay
    muted. Other arrays on the time axis, such as attributes, take their nearest sample.
    """
    axis = dataset.axis
    ratio = interval / axis.interval
    count = (axis.count - 1) / ratio + 1 + 1e-6
    if not 2 <= count <= MOST_SAMPLES:
        raise InputError(
            f"dt={interval:g} gives {count // 1:.0f} samples, not from 2 to {MOST_SAMPLES:,}; "
            "it is in seconds"
        )
    asked, cure = f"dt={interval:g}", "it is in seconds"
    check_growth(count, axis.count, "samples in a trace", asked, cure)
    check_count(count * len(dataset.data), MOST_IN_ALL, "samples", asked, cure)
    place = np.arange(int(count)) * ratio
    width = ratio / _CUT if ratio > 1 + 1e-9 else 1.0
    half = int(np.ceil(_LOBES * width))
    columns = place.astype(int)[:, None] + np.arange(1 - half, half + 1)
    lag = columns - place[:, None]
    taps = kaiser_sinc(lag, half, _KAISER, width)
    taps /= taps.sum(axis=1, keepdims=True)
    rows, inside = np.indices(columns.shape)[0], (columns >= 0) & (columns < axis.count)
    entries = taps[inside].astype(np.float32), (rows[inside], columns[inside])
    matrix = csr_array(entries, (len(place), axis.count))

    def resampled(samples: Array) -> Array:
        samples = finite(samples)
        first, last = (end[:, None] for end in live_range(samples))
        return np.where((place >= first - 0.5) & (place <= last + 0.5), (matrix @ samples.T).T, 0)

    source = dataset.data
    data = Rows((len(source), len(place)), lambda rows: resampled(source[rows]))
    nearest = dataset.take("time", np.rint(place).astype(int))
    time = axis.origin + interval * np.arange(len(place))
    return nearest.with_arrays(
        time=time, data=data if isinstance(source, Rows) else np.asarray(data)
    )
