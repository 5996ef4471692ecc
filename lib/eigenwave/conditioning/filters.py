"""Frequency filters."""

import numpy as np

from eigenwave.conditioning.mutes import finite, unmuted
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import AnySeismic
from eigenwave.errors import InputError


def band_response(
    count: int, interval: float, low: float | None, high: float | None, order: int = 4
) -> Array:
    """The gain of a Butterworth filter run forward and back: a half at `low` and at `high`."""
    nyquist = 0.5 / interval
    if low is None and high is None:
        raise InputError("give low=, high= or both, in Hz")
    if low is not None and high is not None and low >= high:
        raise InputError(f"low={low:g} must be below high={high:g}")
    for name, corner in (("low", low), ("high", high)):
        if corner is not None and corner > nyquist * (1 + 1e-9):
            raise InputError(f"{name}={corner:g} is above the Nyquist frequency, {nyquist:g} Hz")
    frequency = np.fft.rfftfreq(count, interval)
    response = np.ones(len(frequency))
    with np.errstate(divide="ignore", over="ignore"):
        if low:
            response /= 1 + (low / frequency) ** (2 * order)
        if high is not None:
            response /= 1 + (frequency / high) ** (2 * order)
    return response


def bandpass(
    dataset: AnySeismic, low: float | None = None, high: float | None = None, order: int = 4
) -> AnySeismic:
    """Apply a zero-phase Butterworth band-pass filter, and return the filtered dataset.

    `low` and `high` are the frequencies in Hz at which the amplitude is halved; either may be left
    out. Beyond them the response falls by 12 × `order` dB per octave. Traces are padded against
    wrap-around, and muted samples stay muted.
    """
    axis = dataset.axis
    padded = 1 << int(1.5 * axis.count).bit_length()
    response = band_response(padded, axis.interval, low, high, order).astype(np.float32)

    def filtered(samples: Array, rows: Array) -> Array:
        samples = finite(samples)
        whole = np.fft.irfft(np.fft.rfft(samples, padded) * response, padded)
        return np.where(unmuted(samples), whole[:, : axis.count], 0)

    return dataset.map_rows(filtered)
