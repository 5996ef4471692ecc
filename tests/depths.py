"""From traces to a model with the default chain, and how far a model or an image is from the truth."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import eigenwave as ew


def stacked(traces, v0, **scan):
    initial = ew.run("zo-scan", ew.run("q-scan", traces, v0=v0, **scan))
    attributes = ew.run("smooth", ew.run("spg-opt", traces, attributes=initial))
    return ew.run("crs-stack", traces, attributes=attributes, method="plain")


def sampled(grid, name, x, z):
    values = RegularGridInterpolator((grid["x"], grid["z"]), grid[name].astype(float))
    return values(tuple(np.meshgrid(x, z, indexing="ij")))


def model_error(model, velocity, x, z):
    """The rms, in percent, between two positions and two depths."""
    x, z = np.linspace(*x, 81), np.linspace(*z, 61)
    share = sampled(model, "velocity", x, z) / velocity(x[:, None], z) - 1
    return 100 * np.sqrt(np.mean(share**2))
