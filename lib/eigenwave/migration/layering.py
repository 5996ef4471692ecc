"""The part of a section that runs on from trace to trace along smooth dips.

The dips are those that best destroy the section as a plane wave, as in Fomel's plane-wave
destruction. Each sample is then averaged along the curve that follows them.
"""

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal import resample

from eigenwave.data.arrays import Array

# Traces are interpolated this finely, so that reading between samples errs by under 1%.
_FINE = 4
# The dips take this many Gauss-Newton iterations. Each can add about a quarter of a period from
# trace to trace, so the number limits the steepest dip that is found.
_ROUNDS = 4


def layering(data: Array, x: Array, period: float, reach: Array, smoothing: float) -> Array:
    """The `data` on (x, time), averaged along their local dips.

    `period` is the dominant one, in samples. The average has a half-width of `reach` metres at each
    time, and the dips are smoothed with a deviation of `smoothing` metres.
    """
    fine = np.asarray(resample(data, _FINE * data.shape[1], axis=1), np.float32)
    steps = np.diff(x)
    dips = _dips(fine, steps, period, smoothing / float(np.median(steps)))
    total, weights = data.astype(np.float32), np.ones(data.shape, np.float32)
    samples = np.arange(data.shape[1], dtype=np.float32)
    for way in (1, -1):
        place = np.tile(samples, (len(x), 1))
        for lag in range(1, len(x)):
            # The curves that started at `starts` go on to the traces `ends`.
            starts, ends = (slice(0, -lag), slice(lag, None))[::way]
            distance = np.abs(x[ends] - x[starts])[:, None]
            if distance.min() >= reach.max():
                break
            gaps = slice(lag - 1, None) if way == 1 else slice(0, len(x) - lag)
            step = (way * steps[gaps, None]).astype(np.float32)
            halfway = place[starts] + step / 2 * _read(dips[gaps], place[starts])
            place[starts] += step * _read(dips[gaps], halfway)
            weight = np.cos(np.pi / 2 * np.minimum(distance / reach, 1), dtype=np.float32) ** 2
            weight *= (place[starts] >= 0) & (place[starts] <= samples[-1])
            total[starts] += weight * _read(fine[ends], _FINE * place[starts])
            weights[starts] += weight
    return np.asarray(total / weights)


def _dips(fine: Array, steps: Array, period: float, traces: float) -> Array:
    """The dips between each trace and the next, in samples per metre. They are smoothed over
    `period` samples in time and over `traces` along the line."""
    count = fine.shape[1] // _FINE
    samples, step = np.arange(count, dtype=np.float32), steps[:, None].astype(np.float32)
    slope = np.gradient(fine, axis=1) * _FINE
    # Weak layers have as much say as strong ones, unless they are a thousand times weaker.
    power = gaussian_filter1d(fine[:, ::_FINE] ** 2, 2 * period, axis=1)
    power = power[1:] + power[:-1]
    balance = 1 / (power + 1e-6 * power.max() + 1e-30)
    dips = np.zeros((len(steps), count), np.float32)
    for _ in range(_ROUNDS):
        early, late = (_FINE * (samples + way * step / 2 * dips) for way in (-1, 1))
        misfit = _read(fine[1:], late) - _read(fine[:-1], early)
        change = step / 2 * (_read(slope[1:], late) + _read(slope[:-1], early))
        wanted = balance * change * (change * dips - misfit)
        sums = [
            gaussian_filter(v, (traces, period), truncate=3) for v in (wanted, balance * change**2)
        ]
        dips = sums[0] / (sums[1] + 1e-6 * sums[1].max() + 1e-30)
    return dips


def _read(rows: Array, place: Array) -> Array:
    """Each row, interpolated linearly at its fractional sample numbers `place`."""
    place = place.clip(0, rows.shape[1] - 1)
    whole = np.minimum(place.astype(np.intp), rows.shape[1] - 2)
    before, after = (np.take_along_axis(rows, whole + k, axis=1) for k in (0, 1))
    return np.asarray(before + (place - whole).astype(np.float32) * (after - before))
