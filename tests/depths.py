"""From traces to a model with the default chain, and how far that is from the truth."""

import numpy as np

import eigenwave as ew
from eigenwave.migration.accuracy import velocity_error


def stacked(traces, v0, dips=None, **scan):
    initial = ew.run("zo-scan", ew.run("q-scan", traces, v0=v0, **scan), **dips or {})
    attributes = ew.run("smooth", ew.run("spg-opt", traces, attributes=initial))
    return ew.run("crs-stack", traces, attributes=attributes, method="plain")


def model_error(model, velocity, x, z):
    """The rms, in percent, between two positions and two depths."""
    along, down = np.linspace(*x, 161), np.linspace(*z, 161)
    truth = ew.Model({"velocity": velocity(along[:, None], down), "x": along, "z": down})
    return velocity_error(model, truth, x, z)
