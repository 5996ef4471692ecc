"""The first strong reflection along a line, its moveout, and its echo from the surface.

At sea that reflection is the sea floor. It has the moveout of water, and comes again at twice its
time with the opposite sign.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from eigenwave.conditioning.filters import bandpass
from eigenwave.conditioning.mutes import finite
from eigenwave.conditioning.spectra import dominant_period
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.geometry.gathers import usual_step

# The floor is picked at up to this many places along the line, each with up to about this many
# offsets. So the cost does not grow with the line.
_PLACES, _MOST_OFFSETS = 48, 120
# A reflection is strong if, after a gain by time, its envelope has this share of the largest's.
_STRONG = 0.25
# In periods after the direct wave: when another peak can first be told from it, and when it has
# died away. It may be far louder than any reflection, so the largest is sought only after that.
_BEHIND, _DIRECT_LENGTH = 0.4, 1.5
# An event is followed until its moveout reaches this many periods, which tells its velocity within
# about 2%, and over at least this many traces.
_MOVEOUT_PERIODS, _LEAST_TRACES = 6, 4
# The trial velocities, as factors of that of water, in steps of 1%.
_FACTORS = np.geomspace(0.6, 1.7, 105)
# The source's delay, dip and a rough floor move the echo by up to this many periods.
_ECHO_SLACK = 1.0
# The echo, which is the floor's first surface multiple, must correlate this well with the floor's
# wavelet of opposite sign, and have at least this share of its amplitude.
_ALIKE, _FAINTEST = 0.75, 0.01
# It must also stack better at water's velocity than at these factors of it, as no primary would.
_PRIMARIES = (1.08, 1.16, 1.25, 1.4, 1.6)


class FloorPick(NamedTuple):
    """The first strong reflection at one place."""

    x: float
    time: float
    """The zero-offset time of its peak in seconds, assuming the velocity of water."""
    velocity: float
    """The velocity that fits its moveout best, in m/s."""
    loudness: float
    """Its envelope, as a share of the largest from there on, averaged over the near traces."""
    delay: float | None
    """How many seconds sooner than at twice its time its echo comes; None if no echo is clear. This
    equals the lag of the wavelet's peak behind the shot."""


class _Gather(NamedTuple):
    """Analytic traces about one midpoint, by distance from the source."""

    signal: Array
    distance: Array
    time: Array

    def along(self, arrivals: Array) -> Array:
        """The samples at some times, whose first axis is that of the traces."""
        pairs = zip(arrivals, self.signal, strict=False)
        return np.array([np.interp(at, self.time, trace, 0, 0) for at, trace in pairs])

    def loudness(self, arrivals: Array, after: Array) -> Array:
        """The envelope at `arrivals`, as a share of each trace's largest from the time `after` on,
        averaged over the traces. Envelopes are used since a rough floor spoils the phase."""
        counted = self.time >= after[:, None]
        largest = np.max(np.abs(self.signal[: len(after)]) * counted, axis=1) + 1e-30
        return np.asarray(np.mean(np.abs(self.along(arrivals)).T / largest, axis=-1))

    def near(self, t0: float, water: float, period: float) -> Array:
        """The distances over which an event's moveout is followed."""
        arrival = np.hypot(t0, self.distance / water)
        count = np.sum(arrival <= min(arrival[0] + _MOVEOUT_PERIODS * period, self.time[-1]))
        return self.distance[: max(int(count), _LEAST_TRACES)]


def pick_floor(line: Traces, band: tuple[float, float], water: float) -> list[FloorPick | None]:
    """Pick the first strong reflection at some dozens of places along the line.

    A pick is None where nothing but the direct wave is strong. `band` is the pass band in hertz,
    and `water` the velocity of sound in water, in m/s.
    """
    places = _places(line)
    rows = np.unique(np.concatenate(places))
    part = line.take("trace", rows)
    part = bandpass(part.with_arrays(data=finite(part["data"])), *band)
    if not part["data"].any():
        return []
    period, picks = dominant_period(part), []
    for place in places:
        own = np.searchsorted(rows, place)
        own = own[part["data"][own].any(axis=1)]
        if len(own) >= _LEAST_TRACES:
            gather = _Gather(_analytic(part["data"][own]), np.abs(part.offset[own]), part.time)
            picks.append(_pick(gather, float(part.midpoint[own[0]]), water, period))
    return picks


