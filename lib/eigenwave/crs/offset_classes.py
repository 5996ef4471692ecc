"""Traces moved to zero offset along the background, and averaged in classes of offset.

Each class is a section in its own right. Classes that agree show signal, what changes from one to
the next is noise, and a slow drift from near to far shows where the moveout stops fitting.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from eigenwave.backends.compiling import kernel
from eigenwave.coherence.buffer import TraceBuffer, fill_buffer
from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.crs.background import Background
from eigenwave.data.arrays import Array, picked
from eigenwave.data.kinds import Traces
from eigenwave.geometry.binning import Bins
from eigenwave.moveout.geometry import Geometry
from eigenwave.runtime.blocks import in_runs
from eigenwave.search.setup import Setup

# A class spans at most this share of its own offset, so that one dip moveout serves all of it.
_WIDEST_CLASS = 1 / 8
# However sparse or dense the offsets are, the narrowest class spans between these shares of them.
_NARROWEST_CLASS = (1 / 64, 1 / 8)
# Moveout may lengthen a wavelet by this factor. The default offsets keep to 1.5 at the slowest.
_MOST_STRETCH = 1.7
# An event that is slower than the background by less than this share of m, or half of it in
# velocity, may be the very one that the background was fitted to.
_BACKGROUND_ERROR = 0.12
_TAPS, _PHASES = 8, 256
_BINS_PER_READ = 32


class Gather(NamedTuple):
    trace: Array
    dx: Array
    h: Array
    dz: Array
    hz: Array

    def where(self, chosen: Array) -> "Gather":
        return Gather(*(values[chosen] for values in self))


class Classes(NamedTuple):
    """On (class, bin, time), from the nearest offsets to the furthest."""

    mean: Array
    fold: Array
    unmuted: Array
    """On (bin, time): false where all the bin's traces are muted."""
    slowest: Array
    """On (bin, time): the residual moveout of the slowest event that the search allowed, in samples
    for each square metre of half-offset."""


@dataclass(frozen=True)
class OffsetClasses:
    """Which bin and which class each trace of a line belongs to."""

    traces: Traces
    setup: Setup
    bins: Bins
    places: Gather
    """The usable traces by midpoint. Their `dx` and `dz` count from zero, not from a bin."""
    bin_number: Array
    class_number: Array
    half_offsets: Array
    """The rms half-offset of each class."""

    @classmethod
    def of(cls, traces: Traces, setup: Setup, bins: Bins, geometry: Geometry) -> Self:
        rows, values = geometry.places(traces, setup.max_offset.max(), setup.z is not None)
        places = Gather(rows, *values)
        bin_number, distance = bins.number(places.dx).astype(int), np.abs(places.h)
        number = np.searchsorted(_class_edges(distance, bin_number), distance)
        number = np.unique(number, return_inverse=True)[1]
        half_offsets = np.sqrt(np.bincount(number, distance**2) / np.bincount(number))
        return cls(traces, setup, bins, places, bin_number, number, half_offsets)

    def read(self, numbers: range, background: Background) -> Classes:
        """The classes of a run of bins. A class is zero where it has no live trace."""
        setup, order = self.setup, np.argsort(self.setup.x)
        x = self.bins.origin + self.bins.size * np.array(numbers)
        datum, v0 = (np.interp(x, setup.x[order], v[order]) for v in (setup.datum, setup.v0))
        m, a, slowest = background.at(x, setup.time)
        field = _Field(
            setup.time, setup.aperture, setup.max_offset, v0, m, a, background.half_offset
        )
        sums, fold = np.zeros((2, len(self.half_offsets), *field.m.shape), np.float32)
        interval = self.traces.axis.interval
        residual = np.maximum(slowest - m, _BACKGROUND_ERROR * m) / (
            2 * np.maximum(setup.time, interval) * interval
        )
        classes = Classes(sums, fold, np.ones(m.shape, bool), residual)
        for run in in_runs(len(numbers), _BINS_PER_READ):
            ends = np.searchsorted(self.bin_number, numbers.start + np.array([run.start, run.stop]))
            rows = np.arange(*ends)
            if not len(rows):
                continue
            gather, bin = self.places.where(rows), self.bin_number[rows] - numbers.start
            gather = gather._replace(dx=gather.dx - x[bin], dz=gather.dz - datum[bin])
            buffer = fill_buffer(picked(self.traces.data, gather.trace), self.traces.axis, 0.0)
            _add_traces(buffer, gather, bin, self.class_number[rows], field, _sinc(), sums, fold)
            _find_mutes(buffer, gather, bin, field, classes.unmuted)
        sums /= np.maximum(fold, 1)
        # An empty bin is muted like the nearest one that has traces.
        held = np.flatnonzero(fold.any(axis=(0, 2)))
        if len(held):
            nearest = np.searchsorted((held[1:] + held[:-1]) / 2, np.arange(len(numbers)))
            classes.unmuted[:] = classes.unmuted[held[nearest]]
        return classes


