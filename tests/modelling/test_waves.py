"""Finite differences against the analytic wavefield."""

import numpy as np
import pytest

import eigenwave as ew
from lines import green

AXIS, WAVELET = ew.TimeAxis(0, 0.004, 301), ew.Wavelet("ricker", 20)
X, Z = np.arange(0.0, 2001, 10), np.arange(0.0, 801, 10)


def grid(velocity, **arrays):
    return ew.Model({"x": X, "z": Z, "velocity": velocity + np.zeros((len(X), len(Z))), **arrays})


def record(model, source, receivers, **how):
    spread = ew.Acquisition(np.full(len(receivers), float(source)), np.array(receivers, float))
    return ew.model_waves(model, spread, AXIS, WAVELET, ew.Recording(**how))["data"]


def misfit(found, truth):
    return np.max(np.linalg.norm(found - truth, axis=1) / np.linalg.norm(truth, axis=1))


@pytest.mark.parametrize(("source_z", "receiver_z"), [(0, 0), (403.3, 17.1), (800, 800)])
def test_the_greens_function_even_along_the_edges(source_z, receiver_z, measured):
    receivers = np.array([0, 251.7, 905.5, 2000])
    found = record(grid(2000), 104.2, receivers, source_z=source_z, receiver_z=receiver_z)
    distance = np.hypot(receivers - 104.2, receiver_z - source_z)
    assert measured("misfit, %", 100 * misfit(found, green(distance / 2000, AXIS, WAVELET))) < 3


def test_reciprocity(measured):
    velocity = 1800 + Z + 600 * (300 + 0.15 * X[:, None] < Z)
    there = record(grid(velocity), 333, [1504], source_z=12, receiver_z=555)
    back = record(grid(velocity), 1504, [333], source_z=555, receiver_z=12)
    assert measured("misfit, %", 100 * misfit(there, back)) < 0.1


def test_an_exploding_point_is_heard_at_two_way_time():
    strength = np.outer(X == 1000, Z == 400).astype(float)
    x = np.array([700.0, 1000.0, 1450.0])
    how = ew.Recording(mode="exploding")
    found = ew.model_waves(
        grid(4000, reflectivity=strength), ew.Acquisition(x, x), AXIS, WAVELET, how
    )
    assert misfit(found["data"], green(2 * np.hypot(x - 1000, 400) / 4000, AXIS, WAVELET)) < 0.03


@pytest.mark.parametrize(
    ("how", "message"),
    [({"spacing": 40}, "disperse"), ({"step": 0.004}, "unstable"), ({"source_z": 900}, "covers")],
)
def test_a_bad_set_up_is_refused(how, message):
    with pytest.raises(ew.InputError, match=message):
        record(grid(2000), 500, [600], **how)
