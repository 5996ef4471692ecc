"""A hyperbolic Radon transform that does not stretch wavelets, and its adjoint.

The model is a list of *arrivals*. Each is a waveform of one vector's length, which is moved as a
whole to t = √((t0 + dip · dx)² + offset² / v²) on every trace, and whose amplitude is a polynomial
in offset. All times are in samples here, and count from the shot.
"""

from functools import cache
from typing import NamedTuple, Self

import numpy as np

from eigenwave.backends.compiling import inlined, kernel, routine
from eigenwave.backends.lane_arithmetic import add_to, blank, larger, smaller
from eigenwave.backends.lanes import (
    LANES,
    aligned,
    floor,
    fused,
    load,
    sqrt,
    store,
    store_index,
    zeros,
)
from eigenwave.conditioning.sincs import kaiser_sinc
from eigenwave.data.arrays import Array

TERMS = 3
"""Each arrival has a waveform for its mean amplitude, its gradient and its curvature in offset."""
CENTRE = (LANES - 1) / 2
"""The place of an arrival's own time within its waveform."""
# Times are rounded to an eighth of a sample. At six samples to a period that errs by 4% rms.
_PHASES = 8
# The length and the Kaiser window's beta of the sinc that shifts a trace by those fractions.
_TAPS, _KAISER = 8, 4.5
MARGIN = 2 * LANES
"""The zeros on either side of a trace, which take the arrivals that miss the record."""


class Arrivals(NamedTuple):
    """The curves of the transform: t = √((t0 + dip · dx)² + moveout · offset²).

    Times are in samples. The offset and dx are in units of the line's far offset.
    """

    t0: Array
    moveout: Array
    """(far offset / v)², where the far offset is the line's."""
    dip: Array
    """What t0 gains over a distance of one far offset."""

    def times(self, distance: float) -> Array:
        """The times at the gather's own midpoint, at an offset of `distance` far offsets."""
        return np.asarray(np.sqrt(self.t0**2 + self.moveout * float(distance) ** 2))

    def take(self, which: Array) -> Self:
        return type(self)(*(array[which] for array in self))


