"""Converted waves, topography and common-offset attributes against Fermat's principle."""

import numpy as np
import pytest
from scipy.optimize import minimize

import eigenwave as ew
from eigenwave.modelling.synthesis import trace_events
from lines import FOLDED

MODEL = ew.Layers(FOLDED.velocities, FOLDED.floors, shear=(800, 1300, 1700))


def fermat(model, source, receiver, converted):
    """The least time to the second floor."""
    curves = [f.curve() for f in (model.surface, *model.floors, model.floors[0], model.surface)]
    up = model.shear if converted else model.velocities

    def time(inner):
        x = np.array([source, *inner, receiver])
        z = [curve(at) for curve, at in zip(curves, x, strict=True)]
        return np.sum(np.hypot(np.diff(x), np.diff(z)) / [*model.velocities[:2], up[1], up[0]])

    options = {"xatol": 1e-6, "fatol": 1e-15}
    start = np.linspace(source, receiver, 5)[1:4] + 1
    return minimize(time, start, method="Nelder-Mead", options=options).fun


@pytest.mark.parametrize("converted", [False, True])
def test_times_under_relief(converted):
    hills = ew.Floor((0, 2000, 3000, 4000), (20, -90, 60, -40))
    model = ew.Layers(MODEL.velocities, MODEL.floors, surface=hills, shear=MODEL.shear)
    events = trace_events(
        model, ew.Acquisition(np.array([2200.0]), np.array([3300.0])), "2d", converted
    )
    assert events.time[-1] == pytest.approx(fermat(model, 2200, 3300, converted), abs=1e-7)


@pytest.mark.parametrize(("converted", "offset"), [(False, 1000), (True, 900), (True, -600)])
def test_common_offset_attributes_are_the_derivatives_of_time(converted, offset):
    steps = 5.0 * np.arange(-1, 2)
    t = np.array(
        [
            [fermat(MODEL, 3000 - offset / 2 + s, 3000 + offset / 2 + g, converted) for g in steps]
            for s in steps
        ]
    )
    v_s, v_g = 1600, 800 if converted else 1600
    sine_s, sine_g = v_s * (t[2, 1] - t[0, 1]) / 10, v_g * (t[1, 2] - t[1, 0]) / 10
    t_ss, t_gg = np.diff(t[:, 1], 2)[0] / 25, np.diff(t[1], 2)[0] / 25
    t_sg = (t[2, 2] - t[2, 0] - t[0, 2] + t[0, 0]) / 100
    c_s, c_g = (1 - sine_s**2) / v_s, (1 - sine_g**2) / v_g
    truth = ew.true_offset_horizons(MODEL, np.array([3000.0]), offset, converted)
    found = [truth[name][1, 0, 0] for name in ("t0", "beta_s", "beta_g", "k1", "k2", "k3")]
    angles = np.degrees(np.arcsin([sine_s, sine_g]))
    expected = [t[1, 1], *angles, t_gg / c_g, (t_sg - t_ss) / c_s, (t_gg - t_sg) / c_g]
    assert found == pytest.approx(expected, rel=2e-3)
