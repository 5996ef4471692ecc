"""Analytic wavefields in a linear velocity gradient, and withheld field traces."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

import eigenwave as ew
from lines import green

AXIS, WAVELET = ew.TimeAxis(0, 0.004, 256), ew.Wavelet("ricker", 20)
X = 10.0 * np.arange(256)
CENTRE = slice(40, 216)
POINTS = [(1280 + 320 * k, 1.0) for k in range(-2, 3)] + [(x, 0.08) for x in X]


def speed(x, gradient):
    return 2000 + gradient * (x - 1280)


def model(gradient):
    z = np.arange(-300.0, 301, 50)
    return ew.Model({"x": X, "z": z, "velocity": np.outer(speed(X, gradient), np.ones(len(z)))})


def recorded(z, gradient=0.0, x=X):
    """Five points and a weak line, 200 m deep, heard at the stations (x, z)."""
    data, fine = 0, np.arange(0.02, 1.6, 2e-4)
    table = green(fine, AXIS, WAVELET)
    for at, strength in POINTS:
        square = ((x - at) ** 2 + (200 - z) ** 2) / (speed(x, gradient) * speed(at, gradient))
        slope = gradient or 1e-3
        time = np.arccosh(1 + slope**2 * square / 2) / slope
        data = data + strength * table[np.rint((time - fine[0]) / 2e-4).astype(int)]
    traces = ew.Traces.along_x(data, AXIS.values(), np.full(len(x), -100.0), x)
    return traces.with_arrays(receiver_z=z + 0 * x)


def decibels(found, truth):
    return float(10 * np.log10(np.sum(truth**2) / np.sum((found - truth) ** 2)))


def withheld(traces, dead, velocity, v_nmo):
    """Signal to error on the `dead` traces: of the sparse and the smooth prior, and of linear
    interpolation as they are and along the moveout of `v_nmo`."""
    how = ew.Redatuming(velocity, output="surface", positions="input", move="receivers")
    traces = traces.take("trace", order := np.lexsort((traces["receiver_x"], traces["source_x"])))
    dead, data = dead[order], traces["data"]
    found = [
        ew.redatum(ew.kill(traces, dead), replace(how, inversion=ew.Inversion(prior=prior)))["data"]
        for prior in ("sparse", "smooth")
    ]
    found += [after_nmo(traces, dead, speed) for speed in (1e30, v_nmo)]
    return [decibels(each[dead], data[dead]) for each in found]


def after_nmo(traces, dead, v_nmo, velocity=np.inf):
    """Linear interpolation along the moveout, with elevation statics at `velocity`."""
    moved = np.hypot(traces.time, traces.offset[:, None] / ew.Curve.of(v_nmo)(traces.time))
    moved = np.minimum.accumulate(moved[:, ::-1], axis=1)[:, ::-1]
    return interpolated(traces, dead, moved - traces["receiver_z"][:, None] / velocity)


def interpolated(traces, dead, times):
    """Between the live neighbours in a shot, along `times` on (trace, sample)."""
    result, x, time = np.zeros(traces.data.shape), traces["receiver_x"], traces.time
    for row in np.flatnonzero(dead):
        known = np.flatnonzero(~dead & (traces["source_x"] == traces["source_x"][row]))
        place = np.interp(x[row], x[known], np.arange(len(known)))
        for other, share in ((int(place), 1 - place % 1), (int(np.ceil(place)), place % 1)):
            lag = np.interp(time, times[row], times[known[other]] - times[row])
            result[row] += share * CubicSpline(time, traces["data"][known[other]])(
                (time + lag).clip(0, time[-1])
            )
    return result
