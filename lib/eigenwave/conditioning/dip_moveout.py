"""Dip moveout (DMO), which lets one velocity stack events of every dip.

After NMO at the migration velocity, an event of zero-offset slope a lies too early on a section of
half-offset h, at t² = t0² − a² h². In the logarithm of time the correction is the same at all
times, and so it is a phase shift φ at each wavenumber k and log-frequency Ω:

    φ = Ω (u − ln(1 + u) / 2),   u = (√(1 + r²) − 1) / 2,   r = 2 k h / Ω.

Its derivative ∂φ/∂k = h r / (1 + √(1 + r²)) is how far it moves energy along the line. A phase
shift keeps the amplitudes of events, and the spectrum of noise.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from eigenwave.backends.compiling import inlined, kernel, routine
from eigenwave.backends.lane_arithmetic import (
    Complex,
    add_to,
    blank,
    clear,
    conjugate,
    load_complex,
    scaled,
    smaller,
    store_complex,
    times,
)
from eigenwave.backends.lanes import LANES, Vector, floor, fused, load, sqrt, zeros
from eigenwave.conditioning.convolution import mirrored
from eigenwave.conditioning.fourier import Fourier, fast_length, transform
from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import TimeAxis

# The logarithm has no zero time, so the correction sets in between this share of the record and
# twice that. Earlier, only the nearest offsets are live, and they need none.
_EARLIEST = 1 / 32
# A dominant period has this many samples at the record's end, where the logarithm is coarsest.
_SAMPLES_PER_PERIOD = 8
# This is the largest r that is corrected in full. There an event moves to 1.4 times its time.
# Nothing steeper survives the stretch mute, and what moved further would wrap around the record.
_STEEPEST = 3.0
# The log-time axis is padded by this much, to take what moves past the end of the record: up to
# exp(0.3) = 1.35 times the last time.
_LOG_PADDING = 0.3
# The sinc that resamples to log time and back has this many taps, and this Kaiser window.
_TAPS, _KAISER = 10, 5


class _Interpolator(NamedTuple):
    """A sinc interpolation in time. Both arrays are on (new sample, tap): the index at which each
    old sample's vector starts, and that sample's weight."""

    starts: Array
    taps: Array

    @classmethod
    def of(cls, place: Array, gain: Array) -> Self:
        """The interpolator that multiplies the samples by `gain`, and then reads them at the
        fractional sample numbers `place`."""
        columns = np.floor(place).astype(int)[:, None] + np.arange(1 - _TAPS // 2, _TAPS // 2 + 1)
        taps = kaiser_sinc(columns - place[:, None], _TAPS / 2, _KAISER)
        inside = columns.clip(0, len(gain) - 1)
        taps *= gain[inside] * (inside == columns) / taps.sum(axis=1, keepdims=True)
        return cls(LANES * inside, taps.astype(np.float32))


class _LogTime(NamedTuple):
    """The resampling from time to log time and back, and the log-frequencies Ω."""

    stretch: _Interpolator
    unstretch: _Interpolator
    omega: Array
    reach: Array
    """At each Ω, the furthest that energy may move."""


class DipMoveout:
    """The correction for common-offset sections on one time axis and trace spacing.

    `reach` is the furthest, in metres at each time, that it may move energy. Dips that would need
    more are corrected in part.
    """

    def __init__(self, axis: TimeAxis, spacing: float, period: float, reach: Array) -> None:
        time = axis.values()
        end = max(time[-1], 4 * axis.interval)
        start = max(_EARLIEST * end, axis.interval, time[0] / 2)
        step = max(axis.interval, period / _SAMPLES_PER_PERIOD) / end
        logarithm = np.arange(math.log(start), math.log(end) + step, step)
        onset = np.clip(time / start - 1, 0, 1)
        stretch = _Interpolator.of((np.exp(logarithm) - time[0]) / axis.interval, onset)
        place = (np.log(np.maximum(time, start / 2)) - logarithm[0]) / step
        unstretch = _Interpolator.of(place, np.ones(len(logarithm)))
        self.length = fast_length(len(logarithm) + round(_LOG_PADDING / step))
        omega = math.tau / (self.length * step) * np.arange(self.length // 2 + 1)
        # A wavelet at time t has the log-frequency Ω = 2π t / period.
        furthest = np.interp(omega * period / math.tau, time, reach)
        self.log_time = _LogTime(stretch, unstretch, omega, furthest)
        self.samples, self.spacing = axis.count, spacing
        self.margin = math.ceil(reach.max() / spacing)
        """How many traces to each side of an output trace contribute to it."""

    def correct(self, sections: Array, half_offsets: Array) -> None:
        """Correct the sections in place. They are on (section, trace, time), with each trace padded
        to whole vectors, and each has one of the `half_offsets` in metres."""
        traces, margin = sections.shape[1], self.margin
        across, down = Fourier.of(traces + 2 * margin), Fourier.of(self.length)
        # A mirror at each end keeps flat events from ending there, which would make them diffract.
        rows = mirrored(np.arange(across.length) - margin, traces)
        count = (across.length // 2 // LANES + 1) * LANES
        k = (math.tau / (across.length * self.spacing) * np.arange(count)).astype(np.float32)
        spectra = blank(count // LANES, 2 * math.ceil(self.samples / LANES) * LANES * LANES)
        _correct(sections, half_offsets, rows, margin, k, self.log_time, across, down, spectra)


@kernel
def _correct(
    sections: Array,
    half_offsets: Array,
    rows: Array,
    margin: int,
    wavenumbers: Array,
    log_time: _LogTime,
    across: Fourier,
    down: Fourier,
    spectra: Array,
) -> None:
    for number, h in enumerate(half_offsets):
        if h > 0:
            _to_wavenumbers(sections[number], rows, across, spectra)
            _find_change(spectra, wavenumbers, h, log_time, down)
            _add_change(spectra, across, margin, sections[number])


@inlined
def _to_wavenumbers(section: Array, rows: Array, across: Fourier, spectra: Array) -> None:
    """Transform a section along the line. Each row of `spectra` receives `LANES` wavenumbers, as
    one complex vector for each time."""
    for first in range(0, spectra.shape[1] // (2 * LANES), LANES):
        for n in range(across.length):
            trace = load(section[rows[n]], first), zeros(LANES)
            store_complex(across.buffers[0], n * LANES, trace)
        found = across.buffers[transform(across)]
        for k in range(across.length // 2 + 1):
            _copy(found, k * LANES, 1, spectra[k // LANES], first * LANES + k % LANES, LANES)


@inlined
def _find_change(
    spectra: Array, wavenumbers: Array, h: float, log_time: _LogTime, down: Fourier
) -> None:
    """Replace the spectra by the conjugate of what the correction adds to them. Adding only that
    change spares flat events any error of interpolation."""
    signals, length = down.buffers[0], down.length
    for row in range(len(spectra)):
        k = load(wavenumbers, row * LANES)
        clear(signals)
        _interpolate(spectra[row], log_time.stretch, signals)
        found = down.buffers[transform(down)]
        store_complex(signals, 0, (zeros(LANES), zeros(LANES)))
        for n in range(1, length // 2 + 1):
            change = _phasor_less_one(_phase(k, h, log_time.omega[n], log_time.reach[n]))
            change = scaled(change, 1 / length)
            up, back = load_complex(found, n * LANES), load_complex(found, (length - n) * LANES)
            store_complex(signals, n * LANES, conjugate(times(up, change)))
            store_complex(signals, (length - n) * LANES, times(conjugate(back), change))
        _interpolate(down.buffers[transform(down)], log_time.unstretch, spectra[row])


@inlined
def _add_change(spectra: Array, across: Fourier, margin: int, section: Array) -> None:
    """Transform the result of `_find_change` back to positions, and add it to the section."""
    signals, length = across.buffers[0], across.length
    for first in range(0, spectra.shape[1] // (2 * LANES), LANES):
        for k in range(length // 2 + 1):
            _copy(spectra[k // LANES], first * LANES + k % LANES, LANES, signals, k * LANES, 1)
        for k in range(length // 2 + 1, length):
            opposite = load_complex(signals, (length - k) * LANES)
            store_complex(signals, k * LANES, conjugate(opposite))
        found = across.buffers[transform(across)]
        for n in range(len(section)):
            add_to(section[n], first, load(found, (margin + n) * LANES) * (1 / length))


@inlined
def _phase(k: Vector, h: float, omega: float, reach: float) -> Vector:
    """The phase shift φ. Beyond the wavenumber at which ∂φ/∂k equals `reach`, φ grows linearly, so
    that no energy moves further than that."""
    per_r, share = omega / (2 * h), reach / h
    k = smaller(k, _STEEPEST * per_r)
    free = smaller(k, per_r * 2 * share / (1 - share * share)) if share < 1 else k
    r = free * (1 / per_r)
    u = (sqrt(r * r + 1.0) - 1.0) * 0.5
    # ln(1 + u) / 2 is artanh z. Since z stays below 0.36, five terms are good to 10⁻⁶.
    z = u / (u + 2.0)
    s = z * z
    half_logarithm = z * (1.0 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9)))))
    return omega * (u - half_logarithm) + reach * (k - free)


@inlined
def _phasor_less_one(phase: Vector) -> Complex:
    """exp(−iφ) − 1 = −2 sin(φ/2) (sin(φ/2) + i cos(φ/2)), by Taylor series good to 10⁻⁴."""
    turns = phase * (1 / math.tau)
    half = (turns - floor(turns + 0.5)) * math.pi
    s = half * half
    sine = half * (1.0 - s * (1 / 6 - s * (1 / 120 - s * (1 / 5040 - s * (1 / 362880)))))
    cosine = 1.0 - s * (1 / 2 - s * (1 / 24 - s * (1 / 720 - s * (1 / 40320))))
    return scaled((sine, cosine), -2.0 * sine)


@routine
def _interpolate(source: Array, how: _Interpolator, target: Array) -> None:
    for n in range(len(how.taps)):
        real = imaginary = zeros(LANES)
        for k in range(_TAPS):
            z, tap = load_complex(source, how.starts[n, k]), how.taps[n, k]
            real, imaginary = fused(tap, z[0], real), fused(tap, z[1], imaginary)
        store_complex(target, n * LANES, (real, imaginary))


@inlined
def _copy(source: Array, start: int, step: int, target: Array, first: int, apart: int) -> None:
    """Copy `LANES` complex numbers from `start` on, `step` apart, to the places from `first` on,
    `apart` apart. Each array holds its real parts in its first half."""
    for part in range(2):
        origin, goal = start + part * (len(source) >> 1), first + part * (len(target) >> 1)
        for lane in range(LANES):
            target[np.uintp(goal + lane * apart)] = source[np.uintp(origin + lane * step)]
