"""Analytic wavefields in a linear velocity gradient, and withheld field traces."""

import numpy as np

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


def withheld(traces, dead, **how):
    """Signal to error on the `dead` traces: of the least squares, and of linear interpolation."""
    how = ew.Redatuming(output="surface", positions="input", move="receivers", **how)
    traces = traces.take("trace", order := np.lexsort((traces["receiver_x"], traces["source_x"])))
    dead, data = dead[order], traces["data"]
    found, linear = ew.redatum(ew.kill(traces, dead), how)["data"], np.zeros_like(data)
    for source in np.unique(traces["source_x"]):
        shot = traces["source_x"] == source
        x, known = traces["receiver_x"], shot & ~dead
        linear[shot] = np.column_stack([np.interp(x[shot], x[known], v) for v in data[known].T])
    return decibels(found[dead], data[dead]), decibels(linear[dead], data[dead])
