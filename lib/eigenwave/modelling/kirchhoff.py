"""Kirchhoff modelling: every point of every bed scatters once, along first arrivals.

A point at the distances r_S and r_G from source and receiver adds, at the sum of its two times,

    R dl cos θ √(L / (2π v r_S r_G)),

and the trace is then half-differentiated. Here θ is half the angle between the two rays, both taken
as straight for the amplitude alone. By stationary phase a plane so returns the wavelet times
R √(L / path), as the rays of a layered model do with L = 1 km. Traces hold every diffraction,
caustic and crossing event, and no multiple or direct wave.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from eigenwave.backends.compiling import kernel
from eigenwave.data.arrays import Array, picked
from eigenwave.data.dataset import TimeAxis
from eigenwave.data.kinds import Model, Traces
from eigenwave.geometry.acquisition import Acquisition, distinct
from eigenwave.modelling.basins import Basin, Scatterers
from eigenwave.modelling.synthesis import UNIT_DISTANCE
from eigenwave.modelling.wavelets import Wavelet
from eigenwave.runtime.blocks import collect, in_runs
from eigenwave.traveltimes.eikonal import first_arrivals

# Points along a bed in the shortest dominant wavelength. With fewer, their sum aliases at the
# wavelet's highest frequencies and the steepest rays, which shows as noise behind each event.
_POINTS_PER_WAVELENGTH = 16
# Cells of the traveltime tables in that wavelength. Times then err by under 1% of a period.
_CELLS_PER_WAVELENGTH = 4
# Arrivals are spread linearly on an axis of this many samples in a dominant period, or more.
_SAMPLES_PER_PERIOD = 40
# Arrivals up to this many dominant periods outside the time axis are kept, since their wavelets
# reach into it.
_LEAD_PERIODS = 3
# A block models this many traces, from about this many points at a time. Together they bound the
# memory of the table of legs.
_TRACES_PER_BLOCK, _POINTS_PER_PASS = 512, 8192
# The rows of a leg, which joins a station to each point: its time, its amplitude, and the x and z
# parts of its direction.
_TIME, _SIZE, _ACROSS, _DOWN = range(4)


@dataclass(frozen=True)
class Sampled:
    """A basin's velocity grid and scattering points, spaced to suit one dominant frequency."""

    model: Model
    points: Scatterers

    @classmethod
    def of(cls, basin: Basin, frequency: float) -> "Sampled":
        # A slow lens shortens the wavelength, and counts by the root of its velocity factor.
        slowest = basin.velocity * math.prod(
            min(1 + lens.change, 1) ** 0.5 for lens in basin.lenses
        )
        points = basin.scatterers(slowest / frequency / _POINTS_PER_WAVELENGTH, frequency)
        return cls(basin.on_grid(slowest / frequency / _CELLS_PER_WAVELENGTH, points), points)