class GatherLayout(NamedTuple):
    """Where a gather's traces lie, and the memory for its transforms."""

    traces: int
    length: int
    """The length of a trace's row: a whole number of vectors, with a margin at either end."""
    origin: float
    """The time at the start of a row."""
    squared: Array
    """The square of each trace's offset, which is in units of the far offset."""
    dx: Array
    """Each midpoint's distance from the gather's, in the same units."""
    shapes: Array
    """On (trace, term): the polynomials in offset, which are orthogonal over the traces."""
    sincs: Array
    """On (phase, tap): the filter that advances a trace by each fraction of a sample."""
    shifted: Array
    """Scratch, flat on (trace, phase, sample): each trace, advanced by each of those fractions."""
    rows: Array
    """Where each trace's first phase starts in `shifted`."""
    starts: Array
    """Scratch: where the present arrival's waveform starts in `shifted`, for each trace."""

    @classmethod
    def of(cls, distance: Array, dx: Array, origin: float, count: int) -> Self:
        """The layout for traces of `count` samples that start at the time `origin`, in samples."""
        traces, length = len(distance), (count // LANES + 1) * LANES + 2 * MARGIN
        squared, across = aligned(traces), aligned(traces)
        squared[:traces], across[:traces] = distance**2, dx
        rows, starts = (aligned(traces, dtype=np.int32) for _ in range(2))
        rows[:traces] = np.arange(traces) * _PHASES * length
        shifted = blank(traces * _PHASES * length)
        shapes = _polynomials(distance)
        return cls(
            traces,
            length,
            origin - MARGIN,
            squared,
            across,
            shapes,
            _sincs(),
            shifted,
            rows,
            starts,
        )

    def padded(self, samples: Array) -> Array:
        """Traces as the flat array that the transforms take."""
        rows = blank(self.traces, self.length)
        rows[:, MARGIN : MARGIN + samples.shape[1]] = samples
        return rows.reshape(-1)

    def unpadded(self, flat: Array, count: int) -> Array:
        return flat.reshape(self.traces, self.length)[:, MARGIN : MARGIN + count]


def _polynomials(distance: Array) -> Array:
    """Orthogonal polynomials in offset, on (trace, term). Each has a mean square of one, or is zero
    if the offsets are too few to define it."""
    x = (distance - distance.mean()) / (np.ptp(distance) or 1)
    shapes = np.zeros((TERMS, len(x)))
    for term in range(TERMS):
        rest = x**term - sum(shape * np.mean(shape * x**term) for shape in shapes[:term])
        size = np.sqrt(np.mean(rest**2))
        shapes[term] = rest / size if size > 1e-6 else 0
    return np.ascontiguousarray(shapes.T, np.float32)


@cache
def _sincs() -> Array:
    lag = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
    taps = kaiser_sinc(lag, _TAPS / 2, _KAISER).round(12)
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


@kernel
def forward(layout: GatherLayout, arrivals: Arrivals, model: Array, data: Array) -> None:
    """Write to `data` the traces of a `model`, which is flat on (arrival, term, sample)."""
    shifted, shapes, starts = layout.shifted, layout.shapes, layout.starts
    for i in range(0, len(shifted), LANES):
        store(shifted, i, zeros(LANES))
    for a in range(len(arrivals.t0)):
        _locate(layout, arrivals, a)
        at = a * TERMS * LANES
        mean, gradient, bend = load(model, at), load(model, at + LANES), load(model, at + 2 * LANES)
        for j in range(layout.traces):
            wave = fused(gradient, shapes[j, 1], fused(bend, shapes[j, 2], mean))
            add_to(shifted, starts[j], wave)
    _merge_phases(layout, data)


@kernel
def adjoint(layout: GatherLayout, arrivals: Arrivals, data: Array, model: Array) -> None:
    """Write to `model` the sums of the traces along each arrival, one sum for each term."""
    shifted, shapes, starts = layout.shifted, layout.shapes, layout.starts
    _split_phases(layout, data)
    for a in range(len(arrivals.t0)):
        _locate(layout, arrivals, a)
        mean, gradient, bend = zeros(LANES), zeros(LANES), zeros(LANES)
        for j in range(layout.traces):
            wave = load(shifted, starts[j])
            mean = mean + wave
            gradient, bend = fused(wave, shapes[j, 1], gradient), fused(wave, shapes[j, 2], bend)
        at = a * TERMS * LANES
        store(model, at, mean)
        store(model, at + LANES, gradient)
        store(model, at + 2 * LANES, bend)


@inlined
def _locate(layout: GatherLayout, arrivals: Arrivals, a: int) -> None:
    """Fill `layout.starts` for arrival `a`, choosing the nearest phase on each trace."""
    last = zeros(LANES) + (layout.length - LANES)
    for j in range(0, layout.traces, LANES):
        t0 = load(layout.dx, j) * arrivals.dip[a] + arrivals.t0[a]
        time = sqrt(t0 * t0 + load(layout.squared, j) * arrivals.moveout[a])
        start = time + (0.5 / _PHASES - CENTRE - layout.origin)
        start = smaller(larger(start, zeros(LANES)), last)
        whole = floor(start)
        phase = floor((start - whole) * _PHASES)
        store_index(layout.starts, j, phase * layout.length + whole, layout.rows)


@routine
def _split_phases(layout: GatherLayout, data: Array) -> None:
    """Fill `layout.shifted` with each trace, advanced by each fraction of a sample."""
    length, sincs = layout.length, layout.sincs
    for j in range(layout.traces):
        for k in range(LANES, length - LANES, LANES):
            first = j * length + k - (_TAPS // 2 - 1)
            for phase in range(_PHASES):
                wave = zeros(LANES)
                for tap in range(_TAPS):
                    wave = fused(load(data, first + tap), sincs[phase, tap], wave)
                store(layout.shifted, (j * _PHASES + phase) * length + k, wave)
        for phase in range(_PHASES):
            row = (j * _PHASES + phase) * length
            store(layout.shifted, row, zeros(LANES))
            store(layout.shifted, row + length - LANES, zeros(LANES))


@routine
def _merge_phases(layout: GatherLayout, data: Array) -> None:
    """The adjoint of `_split_phases`. It leaves the margins of `data` as they are."""
    length, sincs = layout.length, layout.sincs
    for j in range(layout.traces):
        for k in range(MARGIN, length - MARGIN, LANES):
            even, odd = zeros(LANES), zeros(LANES)
            for phase in range(_PHASES):
                first = (j * _PHASES + phase) * length + k + (_TAPS // 2 - 1)
                for tap in range(0, _TAPS, 2):
                    even = fused(load(layout.shifted, first - tap), sincs[phase, tap], even)
                    odd = fused(load(layout.shifted, first - tap - 1), sincs[phase, tap + 1], odd)
            store(data, j * length + k, even + odd)
