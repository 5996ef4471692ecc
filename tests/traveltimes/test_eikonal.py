import numpy as np
import pytest

import eigenwave as ew
from eigenwave.traveltimes.eikonal import first_arrivals

X, Z = np.arange(0, 4001, 20.0), np.arange(0, 2001, 20.0)


@pytest.mark.parametrize("station", [(1000, 0), (1007, 0), (2513, 31), (0, 0)])
@pytest.mark.parametrize("gradient", [(0, 0.6), (0.1, 0.5)])
def test_times_in_a_linear_gradient_match_the_closed_form(station, gradient, measured):
    def velocity(x, z):
        return 1800 + gradient[0] * x + gradient[1] * z

    model = ew.Model({"x": X, "z": Z, "velocity": velocity(X[:, None], Z)})
    x, z = np.random.default_rng(0).uniform([0, 0], [4000, 1500], (2000, 2)).T
    slope, distance = np.hypot(*gradient), np.hypot(x - station[0], z - station[1])
    exact = (
        np.arccosh(1 + (slope * distance) ** 2 / (2 * velocity(*station) * velocity(x, z))) / slope
    )
    times = first_arrivals(model, *np.array(station, float)[:, None]).times(0, x, z)
    assert measured("largest error, ms", 1000 * np.abs(times - exact).max()) < 0.6


def test_a_table_ends_at_its_reach_and_a_station_must_lie_in_the_model():
    model = ew.Model({"x": X, "z": Z, "velocity": np.full((len(X), len(Z)), 2000.0)})
    tables = first_arrivals(model, np.array([2000.0]), np.zeros(1), reach=500)
    times = tables.times(0, np.array([2300.0, 2600.0]), np.array([400.0, 400.0]))
    assert times == pytest.approx([0.25, np.inf], rel=1e-5)
    with pytest.raises(ew.InputError, match="outside the model"):
        first_arrivals(model, np.array([4100.0]), np.zeros(1))
