"""What the rays predict for a pick, and its derivatives, against Fermat's principle."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from eigenwave.tomography.ground import Ground
from eigenwave.tomography.inversion import trace_picks
from eigenwave.tomography.nip_waves import PickedOperators
from eigenwave.tomography.picking import EventPicks
from eigenwave.tomography.splines import VelocitySpline
from gradients import Gradient

pytestmark = pytest.mark.kernels

TILTED = Gradient(along=0.1)
X, Z = np.arange(-500, 3501, 20.0), np.arange(-200, 2001, 20.0)
# The depth and the dip of planes at x = 1500 m.
PLANES = [(500, 0), (900, 15), (1200, -25)]


def arrival(plane, source, receiver):
    """The time of a reflection, and its point."""

    def time(x):
        z = plane[0] + (x - 1500) * np.tan(np.radians(plane[1]))
        return TILTED.time(source, 0, x, z) + TILTED.time(receiver, 0, x, z)

    found = minimize_scalar(time, bounds=(500, 2500), method="bounded", options={"xatol": 1e-7})
    return found.fun, found.x


def pick(plane, half_offsets):
    """The operator at x = 1500 m whose moveout between the two half-offsets is the plane's."""
    t0, (before, after) = (
        arrival(plane, 1500, 1500)[0],
        (arrival(plane, x, x)[0] for x in (1499, 1501)),
    )
    a, b = (after - before) / 2, t0 * (after - 2 * t0 + before)
    near, far = (arrival(plane, 1500 - h, 1500 + h)[0] for h in half_offsets)
    c = (far**2 - near**2) / np.diff(np.square(half_offsets))[0]
    return 1500.0, t0, a, b, c, TILTED.velocity(1500, 0)


def picks_at(half_offsets):
    table = np.array([pick(plane, half_offsets) for plane in PLANES])
    moveouts = PickedOperators(
        *np.ascontiguousarray(table.T), np.tile(half_offsets, (len(PLANES), 1))
    )
    return EventPicks(moveouts, np.ones(len(PLANES)), np.ones(len(PLANES)))


def spline(floor=-300.0, surface=0 * X):
    velocity = TILTED.velocity(X[:, None], Z)
    return VelocitySpline(Ground(X, Z, velocity, surface, floor + 0 * X, 1700.0, 1200.0), 300.0)


@pytest.mark.parametrize("half_offsets", [(10.0, 30.0), (150.0, 400.0)])
def test_in_the_true_model_picks_lie_on_their_planes_and_fit(half_offsets, measured):
    picks, model = picks_at(half_offsets), spline()
    traced = trace_picks(picks, model, np.zeros(model.size))
    for (x, z, angle), plane in zip(traced.point, PLANES, strict=True):
        assert x == pytest.approx(arrival(plane, 1500, 1500)[1], abs=0.01)
        assert z == pytest.approx(plane[0] + (x - 1500) * np.tan(np.radians(plane[1])), abs=0.01)
        assert -np.degrees(angle) == pytest.approx(plane[1], abs=1e-3)
    assert np.all(measured("share of the moveout", np.abs(traced.misfit / picks.moveout)) < 1e-3)


@pytest.mark.parametrize(
    "model",
    [spline(), spline(floor=210.0), spline(surface=30 * np.sin(X / 400))],
    ids=["level", "water", "hills"],
)
def test_the_derivatives_match_finite_differences(model, measured):
    picks, random = picks_at((150.0, 400.0)), np.random.default_rng(3)
    here = 0.03 * random.standard_normal(model.size)
    traced, found, true = trace_picks(picks, model, here), [], []
    # Rays are aimed only so well, which a smaller step than this would magnify.
    for change in random.standard_normal((8, model.size)):
        less, more = (
            trace_picks(picks, model, here + step * change).misfit for step in (-0.01, 0.01)
        )
        true.append((more - less) / 0.02)
        found.append(traced.jacobian @ change)
    error = np.linalg.norm(np.subtract(found, true), axis=0) / np.linalg.norm(true, axis=0)
    # The sea floor is blurred over a cell, which a ray crosses in one step.
    assert np.all(
        measured("relative errors", error) < (0.08 if model.ground.floor[0] > 0 else 0.035)
    )
