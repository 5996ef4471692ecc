"""Amplitude corrections."""

import numpy as np

from eigenwave.conditioning.mutes import finite, unmuted
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import AnySeismic
from eigenwave.errors import InputError

# AGC takes a window's power to be at least this share of the trace's mean power. Anything quieter
# is rounding error, which must not be amplified.
_QUIETEST = 1e-12


def gain(
    dataset: AnySeismic, tpow: float = 0.0, agc: float | None = None, balance: bool = False
) -> AnySeismic:
    """Scale the amplitudes in up to three steps, and return the scaled dataset.

    The samples are first multiplied by |time|^`tpow`. With `agc`, each is then divided by the rms
    in a centred window of that many seconds. With `balance`, each trace is finally divided by its
    own rms. Muted samples do not count towards an rms.
    """
    axis = dataset.axis
    if agc is not None and agc < 2 * axis.interval:
        raise InputError(f"agc={agc:g} is shorter than two samples; it is a length in seconds")
    if agc is not None and agc > 20 * axis.count * axis.interval:
        raise InputError(f"agc={agc:g} is far longer than the traces; it is a length in seconds")
    time = np.abs(dataset.time)
    factor = np.power(time, tpow, out=np.zeros(len(time)), where=(time > 0) | (tpow >= 0))

    def gained(samples: Array, rows: Array) -> Array:
        samples = finite(samples)
        counted, result = unmuted(samples), samples * factor
        if agc is not None:
            half = round(agc / axis.interval / 2)
            power = running_sum(result**2, half) / np.maximum(running_sum(counted, half), 1)
            result = _divided(result, np.maximum(power, _QUIETEST * _power(result, counted)))
        return _divided(result, _power(result, counted)) if balance else result

    return dataset.map_rows(gained)


def _power(samples: Array, counted: Array) -> Array:
    return np.asarray(np.sum(samples**2, axis=1) / np.maximum(counted.sum(axis=1), 1))[:, None]


def _divided(samples: Array, power: Array) -> Array:
    return np.asarray(samples / np.sqrt(np.where(power > 0, power, 1)))


def running_sum(values: Array, half: int) -> Array:
    """The sum along each row over a window of `half` values to either side, cut off at the ends."""
    count = values.shape[1]
    sums = np.zeros((len(values), count + 1))
    np.cumsum(values, axis=1, out=sums[:, 1:])
    index = np.arange(count)
    return sums[:, np.minimum(index + half + 1, count)] - sums[:, np.maximum(index - half, 0)]
