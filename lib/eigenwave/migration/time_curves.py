"""The kernels of `post_stack`: the sum along diffraction curves in time, and the spreading."""

import math
from typing import NamedTuple

import numpy as np

from eigenwave.backend_choice import on_gpu
from eigenwave.backends.compiling import inlined, kernel
from eigenwave.backends.cuda.declaring import GpuKernel, Written
from eigenwave.data.arrays import Array

# Weights fall to zero over this outer share of a curve's reach, so that its end leaves no event.
_TAPER = 0.15


class DiffractionCurves(NamedTuple):
    """The diffraction curves between some traces of the image and some of the section."""

    dx: Array
    """The distance along the line, on (image trace, section's trace)."""
    width: Array
    """The stretch of the line that each trace stands for, among those that are read."""
    delay: Array
    """The two-way time between the two traces' datums, on (image trace, section's trace)."""
    time: Array
    slowness: Array
    """The two-way slowness 2 / v, on (image trace, time)."""
    reach: Array
    """The half-width of the sum, on (image trace, time)."""
    rate: float
    """The number of samples of the double integrals in a second."""


def sum_along(sums: Array, curves: DiffractionCurves, image: Array) -> None:
    """Add the double integrals of some traces to a block of the image."""
    if not on_gpu():
        _sum_in_turn(sums, curves, image)
        return
    from eigenwave.backends.cuda.launching import in_pieces

    in_pieces(1, 0, lambda gpu, _: gpu.launch(_AT_POINTS, image.size, sums, curves, Written(image)))


@inlined
def _at(values: Array, place: float) -> float:
    whole = int(place)
    value: float = values[np.uintp(whole)]
    return value + (place - whole) * float(values[np.uintp(whole + 1)] - value)


@inlined
def _add_at(values: Array, place: float, amount: float) -> None:
    whole = int(place)
    values[np.uintp(whole)] += amount * (1 - (place - whole))
    values[np.uintp(whole + 1)] += amount * (place - whole)


@inlined
def _on_curve(
    position: tuple[float, float, float], time: Array, k: int, slowness: float, rate: float
) -> tuple[float, float, float, float]:
    """For the image's sample `k`: its time on the other trace's datum, its arrival there, that
    arrival's place in the double integral, and the half-length of the triangle."""
    dx, width, delay = position
    tau = time[k] + delay
    arrival = math.sqrt(tau * tau + (dx * slowness) ** 2)
    # The double integral lags by one sample.
    place = (arrival - time[0]) * rate - 1
    return tau, arrival, place, max(dx * slowness**2 / arrival * width * rate, 1.0)


@inlined
def _weight(dx: float, width: float, arrival: float, slowness: float, reach: float) -> float:
    """The Kirchhoff weight without the obliquity, tapered towards the end of the reach."""
    edge = min((reach - dx) / (_TAPER * reach + 1e-9), 1.0)
    return width * slowness / math.sqrt(2 * math.pi * arrival) * edge * edge * (3 - 2 * edge)


@inlined
def _term(
    values: Array, position: tuple[float, float, float], curves: DiffractionCurves, row: int, k: int
) -> float:
    """What one trace adds to the image's sample (`row`, `k`). `values` is the trace's double
    integral, and `position` its (distance, width, delay)."""
    (distance, width, delay), time = position, curves.time
    slowness, reach = curves.slowness[row, k], curves.reach[row, k]
    if distance > reach or time[k] + delay <= 0:
        return 0.0
    tau, arrival, place, half = _on_curve(position, time, k, slowness, curves.rate)
    if place < half or arrival > time[-1] or place + half + 1 >= len(values):
        return 0.0
    ends = _at(values, place - half) + _at(values, place + half)
    value = (ends - 2 * _at(values, place)) / (half * half)
    return value * _weight(distance, width, arrival, slowness, reach) * tau / arrival


@kernel
def _sum_in_turn(sums: Array, curves: DiffractionCurves, image: Array) -> None:
    for row in range(len(image)):
        for trace in range(len(sums)):
            values = sums[trace]
            position = abs(curves.dx[row, trace]), curves.width[trace], curves.delay[row, trace]
            for k in range(image.shape[1]):
                image[row, k] += _term(values, position, curves, row, k)


def _sum_at_point(thread: int, sums: Array, curves: DiffractionCurves, image: Array) -> None:
    row, k = thread // image.shape[1], thread % image.shape[1]
    for trace in range(len(sums)):
        position = abs(curves.dx[row, trace]), curves.width[trace], curves.delay[row, trace]
        image[row, k] += _term(sums[trace], position, curves, row, k)


_AT_POINTS = GpuKernel(_sum_at_point)


@kernel
def spread_along(image: Array, curves: DiffractionCurves, sums: Array) -> None:
    """Add some traces of the image to the double integrals of a block of the section."""
    dx, width, delay, time, slowness, reach, rate = curves
    for row in range(len(image)):
        for trace in range(len(sums)):
            values, distance = sums[trace], abs(dx[row, trace])
            position = distance, width[row], delay[row, trace]
            for k in range(len(time)):
                if distance > reach[row, k] or time[k] + position[2] <= 0:
                    continue
                _, arrival, place, half = _on_curve(position, time, k, slowness[row, k], rate)
                if place < half or arrival > time[-1] or place + half + 1 >= len(values):
                    continue
                weight = _weight(distance, width[row], arrival, slowness[row, k], reach[row, k])
                amount = image[row, k] * weight / (half * half)
                _add_at(values, place - half, amount)
                _add_at(values, place, -2 * amount)
                _add_at(values, place + half, amount)
