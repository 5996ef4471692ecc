"""Rays and their spreading in a spline, against the circles of a gradient and against
neighbours."""

import numpy as np
import pytest

from eigenwave.backends.compiling import kernel
from eigenwave.traveltimes.smooth_rays import SplineGrid, trace_for, trace_to_surface
from gradients import Gradient

X, Z = np.arange(-500, 3501, 25.0), np.arange(-200, 2001, 25.0)
ANGLES = np.radians([-40, -15, 0, 25])


@kernel
def down(grid, start, time, path):
    return trace_for(grid, start, time, path)[0]


@kernel
def up(grid, start, path):
    return trace_to_surface(grid, start, path)


def grid_of(velocity, surface=0 * X):
    """A cubic B-spline whose coefficients are linear in x and z is that same linear function."""
    return SplineGrid(velocity(X[:, None], Z), surface, X[0], Z[0], 25.0)


def room():
    return np.empty((300, 3))


@pytest.mark.parametrize("angle", ANGLES)
def test_a_ray_in_a_gradient_is_the_circle_of_the_closed_form(angle):
    ground, time = Gradient(), 0.55
    x, z, end, q, p = down(grid_of(ground.velocity), (1500.0, 0.0, angle), time, room())
    # The tangent of half the angle grows as exp(g t), and the wavefront is a circle too.
    g, v0, half = ground.down, ground.v0, np.tan(angle / 2)
    radius = v0 / g * np.sinh(g * time)
    assert end == pytest.approx(2 * np.arctan(half * np.exp(g * time)), abs=1e-8)
    assert x - 1500 == pytest.approx(radius * np.sin(end), abs=1e-5)
    assert z == pytest.approx(v0 / g * (np.cosh(g * time) - 1) + radius * np.cos(end), abs=1e-5)
    assert ground.velocity(x, z) * p / q == pytest.approx(1 / radius, rel=1e-7)


@pytest.mark.parametrize("angle", ANGLES)
def test_a_ray_ends_on_a_sloping_surface_at_the_time_of_the_closed_form(angle):
    ground = Gradient(along=-0.15)
    grid = grid_of(ground.velocity, 0.06 * (X - 1500))
    (x, z, *_), time, steps = up(grid, (1500.0, 1200.0, np.pi + angle), room())
    assert steps
    assert z == pytest.approx(0.06 * (x - 1500), abs=1e-4)
    assert time == pytest.approx(ground.time(1500, 1200, x, z), rel=1e-8)


@pytest.mark.parametrize("angle", ANGLES)
def test_the_dynamic_rays_give_the_distance_between_neighbours_under_a_lens(angle):
    def velocity(x, z):
        lens = np.exp(-(((x - 1400) / 500) ** 2) - ((z - 500) / 200) ** 2)
        return (1800 + 0.6 * z) * (1 - 0.12 * lens)

    left, ray, right = (
        down(grid_of(velocity), (1500.0, 0.0, angle + step), 0.6, room())
        for step in (-1e-4, 0, 1e-4)
    )
    assert ray[3] == pytest.approx(np.hypot(*np.subtract(right[:2], left[:2])) / 2e-4, rel=1e-3)


def test_a_ray_that_turns_away_from_the_surface_has_no_steps():
    assert not up(grid_of(Gradient(3000, -1).velocity), (0.0, 1500.0, np.radians(110)), room())[2]