def _places(line: Traces) -> list[Array]:
    """The rows of one gather for each place: of every offset, the trace whose midpoint is closest.

    Unlike a CMP gather, this has all the offsets however far apart the shots are.
    """
    rows = line.live_order()
    distance, midpoint = np.abs(line.offset[rows]), line.midpoint[rows]
    step = max(usual_step(distance), np.ptp(distance) / _MOST_OFFSETS, 1e-9)
    # A few stray traces may be nearer than the first channel.
    nearest = np.quantile(distance, 0.5 / _MOST_OFFSETS, method="lower")
    number = np.rint((distance - nearest) / step)
    classes = [np.flatnonzero(number == n) for n in np.unique(number[number >= 0])]
    x = np.unique(np.quantile(midpoint[classes[0]], np.linspace(0, 1, _PLACES), method="nearest"))
    closest = [own[np.abs(midpoint[own] - x[:, None]).argmin(axis=1)] for own in classes]
    return list(rows[np.transpose(closest)])


def _analytic(samples: Array) -> Array:
    count = samples.shape[1]
    return np.asarray(2 * scipy.fft.ifft(scipy.fft.rfft(samples, 2 * count), 2 * count)[:, :count])


def _pick(gather: _Gather, x: float, water: float, period: float) -> FloorPick | None:
    """The first strong peak on the nearest trace that moves out like a reflection."""
    time, direct = gather.time, gather.distance[0] / water
    size = np.abs(gather.signal[0]) * time
    largest = size[time > direct + _DIRECT_LENGTH * period].max(initial=0)
    peaks = 1 + np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]))
    peaks = peaks[(size[peaks] > _STRONG * largest) & (time[peaks] > direct + _BEHIND * period)]
    for peak in peaks:
        # A ripple on the rising flank of a reflection is not its peak.
        if size[peak] < size[(time >= time[peak]) & (time <= time[peak] + period / 2)].max():
            continue
        t0 = float(np.sqrt(time[peak] ** 2 - direct**2))
        distance = gather.near(t0, water, period)
        moveout = (distance**2 - distance[0] ** 2)[:, None] / (water * _FACTORS) ** 2
        arrival, whole = np.hypot(t0, distance / water), np.full(len(distance), time[0])
        fits = gather.loudness(np.sqrt(time[peak] ** 2 + moveout), whole)
        # The direct wave's later pulses, such as an air gun's bubble, stay parallel to it.
        parallel = gather.loudness(time[peak] - direct + distance / water, whole)
        if parallel <= fits[_FACTORS >= 1].max():
            velocity = float(water * _FACTORS[fits.argmax()])
            loudness = float(gather.loudness(arrival, np.minimum(arrival - period / 2, time[-1])))
            return FloorPick(x, t0, velocity, loudness, _delay(gather, t0, water, period))
    return None


def _delay(gather: _Gather, t0: float, water: float, period: float) -> float | None:
    """Look for the echo of the floor at `t0`, and return `FloorPick.delay`."""
    window = period * np.linspace(-1, 1, 33)
    lags = _ECHO_SLACK * window
    # Little moveout keeps the reflection within the critical angle, beyond which its shape changes.
    first = np.hypot(t0, gather.near(t0, water, period / 4) / water)
    wavelet = gather.along(first[:, None] + window).real.mean(axis=0)
    distance = gather.near(2 * t0, water, period / 2)
    nearest = np.hypot(2 * t0, distance[0] / water)

    def stacked(factor: float) -> Array:
        """The stack about the echo's time at `factor` times water's velocity, on (lag, time)."""
        second = np.sqrt(nearest**2 + (distance**2 - distance[0] ** 2) / (factor * water) ** 2)
        return np.asarray(gather.along(second[:, None, None] + lags[:, None] + window).real.mean(0))

    echoes = stacked(1.0)
    products, energy = -echoes @ wavelet, wavelet @ wavelet
    best = products.argmax()
    beside = np.abs(lags - lags[best]) <= period / 4
    least = max(
        _ALIKE * np.sqrt(energy * (echoes[best] @ echoes[best])),
        _FAINTEST * energy,
        *(np.max(-stacked(factor)[beside] @ wavelet) for factor in _PRIMARIES),
    )
    return float(-lags[best]) if products[best] > least else None
