import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from scipy.signal import hilbert

import eigenwave as ew
from eigenwave.geometry.acquisition import regular
from eigenwave.modelling.synthesis import trace_events
from lines import FOLDED, line, plane, ricker

V = 2000.0
SPREAD = regular("split", np.array([900.0, 1500.0]), np.arange(0.0, 1300, 300))


def circle(centre, radius, top=True):
    x = np.linspace(-0.8, 0.8, 161) * radius
    z = centre[1] + (-1 if top else 1) * np.sqrt(radius**2 - x**2)
    return ew.Floor(tuple(centre[0] + x), tuple(z))


def test_a_plane_gives_the_time_of_the_image_source():
    dip = np.radians(15)
    events = trace_events(ew.Layers((V, 3000), (plane(500, 15),)), SPREAD)
    distance = (500 + SPREAD.source_x * np.tan(dip)) * np.cos(dip)
    image = SPREAD.source_x + 2 * distance * (-np.sin(dip) + 1j * np.cos(dip))
    path = np.abs(image - SPREAD.receiver_x)
    assert np.allclose(events.time, path / V, atol=1e-8)
    assert np.allclose(events.amplitude, 0.2 * np.sqrt(1000 / path))


def test_a_diffractor_gives_the_double_square_root():
    events = trace_events(ew.Layers((V,), (), (ew.Diffractor(1100, 700),)), SPREAD)
    legs = np.hypot(SPREAD.source_x - 1100, 700) + np.hypot(SPREAD.receiver_x - 1100, 700)
    assert np.allclose(events.time, legs / V, atol=1e-8)


def test_a_circle_has_its_closed_form_attributes():
    x, centre, radius = np.linspace(600, 1800, 13), (1200, 2500), 1500
    truth = ew.true_horizons(ew.Layers((V, 3000), (circle(centre, radius),)), x)
    distance = np.hypot(x - centre[0], centre[1])
    assert np.allclose(truth["t0"][0, 0], 2 * (distance - radius) / V, atol=1e-7)
    assert np.allclose(np.sin(np.radians(truth["beta"][0, 0])), (x - 1200) / distance, atol=1e-6)
    assert np.allclose(truth["k_nip"][0, 0], 1 / (distance - radius), rtol=1e-6)
    assert np.allclose(truth["k_n"][0, 0], 1 / distance, rtol=1e-3)


def fermat(source, receiver):
    """The least time to the second floor of FOLDED and back."""
    upper, lower = (floor.curve() for floor in FOLDED.floors)

    def time(x):
        points = [
            source,
            *(
                1000 * x
                + 1j
                * np.array([f(1000 * v) for f, v in zip((upper, lower, upper), x, strict=True)])
            ),
            receiver,
        ]
        return np.abs(np.diff(points)) @ (1 / np.array([1600, 2200, 2200, 1600]))

    start = np.linspace(source, receiver, 5)[1:-1] / 1000
    return minimize(time, start, method="BFGS", options={"gtol": 1e-9}).fun


def test_layered_times_obey_fermat():
    events = trace_events(FOLDED, SPREAD)
    least = [fermat(s, g) for s, g in zip(SPREAD.source_x, SPREAD.receiver_x, strict=True)]
    assert np.allclose(events.time[1::2], least, atol=1e-7)


def test_layered_attributes_are_the_derivatives_of_fermat_times():
    x, step = 2600.0, 25.0
    truth = ew.true_horizons(FOLDED, np.array([x]))
    t0, beta, k_n, k_nip = (truth[name][1, 0, 0] for name in ("t0", "beta", "k_n", "k_nip"))
    before, after = fermat(x - step, x - step), fermat(x + step, x + step)
    to_curvature = 1600 / (2 * np.cos(np.radians(beta)) ** 2 * step**2)
    assert np.sin(np.radians(beta)) == pytest.approx(1600 * (after - before) / (4 * step), abs=1e-4)
    assert k_n == pytest.approx((before + after - 2 * t0) * to_curvature, abs=2e-3 * k_nip)
    assert k_nip == pytest.approx(2 * (fermat(x - step, x + step) - t0) * to_curvature, rel=2e-3)


def test_a_buried_focus_gives_three_arrivals_and_turns_the_phase_of_the_last():
    x = np.linspace(-3000, 3000, 241)
    floor = ew.Floor(tuple(x), tuple(1000 + 500 * np.exp(-((x / 500) ** 2))))
    model = ew.Layers((V, 3000), (floor,))
    events = trace_events(model, regular("cmp", np.zeros(1), np.zeros(1)))
    flank = minimize_scalar(lambda u: np.hypot(u, floor.curve()(u)), (200, 600, 1200)).fun
    assert np.allclose(np.sort(events.time), [2 * flank / V] * 2 + [1.5], atol=1e-6)
    traces = line(model, 0, 0, 501)
    late = traces.time > 1.42
    turned = np.imag(hilbert(ricker(traces.time - 1.5)))
    assert abs(np.corrcoef(traces["data"][0, late], turned[late])[0, 1]) > 0.99


def test_a_trace_is_the_wavelet_at_the_exact_time():
    traces = line(ew.Layers((V, 3000), (plane(503, 0),)), 0, 300, 251, spreading="none")
    expected = 0.2 * ricker(traces.time - np.hypot(1006, 300) / V)
    assert np.allclose(traces["data"][0], expected, atol=1e-5)