def _class_edges(distance: Array, bin_number: Array) -> Array:
    """The half-offsets between classes. Each class spans a whole number of the steps between the
    offsets of one bin, so that on a regular line every bin has the same fold in it."""
    order = np.lexsort((distance, bin_number))
    nearest, span = float(distance.min()), float(np.ptp(distance))
    steps = np.diff(distance[order])[np.diff(bin_number[order]) == 0]
    steps = steps[steps > 1e-3 * span]
    # In a split spread the two sides interleave in some bins, and coincide in the others.
    step = float(np.quantile(steps, 0.75, method="lower")) if len(steps) else span
    if not step:
        return np.zeros(0)
    least, most = (share * span for share in _NARROWEST_CLASS)
    step = step * math.ceil(least / step) / math.ceil(step / most)
    edges = [1]
    while edges[-1] * step < span * (1 + 1e-3):
        edges.append(edges[-1] + max(int(edges[-1] * _WIDEST_CLASS), 1))
    # Offsets that lie on an edge all go to the further class, whatever their rounding.
    return np.asarray(nearest + step * (np.array(edges) - 0.01))


class _Field(NamedTuple):
    time: Array
    aperture: Array
    max_offset: Array
    v0: Array
    m: Array
    a: Array
    half_offset: float


@cache
def _sinc() -> Array:
    lag = np.arange(1 - _TAPS // 2, _TAPS // 2 + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    taps = kaiser_sinc(lag, _TAPS / 2, 5)
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


@kernel
def _add_traces(
    buffer: TraceBuffer,
    gather: Gather,
    bin: Array,
    number: Array,
    field: _Field,
    sinc: Array,
    sums: Array,
    fold: Array,
) -> None:
    """The moveout is the hyperbola with relief, with m in the place of c: dip moveout, which
    follows, makes up the difference. A trace with no time counts as muted."""
    for i in range(len(bin)):
        m, a, v0 = field.m[bin[i]], field.a[bin[i]], field.v0[bin[i]]
        dx, h, dz, hz = gather.dx[i], gather.h[i], gather.dz[i], gather.hz[i]
        summed, counted = sums[number[i], bin[i]], fold[number[i], bin[i]]
        for j, t0 in enumerate(field.time):
            if t0 < 0 or 2 * abs(h) > field.max_offset[j] + 1e-6 or abs(dx) > field.aperture[j]:
                continue
            tangent, along = t0 + a[j] * dx, h
            if dz != 0 or hz != 0:
                sine = min(max(a[j] * v0 / 2, -0.95), 0.95)
                cosine = math.sqrt(1 - sine * sine)
                tangent, along = tangent - 2 * dz * cosine / v0, h + hz * sine / cosine
            time = math.sqrt(tangent * tangent + m[j] * along * (along + 2 * field.half_offset))
            if not buffer.first[i] < time <= min(buffer.last[i], _MOST_STRETCH * tangent):
                continue
            place = (time - buffer.origin) * buffer.rate
            taps = sinc[int((place - int(place)) * _PHASES + 0.5)]
            start, value = i * buffer.stride + int(place) + 1 - _TAPS // 2, np.float32(0)
            for k in range(_TAPS):
                value += taps[k] * buffer.samples[np.uintp(start + k)]
            summed[j] += value * buffer.scale
            counted[j] += 1


def _find_mutes(
    buffer: TraceBuffer, gather: Gather, bin: Array, field: _Field, unmuted: Array
) -> None:
    """Moveout lifts far traces above a flat mute, where they alone would fill the section. So a bin
    starts at the earliest live time of its traces, less the moveout of its nearest offset. It ends
    at their latest."""
    live = buffer.first < buffer.last
    start, end = (time + 2 * gather.dz / field.v0[bin] for time in (buffer.first, buffer.last))
    for number in np.unique(bin[live]):
        own = live & (bin == number)
        if buffer.first[own].min() > field.time[0]:
            arrival = np.sqrt(field.time**2 + field.m[number] * np.min(gather.h[own] ** 2))
            unmuted[number] = (arrival > start[own].min()) & (field.time >= 0)
        if buffer.last[own].max() < field.time[-1]:
            unmuted[number] &= field.time < end[own].max()