def model_basin(basin: Basin, acquisition: Acquisition, axis: TimeAxis, wavelet: Wavelet) -> Traces:
    """Model the primaries and diffractions of a basin, by a Kirchhoff sum.

    It returns one trace on the time `axis` for each source and receiver pair of `acquisition`, in
    that order. The stations stand on the basin's surface. Events have the shape of `wavelet`, and
    the spreading of a line source.
    """
    wavelet.check_sampling(axis)
    acquisition.check_size(axis.count)
    sampled = Sampled.of(basin, wavelet.frequency)
    model, points = sampled.model, sampled.points
    x, station = distinct(np.concatenate([acquisition.source_x, acquisition.receiver_x]))
    z = basin.surface.curve()(x)
    ends = station.reshape(2, -1)  # the source's and the receiver's station, for each trace
    fine = math.ceil(_SAMPLES_PER_PERIOD * wavelet.frequency * axis.interval)
    lead = math.ceil(_LEAD_PERIODS / wavelet.frequency / axis.interval)
    count, step = fine * scipy.fft.next_fast_len(axis.count + 3 * lead), axis.interval / fine
    start, latest = axis.origin - lead * axis.interval, axis.values()[-1] + lead * axis.interval
    # No point that is heard in time lies further than this from a trace's midpoint.
    earshot = float(model["velocity"].max()) * latest / 2
    tables = first_arrivals(model, x, z, earshot + np.abs(x[ends[1]] - x[ends[0]]).max() / 2)
    size = points.strength * np.sqrt(
        UNIT_DISTANCE / (math.tau * basin.velocities(points.x, points.z))
    )
    shape = _shaping(wavelet, count, step)
    order = np.lexsort(ends[::-1])

    def work(block: range) -> dict[str, Array]:
        used, pairs = np.unique(ends[:, order[block]], return_inverse=True)
        near = np.flatnonzero(
            (points.x > x[used[0]] - earshot) & (points.x < x[used[-1]] + earshot)
        )
        spikes, own = np.zeros((len(block), count), np.float32), tables.taken(used)
        for part in np.array_split(near, len(near) // _POINTS_PER_PASS + 1):
            legs = np.empty((len(used), 4, len(part)), np.float32)
            at = points.x[part], points.z[part]
            for k, leg in enumerate(legs):
                across, down = at[0] - own.x[k], at[1] - own.z[k]
                distance = np.sqrt(across * across + down * down)
                leg[:] = (
                    (own.times(k, *at) - start / 2) / step,
                    distance**-0.5,
                    across / distance,
                    down / distance,
                )
            scratch = np.empty(len(part), np.float32)
            _scatter(
                legs,
                size[part].astype(np.float32),
                pairs.reshape(2, -1),
                (latest - start) / step,
                scratch,
                spikes,
            )
        shaped = scipy.fft.irfft(scipy.fft.rfft(spikes) * shape, count)
        return {"data": shaped[:, fine * lead :: fine][:, : axis.count].copy()}

    data = collect(work, in_runs(len(order), _TRACES_PER_BLOCK), "scattering")["data"]
    traces = Traces.along_x(
        picked(data, np.argsort(order)), axis.values(), acquisition.source_x, acquisition.receiver_x
    )
    return traces.with_arrays(source_z=z[ends[0]], receiver_z=z[ends[1]], **acquisition.headers())


def _shaping(wavelet: Wavelet, count: int, step: float) -> Array:
    """The filter that turns spikes into events: the wavelet's spectrum times √(iω). It is divided
    by sinc², to undo the sharing of each spike between two samples."""
    frequency = scipy.fft.rfftfreq(count, step)
    spectrum = scipy.fft.rfft(wavelet(scipy.fft.fftfreq(count) * count * step))
    shape = spectrum * np.sqrt(1j * math.tau * frequency) / np.sinc(frequency * step) ** 2
    return np.asarray(shape, np.complex64)


@kernel
def _scatter(
    legs: Array, size: Array, pairs: Array, latest: float, amplitude: Array, spikes: Array
) -> None:
    """Add each point's arrival to every trace of `spikes`, shared between two samples.

    `legs` is on (station, quantity, point), with times in samples. `pairs` holds each trace's two
    stations, on (2, trace). `amplitude` is scratch space.
    """
    half = np.float32(0.5)
    for trace in range(len(spikes)):
        down, up, out = legs[pairs[0, trace]], legs[pairs[1, trace]], spikes[trace]
        # In a loop of their own, the square roots are taken many at a time.
        for k in range(len(size)):
            across, deep = down[_ACROSS, k] + up[_ACROSS, k], down[_DOWN, k] + up[_DOWN, k]
            cosine = half * np.sqrt(across * across + deep * deep)
            amplitude[k] = size[k] * down[_SIZE, k] * up[_SIZE, k] * cosine
        for k in range(len(size)):
            place = down[_TIME, k] + up[_TIME, k]
            if 0 <= place < latest:
                whole = np.uintp(place)
                late = amplitude[k] * (place - np.float32(whole))
                out[whole] += amplitude[k] - late
                out[whole + np.uintp(1)] += late
