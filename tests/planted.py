"""One event planted on a few traces, small enough for the python back end."""

import numpy as np

import eigenwave as ew
from eigenwave.moveout.hyperbolic import HYPERBOLIC
from eigenwave.search.picks import Bounds
from eigenwave.search.setup import Setup
from eigenwave.search.sweep import Sweep
from lines import ricker

TIME = 0.7 + 0.004 * np.arange(100)
T0, SAMPLE = TIME[25], 25
PLANTED = np.array([2e-4, 3e-7, 9e-7])


def setup_at(x, aperture=150.0, time=TIME, **more):
    x, ones = np.asarray(x, float), np.ones(len(time))
    return Setup(x, time, 2000 + 0 * x, aperture * ones, 900 * ones, 0.04, 0.25, 0.04, 3.0, **more)


def sweep_at(x):
    """Over traces whose event has the `PLANTED` coefficients at x = 0."""
    dx, h = (a.ravel() for a in np.meshgrid(np.arange(-150.0, 151, 50), np.arange(0.0, 401, 100)))
    a, b, c = PLANTED
    arrival = np.sqrt((T0 + a * dx) ** 2 + b * dx**2 + c * h**2)
    traces = ew.Traces.along_x(ricker(TIME - arrival[:, None]), TIME, dx - h, dx + h)
    return Sweep(traces, setup_at(x), HYPERBOLIC.operator())


def bounds_for(batch, lower, upper):
    return Bounds(
        *(np.tile(np.array(end, float), (len(batch.samples), 1)) for end in (lower, upper))
    )
