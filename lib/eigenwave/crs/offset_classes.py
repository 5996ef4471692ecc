"""Traces moved to zero offset along the background, and averaged in classes of offset.

Each class is a section in its own right. Classes that agree show signal, what changes from one to
the next is noise, and a slow drift from near to far shows where the moveout stops fitting.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.lane_arithmetic import blank, larger, smaller
from eigenwave.backends.lanes import LANES, Vector, aligned, if_above, load, sqrt, store, total
from eigenwave.coherence.buffer import TraceBuffer, fill_buffer
from eigenwave.conditioning.sincs import sinc_taps
from eigenwave.crs import adaptive_policy as policy
from eigenwave.crs.background import Background
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.geometry.binning import Bins
from eigenwave.moveout.geometry import Geometry
from eigenwave.runtime.blocks import in_runs
from eigenwave.search.setup import Setup

# Traces are read through a windowed sinc of this many taps, tabulated at this many fractions of a
# sample. The taps must fit in one vector.
_TAPS, _PHASES = 8, 256
# Input is read in runs of about this many samples, which bounds the buffer's memory.
_SAMPLES_PER_READ = 1 << 19


class TracePlaces(NamedTuple):
    """Where some traces lie, in the order of their midpoints."""

    rows: Array
    midpoint: Array
    half_offset: Array
    """The half-offset less that of the section."""
    depth: Array
    """The mean of the source's depth and the receiver's."""
    rise: Array
    """Half of the amount by which the receiver lies deeper than the source."""

    def where(self, chosen: slice) -> "TracePlaces":
        return TracePlaces(*(values[chosen] for values in self))


class Classes(NamedTuple):
    """The classes of a run of bins, from the nearest offsets to the furthest."""

    mean: Array
    fold: Array
    """Each class's mean trace and its number of traces are on (class, bin, time). Rows are padded
    to whole vectors."""
    unmuted: Array
    """On (bin, time): false where all the bin's traces are muted."""
    slowest: Array
    """On (bin, time): the residual moveout of the slowest event that the search allowed, in samples
    for each square metre of half-offset."""


class _BinMoveout(NamedTuple):
    """The background at a run of bins. Rows along time are padded to whole vectors."""

    time: Array
    aperture: Array
    max_offset: Array
    m: Array
    a: Array
    x: Array
    datum: Array
    v0: Array
    half_offset: float


@dataclass(frozen=True)
class OffsetClasses:
    """Which bin and which class each trace of a line belongs to."""

    traces: Traces
    setup: Setup
    bins: Bins
    places: TracePlaces
    bin_number: Array
    class_number: Array
    half_offsets: Array
    """The rms half-offset of each class."""

    @classmethod
    def of(cls, traces: Traces, setup: Setup, bins: Bins, geometry: Geometry) -> Self:
        rows, values = geometry.places(traces, setup.max_offset.max(), setup.z is not None)
        places = TracePlaces(rows, *map(np.ascontiguousarray, values))
        bin_number, distance = bins.number(places.midpoint).astype(int), np.abs(places.half_offset)
        number = np.searchsorted(_class_edges(distance, bin_number), distance)
        # Renumber the classes so that none is empty.
        number = (np.cumsum(np.bincount(number) > 0) - 1)[number]
        half_offsets = np.sqrt(np.bincount(number, distance**2) / np.bincount(number))
        return cls(traces, setup, bins, places, bin_number, number, half_offsets)

    def read(self, numbers: range, background: Background) -> Classes:
        """The classes of a run of bins. A class is zero where it has no live trace."""
        setup, axis, order = self.setup, self.traces.axis, np.argsort(self.setup.x)
        x = self.bins.origin + self.bins.size * np.array(numbers)
        datum, v0 = (np.interp(x, setup.x[order], v[order]) for v in (setup.datum, setup.v0))
        m, a, slowest = background.at(x, setup.time)
        # The slack lets in an offset on the limit, whatever its rounding. The padding allows none.
        aperture, max_offset = _padded(setup.aperture), _padded(setup.max_offset * (1 + 1e-6), -1)
        rows = _padded(setup.time), aperture, max_offset, _padded(m), _padded(a)
        moveout = _BinMoveout(*rows, x, datum, v0, float(background.half_offset))

        inside = slice(*np.searchsorted(self.bin_number, [numbers.start, numbers.stop]))
        places, number = self.places.where(inside), self.class_number[inside]
        bin = self.bin_number[inside] - numbers.start
        mean = aligned(len(self.half_offsets), *m.shape)
        fold, scratch = np.zeros(mean.shape, np.uint16), blank(mean.shape[-1])
        live = np.zeros((2, len(bin)), np.float32)
        for run in in_runs(len(bin), _SAMPLES_PER_READ // axis.count + 1):
            part = slice(run.start, run.stop)
            own = places.where(part)
            buffer = fill_buffer(self.traces.data, axis, 0.0, own.rows)
            _add_traces(buffer, own, bin[part], number[part], moveout, _sinc(), scratch, mean, fold)
            live[:, part] = buffer.first, buffer.last
        _average(mean.ravel(), fold.ravel())

        unmuted = _find_mutes(live, places, bin, moveout, setup.time)
        # An empty bin is muted like the nearest one that has traces.
        held = np.flatnonzero(fold.max(axis=0).any(axis=1))
        if len(held):
            unmuted = unmuted[held[np.searchsorted((held[1:] + held[:-1]) / 2, np.arange(len(x)))]]
        # A change δc delays the event by δc h² / (2 t0) seconds.
        per_c = 1 / (2 * np.maximum(setup.time, axis.interval) * axis.interval)
        slower = np.maximum(slowest - m, policy.BACKGROUND_ERROR * m)
        return Classes(mean, fold, unmuted, slower * per_c.astype(np.float32))


def _padded(values: Array, filling: float = 0.0) -> Array:
    """A copy whose last axis is padded to whole vectors with `filling`."""
    padded, count = aligned(*values.shape), values.shape[-1]
    padded[..., :count], padded[..., count:] = values, filling
    return padded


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
    least, most = (share * span for share in policy.NARROWEST_CLASS)
    step = step * math.ceil(least / step) / math.ceil(step / most)
    edges = [1]
    while edges[-1] * step < span * (1 + 1e-3):
        edges.append(edges[-1] + max(int(edges[-1] * policy.WIDEST_CLASS), 1))
    # Offsets that lie on an edge all go to the further class, whatever their rounding.
    return np.asarray(nearest + step * (np.array(edges) - 0.01))


@cache
def _sinc() -> Array:
    """The interpolation table: one vector of taps for each fraction of a sample, end to end."""
    return _padded(sinc_taps(np.arange(_PHASES) / _PHASES, _TAPS, 5)).ravel()


@inlined
def _traveltime(
    moveout: _BinMoveout, bin: int, j: int, dx: float, h: float, dz: float, rise: float
) -> tuple[Vector, Vector]:
    """For the vector of samples from `j`: the time on a trace, and the zero-offset time at that
    trace's midpoint.

    The operator is the hyperbola under relief, with m in the place of c. Dip moveout, which
    follows, makes up the difference.
    """
    m, a, v0 = load(moveout.m[bin], j), load(moveout.a[bin], j), moveout.v0[bin]
    tangent, spread = load(moveout.time, j) + a * dx, m * (h * (h + 2 * moveout.half_offset))
    if dz != 0 or rise != 0:
        # The sine is held below one, so that the division by the cosine stays bounded.
        sine = smaller(larger(a * (v0 / 2), -0.95), 0.95)
        cosine = sqrt(1.0 - sine * sine)
        tangent, along = tangent - cosine * (2 * dz / v0), h + rise * sine / cosine
        spread = m * along * (along + 2 * moveout.half_offset)
    return sqrt(tangent * tangent + spread), tangent


@kernel
def _add_traces(
    buffer: TraceBuffer,
    places: TracePlaces,
    bins: Array,
    numbers: Array,
    moveout: _BinMoveout,
    sinc: Array,
    steps: Array,
    sums: Array,
    fold: Array,
) -> None:
    """Add each trace, after moveout, to its class in its bin."""
    scale = np.float32(buffer.scale)
    for i in range(len(bins)):
        bin, h = bins[i], places.half_offset[i]
        dx, dz = places.midpoint[i] - moveout.x[bin], places.depth[i] - moveout.datum[bin]
        # `steps` gets where to read the trace, in fractions of a sample, or −1 where not to.
        for j in range(0, len(steps), LANES):
            time, tangent = _traveltime(moveout, bin, j, dx, h, dz, places.rise[i])
            step = (time - buffer.origin) * (buffer.rate * _PHASES) + 0.5
            step = if_above(time, buffer.first[i], step, -1.0)
            latest = smaller(policy.MOST_STRETCH * tangent, buffer.last[i])
            step = if_above(time, latest, -1.0, step)
            spare = load(moveout.max_offset, j) - 2 * abs(h)
            spare = smaller(
                smaller(spare, load(moveout.aperture, j) - abs(dx)), load(moveout.time, j)
            )
            store(steps, j, if_above(0.0 - spare, 0.0, -1.0, step))
        summed, counted = sums[numbers[i], bin], fold[numbers[i], bin]
        first = i * buffer.stride + 1 - _TAPS // 2
        for j in range(len(steps)):
            place = int(steps[j])
            if place >= 0:
                window = load(buffer.samples, first + place // _PHASES)
                summed[j] += scale * total(window * load(sinc, place % _PHASES * LANES))
                counted[j] += 1


@kernel
def _average(sums: Array, fold: Array) -> None:
    for i in range(len(sums)):
        sums[i] /= max(np.float32(fold[i]), np.float32(1))


def _find_mutes(
    live: Array, places: TracePlaces, bin: Array, moveout: _BinMoveout, time: Array
) -> Array:
    """Compute `Classes.unmuted`. `live` holds each trace's first and last live time.

    Moveout lifts far traces above a flat mute, where they alone would fill the section. So a bin
    starts at the earliest live time of its traces, less the moveout of its nearest offset. It ends
    at their latest live time.
    """
    own = live[0] < live[1]

    def least(values: Array) -> Array:
        """The minimum over each bin's live traces, which is infinite if the bin has none."""
        found = np.full(len(moveout.x), np.inf)
        np.minimum.at(found, bin[own], values[own].astype(float))
        return found[:, None]

    start, end = live + 2 * (places.depth - moveout.datum[bin]) / moveout.v0[bin]
    unmuted = np.ones((len(moveout.x), len(time)), bool)
    earliest, latest = least(live[0])[:, 0], -least(-live[1])[:, 0]
    top, bottom = (np.isfinite(earliest) & cut for cut in (earliest > time[0], latest < time[-1]))
    arrival = np.sqrt(time**2 + moveout.m[top, : len(time)] * least(places.half_offset**2)[top])
    unmuted[top] = (arrival > least(start)[top]) & (time >= 0)
    unmuted[bottom] &= time < -least(-end)[bottom]
    return unmuted
